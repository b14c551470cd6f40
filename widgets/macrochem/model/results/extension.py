"""What a fit keeps of a user's addition to the PyMC model. It is data, so it is saved without the function."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from macrochem.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

type Key = tuple[str, str | None, str | None]  # Quantity, population or reaction, condition.


@dataclass(frozen=True, eq=False)
class Extension:
    """Empty for a fit of the model as it is."""

    determined: frozenset[Key] = frozenset()  # What the addition pins down without the study's measurements.
    groups: Mapping[str, xr.Dataset] = field(default_factory=dict)  # Its variables' posterior, prior and log prior.

    def determines(self, quantity: str, owner: str | None, condition: str | None) -> bool:
        return bool({(quantity, owner, condition), (quantity, owner, None)} & self.determined)

    def add_to(self, posterior: xr.Dataset) -> xr.Dataset:
        if (added := self.groups.get("posterior")) is None:
            return posterior
        check_names(map(str, added.data_vars), map(str, posterior.variables))
        return posterior.merge(added, join="exact", compat="override")


@dataclass(frozen=True)
class Absent:
    """Stands for the function in an opened fit, so that nothing refits the model without it by mistake."""

    __name__: str

    def __call__(self, model: Any) -> None:
        raise InputError(
            f'This fit extended the model with the function "{self.__name__}", and a saved fit holds no code. Its '
            "estimates, checks and charts are all here, but its PyMC model and anything that fits again need the "
            f"function. In Python, open it with load_fit(path, extend={self.__name__})."
        )

    def __repr__(self) -> str:
        return self.__name__


def function_name(function: object) -> str:
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "extension"


def check_names(added: Any, taken: Any) -> None:
    if both := sorted(set(added) & set(taken)):
        raise InputError(f'extend: a fit already has a "{both[0]}". Give your variable another name.')

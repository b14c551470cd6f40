"""The result of fitting a study."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import PackageNotFoundError, version
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from macrochem.display import Displayable
from macrochem.errors import check_choice
from macrochem.model.results.extension import function_name
from macrochem.model.results.netcdf import write_tree
from macrochem.model.results.quantities import Estimate, Quantity, to_dataset
from macrochem.model.results.record import Record
from macrochem.model.sampling.diagnostics import Diagnostics

if TYPE_CHECKING:
    import pandas as pd
    import pymc as pm
    import xarray as xr

_STATUSES = ("failed", "untested", "passed")


@dataclass(frozen=True)
class Remedy:
    """Keys of a study file that act on a warning, once merged into the study's own."""

    label: str
    keys: Mapping[str, Any] = field(hash=False)


@dataclass(frozen=True)
class Check:
    """One check in plain words. `passed` is False for a warning, and None where the data could not test it."""

    code: str
    message: str
    passed: bool | None = False
    cultures: tuple[str, ...] = ()  # Those that it names.
    measurements: tuple[str, ...] = ()
    remedies: tuple[Remedy, ...] = ()  # The most helpful first.

    @property
    def status(self) -> Literal["passed", "failed", "untested"]:
        return "untested" if self.passed is None else "passed" if self.passed else "failed"

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Check:
        names = (tuple(stored.get(key, ())) for key in ("cultures", "measurements"))
        remedies = tuple(Remedy(**remedy) for remedy in stored.get("remedies", ()))
        return cls(stored["code"], stored["message"], stored["passed"], next(names), next(names), remedies)


@dataclass(frozen=True)
class PlainYield:
    """Measured biomass over measured substrate, in C-mol/mol, with no chemistry and no ash but the stated."""

    condition: str
    value: float
    method: str  # The measurement of biomass.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Record, Displayable):
    """Estimates, checks and posterior draws, with the study and the choices that led to them."""

    checks: tuple[Check, ...] = ()
    diagnostics: Diagnostics
    versions: Mapping[str, str]
    plain_yields: tuple[PlainYield, ...] = ()

    @property
    def warnings(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "failed")

    def summary(self, quantity: str = "yield") -> pd.DataFrame:
        """Mean, sd and 90% interval of one quantity. What the data do not identify is left empty."""
        import pandas as pd

        estimates = self.select(check_choice("quantity", quantity, self.quantities))
        frame = pd.DataFrame([asdict(estimate) for estimate in estimates]).set_index("index")
        frame.loc[~frame["identified"], ["mean", "sd", "q05", "q95"]] = np.nan
        bounds = [name for name in ("lower_bound", "upper_bound") if frame[name].notna().any()]
        return frame[["mean", "sd", "q05", "q95", "unit", "identified", *bounds]]

    def with_results(
        self, quantities: Sequence[Quantity] = (), estimates: Iterable[Estimate] = (), checks: Iterable[Check] = ()
    ) -> Fit:
        """The fit with more draws, estimates and checks. Warnings come first, in the order in which they were added."""
        ordered = sorted((*self.checks, *checks), key=lambda check: _STATUSES.index(check.status))
        posterior = self.posterior.assign(to_dataset(list(quantities))) if quantities else self.posterior
        return self.revised(estimates=(*self.estimates, *estimates), checks=tuple(ordered), posterior=posterior)

    def revised(self, **changes: Any) -> Fit:
        """With other results from the same model and draws, so that what was worked out from those is kept."""
        revised = replace(self, **changes)
        vars(revised).update({name: vars(self)[name] for name in ("problem", "extents") if name in vars(self)})
        return revised

    @cached_property
    def model(self) -> pm.Model:
        """The PyMC model that was sampled, under the most probable explanation."""
        from macrochem.model.graph import build_model

        return build_model(self.problem)

    @cached_property
    def datatree(self) -> xr.DataTree:
        """The fit as ArviZ wants it, and as PyMC does with `model`. The log likelihood is by whole culture."""
        from macrochem.model.results.tree import build_tree

        return build_tree(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one netCDF file, which `load_fit` and ArviZ both open."""
        from macrochem.model.results.tree import stored_groups

        options, extension = self.options.keywords(), None
        if function := options.pop("extend", None):
            extension = {"name": function_name(function), "determined": sorted(self.extension.determined, key=str)}
        record = {
            "extension": extension,
            "study": self.study.to_dict(),
            "options": options,
            "priors": self.priors.to_dict(),
            "allowances": asdict(self.allowances),
            "explanations": [asdict(explanation) for explanation in self.explanations],
            "versions": dict(self.versions),
        }
        write_tree(stored_groups(self), record | self.to_dict(), path)

    def to_dict(self) -> dict[str, Any]:
        """What `macrochem fit --json` prints."""
        return {
            "estimates": [asdict(estimate) for estimate in self.estimates],
            "warnings": [warning.to_dict() for warning in self.warnings],
            "checks": [{**asdict(check), "status": check.status} for check in self.checks],
            "plain_yields": [asdict(plain) for plain in self.plain_yields],
            "diagnostics": asdict(self.diagnostics),
        }

    def __repr__(self) -> str:
        codes = ", ".join(dict.fromkeys(warning.code for warning in self.warnings)) or "none"
        return f"<Fit of {self.study.name!r}: cell weight {self.options.cell_weight}; warnings: {codes}>"


@cache
def current_versions() -> dict[str, str]:
    found = {}
    for name in ("macrochem", "pymc", "nutpie", "arviz", "numba", "numpy"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found

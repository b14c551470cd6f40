"""The priors of a fit, and the user's overrides of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from macrochem.errors import InputError, check_choice
from macrochem.model.distributions import Distribution, parse_distribution
from macrochem.model.stated import Overrides
from macrochem.model.variant import Variant


@dataclass(frozen=True)
class Noise:
    """The fixed parts of a measurement's noise. `terms.noise` has the formula."""

    size: float  # The size of change at which the inferred `noise` applies.
    absolute: float  # The sd of one reading.
    relative: float = 0.0
    source: str = "inferred"  # Or "known". Fits of formats 1 and 2 also have "assumed".
    proportional: float = 0.0  # The part of the inferred variance that scales with the change, unless that is inferred.
    rounding: float = 0.0  # The sd of a change, in a condition of the usual level.


@dataclass
class Priors:
    """A distribution for each parameter. A name may be qualified: `noise.lactate`, `anabolic_share.fermenter`."""

    distributions: dict[str, Distribution]
    noise: dict[str, Noise]
    variant: Variant

    def override(self, overrides: Overrides) -> None:
        """They are sorted, so `noise` is applied before `noise.lactate`, which then wins."""
        names = list(self.distributions)
        for given, text in overrides:
            check_choice("prior", given, dict.fromkeys([*names, *(name.partition(".")[0] for name in names)]))
            new = parse_distribution(given, text)
            for name in (name for name in names if given in (name, name.partition(".")[0])):
                if new.is_share != (share := self.distributions[name].is_share):
                    remedy = "lies between 0 and 1. Use beta" if share else "is a positive quantity. Use lognormal"
                    raise InputError(f'prior "{given}": {new.family} does not suit, as it {remedy}.')
                self.distributions[name] = new

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any], variant: Variant) -> Priors:
        return cls(
            {name: Distribution(**item) for name, item in stored["distributions"].items()},
            {name: Noise(**item) for name, item in stored["noise"].items()},
            variant,
        )

"""Prior distributions, written as text such as `lognormal(1.8e-13, 0.3)` so that a study file can hold them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from macrochem.errors import InputError, check_choice

ARGUMENTS = {
    "lognormal": ("median", "sd of the logarithm"),
    "normal": ("mean", "sd"),
    "halfnormal": ("scale",),
    "exponential": ("mean",),
    "gamma": ("shape", "scale"),
    "beta": ("alpha", "beta"),
}


@dataclass(frozen=True)
class Distribution:
    """A prior on a share (`beta`) or on a positive quantity (the rest; `normal` is cut off at `lower`)."""

    family: str
    a: float
    b: float = 0.0
    lower: float = 0.0

    @property
    def is_share(self) -> bool:
        return self.family == "beta"

    @property
    def typical(self) -> float:
        """A value in the bulk of the distribution."""
        if self.is_share:
            return self.a / (self.a + self.b)
        return {"gamma": self.a * self.b, "halfnormal": self.a / 2}.get(self.family, self.a)

    @property
    def log_sd(self) -> float:
        """Roughly the sd of the logarithm: how little the prior claims to know."""
        match self.family:
            case "lognormal":
                return self.b
            case "normal":
                return min(self.b / self.a, 1.1)
            case "gamma":
                return math.sqrt(1 / self.a + 0.6 / self.a**2)
            case "beta":
                return math.sqrt(self.b / (self.a * (self.a + self.b + 1)))
        return 1.2

    def coordinate(self, value: float) -> float:
        """`value` on the unbounded scale that PyMC and the sampler use."""
        return math.log(value / (1 - value)) if self.is_share else math.log(max(value - self.lower, 1e-3 * value))

    def __str__(self) -> str:
        numbers = (self.a, self.b)[: len(ARGUMENTS[self.family])]
        return f"{self.family}({', '.join(f'{number:.4g}' for number in numbers)})"


def parse_distribution(name: str, text: object) -> Distribution:
    found = re.fullmatch(r"\s*([A-Za-z]+)\s*\(([^()]*)\)\s*", text) if isinstance(text, str) else None
    if found is None:
        raise InputError(f'prior "{name}": {text!r} is not a distribution. Write it like "lognormal(2e-13, 0.3)".')
    family = check_choice(f'prior "{name}"', found[1].lower(), ARGUMENTS)
    try:
        numbers = [float(part) for part in found[2].split(",")]
    except ValueError:
        numbers = []
    if len(numbers) != len(ARGUMENTS[family]) or not all(1e-100 < number < 1e100 for number in numbers):
        raise InputError(
            f'prior "{name}": "{text}" needs positive numbers. Write {family}({", ".join(ARGUMENTS[family])}).'
        )
    return Distribution(family, *numbers)

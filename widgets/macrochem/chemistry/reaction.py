"""A balanced reaction."""

from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction

from macrochem.chemistry.formula import typeset
from macrochem.chemistry.species import Species


@dataclass(frozen=True, repr=False)
class Reaction:
    """Species with signed coefficients; consumed is negative. Make one with `balance`.

    A reaction with no reactant or no product is open: that side is unknown, and nothing is conserved.
    """

    terms: tuple[tuple[Species, Fraction], ...]
    # The spelling of each species, including any that turned out to take no part.
    typed: tuple[tuple[str, Fraction], ...] = field(default=(), compare=False)
    note: str = field(default="", compare=False)  # An assumption that balancing made, to be shown to the user.

    @property
    def coefficients(self) -> dict[str, float]:
        """Signed coefficients by species as typed. Added water and protons are "H2O" and "H+"."""
        named = self.typed or tuple((species.name, amount) for species, amount in self.terms)
        return {name: float(amount) for name, amount in named}

    @property
    def is_balanced(self) -> bool:
        return len({amount > 0 for _, amount in self.terms}) == 2

    def coefficient(self, pool: str) -> float:
        """The signed change of a pool, summed over its acid and base forms; zero if it takes no part."""
        return float(sum(amount for species, amount in self.terms if species.pool == pool))

    def scaled(self, factor: Fraction) -> "Reaction":
        return Reaction(
            tuple((species, amount * factor) for species, amount in self.terms),
            tuple((name, amount * factor) for name, amount in self.typed),
            self.note,
        )

    def formulas(self) -> str:
        """The equation with formulas in place of names."""
        return self._equation(lambda species: species.formula)

    def typeset(self, formulas: bool = False) -> str:
        """The equation for reading, with real subscripts and three significant digits."""
        equation = self._equation(lambda species: typeset(species.formula if formulas else species.name), digits=3)
        return equation.replace(" -> ", " → ")

    def __str__(self) -> str:
        return self._equation(lambda species: species.name)

    def __repr__(self) -> str:
        return f"<Reaction {self}>"

    def _equation(self, label: Callable[[Species], str], digits: int = 6) -> str:
        sides: tuple[list[str], list[str]] = ([], [])
        for species, amount in self.terms:
            number = format_number(abs(amount), digits)
            sides[amount > 0].append(label(species) if number == "1" else f"{number} {label(species)}")
        return " -> ".join(" + ".join(side) or "unknown" for side in sides)


def format_number(value: Fraction, digits: int = 6) -> str:
    """So many significant digits at most."""
    return f"{float(f'{float(value):.{digits}g}'):g}"

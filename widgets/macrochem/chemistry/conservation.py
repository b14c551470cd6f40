"""Solve the conservation laws of a reaction exactly, for the coefficients that were not given."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from macrochem.chemistry.equation import Term
from macrochem.chemistry.formula import Formula
from macrochem.chemistry.species import degree_of_reduction

ELECTRONS = "electrons"
CHARGE = "charge"


@dataclass(frozen=True)
class Solution:
    """The conservation laws after elimination. Terms are referred to by position."""

    given: Mapping[int, Fraction]  # Signed.
    rows: Mapping[int, Sequence[Fraction]]  # For each term that the laws determine, the law that does so.
    free: tuple[int, ...]  # Terms that the laws leave open.
    broken: tuple[str, ...]  # Laws that no choice of the open terms can satisfy.

    def amounts(self, choices: Sequence[Fraction] = ()) -> dict[int, Fraction]:
        """Every signed coefficient, with `choices` for the free ones."""
        known = {**self.given, **dict(zip(self.free, choices, strict=True))}
        solved = {i: -total(row[j] * value for j, value in known.items()) for i, row in self.rows.items()}
        return {**known, **solved}


def total(values: Iterable[Fraction]) -> Fraction:
    return sum(values, Fraction(0))


def content(formula: Formula, law: str) -> Fraction:
    """How much of an element, of charge or of electrons one mol holds."""
    if law == ELECTRONS:
        return degree_of_reduction(formula)
    return formula.charge if law == CHARGE else formula.count(law)


def elements_of(terms: Sequence[Term]) -> list[str]:
    """The elements other than H and O, which water and protons cannot supply; carbon first."""
    present = {element for term in terms for element, _ in term.species.composition.atoms}
    return sorted(present - {"H", "O"}, key=lambda element: (element != "C", element))


def solve(terms: Sequence[Term], also: Mapping[int, Fraction] | None = None) -> Solution:
    """Eliminate the terms that have no amount. The laws left over test the given ones, within their rounding.

    `also` is one more quantity to conserve: how much of it a mol of each term holds, by position.
    """
    # Electrons stand in for hydrogen. The laws are equivalent, but water and protons then appear only in the last
    # two, so a failure is reported as the missing donor or acceptor that it is.
    names = [*elements_of(terms), ELECTRONS, "O", CHARGE]
    laws = {law: [content(term.species.composition, law) for term in terms] for law in names}
    if also:
        laws["also"] = [also.get(i, Fraction(0)) for i in range(len(terms))]
    given = {i: term.side * term.amount for i, term in enumerate(terms) if term.amount is not None}
    rows: dict[int, list[Fraction]] = {}
    free = []
    # Water and protons go first, so that the choice left to the user is never one of them.
    for i in sorted(set(range(len(terms))) - set(given), key=lambda i: (not terms[i].is_solvent, i)):
        law = next((law for law, row in laws.items() if row[i]), None)
        if law is None:
            free.append(i)
            continue
        pivot = laws.pop(law)
        pivot = [value / pivot[i] for value in pivot]
        for row in (*laws.values(), *rows.values()):
            if factor := row[i]:
                row[:] = [value - factor * other for value, other in zip(row, pivot, strict=True)]
        rows[i] = pivot
    broken = [
        law
        for law, row in laws.items()
        if abs(total(row[i] * amount for i, amount in given.items()))
        > total(abs(row[i]) * terms[i].rounding for i in given)
    ]
    return Solution(given, rows, tuple(free), tuple(broken))

"""Balance a reaction exactly, or say why it cannot be done."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from macrochem.chemistry.compounds import Vocabulary
from macrochem.chemistry.conservation import CHARGE, ELECTRONS, Solution, content, elements_of, solve, total
from macrochem.chemistry.equation import Term, read_equation, write_equation
from macrochem.chemistry.reaction import Reaction, format_number
from macrochem.errors import InputError

ELEMENT_SOURCES = {
    "N": "ammonium",
    "S": "sulfate",
    "P": "phosphate",
    "K": "potassium",
    "Na": "sodium",
    "Mg": "magnesium",
    "Ca": "calcium",
    "Fe": "Fe+2",
    "Cl": "chloride",
}
_ELEMENT_NAMES = {"C": "carbon", "H": "hydrogen", "O": "oxygen", "N": "nitrogen", "S": "sulfur", "P": "phosphorus"}
_ROUND_NUMBERS = [Fraction(n) for n in ("1", "2", "0.5", "0.2", "0.1", "3", "5", "0.05", "10", "0.01", "20", "0.001")]
_MAX_TRIALS = 500
_ACETATE_NOTE = (
    "The species alone do not fix how much acetate forms. One acetate and one CO2 were taken for every three carbons "
    "of the substrate, as in oxidation through pyruvate. Give coefficients to choose otherwise."
)

type _Balanced = tuple[dict[int, Fraction], str]  # Signed coefficients by position, and any assumption made.


def balance(text: str, *, biomass_formula: str | None = None, compounds: Mapping[str, str] | None = None) -> Reaction:
    """Balance the elements and charge of a reaction such as "lactate + sulfate -> acetate + HCO3- + H2S".

    With no coefficients, biomass is +1 if present, and otherwise the first reactant is -1. Given coefficients are
    checked and kept. H2O and H+ are added where needed, on either side. `biomass_formula` is what the word
    `biomass` stands for, and `compounds` maps further names to formulas.
    """
    vocabulary = Vocabulary(compounds, biomass_formula)
    try:
        return balance_terms(read_equation(text, vocabulary))
    except InputError as error:
        raise InputError(f"Reaction {quote(text)}: {error}") from None


def quote(text: object) -> str:
    """A reaction as it appears in a message."""
    shown = " ".join(str(text).split())
    return f'"{shown}"' if len(shown) <= 160 else f'"{shown[:160]}…"'


def balance_terms(typed: Sequence[Term]) -> Reaction:
    terms = with_solvent(typed)
    _check_elements_on_both_sides(terms)
    is_numbered = any(term.amount is not None for term in terms)
    amounts, note = _solve_numbered(terms) if is_numbered else _solve_unnumbered(terms)
    listed = [(term, amounts.get(i, Fraction(0))) for i, term in enumerate(terms)]
    return Reaction(
        tuple((term.species, amount) for term, amount in listed if amount),
        tuple((term.typed, amount) for term, amount in listed if amount or term.side),
        note,
    )


def with_solvent(terms: Sequence[Term]) -> list[Term]:
    """Add water and protons. Both always go in: leaving one out can make an ambiguous reaction look settled."""
    pools = {term.species.pool for term in terms}
    # Water, protons and hydroxide are not independent, so any two of them are enough.
    missing = [name for name in ("H2O", "H+") if name not in pools][: max(0, 2 - len(pools & {"H2O", "H+", "OH-"}))]
    return [*terms, *(Term(name, Vocabulary().require(name), 0) for name in missing)]


def _solve_unnumbered(terms: list[Term]) -> _Balanced:
    reference = _reference(terms)
    amounts, note = _settle(_with_ones(terms, [reference]), numbered=False)
    if not terms[reference].species.is_biomass and amounts[0] < 0:
        amounts = {i: amount / -amounts[0] for i, amount in amounts.items()}
    return amounts, note


def _solve_numbered(terms: list[Term]) -> _Balanced:
    blank = [i for i, term in enumerate(terms) if term.amount is None and not term.is_solvent]
    # By convention a missing coefficient is 1. Only if that fails is it an unknown.
    conventional = _with_ones(terms, blank)
    as_typed = _with_ones(terms[: sum(term.side != 0 for term in terms)], range(len(terms)))
    for reading in (as_typed, conventional):
        solution = solve(reading)
        if not solution.broken and not solution.free:
            return solution.amounts(), ""
    reference = _reference(terms)
    solution = solve(terms)
    if terms[reference].amount is None and [term.amount for term in terms if term.amount is not None] != [1]:
        # "glucose + 5 O2" is a mistake to report, not a request for 5/6 glucose. The same goes for biomass.
        is_one = blank == [reference] or terms[reference].species.is_biomass
        if is_one or not (solution.free or solution.amounts()[reference].denominator == 1):
            return _settle(_with_ones(terms, [reference]), numbered=True)
    return _settle(_with_ones(terms, [reference]) if solution.free else terms, numbered=True)


def _reference(terms: Sequence[Term]) -> int:
    """The term that sets the scale: biomass, or else the first reactant other than water and protons."""
    biomass = [i for i, term in enumerate(terms) if term.species.is_biomass]
    return (biomass or [i for i, term in enumerate(terms) if term.side < 0 and not term.is_solvent] or [0])[0]


def _with_ones(terms: Sequence[Term], positions: Sequence[int]) -> list[Term]:
    return [
        replace(term, amount=Fraction(1)) if i in positions and term.amount is None else term
        for i, term in enumerate(terms)
    ]


def _settle(terms: list[Term], numbered: bool) -> _Balanced:
    solution = solve(terms)
    if solution.broken:
        raise InputError(_wrong_numbers(terms, solution) if numbered else _impossible(solution.broken[0]))
    if solution.free:
        if amounts := _incomplete_oxidation(terms):
            return amounts, _ACETATE_NOTE
        raise InputError(_ambiguous(terms, solution))
    amounts = solution.amounts()
    if misplaced := _misplaced(terms, amounts):
        raise InputError(_wrong_side(terms, amounts, misplaced[0], numbered))
    return amounts, ""


def _incomplete_oxidation(terms: Sequence[Term]) -> dict[int, Fraction] | None:
    """The conventional reading of "substrate -> acetate + CO2", if that is all the carbon there is.

    Conservation allows any share of the acetate to be oxidised further, but the field writes lactate, pyruvate and
    sugars this way and means one acetate and one CO2 from each three carbons.
    """
    carbon = [i for i, term in enumerate(terms) if term.species.carbon]
    products = {terms[i].species.pool: i for i in carbon if terms[i].side > 0}
    if len(carbon) != 3 or products.keys() != {"acetate", "CO2"}:
        return None
    units = terms[carbon[0]].species.composition.count("C") / 3
    if units.denominator != 1:
        return None
    solution = solve(terms, also={carbon[0]: units, products["acetate"]: Fraction(1)})
    if solution.free or solution.broken or _misplaced(terms, solution.amounts()):
        return None
    return solution.amounts()


def _misplaced(terms: Sequence[Term], amounts: Mapping[int, Fraction]) -> list[int]:
    """The terms that vanish or land on the other side, where that is a mistake."""
    makes_biomass = any(term.species.is_biomass for term in terms)

    def is_misplaced(term: Term, amount: Fraction) -> bool:
        if term.is_solvent:
            return False
        if not makes_biomass:
            return amount * term.side <= 0
        # Whether growth takes up or releases CO2, O2 or ammonium depends on the biomass formula.
        return amount * term.side < 0 and term.species.carbon > 0 and term.species.pool != "CO2"

    return [i for i, term in enumerate(terms) if is_misplaced(term, amounts[i])]


def _check_elements_on_both_sides(terms: Sequence[Term]) -> None:
    makes_biomass = any(term.species.is_biomass for term in terms)
    for element in elements_of(terms):
        holders = [term for term in terms if term.species.composition.count(element)]
        if len({term.side for term in holders}) > 1:
            continue
        # A nutrient that this biomass does not need drops out, and one typed as a product can change sides.
        if makes_biomass and (len(holders) > 1 or not holders[0].species.is_biomass) and element != "C":
            continue
        names = ", ".join(term.typed for term in holders)
        if holders[0].side < 0:
            raise InputError(f"{_law(element)} is in {names} but in no product. Add the product that holds it.")
        such_as = f", such as {ELEMENT_SOURCES[element]}" if element in ELEMENT_SOURCES else ""
        raise InputError(f"{_law(element)} is in {names} but in no reactant. Add a source of it{such_as}.")


def _law(law: str) -> str:
    return f"{law} ({_ELEMENT_NAMES[law]})" if law in _ELEMENT_NAMES else law


def _impossible(law: str) -> str:
    if law == ELECTRONS:
        return (
            "The electrons cannot be balanced, so neither can H (hydrogen) and O (oxygen). Add the missing electron "
            "acceptor, donor or product, such as O2, H2 or CO2."
        )
    return f"{_law(law)} cannot be balanced along with the other elements. Add the missing species that holds it."


def _wrong_numbers(terms: list[Term], solution: Solution) -> str:
    faults: list[str] = []
    for law in (*elements_of(terms), ELECTRONS, "H", "O", CHARGE):
        held = [(term, content(term.species.composition, law)) for term in terms]
        held = [(term, size) for term, size in held if size]
        # Water and protons that were left for the balancer to add are no fault of the numbers.
        if any(term.amount is None for term, _ in held):
            continue
        left, right = (total(size * (t.amount or 0) for t, size in held if t.side == side) for side in (-1, 1))
        if abs(left - right) > total(abs(size) * term.rounding for term, size in held):
            faults.append(f"{_law(law)}: {format_number(left)} on the left, {format_number(right)} on the right")
    cause = "; ".join(faults) or " and ".join(_law(law) for law in solution.broken)
    try:
        fixed = balance_terms([replace(term, amount=None, rounding=Fraction(0)) for term in terms if term.side])
        remedy = f'Leave them out to get "{fixed}".'
    except InputError:
        remedy = "Correct them, or add the missing species."
    return f"The coefficients do not balance {cause}. {remedy}"


def _wrong_side(terms: Sequence[Term], amounts: Mapping[int, Fraction], position: int, numbered: bool) -> str:
    term = terms[position]
    remedy = "Correct the coefficients" if numbered else "Add the missing electron donor, acceptor or product"
    if amounts[position] == 0:
        return f"The elements and electrons balance only without {term.typed}. {remedy}, or remove it."
    role = "a product" if term.side < 0 else "a reactant"
    return f"The elements and electrons balance only with {term.typed} as {role}. {remedy}, or move it across."


def _ambiguous(terms: list[Term], solution: Solution) -> str:
    names = " and ".join(terms[i].typed for i in solution.free)
    cause = f"It is ambiguous: it balances in more than one way, depending on how much {names} takes part."
    split = "or write one reaction for each pathway"
    if any(term.species.is_biomass for term in terms):
        split = "or leave the energy-yielding part to the catabolism"
    uniform = ([number] * len(solution.free) for number in _ROUND_NUMBERS)
    mixed = itertools.islice(itertools.product(_ROUND_NUMBERS, repeat=len(solution.free)), _MAX_TRIALS)
    for numbers in itertools.chain(uniform, mixed):
        chosen = dict(zip(solution.free, numbers, strict=True))
        if not _misplaced(terms, solution.amounts([terms[i].side * number for i, number in chosen.items()])):
            example = write_equation(replace(term, amount=chosen.get(i, term.amount)) for i, term in enumerate(terms))
            return f'{cause} Choose by giving coefficients, for example "{example}", {split}.'
    return f"{cause} Check that each species is on the right side, then give a coefficient for {names}, {split}."

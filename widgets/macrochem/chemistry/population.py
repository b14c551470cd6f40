"""One population's growth chemistry: its catabolic reactions and its anabolism."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from macrochem.chemistry.balance import ELEMENT_SOURCES, balance_terms, quote, with_solvent
from macrochem.chemistry.compounds import ASSIMILATED, BIOMASS, MEDIUM, Vocabulary
from macrochem.chemistry.conservation import elements_of, solve, total
from macrochem.chemistry.equation import Term, read_equation, write_equation
from macrochem.chemistry.formula import combine
from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.salts import SPECTATORS
from macrochem.chemistry.species import Species
from macrochem.errors import InputError

POPULATION_KEYS = ("substrate", "catabolism", "anabolism", "biomass_formula")
MAX_REACTIONS = 50

_EXAMPLES = {
    "substrate": '"glucose"',
    "catabolism": '["glucose + O2 -> CO2 + H2O"]',
    "anabolism": '"glucose + NH4+ -> biomass + CO2"',
    "donor": '"lactate"',
    "acceptor": '"sulfate"',
    "donor_product": '"acetate"',
    "acceptor_product": '"sulfide"',
    "carbon_source": '"CO2"',
    "nitrogen_source": '"nitrate"',
}


@dataclass(frozen=True)
class Population:
    """Organisms that share one set of reactions and one biomass formula."""

    name: str
    substrates: tuple[Species, ...]
    catabolism: tuple[Reaction, ...]  # Each per mol of substrate, or of its first reactant if it uses no substrate.
    anabolism: Reaction  # Per C-mol of biomass.
    biomass: Species  # With one carbon.
    # The values of POPULATION_KEYS. Text is kept because printed coefficients are rounded and would not round-trip.
    typed: tuple[tuple[str, ...], tuple[str, ...], str, str] = field(compare=False, repr=False)

    @property
    def uses_light(self) -> bool:
        return any(species.pool in ASSIMILATED.values() for species, _ in self.anabolism.terms)

    def substrate_used(self, reaction: Reaction) -> float:
        """Mol of the named substrates, summed, that one unit of `reaction` consumes."""
        return float(_consumed(reaction, self.substrates))

    def to_dict(self) -> dict[str, Any]:
        substrates, catabolism, anabolism, formula = self.typed
        substrate = substrates[0] if len(substrates) == 1 else list(substrates)
        values = (substrate, list(catabolism), anabolism, formula)
        return {key: value for key, value in zip(POPULATION_KEYS, values, strict=True) if value}


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put the place in front of any input error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def read_population(name: str, definition: Mapping[str, Any], compounds: Mapping[str, str]) -> Population:
    """Balance and scale the reactions of a definition that has POPULATION_KEYS."""
    substrate_names, catabolism_texts = texts(definition, "substrate"), texts(definition, "catabolism")
    anabolism_text, *others = texts(definition, "anabolism")
    if others:
        raise InputError("anabolism: a population has one. Give one reaction, or define several populations.")

    formula = definition.get("biomass_formula")
    vocabulary = Vocabulary(compounds, formula)
    with at(f"anabolism {quote(anabolism_text)}"):
        terms = read_equation(anabolism_text, vocabulary)
        biomass = _biomass_term(terms).species
        if formula is not None and biomass.composition.per_carbon() != vocabulary.biomass.composition.per_carbon():
            anabolism_text = anabolism_for(anabolism_text, compounds, biomass.formula, formula)
            terms, biomass = read_equation(anabolism_text, vocabulary), vocabulary.biomass
        vocabulary = Vocabulary(compounds, biomass.formula)
        anabolism = _per_carbon(balance_terms(read_equation(anabolism_text, vocabulary)))
    biomass_per_carbon, made = next(term for term in anabolism.terms if term[0].is_biomass)

    catabolism = [_read_catabolism(text, vocabulary) for text in catabolism_texts]
    substrates = _read_substrates(substrate_names, vocabulary, catabolism, anabolism)
    scaled = tuple(reaction.scaled(1 / _catabolic_unit(reaction, substrates)) for reaction in catabolism)
    _check_distinct(scaled, catabolism_texts)
    typed = (substrate_names, catabolism_texts, anabolism_text, biomass.formula)
    return Population(name, substrates, scaled, anabolism.scaled(1 / made), biomass_per_carbon, typed)


def anabolism_for(text: str, compounds: Mapping[str, str], old_formula: str, new_formula: str) -> str:
    """Rewrite an anabolism for another biomass formula.

    Coefficients are dropped, except those that settle a choice, such as the ratio of two carbon sources. An element
    that only the new biomass has gets its usual source.
    """
    vocabulary = Vocabulary(compounds, new_formula)
    old = read_equation(text, Vocabulary(compounds, old_formula))
    balanced = dict(balance_terms(old).terms)
    biomass = _biomass_term(old).species
    scale = vocabulary.biomass.composition.count("C") / (balanced[biomass] * biomass.composition.count("C"))

    terms = []
    for term in old:
        if term.species.is_biomass:
            terms.append(Term(BIOMASS, vocabulary.biomass, 1, Fraction(1)))
        else:
            medium = term.species.pool == MEDIUM
            terms.append(Term(term.typed, vocabulary.require(term.typed) if medium else term.species, term.side))
    # Medium changes along with the biomass, so it covers a new element only if it is the sole source.
    others = [term for term in terms if term.species.pool not in (BIOMASS, MEDIUM) and not term.is_solvent]
    lacking = set(elements_of(terms)) - set(elements_of([*old, *others])) if others else set()
    terms += [Term(name, vocabulary.require(name), -1) for e, name in ELEMENT_SOURCES.items() if e in lacking]

    # Typed numbers are the user's choices, so they are the first to be kept; organic compounds before the rest.
    for i in sorted(range(len(old)), key=lambda i: (old[i].amount is None, not old[i].species.carbon)):
        amount = old[i].side * balanced.get(old[i].species, Fraction(0)) * scale
        if terms[i].amount is None and amount > 0:
            trial = [*terms[:i], replace(terms[i], amount=amount * _carbon_ratio(old[i], terms[i])), *terms[i + 1 :]]
            if len(solve(with_solvent(trial)).free) < len(solve(with_solvent(terms)).free):
                terms = trial
    if sum(term.amount is not None for term in terms) == 1:
        terms = [replace(term, amount=None) for term in terms]
    return write_equation(terms)


def match_species(name: object, vocabulary: Vocabulary, present: Iterable[Species]) -> Species | None:
    """The form that `name` names, if its pool is among `present`."""
    named = vocabulary.find(name)
    if named is None or not isinstance(name, str):
        return None
    present = tuple(present)
    if any(species.pool == named.pool for species in present):
        return named
    if salts := match_ions(name, vocabulary, present):
        return salts[0] if len(salts) == 1 else None
    if holder := _same_oxidation_state(named, present):
        return replace(named, pool=holder.pool)
    if vocabulary.by_name(name):
        return None
    # A formula does not say which isomer it is, and a column heading often leaves out the charge.
    matches = [
        species
        for species in present
        if species.composition.atoms == named.composition.atoms and named.charge in (0, species.charge)
    ]
    return matches[0] if len(matches) == 1 else None


def match_ions(name: object, vocabulary: Vocabulary, present: Iterable[Species]) -> tuple[Species, ...]:
    """A salt or hydrate as a form of each of its ions that is among `present`, weighed per mol of that ion."""
    salt, pools = vocabulary.find(name), {species.pool for species in present} - {"H+", "OH-"}
    if salt is None:
        return ()
    ions = [(ion, count) for ion, count in vocabulary.ions(name) if ion.pool in pools]
    return tuple(
        replace(salt, pool=ion.pool, composition=combine([(salt.composition, 1 / count)]), per_formula=float(count))
        for ion, count in [pair for pair in ions if pair[0].pool not in SPECTATORS] or ions
    )


def _same_oxidation_state(ion: Species, present: Sequence[Species]) -> Species | None:
    """The one oxide or oxyanion that an assay of Mn(IV), Fe(III) or Cr(VI) measures."""
    if len(ion.composition.atoms) != 1 or ion.charge < 2:
        return None
    holders = [
        species
        for species in present
        if tuple(atom for atom in species.composition.atoms if atom[0] not in ("H", "O")) == ion.composition.atoms
        and species.electrons == ion.electrons
    ]
    return holders[0] if len({species.pool for species in holders}) == 1 else None


def _carbon_ratio(old: Term, new: Term) -> Fraction:
    """Keeps the C-mol of `medium` the same when its formula unit changes size."""
    return (
        old.species.composition.count("C") / new.species.composition.count("C") if new.species.carbon else Fraction(1)
    )


def texts(definition: Mapping[str, Any], key: str) -> tuple[str, ...]:
    """The text, or list of texts, under a key."""
    value = definition.get(key)
    remedy = f"Write, for example, {key} = {_EXAMPLES[key]}."
    if value is None:
        raise InputError(f"{key} is missing. {remedy}")
    texts = [value] if isinstance(value, str) else value
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(f"{key}: {value!r} is not text. {remedy}")
    if not texts or not all(text.strip() for text in texts):
        raise InputError(f"{key} is empty. {remedy}")
    if len(texts) > MAX_REACTIONS:
        raise InputError(f"{key}: {len(texts):,} entries are more than the limit of {MAX_REACTIONS}.")
    return tuple(texts)


def _biomass_term(terms: Sequence[Term]) -> Term:
    for term in terms:
        if term.species.is_biomass and term.side > 0:
            return term
    raise InputError(f"It makes no biomass. Name it as a product, as in {_EXAMPLES['anabolism']}.")


def _per_carbon(reaction: Reaction) -> Reaction:
    """The same reaction with biomass and medium counted in C-mol."""
    amounts = dict(reaction.terms)
    typed = list(reaction.typed)
    taking_part = [i for i, (_, amount) in enumerate(typed) if amount]
    terms = []
    for i, (species, amount) in zip(taking_part, amounts.items(), strict=True):
        amount *= species.composition.count("C") if species.pool in (BIOMASS, MEDIUM) else 1
        terms.append((with_one_carbon(species), amount))
        typed[i] = (typed[i][0], amount)
    return replace(reaction, terms=tuple(terms), typed=tuple(typed))


def with_one_carbon(species: Species) -> Species:
    if species.pool not in (BIOMASS, MEDIUM):
        return species
    composition = species.composition.per_carbon()
    return replace(species, formula=str(composition), composition=composition)


def _read_catabolism(text: str, vocabulary: Vocabulary) -> Reaction:
    with at(f"catabolism {quote(text)}"):
        terms = read_equation(text, vocabulary)
        if any(term.species.is_biomass for term in terms):
            raise InputError(
                "Biomass belongs in the anabolism only. If this formula is another product, name it in compounds."
            )
        return _per_carbon(balance_terms(terms))


def _read_substrates(
    names: Sequence[str], vocabulary: Vocabulary, catabolism: Sequence[Reaction], anabolism: Reaction
) -> tuple[Species, ...]:
    reactions = (*catabolism, anabolism)
    consumed = dict.fromkeys(s for reaction in reactions for s, _ in reaction.terms if reaction.coefficient(s.pool) < 0)
    substrates: dict[str, Species] = {}
    for name in names:
        with at("substrate"):
            vocabulary.require(name)
        species = match_species(name, vocabulary, consumed)
        if species is None:
            choices = ", ".join(species.name for species in consumed if species.pool not in ("H2O", "H+"))
            raise InputError(f'substrate: no reaction consumes "{name}". Choose from: {choices}.')
        if species.pool in substrates:
            raise InputError(f'substrate: "{name}" repeats {substrates[species.pool].name}. Name it once.')
        substrates[species.pool] = with_one_carbon(species)
    if not any(_consumed(reaction, substrates.values()) for reaction in catabolism):
        raise InputError(
            f"substrate: no catabolic reaction consumes {' or '.join(names)}. Name the energy source as the "
            "substrate, or add the reaction that uses it."
        )
    return tuple(substrates.values())


def _consumed(reaction: Reaction, substrates: Iterable[Species]) -> Fraction:
    changes = (total(amount for s, amount in reaction.terms if s.pool == substrate.pool) for substrate in substrates)
    return total(-change for change in changes if change < 0)


def _catabolic_unit(reaction: Reaction, substrates: Sequence[Species]) -> Fraction:
    return _consumed(reaction, substrates) or next(-amount for _, amount in reaction.terms if amount < 0)


def _check_distinct(reactions: Sequence[Reaction], texts: Sequence[str]) -> None:
    seen: dict[frozenset[tuple[Species, Fraction]], str] = {}
    for reaction, text in zip(reactions, texts, strict=True):
        terms = frozenset(reaction.terms)
        if terms in seen:
            raise InputError(f"catabolism: {quote(seen[terms])} and {quote(text)} are the same reaction. Remove one.")
        seen[terms] = text

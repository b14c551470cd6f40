"""Find a compound by name, synonym or formula, in the user's compounds and then in compounds.toml."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache
from pathlib import Path

from macrochem.chemistry.formula import MAX_FORMULA_LENGTH, Formula, parse_formula, plain
from macrochem.chemistry.salts import Salt, read_salt
from macrochem.chemistry.species import Species
from macrochem.errors import InputError

DEFAULT_BIOMASS_FORMULA = "CH1.8O0.5N0.2"
BIOMASS = "biomass"
MEDIUM = "medium"
# By element: what a phototroph has taken up, before it is counted as biomass of a fixed formula.
ASSIMILATED = {"C": "assimilated carbon", "N": "assimilated nitrogen"}
MAX_COMPOUNDS = 200

_MEDIUM_NAMES = frozenset({MEDIUM, "unmeasured", "amino acids", "yeast extract", "peptone"})


def find_compound(name: str, extra: Mapping[str, str] | None = None) -> Species | None:
    """The species that a name, synonym or formula stands for, or None. `extra` maps further names to formulas."""
    return Vocabulary(extra).find(name)


class Vocabulary:
    """What names mean, given the user's compounds and a biomass formula."""

    def __init__(self, compounds: Mapping[str, str] | None = None, biomass_formula: str | None = None) -> None:
        self.biomass = biomass_species(DEFAULT_BIOMASS_FORMULA if biomass_formula is None else biomass_formula)
        self.own = _read_compounds({} if compounds is None else compounds)

    def find(self, name: object) -> Species | None:
        if not isinstance(name, str) or len(name) > MAX_FORMULA_LENGTH:
            return None
        if species := self.by_name(name):
            return species
        try:
            formula = parse_formula(name)
        except InputError:
            if salt := self._salt(name):
                return Species(name.strip(), salt.formula, _key(name), salt.composition)
            # Case matters in a formula (CO, Co), so "co2" is tried only once it has failed as one.
            return next((known for known in _table().values() if _key(known.formula) == _key(name)), None)
        for known in (*self.own.values(), *_listed()):
            if known.composition == formula:
                return known
        return Species(name.strip(), plain(name), _neutral_form(formula), formula)

    def ions(self, name: object) -> tuple[tuple[Species, Fraction], ...]:
        """What a mol of a salt or hydrate gives in solution, apart from water. Nothing for any other name."""
        if not isinstance(name, str) or len(name) > MAX_FORMULA_LENGTH or self.by_name(name):
            return ()
        salt = self._salt(name)
        return salt.ions if salt else ()

    def known(self) -> tuple[Species, ...]:
        """One form of every compound that has a name, the user's own first."""
        forms: dict[str, Species] = {}
        for species in (*self.own.values(), *_listed()):
            forms.setdefault(species.pool, species)
        return tuple(forms.values())

    def _salt(self, name: str) -> Salt | None:
        return read_salt(name, self.by_name, (*self.own.values(), *_listed()))

    def by_name(self, name: str) -> Species | None:
        """As `find`, but without reading `name` as a formula."""
        key = _key(name)
        if key in self.own:
            return self.own[key]
        if key == BIOMASS:
            return self.biomass
        if key in _MEDIUM_NAMES:
            return replace(self.biomass, name=MEDIUM, pool=MEDIUM, is_biomass=False)
        return _table().get(key) or _table().get(re.sub(r"^(?:dl|d|l) ", "", key))

    def require(self, name: str) -> Species:
        """As `find`, but explaining a failure."""
        if species := self.find(name):
            return species
        known = {**_table(), **self.own, BIOMASS: self.biomass}
        nearest = difflib.get_close_matches(_key(name[:MAX_FORMULA_LENGTH]), known, n=1, cutoff=0.75)
        hint = f' Did you mean "{known[nearest[0]].name}"?' if nearest and not re.search("[0-9]{2}", name) else ""
        if len(name) > MAX_FORMULA_LENGTH or not re.search("[a-z]{3}", name):
            try:
                parse_formula(name)
            except InputError as error:
                raise InputError(f"{error}{hint}") from None
        raise InputError(
            f'"{name}" is not a known compound.{hint} Write its formula, or define it with '
            f'compounds = {{ "{name}" = "FORMULA" }}.'
        )


def biomass_species(formula: object) -> Species:
    """Biomass with the formula as given, which may have more than one carbon."""
    example = f'Write it like "{DEFAULT_BIOMASS_FORMULA}".'
    if not isinstance(formula, str):
        raise InputError(f"biomass_formula: {formula!r} is not text. {example}")
    try:
        composition = parse_formula(formula)
    except InputError as error:
        raise InputError(f"biomass_formula: {error}") from None
    if not composition.count("C") or composition.charge:
        raise InputError(f'biomass_formula: "{formula}" must contain carbon and have no charge. {example}')
    return Species(BIOMASS, plain(formula), BIOMASS, composition, is_biomass=True)


def is_listed(species: Species) -> bool:
    """Whether the built-in table has this species."""
    return _table().get(_key(species.name)) == species


@lru_cache(maxsize=1024)
def _key(name: str) -> str:
    # A hyphen inside a name is a space; one at the end, or before a digit, is a charge.
    words = re.sub(r"_|-(?=[a-z])", " ", plain(name).casefold())
    return " ".join(words.split()).replace("sulph", "sulf")


def _neutral_form(formula: Formula) -> str:
    """The pool of an unlisted formula. An organic ion shares that of its uncharged acid or base."""
    hydrogen = formula.count("H") - formula.charge
    if not formula.count("C") or hydrogen < 0 or any(e not in ("C", "H", "O", "N", "S", "P") for e, _ in formula.atoms):
        return str(formula)
    neutral = Formula(tuple(sorted((e, n) for e, n in {**dict(formula.atoms), "H": hydrogen}.items() if n)))
    return next((known.pool for known in _table().values() if known.composition == neutral), str(neutral))


@cache
def _listed() -> tuple[Species, ...]:
    return tuple(dict.fromkeys(_table().values()))


@cache
def _table() -> dict[str, Species]:
    entries = tomllib.loads(Path(__file__).with_name("compounds.toml").read_text(encoding="utf-8"))
    table = {}
    for name, entry in entries.items():
        species = Species(name, entry["formula"], entry.get("pool", name), parse_formula(entry["formula"]))
        table.update({_key(spelling): species for spelling in (name, *entry.get("synonyms", ()))})
    return table


def _read_compounds(compounds: object) -> dict[str, Species]:
    example = 'Write compounds = { vanillate = "C8H7O4-" }.'
    if not isinstance(compounds, Mapping):
        raise InputError(f"compounds: {compounds!r} is not a table of names and formulas. {example}")
    if len(compounds) > MAX_COMPOUNDS:
        raise InputError(f"compounds: {len(compounds):,} are more than the limit of {MAX_COMPOUNDS}.")
    own: dict[str, Species] = {}
    for name, text in compounds.items():
        if not isinstance(name, str) or not isinstance(text, str) or not _key(name):
            raise InputError(f"compounds: {name!r} = {text!r} is not a name with a formula. {example}")
        key = _key(name)
        if key in (BIOMASS, MEDIUM):
            raise InputError(f'compounds: the name "{name}" is reserved. Set its composition with biomass_formula.')
        if key in own:
            raise InputError(f'compounds: "{name}" and "{own[key].name}" are the same name. Remove one.')
        own[key] = _own_species(name.strip(), text)
    return own


def _own_species(name: str, text: str) -> Species:
    try:
        composition = parse_formula(text)
    except InputError as error:
        if synonym_of := _table().get(_key(text)):
            return synonym_of
        raise InputError(f'compounds, "{name}": {error}') from None
    # A listed name keeps its pool, so that its synonyms still find it. Any other may be an isomer, and gets its own.
    listed = _table().get(_key(name))
    same_pool = listed is not None and _neutral_form(listed.composition) == _neutral_form(composition)
    return Species(name, plain(text), listed.pool if listed and same_pool else name, composition)

"""Write a population's reactions from its electron donors, its acceptors and their products.

Each donor and each acceptor gives a half reaction for each of its products, and every pair of them is one catabolic
reaction. A product that takes all of the donor's electrons needs no acceptor, and is a fermentation. Water as the donor
makes a phototroph.
"""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

from macrochem.chemistry.balance import ELEMENT_SOURCES, balance_terms
from macrochem.chemistry.compounds import ASSIMILATED, BIOMASS, MEDIUM, Vocabulary
from macrochem.chemistry.equation import Term, write_equation
from macrochem.chemistry.population import at, texts
from macrochem.chemistry.salts import SPECTATORS
from macrochem.chemistry.species import Species, degree_of_reduction
from macrochem.errors import InputError

COUPLE_KEYS = ("donor", "acceptor", "donor_product", "acceptor_product")
SOURCE_KEYS = ("carbon_source", "nitrogen_source")
REDOX_KEYS = (*COUPLE_KEYS, *SOURCE_KEYS)
FERMENTATION_PRODUCTS = (
    *("acetate", "lactate", "ethanol", "formate", "succinate", "propionate", "butyrate", "butanol", "glycerol"),
    *("H2", "methane"),
)
CARBON_SOURCES = ("CO2", "acetate", "glucose", MEDIUM)
NITROGEN_SOURCES = ("ammonium", "nitrate", "nitrite", "N2", "urea", "glutamate")

# What an organic compound's other elements are released as.
_RELEASED = {"N": "ammonium", "S": "sulfide", "P": "phosphate", "Cl": "chloride"}

type _Amounts = dict[Species, Fraction]  # Signed, without water and protons.


def donors() -> dict[str, list[str]]:
    """The usual electron donors, each with its usual products, the default first."""
    return _usual()["donors"]


def acceptors() -> dict[str, list[str]]:
    """The usual electron acceptors, each with its usual products, the default first."""
    return _usual()["acceptors"]


def expand(definition: Mapping[str, Any], compounds: Mapping[str, str]) -> dict[str, Any]:
    """The definition with substrate, catabolism and anabolism in place of any REDOX_KEYS."""
    given = {key: value for key, value in definition.items() if value is not None}
    rest = {key: value for key, value in given.items() if key not in REDOX_KEYS}
    if len(rest) == len(given):
        return rest
    couples = [key for key in COUPLE_KEYS if key in given]
    if couples and "donor" not in given:
        raise InputError(f'{couples[0]} needs the electron donor. Give it, such as donor = "acetate".')
    if couples and "catabolism" in given:
        raise InputError(f"{couples[0]} and catabolism both say how energy is gained. Keep one of them.")
    sources = [key for key in SOURCE_KEYS if key in given]
    if sources and "anabolism" in given:
        raise InputError(f"{sources[0]} and anabolism both say how biomass is made. Keep one of them.")

    growth = _Growth.read(given, Vocabulary(compounds, given.get("biomass_formula")))
    if couples and any(donor.pool == "H2O" for donor in growth.named["donor"]):
        return {**growth.photosynthesis(given), **rest}
    written: dict[str, Any] = {}
    if couples:
        names = [donor.name for donor in growth.named["donor"]]
        written = {"description": growth.describe(), "substrate": names, "catabolism": growth.catabolism()}
    if "anabolism" not in given:
        written["anabolism"] = growth.anabolism()
    return {**written, **rest}


@dataclass(frozen=True)
class _Growth:
    vocabulary: Vocabulary
    named: Mapping[str, list[Species]]  # By key.
    carbon_dioxide: Species  # The one form of inorganic carbon that the reactions use.

    @classmethod
    def read(cls, given: Mapping[str, Any], vocabulary: Vocabulary) -> "_Growth":
        named: dict[str, list[Species]] = {key: [] for key in REDOX_KEYS}
        for key in REDOX_KEYS:
            source = "substrate" if key == "donor" and key not in given else key
            if key == "donor" or given.get(key) not in (None, [], (), ""):
                names = texts(given, source)
                with at(source):
                    named[key] = list(dict.fromkeys(dissolved(name, vocabulary) for name in names))
            if key in SOURCE_KEYS and len(named[key]) > 1:
                raise InputError(f"{key}: give one. For several, write the anabolism with their coefficients.")
        forms = [species for listed in named.values() for species in listed if species.pool == "CO2"]
        carbon = forms[0] if forms else vocabulary.require("CO2")
        one_form = {key: [carbon if s.pool == "CO2" else s for s in listed] for key, listed in named.items()}
        return cls(vocabulary, one_form, carbon)

    def describe(self) -> str:
        words = f"Growth on {_and(self.named['donor'])}"
        if self.named["donor_product"]:
            words += f", making {_and(self.named['donor_product'])}"
        reduced = [f"{a} to {_and(self._products('acceptor', a))}" for a in self.named["acceptor"]]
        return f"{words}, reducing {_and(reduced)}" if reduced else words

    def catabolism(self) -> list[str]:
        for role in ("donor", "acceptor"):
            for product in self.named[f"{role}_product"]:
                if not any(product in self._products(role, reactant) for reactant in self.named[role]):
                    raise InputError(f"{role}_product: no {role} can become {product}. Name its {role}, or remove it.")
        reductions = [
            self._reduction(acceptor, product)
            for acceptor in self.named["acceptor"]
            for product in self._products("acceptor", acceptor)
        ]
        reactions: list[_Amounts] = []
        for donor in self.named["donor"]:
            found = [self._uses(donor, product, reductions) for product in self._products("donor", donor)]
            if not any(found):
                raise InputError(
                    f'donor: nothing takes the electrons of {donor}. Give an acceptor, such as acceptor = "O2", or '
                    'what a fermentation makes, such as donor_product = ["acetate", "ethanol"].'
                )
            reactions += [reaction for uses in found for reaction in uses]
        return list(dict.fromkeys(map(_equation, reactions)))

    def anabolism(self) -> str:
        donor, biomass = self.named["donor"][0], self.vocabulary.biomass
        organic = [species for species in self.named["donor"] if species.carbon]
        carbon = (self.named["carbon_source"] or organic or [self.carbon_dioxide])[0]
        nitrogen = (self.named["nitrogen_source"] or [self.vocabulary.require("ammonium")])[0]
        nitrogen = donor if nitrogen.pool == donor.pool else nitrogen
        for key, source, element in (("carbon", carbon, "C"), ("nitrogen", nitrogen, "N")):
            if not source.composition.count(element):
                raise InputError(f"{key}_source: {source} holds no {key}. Name a compound that does.")
        if carbon.pool == MEDIUM:
            return f"{MEDIUM} -> {BIOMASS}"
        if carbon.pool == "CO2" and donor.carbon:
            carbon = donor
        if donor.carbon or carbon.electrons / carbon.carbon >= biomass.electrons / biomass.carbon:
            taken, made = [carbon, nitrogen], [self.carbon_dioxide]
        else:
            taken, made = [donor, carbon, nitrogen], self._products("donor", donor)[:1]
        held = {element for species in taken for element, _ in species.composition.atoms}
        needed = [name for e, name in ELEMENT_SOURCES.items() if biomass.composition.count(e) and e not in held]
        made += [self.vocabulary.require(name) for e, name in _RELEASED.items() if carbon.composition.count(e)]
        left = list(dict.fromkeys([*(species.name for species in taken), *needed]))
        right = [s.name for s in made if s.pool not in {source.pool for source in taken} and not _is_solvent(s)]
        share = biomass.composition.count("N") / nitrogen.composition.count("N")
        if share and any(s != nitrogen and s.composition.count("N") for s in taken if not s.carbon):
            # The donor holds nitrogen too, so conservation alone does not say where that of the biomass comes from.
            left[left.index(nitrogen.name)] = f"{share} {nitrogen.name}"
        return f"{' + '.join(left)} -> {' + '.join([BIOMASS, *right])}"

    def photosynthesis(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Light gives the energy, so no reaction has to. The yield is per mol of a nutrient: nitrogen, or else CO2.

        One reaction assimilates that nutrient, and the other builds biomass from what was assimilated. Their extents
        are free of each other, since the nutrient's share of an alga varies too much to be read from a formula.
        """
        require = self.vocabulary.require
        nitrogen = (self.named["nitrogen_source"] or [require("ammonium")])[0]
        nutrients = {"C": self.carbon_dioxide, "N": nitrogen}
        allowed = {"donor": ["H2O"], "donor_product": ["O2"], "acceptor": ["CO2", nitrogen.pool]}
        for key in (*COUPLE_KEYS, "carbon_source"):
            for species in self.named[key]:
                if species.pool not in allowed.get(key, ["CO2"]):
                    raise InputError(f"{key}: a phototroph makes O2 from water and biomass from CO2. Remove {species}.")
        if not nitrogen.composition.count("N"):
            raise InputError(f"nitrogen_source: {nitrogen} holds no nitrogen. Name a compound that does.")
        element = "N" if self.named["nitrogen_source"] else "C"
        if "substrate" in given:
            with at("substrate"):
                pools = [dissolved(name, self.vocabulary).pool for name in texts(given, "substrate")]
            element = next((e for e, nutrient in nutrients.items() if pools == [nutrient.pool]), "")
            if not element:
                raise InputError(f"substrate: a phototroph's yield is per CO2 or per its nitrogen_source, {nitrogen}.")
        substrate, stored = nutrients[element], require(ASSIMILATED[element])
        uptake = {substrate: Fraction(-1), stored: substrate.composition.count(element)}
        if element == "N":
            uptake[self.carbon_dioxide] = substrate.composition.count("C")
        uptake[require("O2")] = -_electrons(uptake) / 4
        sources = {**nutrients, element: stored}
        needed = [
            name for e, name in ELEMENT_SOURCES.items() if e != "N" and self.vocabulary.biomass.composition.count(e)
        ]
        return {
            "description": f"Growth on light, CO2 and {nitrogen}",
            "substrate": substrate.name,
            "catabolism": [_equation({species: amount for species, amount in uptake.items() if amount})],
            "anabolism": f"{' + '.join([*map(str, sources.values()), *needed])} -> {BIOMASS} + O2",
        }

    def _products(self, role: str, reactant: Species) -> list[Species]:
        """Those that were named and that the reactant can become, or else its usual one."""
        ferments = role == "donor" and reactant.carbon > 0
        fitting = [
            product
            for product in self.named[f"{role}_product"]
            if product.pool != reactant.pool
            and (_element(product) == _element(reactant) or (ferments and product.pool == "H2"))
        ]
        if fitting:
            return fitting
        by_pool = {self.vocabulary.require(name).pool: products for name, products in _usual()[f"{role}s"].items()}
        usual = by_pool.get(reactant.pool, ["CO2"] if ferments else None)
        if usual is None:
            raise InputError(f"{role}: what {reactant} becomes is not known. Give {role}_product.")
        return [self.carbon_dioxide if usual[0] == "CO2" else self.vocabulary.require(usual[0])]

    def _uses(self, donor: Species, product: Species, reductions: Sequence[_Amounts]) -> list[_Amounts]:
        """The catabolic reactions in which a mol of the donor becomes the product."""
        oxidation = self._half(donor, product) if product.pool != "H2" else {}
        if _electrons(oxidation) > 0 and reductions:
            return [_coupled(oxidation, reduction) for reduction in reductions]
        if donor.carbon and _electrons(undone := self._half(product, self.carbon_dioxide)) > 0:
            return [_coupled(self._half(donor, self.carbon_dioxide), _scaled(undone, Fraction(-1)))]
        if reductions:
            raise InputError(f"donor: {donor} gives no electrons in becoming {product}. Check donor_product.")
        return []

    def _reduction(self, acceptor: Species, product: Species) -> _Amounts:
        if _is_solvent(acceptor) or acceptor.pool == "CO2":
            reduction = _scaled(self._half(product, acceptor), Fraction(-1))
        else:
            reduction = self._half(acceptor, product)
        if _electrons(reduction) >= 0:
            raise InputError(f"acceptor: {acceptor} takes no electrons in becoming {product}. Check acceptor_product.")
        return reduction

    def _half(self, reactant: Species, product: Species) -> _Amounts:
        """A mol of the reactant becoming the product. Carbon that is left over is CO2."""
        element = _element(reactant)
        amounts = {reactant: Fraction(-1)}
        if element:
            atoms, each = reactant.composition.count(element), product.composition.count(element)
            amounts[product] = atoms / each
            if element == "C" and product.pool != "CO2":
                # Oxidation through pyruvate leaves one acetate of every three carbons; that of a fatty acid, of two.
                sugar_like = atoms == 3 or (atoms % 3 == 0 and reactant.electrons <= 4.4 * reactant.carbon)
                through_pyruvate = product.pool == "acetate" and sugar_like
                amounts[product] = atoms / 3 if through_pyruvate else Fraction(max(atoms // each, 1))
        for other, name in {"C": self.carbon_dioxide.name, **_RELEASED}.items():
            if left := -sum(species.composition.count(other) * amount for species, amount in amounts.items()):
                amounts[self.vocabulary.require(name)] = Fraction(left)
        return amounts


@cache
def _usual() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads(Path(__file__).with_name("redox.toml").read_text(encoding="utf-8"))


def dissolved(name: str, vocabulary: Vocabulary) -> Species:
    """A salt stands for its one ion that reacts."""
    ions = [ion for ion, _ in vocabulary.ions(name) if ion.pool not in SPECTATORS]
    if len(ions) > 1:
        raise InputError(f'"{name}" could stand for {" or ".join(map(str, ions))}. Name the one that you mean.')
    species = ions[0] if ions else vocabulary.require(name)
    if species.is_biomass:
        raise InputError(f'"{name}" is what the anabolism makes. Name a compound.')
    return species


def _element(species: Species) -> str:
    """The element that a half reaction follows: carbon, then a metal, then any other. Empty for H2, O2 and water."""
    elements = [element for element, _ in species.composition.atoms if element not in ("H", "O")]
    return "C" if "C" in elements else max(elements, key=lambda element: element not in _RELEASED, default="")


def _is_solvent(species: Species) -> bool:
    return Term(species.name, species, 0).is_solvent


def _electrons(half: _Amounts) -> Fraction:
    """Those that it releases."""
    return -sum((degree_of_reduction(species.composition) * amount for species, amount in half.items()), Fraction(0))


def _scaled(amounts: _Amounts, factor: Fraction) -> _Amounts:
    return {species: amount * factor for species, amount in amounts.items()}


def _coupled(oxidation: _Amounts, reduction: _Amounts) -> _Amounts:
    matching = _scaled(reduction, -_electrons(oxidation) / _electrons(reduction))
    summed = {species: oxidation.get(species, 0) + matching.get(species, 0) for species in oxidation | matching}
    if not any(summed.values()):
        raise InputError("acceptor: it is reduced back to the donor, so nothing changes. Check acceptor_product.")
    return {species: Fraction(amount) for species, amount in summed.items() if amount}


def _equation(amounts: _Amounts) -> str:
    terms = [Term(s.name, s, 1 if amount > 0 else -1, abs(amount)) for s, amount in amounts.items()]
    # Water and protons are written out, because one side may hold nothing else.
    balanced = balance_terms(terms).terms
    # A reaction with no number at all would be balanced afresh, and might be ambiguous.
    blank = 1 if any(abs(amount) != 1 for _, amount in balanced) else None
    return write_equation(Term(s.name, s, 1 if n > 0 else -1, None if abs(n) == blank else abs(n)) for s, n in balanced)


def _and(items: Sequence[object]) -> str:
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last

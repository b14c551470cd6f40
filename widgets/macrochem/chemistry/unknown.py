"""Growth whose reactions are not known, written as reactions with one side left open.

The substrate goes to unknown products, biomass comes from unknown sources, and every other measured compound is made or
used at a rate of its own. The model treats these like any other reactions. Nothing links them, so each measurement
speaks only for itself, and no balance can be checked.
"""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from macrochem.chemistry.compounds import BIOMASS, MEDIUM, Vocabulary
from macrochem.chemistry.population import Population, at, texts, with_one_carbon
from macrochem.chemistry.reaction import Reaction
from macrochem.chemistry.redox import dissolved
from macrochem.chemistry.species import Species
from macrochem.errors import InputError


def open_reaction(species: Species, sign: int) -> Reaction:
    """One mol of the species is made (+1) from something unknown, or used (−1) to make something unknown."""
    return Reaction(((species, Fraction(sign)),))


def unknown_population(definition: Mapping[str, Any], compounds: Mapping[str, str]) -> Population:
    """The population of a definition that names only its substrates."""
    vocabulary, names = Vocabulary(compounds, definition.get("biomass_formula")), texts(definition, "substrate")
    substrates: dict[str, Species] = {}
    with at("substrate"):
        for name in names:
            species = dissolved(name, vocabulary)
            if species.pool in (MEDIUM, "H2O", "H+", "OH-", "e-"):
                raise InputError(f'"{name}" cannot be assayed. Name a compound whose use was measured.')
            if species.pool in substrates:
                raise InputError(f'"{name}" repeats {substrates[species.pool].name}. Name it once.')
            substrates[species.pool] = species
    biomass = with_one_carbon(vocabulary.biomass)
    catabolism = tuple(open_reaction(species, -1) for species in substrates.values())
    typed = (names, (), "", vocabulary.biomass.formula)
    return Population(BIOMASS, tuple(substrates.values()), catabolism, open_reaction(biomass, 1), biomass, typed)

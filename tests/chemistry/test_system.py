import json
import pickle
import tomllib

import pytest
import tomli_w

from macrochem.chemistry.system import GrowthSystem, growth_system, system_names
from macrochem.errors import InputError

YEAST_FORMULA = "CH1.613O0.557N0.158"
AEROBE = {"substrate": "glucose", "catabolism": "glucose + O2 -> CO2", "anabolism": "glucose + NH4+ -> biomass + CO2"}
PAPER_ANABOLISM = "0.35 lactate + 0.2 NH4+ + 0.1 H+ -> CH1.8O0.5N0.2 + 0.05 HCO3- + 0.4 H2O"
CUSTOM = {
    "substrate": ["vanillate", "Glc"],
    "catabolism": ["vanillate + O2 -> CO2", "glucose -> glycerol + CO2"],
    "anabolism": "glucose + NH4+ -> biomass + CO2",
    "biomass_formula": "C7H12O3N",
    "compounds": {"vanillate": "C8H7O4-"},
}


def anabolism(system):
    return system.populations[0].anabolism


def test_srb_lactate_has_the_papers_reactions():
    (population,) = growth_system("srb-lactate").populations
    assert population.name == "biomass"
    assert population.catabolism[0].formulas() == "C3H5O3- + 0.5 SO4-2 -> C2H3O2- + HCO3- + 0.5 H2S"
    assert population.anabolism.formulas() == (
        "0.35 C3H5O3- + 0.2 NH4+ + 0.1 H+ -> CH1.8O0.5N0.2 + 0.05 HCO3- + 0.4 H2O"
    )


def test_oxalate_has_the_papers_reactions_per_mol_of_oxalate():
    (population,) = growth_system("oxalate").populations
    assert population.catabolism[0].formulas() == "C2O4-2 + 0.5 O2 + H2O -> 2 HCO3-"
    assert population.anabolism.formulas() == "0.5 C2O4-2 + 0.2 NH4+ + 0.1 H2O + 0.8 H+ -> CH1.8O0.5N0.2 + 0.8 O2"


@pytest.mark.parametrize("name", system_names())
@pytest.mark.parametrize("formula", [None, "C5H7O2N", "CH2O", YEAST_FORMULA + "P0.012S0.003K0.022"])
def test_ready_made_systems_conserve_mass_with_any_biomass(name, formula):
    for population in growth_system(name, biomass_formula=formula).populations:
        assert population.biomass.carbon == population.anabolism.coefficient(population.biomass.pool) == 1
        assert {population.substrate_used(reaction) for reaction in population.catabolism} == {1}
        for reaction in (*population.catabolism, population.anabolism):
            assert sum(species.molar_mass * amount for species, amount in reaction.terms) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("source", [*system_names(), CUSTOM], ids=lambda source: str(source)[:20])
def test_a_system_survives_json_toml_and_pickle(source):
    for system in (growth_system(source), growth_system(source, biomass_formula=YEAST_FORMULA)):
        stored = json.loads(json.dumps(system.to_dict())), tomllib.loads(tomli_w.dumps(system.to_dict()))
        assert {*map(GrowthSystem.from_dict, stored), pickle.loads(pickle.dumps(system))} == {system}


@pytest.mark.parametrize("typed", [None, PAPER_ANABOLISM])
def test_the_supplements_formula_gives_the_supplements_anabolism(typed):
    system = growth_system("srb-lactate", anabolism=typed)
    for changed in (system.with_biomass_formula(YEAST_FORMULA), growth_system(system, biomass_formula=YEAST_FORMULA)):
        found = [anabolism(changed).coefficient(pool) for pool in ("lactate", "ammonium", "H+", "CO2", "H2O")]
        assert found == pytest.approx([-0.3354, -0.158, -0.1712, 0.0063, 0.4305], abs=5.1e-5)


def test_co2_changes_sides_for_oxidised_biomass():
    # 0.15 glucose holds the 3.6 electrons of this biomass, but only 0.9 of its carbon.
    system = growth_system(AEROBE, biomass_formula="CH1.6O0.7N0.2")
    assert anabolism(system).coefficient("CO2") == pytest.approx(-0.1)


@pytest.mark.parametrize(("source", "share"), [("acetate", 0.1), ("medium", 0.5)])
@pytest.mark.parametrize("formula", ["C5H7O2N", YEAST_FORMULA + "P0.012"])
def test_rebalancing_keeps_a_chosen_share_of_a_second_carbon_source(source, share, formula):
    system = growth_system(AEROBE, anabolism=f"glucose + {share} {source} + NH4+ -> biomass + CO2")
    assert anabolism(system.with_biomass_formula(formula)).coefficient(source) == pytest.approx(-share)


def test_biomass_typed_as_a_formula_is_counted_per_carbon():
    system = growth_system("ecoli-overflow", anabolism="glucose + NH4+ -> C5H7O2N + CO2")
    assert system.populations[0].biomass.formula == "CH1.4O0.4N0.2"
    assert anabolism(system).coefficient("glucose") == pytest.approx(-4 / 24)


def test_a_rich_medium_builds_biomass_without_substrate():
    system = growth_system("lactic-fermentation", anabolism="amino acids -> biomass")
    for variant in (system, system.with_biomass_formula("C5H7O2NP0.1")):
        (population,) = variant.populations
        assert population.substrate_used(population.anabolism) == 0
        assert population.anabolism.coefficient("medium") == -1
        assert variant.find("medium") is None


def test_catabolism_is_scaled_to_the_substrates_or_else_its_first_reactant():
    catabolism = ["glucose + 3 pyruvate + 13.5 O2 -> 15 CO2", "2 ethanol + O2 -> acetate"]
    (population,) = growth_system(AEROBE, substrate=["glucose", "pyruvic acid"], catabolism=catabolism).populations
    both, neither = population.catabolism
    assert (both.coefficient("glucose"), population.substrate_used(both)) == (-0.25, 1)
    assert (neither.coefficient("ethanol"), population.substrate_used(neither)) == (-1, 0)


def test_species_are_listed_once_in_order_of_appearance():
    names = [species.name for species in growth_system("srb-lactate").species]
    assert names == ["lactate", "sulfate", "acetate", "bicarbonate", "sulfide", "ammonium", "H2O", "H+"]


def test_find_returns_the_form_that_was_named():
    system = growth_system("srb-lactate")
    assert [system.find(name).formula for name in ("Lactic acid", "HS-", "CO2")] == ["C3H6O3", "HS-", "CO2"]
    assert {system.find(name) for name in ("glucose", "biomass", "CH1.8O0.5N0.2", "((", "", None)} == {None}


def test_a_formula_finds_the_isomer_that_the_system_has():
    system = growth_system({key: value.replace("glucose", "fructose") for key, value in AEROBE.items()})
    assert (system.find("C6H12O6").name, system.find("glucose")) == ("fructose", None)


def test_the_fermenter_makes_the_hydrogen_that_the_methanogen_uses():
    fermenter, methanogen = growth_system("syntrophy-lactate").populations
    assert (fermenter.name, fermenter.catabolism[0].coefficient("H2")) == ("fermenter", 2)
    assert (methanogen.name, methanogen.catabolism[0].coefficient("methane")) == ("methanogen", 0.25)


def test_a_populations_own_formula_wins_over_the_shared_one():
    populations = {"a": AEROBE, "b": {**AEROBE, "biomass_formula": "C5H7O2N"}}
    system = growth_system({"populations": populations, "biomass_formula": YEAST_FORMULA})
    assert [population.biomass.formula for population in system.populations] == [YEAST_FORMULA, "CH1.4O0.4N0.2"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"catabolsim": "x"}, 'Did you mean "catabolism"'),
        ({"substrate": None}, "substrate is missing"),
        ({"substrate": 3}, "not text"),
        ({"substrate": "ethanol"}, "no reaction consumes"),
        ({"substrate": "ammonium"}, "no catabolic reaction"),
        ({"substrate": ["glucose", "Glc"]}, "repeats"),
        ({"catabolism": []}, "empty"),
        ({"catabolism": ["glucose -> lactate", "2 Glc -> 4 lactate"]}, "same reaction"),
        ({"catabolism": AEROBE["anabolism"]}, "anabolism only"),
        ({"catabolism": "glucose -> CO2"}, 'catabolism "glucose -> CO2".*electrons'),
        ({"anabolism": "glucose -> lactate"}, "makes no biomass"),
        ({"biomass_formula": "H2O"}, "must contain carbon"),
        ({"biomass_formula": 1.8}, "not text"),
        ({"name": 7}, "not text"),
        ({"compounds": "x"}, "not a table"),
        ({"populations": {"a": AEROBE}}, "each population has its own"),
    ],
)
def test_a_bad_definition_is_refused_with_its_cause(change, cause):
    with pytest.raises(InputError, match=cause):
        GrowthSystem.from_dict({**AEROBE, **change})


@pytest.mark.parametrize(
    ("system", "cause"),
    [
        ("srb_lactate", 'Did you mean "srb-lactate"'),
        (None, "No growth chemistry"),
        (3, "not known"),
        ({"populations": []}, "a table for each"),
        ({"populations": {"a": "glucose"}}, "not a table"),
        ({"populations": {"a": {"substrate": "glucose"}}}, 'population "a": catabolism is missing'),
    ],
)
def test_a_bad_system_is_refused_with_its_cause(system, cause):
    with pytest.raises(InputError, match=cause):
        growth_system(system)

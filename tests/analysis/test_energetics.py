import csv
from dataclasses import replace

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.derived.energetics import energetics, weigh_energy
from macrochem.analysis.derived.ratios import by_population
from macrochem.analysis.derived.yield_units import in_unit, yield_units, yields
from macrochem.analysis.headline import headline
from macrochem.charts.energetics import energetics_chart, energetics_table, yield_units_table
from macrochem.charts.export import to_svg
from macrochem.chemistry.heijnen import expected_yield, heijnen_dissipation
from macrochem.model.results.quantities import summarise_quantity
from macrochem.model.stoichiometry import stoichiometry

BUTYRATE = {"donor": "butyrate", "donor_product": "acetate", "acceptor": "H+"}
PROPIONATE = {**BUTYRATE, "donor": "propionate"}


def weigh(system, value, sd=0.02, noise=None, identified=True):
    """The energetics of a posterior that puts the yield at `value`, with all catabolism in the first reaction."""
    system = mc.growth_system(system)
    noise = noise or {system.populations[0].substrates[0].name: 0.1, "dry_weight": 0.01}
    study = mc.simulate(system, conditions=["a"], biomass_yield=0.001, noise=noise)
    chemistry = stoichiometry(study)
    biomass = value * np.exp(sd * np.random.default_rng(0).standard_normal((2, 200, 1)))
    extents = np.zeros((2, 200, 1, len(chemistry.reactions)))
    extents[..., -1], extents[..., 0] = biomass, 1 - biomass * chemistry.substrate[0, -1]
    estimates = summarise_quantity(by_population(study, "yield", "C-mol/mol", chemistry.yields(extents)))
    estimates = [replace(estimate, identified=identified) for estimate in estimates]
    return weigh_energy(study, extents, study.observed(), estimates)


@pytest.fixture(scope="module")
def methanogen():
    """A yield of 0.03 on 100 mM H2, which leaves (100 − 2.1 × 3) / 4 mM methane."""
    noise = {"H2": 0.05, "methane": 0.02, "dry_weight": "0.2%"}
    study = mc.simulate("methanogen-hydrogen", conditions=[55, 65], biomass_yield=0.03, substrate_used=100, noise=noise)
    return mc.fit(replace(study, ash_stated=True))


def test_oxalate_dissipates_what_was_published():
    assert weigh("oxalate", 2 * 0.086, sd=1e-4).estimates[0].mean == pytest.approx(1053, rel=0.01)


def test_the_correlation_gives_its_known_values():
    assert heijnen_dissipation(1, 6) == pytest.approx(698, abs=1)
    assert expected_yield("srb-lactate").value == pytest.approx(0.22, abs=0.005)


def test_expected_aerobic_yields_are_those_worked_out_apart(shared_data):
    with (shared_data / "energetics" / "heijnen_vs_measured.csv").open(encoding="utf-8") as file:
        rows = {row["substrate"]: float(row["heijnen_Y"]) for row in csv.DictReader(file)}
    for name, per_carbon in rows.items():
        system = mc.growth_system(donor=name, acceptor="O2", carbon_source="bicarbonate")
        carbons = system.populations[0].substrates[0].carbon
        assert expected_yield(system).value / carbons == pytest.approx(per_carbon, rel=0.02), name


def test_only_a_weak_inorganic_donor_needs_reversed_transport():
    assert weigh("ammonia-oxidation", 0.06).balances[0].expected_dissipation == 3500
    assert weigh("methanogen-hydrogen", 0.03).balances[0].expected_dissipation == pytest.approx(986, abs=1)


@pytest.mark.parametrize(
    ("system", "value", "words"),
    [
        ("srb-lactate", 0.9, "4.1 times what"),
        ("srb-lactate", 2.7, "second law of thermodynamics forbids"),
        ("methanogen-acetate", 1.5, "second law of thermodynamics forbids"),
        ("methanogen-hydrogen", 0.15, "times what"),
        (BUTYRATE, 0.8, "times"),
        ({"donor": "acetate", "acceptor": "H+"}, 1.7, "second law"),
    ],
)
def test_an_implausible_yield_is_warned_of(system, value, words):
    check = weigh(system, value, sd=0.005).check
    assert (check.code, check.passed) == ("energetics", False)
    assert words in check.message


@pytest.mark.parametrize(
    ("system", "value"),
    [
        ("srb-lactate", 0.1),
        ("srb-lactate", 0.45),
        ("methanogen-acetate", 0.15),
        (BUTYRATE, 0.15),
        (PROPIONATE, 0.1),
        ({**BUTYRATE, "donor": "ethanol"}, 0.15),
        ({"donor": "sulfur", "acceptor": "sulfur"}, 0.005),
        ({"donor": "Fe(II)", "acceptor": "O2"}, 0.012),
    ],
)
def test_plausible_and_syntrophic_growth_raises_no_alarm(system, value):
    assert weigh(system, value).check.passed


def test_a_yield_far_below_the_expected_one_is_neither_passed_nor_warned_of():
    result = weigh("srb-lactate", 0.044)
    assert result.check.status == "untested" and "only 0.20 times" in result.check.message
    assert energetics_table(result).rows[0][-1] == "far below expected"


def test_syntrophy_is_explained():
    result = weigh(BUTYRATE, 0.1)
    assert result.estimates[0].mean < 0
    assert "low product levels" in result.sentence


def test_a_yield_that_is_unsure_or_unidentified_raises_no_alarm():
    assert weigh("srb-lactate", 0.7, sd=0.3).check.passed
    unidentified = weigh("srb-lactate", 2.0, identified=False)
    assert unidentified.check.status == "untested" and not unidentified.estimates[0].identified


def test_dissipation_needs_the_split_between_reactions():
    assert not weigh("ecoli-overflow", 3).estimates[0].identified
    assert weigh("ecoli-overflow", 3, noise={"glucose": 0.1, "acetate": 0.1, "od": 0.01}).estimates[0].identified


def test_a_missing_energy_switches_it_off_by_name_until_it_is_given():
    sucrose = {"donor": "sucrose", "acceptor": "O2"}
    result = weigh(sucrose, 6)
    assert (result.applies, result.check.status, result.quantities) == (False, "untested", ())
    assert "sucrose" in result.sentence
    with pytest.raises(mc.InputError, match="sucrose"):
        expected_yield(sucrose)
    assert weigh({**sucrose, "formation_energies": {"sucrose": -1560}}, 6).applies


def test_a_fit_dissipates_what_its_yield_implies(methanogen):
    result = energetics(methanogen)
    for estimate, balance in zip(methanogen.select("yield"), result.balances, strict=True):
        # −135.6 kJ per methane, and −25 kJ per C-mol of biomass made from H2.
        assert balance.dissipation.median == pytest.approx((1 / estimate.median - 2.1) * 135.6 / 4 + 25, rel=0.005)
    assert "0.033 (0.022 to 0.048)" in energetics_table(result).rows[0]
    assert "expected_range_marks" in to_svg(energetics_chart(result))


def test_every_unit_is_the_usual_yield_converted_by_hand(methanogen):
    usual, by_mass = (methanogen.select(quantity)[0].median for quantity in ("yield", "yield_mass"))
    grams, methane = by_mass * 2.016, (1 - 2.1 * usual) / 4
    expected = {
        "C-mol/mol H2": usual,
        "g/mol H2": grams,
        "g/g H2": by_mass,
        "C-mol/mol e- of H2": usual / 2,
        "g/mol e- of H2": grams / 2,
        "g/g COD of H2": grams / 16,
        "g COD/g COD of H2": usual * 4.2 / 2,
        "C-mol/mol bicarbonate": usual / (methane + usual),
        "g/mol bicarbonate": grams / (methane + usual),
        "C-mol/mol methane": usual / methane,
        "g/mol methane": grams / methane,
    }
    assert list(yield_units(methanogen)) == list(expected)
    found = {estimate.unit: estimate.median for unit in expected for estimate in yields(methanogen, unit)[:1]}
    assert found == pytest.approx(expected, rel=0.002)
    assert len(yield_units_table(methanogen).rows) == 2 * len(expected)


def test_a_unit_may_leave_out_its_substrate_or_use_a_synonym(methanogen):
    typed = ["g/mol", "g/mol CH4", "c-mol / mol electrons", "gCOD/gCOD", "g/mol hydrogen"]
    labels = ["g/mol H2", "g/mol methane", "C-mol/mol e- of H2", "g COD/g COD of H2", "g/mol H2"]
    assert [yields(methanogen, unit)[0].unit for unit in typed] == labels
    with pytest.raises(mc.InputError, match="Choose from: C-mol/mol H2"):
        yields(methanogen, "C-mol/C-mol")


def test_no_yield_is_given_per_product_that_was_not_made_or_not_measured():
    noise = {"glucose": 0.1, "ethanol": 0.1, "dry_weight": "2%"}
    fit = mc.fit(mc.simulate("yeast-glucose", conditions=["a"], biomass_yield=3, split=[1, 0, 0, 0], noise=noise))
    known = {unit: yields(fit, unit)[0].identified for unit in ("C-mol/C-mol", "g/mol ethanol", "g/mol O2")}
    assert known == {"C-mol/C-mol": True, "g/mol ethanol": False, "g/mol O2": False}
    text = headline(in_unit(fit, "g/mol O2"))
    assert text.startswith("The yield is") and text.endswith("do not give it in g/mol O2.")
    assert yields(fit, "C-mol/C-mol")[0].mean == pytest.approx(fit.select("yield")[0].mean / 6)


def test_a_fit_holds_its_energetics(methanogen):
    assert methanogen.select("dissipation") == energetics(methanogen).estimates
    assert energetics(methanogen).check in methanogen.checks


def test_a_nitrifier_counts_per_nitrogen():
    study = mc.simulate("ammonia-oxidation", conditions=["a"], biomass_yield=0.06, noise={"nitrite": 0.1})
    assert {"g/g N of ammonium", "g/mol e- of ammonium", "g/mol O2"} <= set(yield_units(study))
    assert "g/g COD of ammonium" not in yield_units(study)

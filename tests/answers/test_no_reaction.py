"""Studies that name only their substrate, the yields of products, and phototrophs."""

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem import charts
from macrochem.analysis.derived.yield_units import shown_quantities
from macrochem.analysis.headline import headline
from macrochem.charts import tables
from macrochem.chemistry.system import GrowthSystem

# By strain, mol/mol xylose. Strain b takes up the acetate of the medium, and makes no lactate.
PRODUCTS = {"acetate": {"a": 0.6, "b": -0.1}, "lactate": {"a": 0.3, "b": 0.0}, "O2": {"a": -1.5, "b": -2.0}}
GRAMS_PER_GRAM = {"a": 0.25, "b": 0.40}


def means(fit, quantity):
    return {estimate.index: estimate.mean for estimate in fit.select(quantity) if estimate.identified}


@pytest.fixture(scope="module")
def weighed():
    rng, rows = np.random.default_rng(0), []
    for strain in "aaaabbbb":
        used = rng.uniform(18, 22)
        row = {"xylose (mM)": -used, **{f"{name} (mM)": used * own[strain] for name, own in PRODUCTS.items()}}
        row = {name: value + rng.normal(0, 0.1) for name, value in row.items()}
        grams = used * 0.15013 * GRAMS_PER_GRAM[strain] * rng.normal(1, 0.01)
        rows.append({"strain": strain, **row, "dry weight (g/L)": grams})
    return mc.fit(mc.read_study(pd.DataFrame(rows), substrate="xylose"), draws=500, chains=2)


def test_a_substrate_and_an_od_give_the_yield_in_od_and_its_difference(case):
    fit = case("od-only")
    assert means(fit, "od_yield") == pytest.approx({"MG1655": 0.196, "mutant": 0.161}, rel=0.03)
    (found,) = mc.contrast(fit)
    assert (found.quantity, found.finding) == ("od_yield", "clearly lower")
    assert found.ratio.mean == pytest.approx(0.82, abs=0.03)
    assert not means(fit, "yield") and not fit.warnings


def test_nobody_with_an_answer_is_shown_that_nothing_is_identified(case):
    fit = case("od-only")
    assert shown_quantities(fit) == ["od_yield"] and headline(fit).startswith("The yield in OD ranges from 0.16")
    assert "not identified" not in fit._repr_html_().casefold()
    assert [row[-1][:5] for row in tables.estimate_table(fit).rows] == ["0.196", "0.161"]
    assert "could give the yield in grams" in next(check.message for check in fit.checks if check.code == "chemistry")


def test_a_stated_od_factor_gives_grams_as_the_advice_says(case):
    fit = case("od-only", od_factor="0.4 g/L ± 2%")
    assert "g/g glucose" in headline(fit)
    assert means(fit, "yield_mass")["MG1655"] == pytest.approx(0.196 * 0.4 / 0.18016, rel=0.04)


def test_weighed_biomass_and_every_product_are_their_plain_ratios(weighed):
    assert means(weighed, "yield_mass") == pytest.approx(GRAMS_PER_GRAM, rel=0.04)
    expected = {f"{name}:{strain}": own[strain] for name, own in PRODUCTS.items() for strain in own if name != "O2"}
    assert means(weighed, "product_yield") == pytest.approx(expected, abs=0.02)
    assert not weighed.warnings and not means(weighed, "catabolic_extent")
    assert "g/g xylose" in charts.estimate_chart(weighed).description


def test_products_are_contrasted_beside_their_t_tests(weighed):
    found = {contrast.group: contrast for contrast in mc.contrast(weighed).select("product_yield")}
    assert found["acetate"].difference.q05 < -0.7 < found["acetate"].difference.q95
    assert found["acetate"].plain.scale == "difference"
    assert found["acetate"].plain.value == pytest.approx(-0.7, abs=0.02)


def test_with_no_biomass_the_products_are_the_answer(weighed):
    fit = mc.fit(weighed.study, drop=["dry_weight", "acetate", "O2"], draws=200, chains=2)
    assert headline(fit).startswith("The yield of lactate") and "not identified" not in fit._repr_html_()


def test_a_fit_with_no_reaction_is_saved_whole(weighed, tmp_path):
    weighed.save(tmp_path / "fit.nc")
    loaded = mc.load_fit(tmp_path / "fit.nc")
    assert not loaded.study.system.is_balanced and mc.contrast(loaded).verdict == mc.contrast(weighed).verdict


def test_with_reactions_a_products_yield_follows_from_the_electron_balance():
    fit = mc.fit(mc.example("scenario1"), draws=200, chains=2)
    made = means(fit, "product_yield")
    for condition, biomass in means(fit, "yield").items():
        assert made[f"acetate:{condition}"] == pytest.approx(1 - biomass * 4.2 / 12)
    assert {index.partition(":")[0] for index in made} == {"acetate", "bicarbonate", "sulfide"}


def test_reactions_can_be_added_to_a_substrate_and_its_biomass_formula_changed():
    alone = mc.growth_system(substrate=["xylose", "sodium acetate"], biomass_formula="C5H7O2N")
    assert GrowthSystem.from_dict(alone.to_dict()) == alone
    assert alone.populations[0].biomass.molar_mass == pytest.approx(113.11 / 5, rel=1e-3)
    assert alone.find("EtOH").name == "ethanol" and alone.find("H+") is None
    assert mc.growth_system(alone, donor="xylose", acceptor="O2").is_balanced


@pytest.mark.parametrize(
    ("substrate", "message"),
    [("xylos", 'Did you mean "xylose"'), ("medium", "cannot be assayed"), (["Glc"] * 2, "repeats")],
)
def test_a_bad_substrate_is_explained(substrate, message):
    with pytest.raises(mc.InputError, match=message):
        mc.growth_system(substrate=substrate)


def test_a_phototroph_has_a_yield_on_its_nitrogen_source(case):
    fit = case("phototroph", ash=0)
    assert means(fit, "yield")["all"] == pytest.approx(5.0, rel=0.05)
    assert 24 * means(fit, "growth_rate")["all"] == pytest.approx(0.43, rel=0.06)
    assert "Light supplies the energy" in mc.energetics(fit).sentence


@pytest.mark.parametrize(("source", "oxygen"), [("ammonium", 1.05), ("nitrate", 1.45), ("N2", 1.2)])
def test_a_phototroph_releases_the_oxygen_of_its_electrons(source, oxygen):
    (alga,) = mc.growth_system(donor="H2O", nitrogen_source=source).populations
    (uptake,) = alga.catabolism
    runs = 0.2 / uptake.coefficient("assimilated nitrogen")
    assert alga.anabolism.coefficient("O2") + runs * uptake.coefficient("O2") == pytest.approx(oxygen)


def test_a_phototrophs_yield_may_be_per_carbon_dioxide_but_not_per_anything():
    (alga,) = mc.growth_system(donor="water", nitrogen_source="nitrate", substrate="DIC").populations
    assert [species.pool for species in alga.substrates] == ["CO2"]
    with pytest.raises(mc.InputError, match="per CO2 or per its nitrogen_source"):
        mc.growth_system(donor="H2O", substrate="glucose")


def test_a_polymer_counts_by_its_repeating_unit(case):
    assert means(case("polymer"), "yield")["all"] == pytest.approx(0.478 * 162.14 / 24.63, rel=0.03)
    for formula in ("(C6H10O5)n", "[C₆H₁₀O₅]ₙ", "H(C6H10O5)nOH"):
        assert mc.balance(f"{formula} + O2 -> CO2").coefficients["O2"] == -6


@pytest.mark.parametrize(("name", "per_mm"), [("BB-1", 0.0242), ("PD-1", 0.0558)])
def test_nitrate_reducers_need_no_invented_donor(shared_data, name, per_mm):
    # The first nitrite cells are empty, with the note "below detection".
    keys = {"substrate": "nitrate", "time": "hour", "start": {"nitrite": "0 mM"}, "where": {"exp_id": name}}
    study = mc.read_study(shared_data / "nitrate-reducers" / "data.xlsx", sheet=["conc_data", "growth_data"], **keys)
    fit = mc.fit(study, draws=500, chains=2)
    assert means(fit, "od_yield")["all"] == pytest.approx(per_mm, rel=0.08)
    assert means(fit, "product_yield") == pytest.approx({"nitrite:all": 0.995} if name == "BB-1" else {}, rel=0.08)

"""Small made-up reactors and bottles. The right values are plain calculations with no ash."""

from pathlib import Path

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.checks.recovery import recovery
from macrochem.charts.ledger import ledger_table

CASES = Path(__file__).parents[1] / "data" / "reactors"
GRAMS_PER_CMOL, GLUCOSE = 24.63, 180.16


def case(name, **keys):
    return mc.read_study(CASES / f"{name}.toml", **keys)


def fit(study):
    return mc.fit(study, draws=250, chains=2)


def mean(study, name):
    return study.values[:, study.find_measurement(name)].mean()


def grams_per_gram(study):
    return 1000 * mean(study, "dry_weight") / -mean(study, "glucose") / GLUCOSE


def test_od_only():
    result = fit(case("od-only"))
    wild_type, mutant = (estimate.mean for estimate in result.select("od_yield"))
    assert (wild_type, mutant) == pytest.approx((0.196, 0.161), rel=0.04)
    assert mutant / wild_type == pytest.approx(0.82, abs=0.03)


def test_off_gas():
    study = case("off-gas", ash=0)
    result = fit(study)
    assert mean(study, "CO2") == pytest.approx(126, rel=0.005)
    assert result.select("yield")[0].mean == pytest.approx(3.30, rel=0.04)
    assert next(r.total for r in recovery(result) if r.element == "carbon") == pytest.approx(1.03, abs=0.005)


def test_samples_drawn(tmp_path):
    study = case("samples-drawn")
    result = fit(study)
    assert grams_per_gram(study) == pytest.approx(0.50, rel=0.005)
    assert result.select("yield_mass")[0].mean == pytest.approx(0.50, rel=0.03)
    assert result.select("growth_rate")[0].mean == pytest.approx(0.100, rel=0.02)
    assert study.warnings == ()
    result.save(tmp_path / "fit.nc")
    saved = mc.load_fit(tmp_path / "fit.nc").study
    assert (ledger_table(saved), saved.methods) == (ledger_table(study), study.methods)
    assert len(saved.ledger) == 2


def test_limited_feed():
    with pytest.raises(mc.InputError, match=r'how much was left.*set negligible = \["glucose"\]'):
        case("limited-feed")
    study = case("limited-feed", negligible=["glucose"])
    assert grams_per_gram(study) == pytest.approx(0.50, rel=0.005)
    assert fit(study).select("yield_mass")[0].mean == pytest.approx(0.50, rel=0.04)


def test_evaporation():
    study = case("evaporation", ash=0)
    result = fit(study)
    assert grams_per_gram(study) * GLUCOSE / GRAMS_PER_CMOL == pytest.approx(3.18, rel=0.02)
    assert result.select("yield")[0].mean == pytest.approx(3.18, rel=0.04)
    assert result.select("growth_rate")[0].mean == pytest.approx(0.100, rel=0.02)


def test_vented_series():
    assert mean(case("vented-series"), "methane") == pytest.approx(60, rel=0.02)


def test_gas_produced():
    study = case("gas-produced")
    assert mean(study, "methane") == pytest.approx(8.25, rel=0.002)
    assert mean(study, "methane") / -mean(study, "cellulose") == pytest.approx(2.68, rel=0.003)


def test_phototroph():
    result = fit(case("phototroph", ash=0))
    assert result.select("yield")[0].mean == pytest.approx(5.0, rel=0.04)
    (rate,) = result.select("growth_rate")
    assert rate.mean * (24 if rate.unit == "1/h" else 1) == pytest.approx(0.43, rel=0.05)


@pytest.mark.parametrize("name", ["gauge-pressure", "dry-gas"])
def test_methane_in_a_bottle(name):
    study = case(name)
    assert mean(study, "methane") == pytest.approx(18.5, rel=0.003)
    assert bool(study.warnings) == (name != "dry-gas")  # The other does not say whether its gas is dry.


def test_end_pressure():
    with pytest.raises(mc.InputError, match="needs the pressure at the start"):
        case("end-pressure")
    study = case("end-pressure", bottle={"start_pressure": "2 bar"})
    partial = (np.mean([0.30 * 0.80, 0.31 * 0.81, 0.295 * 0.79]) - 0.80 * 2) / 1.01325
    assert mean(study, "H2") == pytest.approx(partial * (2.2 / 0.02545 + 0.752), rel=0.002)


def test_the_respiratory_quotient_is_the_measured_one_even_where_the_reactions_disagree(read):
    rows = [
        f"{strain},0.1,0,4,{cer},10\n" for strain, own in (("a", 10.5), ("b", 20)) for cer in (0.99 * own, 1.01 * own)
    ]
    table = "strain,D,glucose,DW (g/L),CER (mmol/L/h),OUR (mmol/L/h)\n" + "".join(rows)
    study = read(table, growth_rate="D", condition="strain", feed={"glucose": "45 mM"})
    first, second = fit(study).select("respiratory_quotient")
    assert (first.mean, second.mean) == pytest.approx((1.05, 2.0), rel=0.03)
    assert second.q05 < 2.0 < second.q95
    assert mc.fit(study, drop=["O2"], draws=250, chains=2).select("respiratory_quotient") == ()

"""Published reactors, from their files as they are. The expected values are those of ../shared/data/README.md."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.analysis.checks.recovery import recovery

STUDIES = Path(__file__).parents[1] / "data" / "reactors"


@pytest.fixture
def reactor(shared_data):
    def read(name, **keys):
        text = (STUDIES / f"{name}.toml").read_text(encoding="utf-8")
        assert len(text.splitlines()) <= 25
        files = [shared_data / entry["file"] for entry in tomllib.loads(text)["data"]]
        return mc.read_study(STUDIES / f"{name}.toml", data=files, **keys)

    return read


def fit(study):
    return mc.fit(study, draws=250, chains=2)


def carbon(result):
    return next(own.total for own in recovery(result) if own.element == "carbon")


@pytest.mark.parametrize(("window", "expected"), [([0, 4.6], 0.206), (None, 0.568)])
def test_yeast_fed_batch_gives_the_yields_of_its_samples(reactor, window, expected):
    study = reactor("yeast-fed-batch", window=window)
    biomass, glucose = (
        entry.made for name in ("dry_weight", "glucose") for entry in study.ledger if entry.measurement == name
    )
    assert biomass / -glucose == pytest.approx(expected, rel=0.005)
    result = mc.fit(study, drop=["CO2"], draws=500, chains=2)
    assert result.select("yield_mass")[0].mean == pytest.approx(expected, rel=0.08)


def test_yeast_fed_batch_closes_its_carbon_with_its_off_gas(reactor):
    result = fit(reactor("yeast-fed-batch"))
    assert 0.93 < carbon(result) < 1.03
    assert result.select("yield_mass")[0].mean == pytest.approx(0.568, rel=0.08)


def test_streptomyces_misses_a_third_of_its_carbon(reactor):
    result = fit(reactor("streptomyces"))
    assert carbon(result) == pytest.approx(2 / 3, abs=0.03)
    assert any(f"{carbon(result):.0%} of the carbon" in warning.message for warning in result.warnings)


def test_dha_uptake_is_the_published_one_once_its_decay_is_allowed_for(reactor, shared_data):
    published = pd.read_csv(shared_data / "ecoli-dha" / "published_rates.csv", index_col=0)["DHA_q"]
    estimates = fit(reactor("ecoli-dha")).select("specific_rate_per_od")
    errors = [estimate.mean / published[estimate.condition] - 1 for estimate in estimates]
    assert len(errors) == 19
    assert np.median(np.abs(errors)) < 0.10


@pytest.mark.release
def test_ecoli_chemostats_use_their_gas_rates(reactor):
    study = reactor("ecoli-chemostat")
    # The first row has 0.286 and 0.222 g/L/h at 0.044 /h.
    gases = [study.values[0, study.find_measurement(name)] for name in ("CO2", "O2")]
    assert gases == pytest.approx([286 / 44.01 / 0.044, -222 / 32.0 / 0.044], rel=1e-3)
    result = fit(study)
    quotients = [estimate.mean for estimate in result.select("respiratory_quotient")]
    assert quotients[0] == pytest.approx(0.937, rel=0.03)
    assert 0.95 < np.median(quotients) < 1.1
    yields = {estimate.condition: estimate.mean for estimate in result.select("yield_mass")}
    assert (yields["0.044"], yields["0.388"]) == pytest.approx((0.507, 0.604), rel=0.06)

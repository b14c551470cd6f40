"""Simulated batch cultures, from the benchmarks' simulator, which shares no code with the package."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

import macrochem as mc
from macrochem.analysis.derived.rates.checks import course_checks
from macrochem.model.kinetics.growth import growth_rates


@pytest.fixture(scope="session")
def batches():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
        import batches
    return batches


@pytest.fixture(scope="session")
def samples_of(batches):
    """The table of one strain. `truth` holds the keywords of `Batch`."""

    def table(truth=(), seed=0, **design):
        return batches.sample({"a": batches.Batch(**dict(truth))}, np.random.default_rng(seed), **design)

    return table


@pytest.fixture(scope="session")
def read(batches):
    return lambda table, **keys: mc.read_study(table, **batches.KEYS | keys)


@pytest.fixture(scope="session")
def quick():
    """A fit with few draws. Rates are drawn apart from the posterior, so they need no more."""
    return lambda study, **options: mc.fit(study, chains=2, draws=200, **options)


@pytest.fixture(scope="session")
def warnings():
    """What the time courses of a study are warned of, by code. It needs no fit."""
    return lambda study: {c.code: c for c in course_checks(study, study.observed()) if c.status == "failed"}


@pytest.fixture(scope="session")
def growth():
    """Draws of each condition's growth rate, as (condition, draw). They need no fit."""

    def draws(study):
        found = growth_rates(study, study.observed())
        normal = norm.ppf((np.arange(25)[:, None] + 0.5) / 25)
        return np.array([np.exp(own.mean + own.sd * normal).ravel() for own in found.values()])

    return draws

"""Gross errors as terms with priors, and terms that a developer adds."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import macrochem as mc
from macrochem.model import terms

NOISE = {"lactate": 0.2, "sulfate": 0.2, "acetate": 0.2, "sulfide": 0.2, "dry_weight": "2%"}
AEROBE = {"donor": "glucose", "acceptor": "O2", "ash": 0}


def scaled(study, name, factor, cultures=slice(None)):
    values = study.values.copy()
    values[cultures, study.find_measurement(name)] *= factor
    return replace(study, values=values)


@pytest.mark.parametrize(
    "name", ["lactate", *(pytest.param(name, marks=pytest.mark.release) for name in ("acetate", "dry_weight"))]
)
def test_the_yield_follows_a_growing_bias_without_a_jump(name):
    study = mc.simulate("srb-lactate", conditions=[0, 1], biomass_yield=1.0, noise=NOISE)
    fits = [mc.fit(scaled(study, name, 1 + bias / 100)) for bias in range(21)]
    yields = np.log([fit.summary()["mean"] for fit in fits])
    assert np.abs(np.diff(yields, axis=0)).max() < 0.04
    assert not [warning for fit in fits for warning in fit.warnings if warning.code == "sampling"]


def test_a_larger_error_is_needed_to_be_believed_and_then_is():
    study = mc.scenario("scenario1", calibration="2%")
    chances = [
        sum(own.probability for own in fit.explanations if "acetate" in own.allowances.assays)
        for fit in (mc.fit(scaled(study, "acetate", factor), draws=100, chains=1) for factor in (1, 0.94, 0.88, 0.8))
    ]
    assert chances == sorted(chances) and chances[0] == 0 and chances[-1] > 0.95


def test_of_two_replicates_that_disagree_the_interval_holds_both():
    table = pd.DataFrame({"glucose (mM)": [-10.0, -10.0], "dry weight (g/L)": [0.30, 0.75]})
    study = mc.read_study(table, condition=[], errors={"glucose": "1%", "dry_weight": "2%"}, **AEROBE)
    fit = mc.fit(study, yield_variation=0)
    (estimate,) = fit.select("yield")
    assert len(fit.explanations) > 1
    assert estimate.q05 < 0.30 / 0.24626 * 1.1 and estimate.q95 > 0.75 / 0.24626 / 1.1
    shares = np.bincount(fit.explanation.ravel()) / fit.explanation.size
    np.testing.assert_allclose(shares, [own.probability for own in fit.explanations], atol=0.002)
    # Each draw is scored under its own explanation, so neither culture looks impossible.
    assert float(fit.datatree["log_likelihood"]["measured"].median(("chain", "draw")).min()) > -5


def test_several_slips_in_one_assay_do_not_hide_each_other():
    study = scaled(mc.scenario("scenario1", calibration="2%"), "sulfate", 10, [0, 4, 8, 12])
    fit = mc.fit(study, draws=100, chains=1)
    assert [w.cultures for w in fit.warnings if w.cultures] == [tuple(study.cultures[i] for i in (0, 4, 8, 12))]


def test_weights_that_only_scatter_about_zero_are_noise_and_give_a_bound():
    table = pd.DataFrame({"glucose (mM)": [-10, -10.2, -9.9, -10], "dry weight (g/L)": [0.05, -0.06, 0.02, -0.03]})
    (estimate,) = mc.fit(mc.read_study(table, condition=[], **AEROBE), chains=2).select("yield_mass")
    # A t interval of the plain ratios reaches 0.03 g/g.
    assert not estimate.identified and 0.015 < estimate.upper_bound < 0.08


def test_an_empty_extension_changes_nothing():
    # With this many conditions, part of the calibration is carried to the results.
    study = mc.scenario("scenario1", conditions=np.linspace(5, 22, 12).tolist(), replicates=2, calibration="2%")
    plain, extended = (mc.fit(study, chains=2, draws=400, extend=extend) for extend in (None, lambda model: None))
    assert plain.problem.layout.carried and extended.problem.layout.labels == plain.problem.layout.labels
    for before, after in zip(plain.select("yield"), extended.select("yield"), strict=True):
        assert abs(after.mean - before.mean) < 0.3 * before.sd
        assert after.sd == pytest.approx(before.sd, rel=0.2)


def test_the_term_by_culture_that_the_manual_teaches_works(monkeypatch):
    manual = (Path(__file__).parents[2] / "docs" / "development.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```py\n(from macrochem\.model.*?)```", manual, re.DOTALL)[1], names)
    position = next(i for i, term in enumerate(terms.TERMS) if type(term).__name__ == "AssayNoise")
    monkeypatch.setattr(terms, "TERMS", [*terms.TERMS[:position], names["Dilution"](), *terms.TERMS[position:]])
    # Each culture's counts were diluted by a factor of its own, which the stated errors do not cover.
    study = mc.scenario(
        "scenario1", conditions=[5, 10], replicates=6, noise={"lactate": 0.1, "acetate": 0.1, "cells": 0}
    )
    factors = np.exp(np.random.default_rng(0).normal(0, 0.2, 12))
    study = scaled(study, "cells", factors)
    measurements = (*study.measurements[:2], replace(study.measurements[2], relative_error=0.03))
    fit = mc.fit(replace(study, measurements=measurements), chains=2, draws=500)
    assert len(fit.problem.grouped[0]) == 12
    found = fit.datatree["posterior"]["log_dilution"].mean(("chain", "draw"))
    assert np.corrcoef(found, np.log(factors))[0, 1] > 0.9
    assert fit.select("dilution_spread")[0].mean == pytest.approx(np.log(factors).std(), rel=0.4)


def test_a_block_must_be_a_column_that_every_culture_has():
    table = pd.DataFrame(
        {"day": ["a", "a", None], "glucose (mM)": [-10, -10, -10], "dry weight (g/L)": [0.7, 0.8, 0.7]}
    )
    study = mc.read_study(table, condition=[], **AEROBE)
    for block, message in (("day", "Fill it in"), ("plate", "day")):
        with pytest.raises(mc.InputError, match=message):
            mc.fit(study, block=block)

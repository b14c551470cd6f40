import numpy as np
import pytest

import macrochem as mc

EXACT = dict.fromkeys(["lactate", "sulfate", "acetate", "bicarbonate", "sulfide", "cells"], 0)


def test_noise_free_changes_follow_the_papers_equations():
    study = mc.scenario("scenario1", conditions=[15], noise=EXACT, replicates=1)
    biomass = 29.99 * (0.322 / (1 + np.exp(-7 / 3.4)) - 0.04)
    burnt = 29.99 - 0.35 * biomass
    expected = [-29.99, -burnt / 2, burnt, burnt + 0.05 * biomass, burnt / 2, biomass * 24.62e-3 * 0.003 / 1.8e-13]
    np.testing.assert_allclose(study.values[0], expected, rtol=5e-4)


def test_the_scenarios_differ_in_counts_as_the_papers_tables_do():
    ours = [mc.scenario(name, noise=EXACT).values[:, -1] for name in ("scenario1", "scenario2")]
    theirs = [mc.example(name).values[:, -1] for name in ("scenario1", "scenario2")]
    # The paper's two tables share their noise, so their difference is exact to the printed digit.
    np.testing.assert_allclose(ours[0] - ours[1], theirs[0] - theirs[1], atol=1.5e7)


def test_a_compound_has_the_noise_of_two_readings_and_a_count_of_one():
    values = mc.scenario("scenario1", conditions=[5], replicates=1000).values
    np.testing.assert_allclose(values.std(axis=0)[[0, 5]], [0.15 * np.sqrt(2), 2e8], rtol=0.08)


@pytest.mark.parametrize("make", [mc.scenario, mc.example])
def test_more_replicates_keep_the_earlier_ones(make):
    few, many = make("scenario2", replicates=4), make("scenario2", replicates=7)
    np.testing.assert_array_equal(many.values[many.replicate_number <= 4], few.values)


def test_additions_to_the_papers_table_are_marked():
    study = mc.example("scenario1", replicates=5)
    assert ["simulated addition" in label for label in study.cultures] == list(study.replicate_number > 3)
    assert study.values[0].tolist() == [-29.89, -12.71, 27.02, 25.73, 13.52, 3.2e9]


def test_real_data_cannot_be_given_more_replicates():
    with pytest.raises(mc.InputError, match="real data"):
        mc.example("yeast", replicates=2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"biomass_yield": 3.0}, "at most 2.86"),
        ({"biomass_yield": [0.1, 0.2]}, "each of the 5 conditions"),
        ({"noise": {"glucose": 1}}, "Choose from"),
        ({"noise": {"lactate": "x%"}}, "not an sd"),
        ({"conditions": 5}, "list of numbers"),
    ],
)
def test_impossible_assumptions_are_refused(changes, message):
    with pytest.raises(mc.InputError, match=message):
        mc.scenario("scenario1", **changes)

import numpy as np
import pytest

import macrochem as mc
from macrochem.analysis.planning.designs import Design, _verdict
from macrochem.study.simulation.scenarios import SCENARIOS

ASSUMED = mc.experiment(**SCENARIOS["scenario1"])


@pytest.mark.parametrize("basis", [ASSUMED, mc.example()], ids=["assumptions", "pilot"])
def test_predicted_width_matches_error_propagation(basis):
    plan = mc.plan(basis, replicates=[12], assays=[["lactate", "sulfate"]], simulations=24)
    sd = np.sqrt(2 / 12) * np.hypot(0.15 * 0.93, 2 * 0.3) / 29.99 / 0.35
    assert plan.designs[0].width == pytest.approx(2 * 1.645 * sd, rel=0.15)
    assert 0 < plan.designs[0].width_se < 0.1 * plan.designs[0].width
    assert [worth.widening for worth in plan.worth] == [None, None]


def test_the_cheapest_design_leaves_out_a_dear_and_noisy_assay():
    noise = {"lactate": 0.15, "acetate": 0.2, "bicarbonate": 0.8}
    costs = {"culture": 1, "lactate": 1, "acetate": 1, "bicarbonate": 20}
    experiment = mc.experiment(**{**SCENARIOS["scenario1"], "noise": noise})
    plan = mc.plan(experiment, precision=0.025, costs=costs, replicates=[2, 8], simulations=8)
    assert (plan.best.replicates, plan.best.assays, plan.best.cost) == (8, ("lactate", "acetate"), 5 * 8 * 3)
    widening = {worth.assay: worth.widening for worth in plan.worth}
    assert widening["bicarbonate"] < 1.2 < 2 < widening["acetate"]


def test_with_real_assays_replicates_cannot_buy_precision_and_two_assays_are_not_recommended():
    noise = {"lactate": 0.15, "acetate": 0.2, "sulfate": 0.3}
    experiment = mc.experiment("srb-lactate", conditions=[1], biomass_yield=1.0, noise=noise)
    design = {"replicates": [3, 10], "assays": [["lactate", "acetate"], list(noise)], "simulations": 4}
    plan = mc.plan(experiment, precision=0.2, costs=dict.fromkeys(noise, 1), **design)
    assert (plan.best.replicates, plan.best.assays) == (3, tuple(noise))
    pair = next(d for d in plan.designs if d.replicates == 10 and len(d.assays) == 2)
    assert pair.width == pytest.approx(2 * 1.645 * 0.65 * 0.02 * np.sqrt(2) / 0.35, rel=0.15)


def test_a_goal_out_of_reach_is_said_to_be():
    plan = mc.plan(ASSUMED, precision=0.001, replicates=[3], assays=[["lactate", "acetate"]], simulations=4)
    assert plan.best is None
    assert plan.verdict.startswith("No design tried meets the goal")


def test_power_is_high_for_a_large_change_in_cell_weight_and_low_for_none():
    design = {"power": 0.7, "replicates": [5], "assays": [["lactate", "acetate", "cells"]], "simulations": 6}
    assert mc.plan(mc.example(), weight_change=3.0, **design).designs[0].power > 0.8
    assert mc.plan(ASSUMED, **design).designs[0].power < 0.2


def test_a_dask_cluster_gives_the_same_plan():
    from distributed import Client

    design = {"replicates": [3], "assays": [["lactate", "acetate", "cells"]], "simulations": 4, "seed": 5}
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as client:
        assert mc.plan(ASSUMED, executor=client.get_executor(), **design) == mc.plan(ASSUMED, **design)


def test_a_pilot_that_does_not_identify_the_yield_is_refused():
    with pytest.raises(mc.InputError, match="does not identify"):
        mc.plan(mc.fit(mc.example(), drop=["sulfate", "acetate", "bicarbonate", "sulfide"]))


@pytest.mark.parametrize(("precision", "advice"), [(0.02, "Replicates alone cannot"), (0.045, "Try more replicates")])
def test_more_replicates_are_advised_only_if_they_can_reach_the_goal(precision, advice):
    study = mc.example()
    widths = {n: 2 * np.sqrt(0.04**2 + 0.09**2 / n) for n in (2, 10)}
    designs = tuple(Design(n, study.measurement_names, None, width, 0.001) for n, width in widths.items())
    assert advice in _verdict(study, designs, None, precision, None, "C-mol/mol")

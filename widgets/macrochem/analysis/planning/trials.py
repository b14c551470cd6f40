"""Simulate one design many times and fit each result. These functions run on the planner's workers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from macrochem.analysis.compare.loo import HIGHEST_PARETO_K, leave_one_out
from macrochem.analysis.compare.verdict import is_clear
from macrochem.model.options import CALIBRATION_GROUPS, resolve_options
from macrochem.model.problem import pose
from macrochem.model.results.fit import Fit
from macrochem.model.sampling.effort import Effort
from macrochem.model.sampling.fast.density import expected_rows
from macrochem.model.sampling.run import sample
from macrochem.model.stoichiometry import stoichiometry
from macrochem.model.terms.own_yields import NAME as YIELD_VARIATION
from macrochem.model.terms.sizes import SPREAD
from macrochem.study.simulation.faults import Faults
from macrochem.study.simulation.simulate import Experiment
from macrochem.study.study import Study

# One short chain per study: its error averages out over the studies, and is part of the reported error.
SHORT = Effort(0.85, 80, 4)
WIDTH_DRAWS, LOO_DRAWS = 250, 1000


@dataclass(frozen=True, eq=False)
class Trial:
    experiment: Experiment
    replicates: int
    assays: tuple[str, ...]
    options: Mapping[str, Any]
    seed: int
    detect: bool


def run_trial(trial: Trial) -> tuple[float, bool]:
    """The mean width of the yields' 90% intervals, and whether LOO finds that cell weight changes."""
    study = trial.experiment.run(trial.replicates, trial.seed)
    # An assay that is not run does not inform the priors either.
    kept = [m for m, name in enumerate(study.measurement_names) if name in trial.assays]
    study = replace(
        study,
        measurements=tuple(study.measurements[m] for m in kept),
        values=study.values[:, kept],
        halfwidths=np.zeros(0),
    )
    stated = dict(resolve_options(trial.experiment.expected, calibration=trial.options.get("calibration")).calibration)
    stated = {name: sd for name, sd in stated.items() if name in (*CALIBRATION_GROUPS, *trial.assays)}
    study = replace(study, settings={**study.settings, "calibration": stated})
    options = {
        **trial.options,
        "calibration": None,
        "prior": applicable_priors(study, trial.options),
        "chains": 1,
        "seed": trial.seed,
    }
    problem = pose(study, resolve_options(study, **options, draws=WIDTH_DRAWS))
    draws = sample(problem, SHORT)
    yields = draws.extents[0][..., stoichiometry(study).anabolic] / draws.substrate[0]
    # The median-unbiased method, as the usual one narrows the interval of a short chain.
    width = float(np.diff(np.quantile(yields, [0.05, 0.95], axis=0, method="median_unbiased"), axis=0).mean())
    if not trial.detect or not problem.layout.factors:
        return width, False

    scores = {}
    for pooling in ("shared", "separate", "partial"):
        variant = pose(study, resolve_options(study, **{**options, "cell_weight": pooling}, draws=LOO_DRAWS))
        parameters = sample(variant, SHORT).parameters
        # Fewer refits than `compare` makes: the noise that this adds averages out over the studies.
        scores[pooling] = leave_one_out(variant, parameters, effort=SHORT, highest_k=HIGHEST_PARETO_K).elpd
    lead = max(scores.values(), key=np.sum) - scores["shared"]
    return width, is_clear(lead.sum(), np.sqrt(len(lead) * lead.var()), len(lead))


def applicable_priors(study: Study, options: Mapping[str, Any]) -> dict[str, str]:
    """The user's priors, less those of assays that this design leaves out."""
    if not options.get("prior"):
        return {}
    names = pose(study, resolve_options(study, **{**options, "prior": {}, "calibration": None})).priors.distributions
    valid = {*names, *(name.partition(".")[0] for name in names)}
    return {name: text for name, text in options["prior"].items() if name in valid}


def pilot_experiments(fit: Fit, count: int) -> list[Experiment]:
    """One experiment per posterior draw, so that the plan allows for what the pilot leaves uncertain."""
    study, problem = fit.study, fit.problem
    on = np.flatnonzero(problem.mask.any(axis=0))
    points = fit.likeliest_parameters.reshape(-1, problem.layout.size)
    points = points[np.linspace(0, len(points) - 1, count).astype(int)]
    # New cultures are typical of their condition. Their assays are calibrated, and no controls are subtracted.
    for block in problem.layout.blocks.values():
        if (
            block.level in ("block", "culture")
            or block.name.endswith("_offset")
            or block.name.startswith("calibration.")
        ):
            points[:, block.positions] = 0
    rows = problem.by_culture[np.unique(study.condition_index, return_index=True)[1]]
    found = expected_rows(problem, points, replace(rows, fixed=problem.observations.known_variance[rows.culture]))
    means, sds, spread = found.mean, np.sqrt(found.variance), problem.layout.blocks.get(SPREAD)
    yields = [own[..., on] for name, own in found.spreads if name == YIELD_VARIATION]
    measurements, labels = tuple(study.measurements[m] for m in on), study.conditions
    expected = Study(study.system, measurements, labels, labels, means[0][:, on], study.name, study.condition_name)
    expected = replace(expected, basis=study.basis, ash=study.ash, ash_stated=study.ash_stated)
    return [
        Experiment(
            replace(expected, values=mean[:, on]),
            sd[:, on],
            Faults(spread=np.exp(point[spread.first]) if spread else 0.0, yields=tuple(own[i] for own in yields)),
        )
        for i, (point, mean, sd) in enumerate(zip(points, means, sds, strict=True))
    ]


def with_weight_change(experiment: Experiment, change: float) -> Experiment:
    """Make cells heavier by the fraction `change` from the first condition to the last, with the same biomass."""
    study = experiment.expected
    ramp = (1 + change) ** np.linspace(-0.5, 0.5, len(study.conditions))[study.condition_index, None]
    counted = np.array([measurement.needs_factor for measurement in study.measurements])
    heavier = np.where(counted, ramp, 1.0)
    faults = replace(experiment.faults, yields=tuple(own / heavier for own in experiment.faults.yields))
    return replace(experiment, expected=replace(study, values=study.values / heavier), faults=faults)

"""Turn the user's hypotheses into problems that can fairly be compared."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from macrochem.analysis.fitting import prepare
from macrochem.chemistry.system import SYSTEM_KEYS, growth_system
from macrochem.errors import InputError, check_choice
from macrochem.model.faults.search import on_equal_terms
from macrochem.model.options import CHOICES, resolve_options
from macrochem.model.problem import Problem
from macrochem.model.results.fit import Fit
from macrochem.study.chemostat import varies_in_rate
from macrochem.study.factors import factor_levels
from macrochem.study.study import Study

Hypothesis = Mapping[str, Any] | Fit
NAMED: dict[str, dict[str, str]] = {
    **{pooling: {"cell_weight": pooling} for pooling in CHOICES["cell_weight"]},
    "one-yield": {"biomass_yield": "shared"},
    "yield-per-condition": {"biomass_yield": "separate"},
    "yield-trend": {"biomass_yield": "trend"},
    "pirt": {"biomass_yield": "pirt"},
}
BY_FACTOR = "yield-by-"


def named(name: str, what: str = "hypothesis") -> dict[str, str]:
    """The keywords that a name stands for. "yield-by-strain" lets the yield differ by that column alone."""
    if isinstance(name, str) and name.startswith(BY_FACTOR):
        return {"yield_by": name.removeprefix(BY_FACTOR)}
    return NAMED[check_choice(what, name, [*NAMED, f"{BY_FACTOR}COLUMN"])]


def yield_hypotheses(study: Study) -> tuple[str, ...]:
    """The usual answers to "how does the yield differ?" for this design, from the simplest."""
    varied = [name for name, levels in factor_levels(study).items() if 1 < len(set(levels.values())) < len(levels)]
    law = ("pirt",) * varies_in_rate(study)
    return ("one-yield", *(BY_FACTOR + name for name in varied), *law, "yield-per-condition")


def pose_hypotheses(
    study: Study, hypotheses: Sequence[str] | Mapping[str, Hypothesis] | None, options: Mapping[str, Any]
) -> dict[str, Problem | Fit]:
    common = resolve_options(study, **options)
    on = study.observed(common.drop, common.replicates).sum(axis=0)
    counted = any(m.needs_factor and used for m, used in zip(study.measurements, on, strict=True))
    if hypotheses is None:
        if len(study.conditions) < 2:
            raise InputError(
                "With one condition, nothing can differ between conditions. Name the hypotheses to compare, such as "
                "two biomass formulas."
            )
        if not counted and common.priors == "paper":
            raise InputError('Without counts there is no cell weight to compare. Switch them on, or use priors "auto".')
        of_weight = counted and (common.priors == "paper" or not varies_in_rate(study))
        hypotheses = ("shared", "separate", "partial") if of_weight else yield_hypotheses(study)
    if not isinstance(hypotheses, Mapping):
        names = [hypotheses] if isinstance(hypotheses, str) else hypotheses
        hypotheses = {name: named(name) for name in names}
    if len(hypotheses) < 2:
        raise InputError("A comparison needs at least two different hypotheses. Add another.")

    posed = {str(name): _pose(study, name, given, options) for name, given in hypotheses.items()}
    (first_name, first), *others = ((n, p.problem if isinstance(p, Fit) else p) for n, p in posed.items())
    for name, problem in others:
        if problem.study.data_hash != first.study.data_hash or not np.array_equal(problem.mask, first.mask):
            raise InputError(
                f'"{first_name}" and "{name}" are fitted to different measurements or cultures. A score sums over '
                "the data, so theirs cannot be compared. Give every hypothesis the same study, drop and replicates."
            )
    if first.study.data_hash != study.data_hash:
        raise InputError(f'"{first_name}" was fitted to another study than "{study.name}". Pass the study it used.')
    problems = {name: item for name, item in posed.items() if isinstance(item, Problem)}
    if len({problem.explanations[0].faults for problem in problems.values()}) > 1:
        posed |= zip(problems, on_equal_terms(list(problems.values())), strict=True)
    return posed


def _pose(study: Study, name: str, given: object, options: Mapping[str, Any]) -> Problem | Fit:
    if isinstance(given, Fit):
        return given
    if not isinstance(given, Mapping):
        raise InputError(f'hypothesis "{name}": give a fit, or keywords such as {{"cell_weight": "shared"}}.')
    chemistry = {key: value for key, value in given.items() if key in (*SYSTEM_KEYS, "system")}
    own = {key: value for key, value in given.items() if key not in chemistry}
    try:
        if chemistry:
            study = study.with_system(growth_system(chemistry.pop("system", study.system), **chemistry))
        if own.keys() & {"biomass_yield", "yield_by"}:
            # A hypothesis about the yield replaces whatever else was said of it.
            settings = {key: value for key, value in study.settings.items() if key != "yield_by"}
            study = replace(study, settings=settings) if "yield_by" in study.settings else study
            own = {"biomass_yield": "separate", "yield_by": None} | own
        return prepare(study, resolve_options(study, **{**options, **own}))
    except InputError as error:
        raise InputError(f'hypothesis "{name}": {error}') from None

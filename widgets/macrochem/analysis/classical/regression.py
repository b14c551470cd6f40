"""A Bambi regression of per-culture direct yields: the usual analysis, for setting beside the model's."""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from macrochem.analysis.classical.direct import PAPER_CELL_WEIGHT, DirectYield, converted, direct_yields
from macrochem.analysis.classical.formulas import column_id, safe_formula
from macrochem.analysis.compare.comparison import rank
from macrochem.analysis.compare.loo import HIGHEST_PARETO_K, Scores
from macrochem.analysis.compare.verdict import Ranked, general_answer
from macrochem.analysis.derived.yield_units import USUAL_UNIT, yield_scale
from macrochem.display import Displayable
from macrochem.errors import InputError, check_choice, check_count
from macrochem.model.results.fit import Check
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.model.sampling.diagnostics import HIGHEST_R_HAT
from macrochem.study.study import Study


@dataclass(frozen=True)
class Coefficient:
    formula: str
    term: str
    mean: float
    sd: float
    q05: float
    q95: float


@dataclass(frozen=True)
class Regression(Displayable):
    """`models` and `verdict` are empty for a single formula."""

    method: str
    yields: tuple[DirectYield, ...]
    coefficients: tuple[Coefficient, ...]
    models: tuple[Ranked, ...]
    verdict: str
    warnings: tuple[Check, ...]
    unit: str = USUAL_UNIT  # Of the yields.

    def to_dict(self) -> dict[str, Any]:
        return {**asdict(self), "warnings": [warning.to_dict() for warning in self.warnings]}


def regress(
    study: Study,
    formulas: str | Sequence[str],
    *,
    method: str | None = None,
    cell_weight: float = PAPER_CELL_WEIGHT,
    population: str | None = None,
    seed: int = 0,
    progress: Progress = quiet,
) -> Regression:
    """Regress direct yields on the study's columns, as in "yield ~ temperature + strain"; rank formulas by LOO.

    `method` picks the direct yield (see `direct_yields`). The default is dry weight, or else the compound whose
    yields scatter least. All formulas are fitted to the cultures that have every column any of them uses.
    """
    import pandas as pd

    check_count("seed", seed, 0, 2**63 - 1)
    scale = yield_scale(study)
    yields = _choose(study, converted(scale, direct_yields(study, cell_weight=cell_weight)), method, population)
    labels = study.culture_conditions
    table = {study.condition_name: labels if study.condition_values is None else tuple(map(float, labels))}
    columns = {**table, **study.covariates}
    names = list(columns)
    safe = {text: safe_formula(text, names) for text in ([formulas] if isinstance(formulas, str) else formulas)}
    if not safe:
        raise InputError('Give at least one formula, such as "yield ~ temperature".')
    rows = [study.cultures.index(found.culture) for found in yields]
    needed = dict.fromkeys(name for _, used in safe.values() for name in used)
    frame = pd.DataFrame(
        {column_id(names, name): [columns[name][row] for row in rows] for name in needed}, index=range(len(rows))
    )
    frame = frame.assign(y=[found.value for found in yields]).dropna()
    if len(frame) < 4:
        raise InputError(f"A regression needs at least 4 cultures with all its columns, and there are {len(frame)}.")

    coefficients: list[Coefficient] = []
    scores, found_warnings = {}, []
    for text, (formula, _) in safe.items():
        progress(f"Compiling and fitting {text}")
        with warnings.catch_warnings():
            # Bambi's notices about its own dependencies mean nothing to a user.
            warnings.filterwarnings("ignore", category=FutureWarning, module="bambi")
            tree = _fit(text, formula, frame, seed)
        coefficients += _coefficients(text, tree, names)
        scores[text], cautions = _score(text, tree)
        found_warnings += cautions
    models = rank(scores) if len(scores) > 1 else ()
    kept = tuple(yields[row] for row in frame.index)
    answer = general_answer(models) if models else ""
    return Regression(kept[0].method, kept, tuple(coefficients), models, answer, tuple(found_warnings), scale.label)


def _choose(
    study: Study, yields: Sequence[DirectYield], method: str | None, population: str | None
) -> list[DirectYield]:
    if len(study.system.populations) > 1:
        check_choice("population", population, [p.name for p in study.system.populations])
        yields = tuple(found for found in yields if found.population == population)
    by_method: dict[str, list[DirectYield]] = {}
    for found in yields:
        by_method.setdefault(found.method, []).append(found)
    if not by_method:
        raise InputError("These measurements give no direct yield. Measure the substrate and the biomass or a product.")
    kinds = {measurement.name: measurement.kind for measurement in study.measurements}

    def preference(name: str) -> tuple[bool, bool, float]:
        return (
            kinds.get(name) != "dry_weight",
            kinds.get(name) == "cells",
            float(np.std([y.value for y in by_method[name]])),
        )

    return by_method[min(by_method, key=preference) if method is None else check_choice("method", method, by_method)]


def _fit(text: str, formula: str, frame: Any, seed: int) -> Any:
    import bambi as bmb

    try:
        model = bmb.Model(formula, frame, extra_namespace={"np": np})
    except Exception as error:  # The formula parser raises many unrelated types.
        raise InputError(f'formula "{text}" cannot be used with these data: {error}. Simplify it.') from error
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        # nutpie fails on some of Bambi's spline terms, and PyMC's own sampler does not.
        tree = model.fit(
            inference_method="pymc", chains=4, cores=1, random_seed=seed, progressbar=False, target_accept=0.9
        )
        model.compute_log_likelihood(tree)
    finally:
        logger.setLevel(level)
    return tree


def _coefficients(text: str, tree: Any, columns: list[str]) -> list[Coefficient]:
    found = []
    for name, variable in tree["posterior"].data_vars.items():
        if name == "mu":
            continue
        term = re.sub(r"column(\d+)_", lambda match: columns[int(match[1])], name.replace("np.log", "log"))
        draws = variable.transpose(..., "chain", "draw")
        for place in np.ndindex(draws.shape[:-2]):
            levels = [str(draws[dim].values[i]) for dim, i in zip(draws.dims, place, strict=False)]
            values = draws.values[place]
            numbers = (values.mean(), values.std(), *np.quantile(values, [0.05, 0.95]))
            found.append(Coefficient(text, f"{term}[{', '.join(levels)}]" if levels else term, *map(float, numbers)))
    return found


def _score(text: str, tree: Any) -> tuple[Scores, list[Check]]:
    import arviz_stats as azs

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        loo = azs.loo(tree, pointwise=True)
    k, cautions = loo.pareto_k.to_numpy(), []
    if unsure := int((k > HIGHEST_PARETO_K).sum()):
        message = f'"{text}": its LOO score is rough, as the fit leans heavily on {unsure} of the {len(k)} cultures.'
        cautions.append(Check("loo", message))
    r_hat = max(float(variable.max()) for variable in azs.rhat(tree).data_vars.values())
    diverged = int(tree["sample_stats"]["diverging"].sum())
    if r_hat > HIGHEST_R_HAT or diverged:
        message = f'"{text}": the sampler struggled (R-hat {r_hat:.3f}, {diverged} divergences). Simplify the formula.'
        cautions.append(Check("sampling", message))
    return Scores(tuple(map(str, range(len(k)))), loo.elpd_i.to_numpy(), k, np.zeros(len(k), bool), 0), cautions

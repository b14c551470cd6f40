"""Rank hypotheses by how well each predicts cultures that it has not seen."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from macrochem.analysis.compare.hypotheses import Hypothesis, pose_hypotheses
from macrochem.analysis.compare.loo import Scores, check_feasible, leave_one_out
from macrochem.analysis.compare.verdict import Ranked, effects, is_clear, verdict
from macrochem.analysis.contrasts.results import Contrasts
from macrochem.analysis.fitting import fit_problem
from macrochem.display import Displayable
from macrochem.errors import check_choice
from macrochem.model.results.fit import Check, Fit
from macrochem.model.sampling.compiled import Progress, quiet
from macrochem.study.study import Study


@dataclass(frozen=True)
class Contribution:
    """How much one left-out culture (or condition) favours the best hypothesis over `name`."""

    name: str
    unit: str
    condition: str
    difference: float
    refitted: bool


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Displayable):
    """Hypotheses from best to worst, with a verdict in plain words.

    Where they ask whether the yield or cell weight differs between conditions, `effects` has the sizes of the
    differences, from the fit that leaves them freest.
    """

    models: tuple[Ranked, ...]
    verdict: str
    warnings: tuple[Check, ...]
    contributions: tuple[Contribution, ...]
    leave_out: str
    fits: Mapping[str, Fit]
    effects: Contrasts | None = None

    @property
    def method(self) -> str:
        units = len(self.contributions) // (len(self.models) - 1)
        total, refitted = units * len(self.models), sum(model.refitted for model in self.models)
        rest = ", and the rest estimated by Pareto-smoothed importance sampling" if refitted < total else ""
        return (
            f"Each of {units} {self.leave_out}s was left out in turn. Of these {total} predictions, {refitted} were "
            f"refitted exactly{rest}."
        )

    def to_dict(self) -> dict[str, Any]:
        """What `macrochem compare --json` prints."""
        return {
            "models": [asdict(model) for model in self.models],
            "verdict": self.verdict,
            "warnings": [warning.to_dict() for warning in self.warnings],
            "contrasts": [asdict(found) for found in self.effects or ()],
            "leave_out": self.leave_out,
            "contributions": [asdict(contribution) for contribution in self.contributions],
        }

    def __repr__(self) -> str:
        return f"<Comparison of {', '.join(model.name for model in self.models)}: {self.verdict}>"


def compare(
    study: Study,
    hypotheses: Sequence[str] | Mapping[str, Hypothesis] | None = None,
    *,
    leave_out: str = "culture",
    progress: Progress = quiet,
    **options: Any,
) -> Comparison:
    """Compare hypotheses by leave-one-out cross-validation.

    Parameters
    ----------
    hypotheses : by default the three poolings of cell weight or, without counts or OD, one yield against a yield
        per condition. Either names ("shared", "separate", "partial", "trend", "one-yield", "yield-per-condition",
        "yield-trend"), or a table from your own names to a `Fit` or to keywords: those of `fit`, and those of
        `growth_system` such as ``biomass_formula`` and ``catabolism``.
    leave_out : "culture" or "condition".
    options : keywords of `fit`, common to all hypotheses.
    """
    check_choice("leave_out", leave_out, ("culture", "condition"))
    posed = pose_hypotheses(study, hypotheses, options)
    for item in posed.values():
        check_feasible(item.problem if isinstance(item, Fit) else item, leave_out)
    fits, scores = {}, {}
    for name, item in posed.items():

        def report(message: str, name: str = name) -> None:
            progress(f"{name}: {message}")

        report("Fitting")
        fits[name] = fit = item if isinstance(item, Fit) else fit_problem(item, report)
        scores[name] = leave_one_out(fit.problem.likeliest(), fit.likeliest_parameters, leave_out, report)

    models = rank(scores)
    best = scores[models[0].name]
    conditions = dict(zip(study.cultures, study.culture_conditions, strict=True)) if leave_out == "culture" else {}
    contributions = tuple(
        Contribution(model.name, unit, conditions.get(unit, unit), float(difference), bool(refitted))
        for model in models[1:]
        for unit, difference, refitted in zip(
            best.units, best.elpd - scores[model.name].elpd, best.refitted | scores[model.name].refitted, strict=True
        )
    )
    drivers = {model.name: _drivers(model, contributions) for model in models[1:]}
    sizes = effects(fits)
    text = verdict(models, fits, drivers, leave_out, sizes)
    return Comparison(models, text, _warnings(models, fits, scores), contributions, leave_out, fits, sizes)


def rank(scores: Mapping[str, Scores]) -> tuple[Ranked, ...]:
    import xarray as xr
    from arviz_stats import compare as arviz_compare
    from arviz_stats.utils import ELPDDataLOO

    results = {
        name: ELPDDataLOO(
            elpd=float(score.elpd.sum()),
            se=float(np.sqrt(len(score.elpd) * score.elpd.var())),
            p=0.0,
            n_samples=1,
            n_data_points=len(score.elpd),
            scale="log",
            warning=False,
            good_k=0.7,
            elpd_i=xr.DataArray(score.elpd, dims="unit"),
            pareto_k=xr.DataArray(np.where(score.refitted, 0.0, score.pareto_k), dims="unit"),
        )
        for name, score in scores.items()
    }
    with warnings.catch_warnings():
        # ArviZ's cautions about small samples are put in the verdict's own words.
        warnings.simplefilter("ignore", UserWarning)
        table = arviz_compare(results, round_to="none")
    ranked = []
    for name, row in table.iterrows():
        behind, error, score = abs(float(row["elpd_diff"])), float(row["dse"]), scores[name]
        worse = is_clear(behind, error, len(score.units))
        ranked.append(
            Ranked(name, float(row["elpd"]), float(row["se"]), -behind + 0.0, error, worse, int(score.refitted.sum()))
        )
    return tuple(ranked)


def _drivers(model: Ranked, contributions: tuple[Contribution, ...]) -> list[str]:
    """The fewest units that make up half of the difference, if they are few."""
    own = sorted((c for c in contributions if c.name == model.name), key=lambda c: -c.difference)
    needed = (
        int(np.searchsorted(np.maximum.accumulate(np.cumsum([c.difference for c in own])), -model.difference / 2)) + 1
    )
    return [c.unit for c in own[:needed]] if needed <= 3 else []


def _warnings(models: tuple[Ranked, ...], fits: Mapping[str, Fit], scores: Mapping[str, Scores]) -> tuple[Check, ...]:
    # A misfit of a losing hypothesis is the comparison's finding, not a reason to doubt it.
    found = list(fits[models[0].name].warnings)
    for model in models:
        if model is not models[0] and fits[model.name].diagnostics.problems:
            found.append(Check("sampling", f"{model.name}: {fits[model.name].diagnostics.sentence}"))
        if troubled := scores[model.name].troubled:
            found.append(
                Check("sampling", f"{model.name}: the sampler struggled in {troubled} refits, so its score is rough.")
            )
    return tuple(found)

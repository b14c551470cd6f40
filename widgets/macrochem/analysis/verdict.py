"""What a ranking of hypotheses does and does not show, in words for a paper."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

from macrochem.analysis.words import listing
from macrochem.model.fit import Fit

# Below this the predictions are nearly the same, and the standard error is itself unreliable.
SMALLEST_DIFFERENCE = 2.0


@dataclass(frozen=True)
class Ranked:
    """`difference` is this elpd less the best one's, and `worse` says that it is clearly below zero."""

    name: str
    elpd: float
    se: float
    difference: float
    difference_se: float
    worse: bool
    refitted: int


def is_clear(difference: float, error: float, units: int) -> bool:
    """About two standard errors; more where they come from only a few units."""
    from scipy.special import stdtrit

    return bool(difference > max(SMALLEST_DIFFERENCE, stdtrit(units - 1, 0.975) * error))


def verdict(models: tuple[Ranked, ...], fits: Mapping[str, Fit], drivers: Mapping[str, list[str]], unit: str) -> str:
    best, rest = models[0], models[1:]

    def gaps(group: list[Ranked]) -> str:
        return listing(f'"{m.name}" ({-m.difference:.1f} ± {m.difference_se:.1f} behind)' for m in group)

    worse, tied = [m for m in rest if m.worse], [m for m in rest if not m.worse]
    ranking = f'"{best.name}" predicts left-out {unit}s best'
    if worse:
        ranking += f", clearly better than {gaps(worse)}"
    if tied:
        ranking += f", but not clearly better than {gaps(tied)}"
    sentences = [_answer(models, fits, unit), f"{ranking}."]
    if worse and drivers[worse[0].name]:
        names = listing(f'"{name}"' for name in drivers[worse[0].name])
        sentences.append(f'Half of the lead over "{worse[0].name}" comes from {names}.')
    return " ".join(sentences)


def _answer(models: tuple[Ranked, ...], fits: Mapping[str, Fit], unit: str) -> str:
    best = fits[models[0].name]
    for option, quantities in (("cell_weight", ("cell_weight", "od_factor")), ("biomass_yield", ("yield",))):
        constant = [m for m in models if getattr(fits[m.name].options, option) == "shared"]
        alike = {(replace(fit.options, **{option: ""}), fit.study.system) for fit in fits.values()}  # type: ignore[arg-type]
        if len(alike) > 1 or len(constant) != 1:
            continue
        estimates = [estimate for quantity in quantities for estimate in best.select(quantity)]
        subject = "the yield" if option == "biomass_yield" else "cell weight"
        if best.select("od_factor") and not best.select("cell_weight") and option == "cell_weight":
            subject = "biomass per OD unit"
        claim = f"{subject} changes with {best.study.condition_name}"
        if not any(estimate.identified for estimate in estimates):
            return f"These measurements cannot tell whether {claim}, because they do not determine it."
        if constant[0].worse:
            return f"The data support that {claim}."
        used = best.study.condition_index[best.problem.mask.any(axis=1)].tolist()
        if unit == "condition" or len(set(used)) == len(used):
            return (
                f"This comparison cannot tell whether {claim}: it predicts whole untested conditions, which unrelated "
                "values cannot do even if they differ. Look at the estimates per condition, or compare a trend."
            )
        if constant[0] is models[0] and any(model.worse for model in models):
            return f"The data give no support that {claim}, though they cannot rule out a small change."
        return f"The data cannot tell whether {claim}. More replicates would help."
    return general_answer(models)


def general_answer(models: tuple[Ranked, ...]) -> str:
    if tied := [f'"{model.name}"' for model in models[1:] if not model.worse]:
        return f'The data cannot tell "{models[0].name}" from {listing(tied, "or")}.'
    return f'The data favour "{models[0].name}".'

"""What a ranking of hypotheses does and does not show, in words for a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from macrochem.analysis.contrasts.contrast import contrast
from macrochem.analysis.contrasts.results import Contrast, Contrasts
from macrochem.analysis.contrasts.words import finding
from macrochem.analysis.words import listing
from macrochem.model.results.fit import Fit
from macrochem.study.factors import factor_names

# Below this the predictions are nearly the same, and the standard error is itself unreliable.
SMALLEST_DIFFERENCE = 2.0
_QUANTITIES = {"cell_weight": ("cell_weight", "od_factor"), "biomass_yield": ("yield",)}
# Partial pooling comes first: cell weights that are wholly unrelated each follow their own noise.
_FREEDOM = {"partial": 0, "separate": 1, "trend": 2, "pirt": 3, "shared": 4}
_BLUNT = (
    "it scores how well single cultures are predicted, where their own scatter hides a difference that the average of "
    "all cultures shows"
)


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


def verdict(
    models: tuple[Ranked, ...],
    fits: Mapping[str, Fit],
    drivers: Mapping[str, list[str]],
    unit: str,
    sizes: Contrasts | None,
) -> str:
    best, rest = models[0], models[1:]

    def gaps(group: list[Ranked]) -> str:
        return listing(f'"{m.name}" ({-m.difference:.1f} ± {m.difference_se:.1f} behind)' for m in group)

    worse, tied = [m for m in rest if m.worse], [m for m in rest if not m.worse]
    ranking = f'"{best.name}" predicts left-out {unit}s best'
    if worse:
        ranking += f", clearly better than {gaps(worse)}"
    if tied:
        ranking += f", but not clearly better than {gaps(tied)}"
    sentences = [_answer(models, fits, unit, sizes), *_simplifications(models, fits, sizes), f"{ranking}."]
    if worse and drivers[worse[0].name]:
        names = listing(f'"{name}"' for name in drivers[worse[0].name])
        sentences.append(f'Half of the lead over "{worse[0].name}" comes from {names}.')
    if sizes and _varied_option(fits) == "cell_weight":
        yields = sizes.select("yield")
        clear = [found for found in yields if any(other.stands_out and other.by == found.by for other in yields)]
        sentences += [f"All these hypotheses let the yield differ, and it does. {_findings(clear)}"] if clear else []
    return " ".join([*sentences, *_chemistry(models, fits)])


def _simplifications(models: tuple[Ranked, ...], fits: Mapping[str, Fit], sizes: Contrasts | None) -> list[str]:
    """What the ranking says of a law for the yield, and why it may favour one that leaves out a real effect."""
    if sizes is None or _varied_option(fits) != "biomass_yield":
        return []
    sentences, kept = [], fits[models[0].name].options.yield_by
    if kept and (others := dict.fromkeys(found.by for found in sizes if found.stands_out and found.by != kept)):
        sentences.append(
            f"The ranking does without the effect of {listing(others)}, because that is small beside the scatter of "
            "single cultures; its interval still stands."
        )
    for model in (model for model in models if fits[model.name].options.biomass_yield == "pirt"):
        check = next((check for check in sizes.fit.checks if check.code == "maintenance"), None)
        if model.worse:
            sentences.append("Pirt's law does not describe the whole series.")
        elif check and check.status == "failed":
            sentences.append("The ranking does not reject Pirt's law, since most growth rates follow it.")
        else:
            sentences.append("Pirt's law describes the series as well as any of the alternatives.")
        sentences += [check.message] if check and check.status == "failed" else []
    return sentences


def _chemistry(models: tuple[Ranked, ...], fits: Mapping[str, Fit]) -> list[str]:
    """Calibration absorbs a misfit that is the same in every culture, so the scores alone do not expose it."""
    if len({fit.study.system for fit in fits.values()}) == 1:
        return []
    strained = [m for m in models if any(check.code == "balance" for check in fits[m.name].warnings)]
    if len(strained) in (0, len(models)):
        return []
    names = listing(f'"{model.name}"' for model in strained)
    text = f"Under {names}, the measurements fail the balance check."
    if not all(model.worse for model in strained):
        text += " That counts against it more than its score does, which lets the assays' calibration take the blame."
    return [text]


def _varied_option(fits: Mapping[str, Fit]) -> str | None:
    """The option that says how a quantity differs between conditions, if that is all that the hypotheses differ in."""
    for option, blanks in (("cell_weight", {}), ("biomass_yield", {"yield_by": None})):
        alike = {(replace(fit.options, **{option: ""}, **blanks), fit.study.system) for fit in fits.values()}
        shared = sum(getattr(fit.options, option) == "shared" for fit in fits.values())
        if len(alike) == 1 and shared <= 1 and len({fit.options for fit in fits.values()}) > 1:
            return option
    return None


def effects(fits: Mapping[str, Fit]) -> Contrasts | None:
    """The sizes of the differences that the hypotheses dispute, and of those in the yield."""
    option = _varied_option(fits)
    if option is None:
        return None
    freest = min(fits.values(), key=lambda fit: (bool(fit.options.yield_by), _FREEDOM[getattr(fit.options, option)]))
    if len(freest.study.conditions) < 2 or getattr(freest.options, option) == "shared":
        return None
    names = [name for name in _QUANTITIES[option] if freest.select(name)]
    if freest.options.biomass_yield != "shared":
        names.append("yield")
    return contrast(freest, freest.options.yield_by, quantity=names) if names else None


def _answer(models: tuple[Ranked, ...], fits: Mapping[str, Fit], unit: str, sizes: Contrasts | None) -> str:
    option = _varied_option(fits)
    if option is None or sizes is None:
        return general_answer(models)
    best = fits[models[0].name]
    constant = next((m for m in models if getattr(fits[m.name].options, option) == "shared"), None)
    subject = "the yield" if option == "biomass_yield" else "cell weight"
    if best.select("od_factor") and not best.select("cell_weight") and option == "cell_weight":
        subject = "biomass per OD unit"
    claim = f"{subject} changes with {listing(factor_names(best.study), 'or')}"
    own = [found for found in sizes if found.quantity in _QUANTITIES[option]]
    estimates = [estimate for quantity in _QUANTITIES[option] for estimate in best.select(quantity)]
    if not any(e.identified for e in estimates) and not any(found.identified for found in own):
        return f"These measurements cannot tell whether {claim}, because they do not determine it."

    used = best.study.condition_index[best.problem.mask.any(axis=1)].tolist()
    untested = unit == "condition" or len(set(used)) == len(used)
    blind = "it predicts whole untested conditions, which unrelated values cannot do even if they differ"
    clear, lead = any(found.stands_out for found in own), option == "biomass_yield"
    opening = f"{_findings(own)} " if lead else ""
    if constant is None:
        return opening + general_answer(models)
    if constant.worse:
        spread = " No one difference is clear, but the ranking adds up small ones over all conditions."
        return f"{opening}The data support that {claim}.{spread if lead and not clear else ''}"
    if clear and lead:
        reason = blind if untested else _BLUNT
        return (
            f"{opening}So {claim}, although the ranking of hypotheses does not show it clearly. That is because "
            f"{reason}. For a difference, go by its interval."
        )
    if untested:
        answer = (
            f"This comparison cannot tell whether {claim}: {blind}. Look at the estimates per condition, or compare "
            "a trend."
        )
    elif constant is models[0] and any(model.worse for model in models):
        answer = f"The data give no support that {claim}, though they cannot rule out a small change."
    else:
        answer = f"The data cannot tell whether {claim}. More replicates would help."
    if clear:
        answer += f" The estimates do suggest a change. {_findings(own)} The ranking can miss that, because {_BLUNT}."
    return opening + answer


def _findings(contrasts: Sequence[Contrast]) -> str:
    """A sentence for each factor, those with a clear effect first."""
    groups: dict[tuple[str, str, str], list[Contrast]] = {}
    for found in contrasts:
        groups.setdefault((found.quantity, found.group, found.by), []).append(found)
    return " ".join(map(finding, sorted(groups.values(), key=lambda own: not any(c.stands_out for c in own))))


def general_answer(models: tuple[Ranked, ...]) -> str:
    if tied := [f'"{model.name}"' for model in models[1:] if not model.worse]:
        return f'The data cannot tell "{models[0].name}" from {listing(tied, "or")}.'
    return f'The data favour "{models[0].name}".'

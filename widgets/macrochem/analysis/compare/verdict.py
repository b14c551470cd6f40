"""What a ranking of hypotheses does and does not show, in words for a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from macrochem.analysis.compare.hypotheses import BY_FACTOR, named
from macrochem.analysis.contrasts.contrast import contrast
from macrochem.analysis.contrasts.results import Contrast, Contrasts
from macrochem.analysis.contrasts.words import finding
from macrochem.analysis.derived.yield_units import main_quantity
from macrochem.analysis.words import column, listing
from macrochem.model.results.fit import Fit
from macrochem.study.factors import factor_names

# Below this the predictions are nearly the same, and the standard error is itself unreliable.
SMALLEST_DIFFERENCE = 2.0
_QUANTITIES = {"cell_weight": ("cell_weight", "od_factor"), "biomass_yield": ("yield", "od_yield", "cell_yield")}
# Partial pooling comes first: cell weights that are wholly unrelated each follow their own noise.
_FREEDOM = {"partial": 0, "separate": 1, "trend": 2, "pirt": 3, "shared": 4}
_PLAIN_NAMES = {
    "shared": "one {weight}",
    "separate": "an unrelated {weight} per condition",
    "partial": "a similar {weight} per condition",
    "trend": "a trend in {weight}",
    "one-yield": "one yield",
    "yield-per-condition": "a yield per condition",
    "yield-trend": "a trend in the yield",
    "pirt": "Pirt's law",
}
_SINGLE_CULTURES = "it predicts single cultures, whose own scatter hides a difference that their average shows"
_WHOLE_CONDITIONS = "each prediction is of a condition with no data left, so even a real difference cannot improve it"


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


def hypothesis_name(name: str, fit: Fit | None = None) -> str:
    """A built-in name in plain words: "one yield" for one-yield. A name that `fit` uses in another sense stays."""
    if name not in _PLAIN_NAMES and not name.startswith(BY_FACTOR):
        return name
    if fit and any(str(getattr(fit.options, key)).casefold() != value.casefold() for key, value in named(name).items()):
        return name
    if name.startswith(BY_FACTOR):
        return f"a yield per {column(name.removeprefix(BY_FACTOR))}"
    return _PLAIN_NAMES[name].format(weight=_weight(fit) if fit else "cell weight")


def _weight(fit: Fit) -> str:
    return "biomass per OD unit" if fit.select("od_factor") and not fit.select("cell_weight") else "cell weight"


def _quoted(name: str, fits: Mapping[str, Fit]) -> str:
    return f'"{hypothesis_name(name, fits.get(name))}"'


def verdict(
    models: tuple[Ranked, ...],
    fits: Mapping[str, Fit],
    drivers: Mapping[str, list[str]],
    unit: str,
    sizes: Contrasts | None,
) -> str:
    """The answer first, and then how the hypotheses rank. Their scores are left to the table."""
    worse, tied = ([_quoted(m.name, fits) for m in models[1:] if m.worse == clear] for clear in (True, False))
    ranking = f"Left-out {unit}s are predicted best by {_quoted(models[0].name, fits)}"
    ranking += f", clearly better than by {listing(worse, 'or')}" if worse else ""
    ranking += f", but not clearly better than by {listing(tied, 'or')}" if tied else ""
    sentences = [_answer(models, fits, unit, sizes), *_simplifications(models, fits, sizes), f"{ranking}."]
    if (beaten := next((model for model in models if model.worse), None)) and drivers[beaten.name]:
        names = listing(f'"{name}"' for name in drivers[beaten.name])
        sentences.append(f"Half of the lead over {worse[0]} comes from {names}.")
    if sizes and _varied_option(fits) == "cell_weight":
        yields = sizes.select(main_quantity(sizes.fit))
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
            f"The ranking does without the effect of {listing(map(column, others))}, because that is small beside "
            "the scatter of single cultures; its interval still stands."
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
    names = listing(_quoted(model.name, fits) for model in strained)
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
    names = [name for name in _QUANTITIES["cell_weight"] if option == "cell_weight" and freest.select(name)]
    if freest.options.biomass_yield != "shared":
        names.append(main_quantity(freest))
    return contrast(freest, freest.options.yield_by, quantity=names) if names else None


def _answer(models: tuple[Ranked, ...], fits: Mapping[str, Fit], unit: str, sizes: Contrasts | None) -> str:
    option = _varied_option(fits)
    if option is None or sizes is None:
        return general_answer(models, fits)
    best = fits[models[0].name]
    constant = next((m for m in models if getattr(fits[m.name].options, option) == "shared"), None)
    subject = "the yield" if option == "biomass_yield" else _weight(best)
    claim = f"{subject} changes with {listing(map(column, factor_names(best.study)), 'or')}"
    own = [found for found in sizes if found.quantity in _QUANTITIES[option]]
    estimates = [estimate for quantity in _QUANTITIES[option] for estimate in best.select(quantity)]
    if not any(e.identified for e in estimates) and not any(found.identified for found in own):
        return f"These measurements cannot tell whether {claim}, because they do not determine it."

    used = best.study.condition_index[best.problem.mask.any(axis=1)].tolist()
    untested = unit == "condition" or len(set(used)) == len(used)
    clear, lead = any(found.stands_out for found in own), option == "biomass_yield"
    opening = f"{_findings(own)} " if lead else ""
    if constant is None:
        return opening + general_answer(models, fits)
    if constant.worse:
        spread = " No one difference is clear, but the ranking adds up small ones over all conditions."
        return f"{opening}The data support that {claim}.{spread if lead and not clear else ''}"
    if clear and lead:
        reason = _WHOLE_CONDITIONS if untested else _SINGLE_CULTURES
        return (
            f"{opening}So {claim}, although the ranking of hypotheses does not show it clearly. That is because "
            f"{reason}. For a difference, go by its interval."
        )
    if untested:
        answer = (
            f"This comparison cannot tell whether {claim}: {_WHOLE_CONDITIONS}. Look at the estimates per "
            "condition, or compare a trend."
        )
    elif constant is models[0] and any(model.worse for model in models):
        answer = f"The data give no support that {claim}, though they cannot rule out a small change."
    else:
        answer = f"The data cannot tell whether {claim}. More replicates would help."
    if clear:
        answer += f" The estimates do suggest a change. {_findings(own)}"
        answer += f" The ranking can miss that, because {_SINGLE_CULTURES}."
    return opening + answer


def _findings(contrasts: Sequence[Contrast]) -> str:
    """A sentence for each factor, those with a clear effect first."""
    groups: dict[tuple[str, str, str], list[Contrast]] = {}
    for found in contrasts:
        groups.setdefault((found.quantity, found.group, found.by), []).append(found)
    return " ".join(map(finding, sorted(groups.values(), key=lambda own: not any(c.stands_out for c in own))))


def general_answer(models: tuple[Ranked, ...], fits: Mapping[str, Fit] | None = None) -> str:
    best, *others = (_quoted(model.name, fits or {}) for model in models if not model.worse)
    return f"The data cannot tell {best} from {listing(others, 'or')}." if others else f"The data favour {best}."

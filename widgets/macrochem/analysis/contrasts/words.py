"""Contrasts in words for a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from macrochem.analysis.contrasts.results import Contrast, Effect, Ranking
from macrochem.analysis.words import chance, figure, in_display_unit, listing, noun
from macrochem.model.results.fit import Fit
from macrochem.study.factors import as_numbers

SURE = 0.9
MOST_SPELT_OUT = 3
MANY = 10  # From this many contrasts on, one is expected to differ by chance.


def finding(contrasts: Sequence[Contrast]) -> str:
    """What the contrasts of one quantity by one column show."""
    overall = [found for found in contrasts if not found.within]
    first = overall[0]
    subject = _subject(first)
    judged = [found for found in overall if found.identified]
    if not judged:
        return f"These measurements cannot tell whether {subject} differs by {first.by}."
    if len(overall) == 1 or (len(overall) <= MOST_SPELT_OUT and len({found.reference for found in overall}) == 1):
        return " ".join(_sentence(found) + _strata(found, contrasts) for found in overall)
    against = f"against {first.reference}" if len({found.reference for found in overall}) == 1 else "in pairs"
    clear = [found for found in judged if found.stands_out]
    opening = f"Of {len(judged)} comparisons of {subject} by {first.by}, {against}, "
    if not clear:
        local = sum(found.stands_out for found in contrasts)
        rest = f", though {local} within single values of the other factors do" if local else ""
        return f"{opening}none shows a clear difference once their number is allowed for{rest}."
    largest = max(clear, key=lambda found: abs(found.difference.median))
    verb = "shows" if len(clear) == 1 else "show"
    return f"{opening}{len(clear)} {verb} a clear difference. The largest: {_lower_first(_sentence(largest))}"


def _subject(found: Contrast | Ranking) -> str:
    return f"the {noun(found.quantity)}" + (f" of {found.group}" if found.group else "")


def _lower_first(text: str) -> str:
    return text[0].lower() + text[1:]


def _place(by: str, level: str) -> str:
    return f"at {by} {level}" if as_numbers([level]) else f"in {level}"


def _where(within: Mapping[str, str]) -> str:
    return " and ".join(_place(name, level) for name, level in within.items())


def _sentence(found: Contrast) -> str:
    subject = _subject(found)[0].upper() + _subject(found)[1:]
    level, reference = _place(found.by, found.level), _place(found.by, found.reference)
    if not found.identified:
        return f"These measurements cannot compare {_subject(found)} {level} with that {reference}."
    lower = found.probability_higher < 0.5
    side, sure = ("lower", 1 - found.probability_higher) if lower else ("higher", found.probability_higher)
    sizes = []
    if found.ratio.identified:
        sizes.append(f"the ratio is {effect_text(found.ratio, explained=True)}")
    if found.difference.identified:
        scale, unit = in_display_unit(found.quantity, found.unit)
        sizes.append(f"the difference is {effect_text(found.difference, scale, unit, explained=not sizes)}")
    size = f": {listing(sizes)}" if sizes else ", but the data do not tell by how much"
    if found.differs:
        return f"{subject} is {side} {level} than {reference}, with probability {chance(sure)}{size}."
    return (
        f"{subject} {level} is not clearly different from that {reference} "
        f"({side} with probability {chance(sure)}){size if sizes else ''}."
    )


def effect_text(effect: Effect, scale: float = 1.0, unit: str = "", *, explained: bool = False) -> str:
    error = scale * (effect.q95 - effect.q05) / 3.29
    mean, low, high = (figure(scale * value, error) for value in (effect.mean, effect.q05, effect.q95))
    return f"{mean}{f' {unit}' if unit else ''} ({'90% interval ' if explained else ''}{low} to {high})"


def _strata(overall: Contrast, contrasts: Sequence[Contrast]) -> str:
    own = [c for c in contrasts if c.within and (c.level, c.reference) == (overall.level, overall.reference)]
    judged = [found for found in own if found.identified]
    if not judged:
        return ""
    if len(judged) == 1:
        return f" They could be compared only {_where(judged[0].within)}."
    over = f" That is the average over {len(judged)} values of {listing(own[0].within)}"
    higher, lower = ([c for c in judged if c.differs and (c.probability_higher > 0.5) == up] for up in (True, False))
    if len(judged) in (len(higher), len(lower)):
        return f"{over}, and it is {'higher' if higher else 'lower'} at each."
    parts = [
        f"{side} {listing(_where(found.within) for found in group)}"
        for side, group in (("higher", higher), ("lower", lower))
        if group
    ]
    return f"{over}; taken singly, it is clearly {', but '.join(parts)}." if parts else f"{over}."


def ranking(found: Ranking, left_out: Sequence[str]) -> str:
    chances, top = found.probability_best, found.highest_mean
    rival = max((level for level in chances if level != top), key=chances.__getitem__)
    subject = _subject(found).removeprefix("the ") + (f" {_where(found.within)}" if found.within else "")
    if chances[top] >= SURE:
        text = f"The {subject} is highest {_place(found.by, top)}, with probability {chance(chances[top])}."
    else:
        weight = "that means little" if chances[top] < 2 / 3 else "that is not certain"
        text = (
            f"The mean {subject} is highest {_place(found.by, top)}, but {weight}: it is truly the highest with "
            f"probability {chance(chances[top])}, against {chance(chances[rival])} for {rival}."
        )
    if (peak := found.probability_peak) is not None:
        if peak >= 0.95 and 1 - peak < 0.2 / len(chances):
            text += f" There is a peak inside the tested range, with probability {chance(peak)}."
        elif peak <= 1 - SURE:
            text += f" A peak inside the tested range is unlikely, with probability {chance(peak)}."
        else:
            text += (
                f" The data do not establish a peak inside the tested range: its probability is {chance(peak)}, "
                f"where levels in a random order would give {chance(1 - 2 / len(chances))}."
            )
    return text + (f" This leaves out {listing(left_out)}, which the data cannot place." if left_out else "")


def cautions(fit: Fit, contrasts: Sequence[Contrast]) -> list[str]:
    notes = []
    lead = [c for c in contrasts if c.identified and c.quantity == contrasts[0].quantity and not c.within]
    if len(lead) >= MANY:
        notes.append(
            f"With {len(lead)} comparisons, up to about {len(lead) / 10:.0f} of the 90% intervals would leave out "
            f'"no difference" by chance alone; here {sum(c.differs for c in lead)} do. Only those marked "clear" allow '
            "for that. The extremes of a screen tend to be overstated, so confirm them with new cultures."
        )
    if any(found.quantity.startswith("yield") for found in contrasts):
        if fit.options.biomass_yield == "pirt":
            notes.append("This fit assumes Pirt's law, so it can only find that the yield rises with the growth rate.")
        if fit.options.yield_by:
            notes.append(f"This fit assumes that the yield differs only by {fit.options.yield_by}.")
    vague = dict.fromkeys(
        found.quantity
        for found in contrasts
        if found.identified and not any(estimate.identified for estimate in fit.select(found.quantity))
    )
    notes += [
        f"The {noun(name)} itself is not identified, but the conditions share what is unknown about it, so they can "
        "still be compared."
        for name in vague
    ]
    if "yield" in vague and (factors := [noun(name) for name in ("cell_weight", "od_factor") if fit.select(name)]):
        alike = {"shared": "is the same in all conditions", "separate": ""}.get(
            fit.options.cell_weight, "differs only modestly between conditions"
        )
        notes += [f"That comparison rests on the assumption that {listing(factors)} {alike}."] if alike else []
    return notes

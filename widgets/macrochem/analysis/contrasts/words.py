"""Contrasts in words for a paper."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from macrochem.analysis.contrasts.results import Contrast, Effect, Ranking
from macrochem.analysis.derived.peaks import CLAIMED, UNLIKELY
from macrochem.analysis.words import centre, chance, column, figure, in_display_unit, listing, noun, place
from macrochem.model.results.fit import Fit

SURE = 0.9
SDS_IN_INTERVAL = 3.29  # The width of a 90% interval.
MOST_SPELT_OUT = 3
MANY = 10  # From this many contrasts on, one is expected to differ by chance.


def finding(contrasts: Sequence[Contrast]) -> str:
    """What the contrasts of one quantity by one column show."""
    overall = [found for found in contrasts if not found.within]
    first = overall[0]
    subject = _subject(first)
    judged = [found for found in overall if found.identified]
    if not judged:
        return f"These measurements cannot tell whether {subject} differs by {column(first.by)}."
    if len(overall) == 1 or (len(overall) <= MOST_SPELT_OUT and len({found.reference for found in overall}) == 1):
        return " ".join(_upper_first(_sentence(found)) + _strata(found, contrasts) for found in overall)
    against = f"against {first.reference}" if len({found.reference for found in overall}) == 1 else "in pairs"
    clear = [found for found in judged if found.stands_out]
    among = f"{len(judged)} comparisons {against}" if len(judged) > 1 else "comparison that the data allow"
    if not clear:
        local = sum(found.stands_out for found in contrasts)
        rest = f", though it does in {local} at single values of the other factors" if local else ""
        return f"{_upper_first(subject)} does not clearly differ by {column(first.by)} in the {among}{rest}."
    largest = max(clear, key=lambda found: abs(found.difference.median))
    return (
        f"{_upper_first(subject)} clearly differs by {column(first.by)}, in {len(clear)} of the {among}. "
        f"At the extreme, {_sentence(largest)}"
    )


def _subject(found: Contrast | Ranking) -> str:
    name = "yield" if found.quantity == "product_yield" else noun(found.quantity)
    return f"the {name}" + (f" of {found.group}" if found.group else "")


def _upper_first(text: str) -> str:
    return text[0].upper() + text[1:]


def _where(within: Mapping[str, str]) -> str:
    return " and ".join(place(name, level) for name, level in within.items())


def _sentence(found: Contrast) -> str:
    """It opens with the contrast's `finding`, which is also what its table says."""
    subject, level, reference = _subject(found), place(found.by, found.level), place(found.by, found.reference)
    if not found.identified:
        return f"these measurements cannot compare {subject} {level} with that {reference}."
    sizes = [_per_cent(found)] if found.ratio.identified else []
    if found.difference.identified:
        scale, unit = in_display_unit(found.quantity, found.unit)
        sizes.append(f"a difference of {effect_text(found.difference, scale, unit, explained=not sizes)}")
    size = f": {', '.join(sizes)}" if sizes else ""
    if not found.differs:
        return f"{subject} {level} is not clearly different from that {reference}{size}."
    doubt = "" if found.stands_out else " Among this many comparisons, that could be chance."
    return f"{subject} is {found.finding} {level} than {reference}{size or ', by an unknown amount'}.{doubt}"


def _per_cent(found: Contrast) -> str:
    """A ratio as people say it: "by 15% (90% interval 13 to 17%)"."""
    ratio = found.ratio
    if ratio.q95 > 3:
        return f"{effect_text(ratio, explained=True)} times as high"
    changes = [100 * (value - 1) for value in (centre(ratio), ratio.q05, ratio.q95)]
    decimals = int(changes[2] - changes[1] < 3 or min(map(abs, changes)) < 0.5)
    middle, low, high = (f"{abs(change):.{decimals}f}" for change in changes)
    sides = ["lower" if change < 0 else "higher" for change in changes]
    if sides[1] != sides[2]:
        return f"{middle}% {sides[0]} (90% interval {low}% lower to {high}% higher)"
    return f"by {middle}% (90% interval {' to '.join(sorted((low, high), key=float))}%)"


def effect_text(effect: Effect, scale: float = 1.0, unit: str = "", *, explained: bool = False) -> str:
    return span_text(scale * centre(effect), scale * effect.q05, scale * effect.q95, unit, explained=explained)


def span_text(value: float, low: float, high: float, unit: str = "", *, explained: bool = False) -> str:
    """A number with its 90% interval, rounded by the interval's width."""
    middle, lower, upper = (figure(number, (high - low) / SDS_IN_INTERVAL) for number in (value, low, high))
    return f"{middle}{f' {unit}' if unit else ''} ({'90% interval ' if explained else ''}{lower} to {upper})"


def _strata(overall: Contrast, contrasts: Sequence[Contrast]) -> str:
    own = [c for c in contrasts if c.within and (c.level, c.reference) == (overall.level, overall.reference)]
    judged = [found for found in own if found.identified]
    if not judged:
        return ""
    if len(judged) == 1:
        return f" They could be compared only {_where(judged[0].within)}."
    over = f" That is the average over {len(judged)} values of {listing(map(column, own[0].within))}"
    places: dict[str, list[str]] = {}
    for found in judged:
        if found.differs:
            places.setdefault(found.finding, []).append(_where(found.within))
    if [len(own) for own in places.values()] == [len(judged)]:
        return f"{over}, and it is {next(iter(places))} at each."
    parts = [f"{finding} {listing(places[finding])}" for finding in sorted(places)]
    return f"{over}; taken singly, it is {', and '.join(parts)}." if parts else f"{over}."


def ranking(found: Ranking, left_out: Sequence[str]) -> str:
    """Over a numeric column, whether there is a peak comes first, since that is what the highest value is taken for."""
    chances, top, peak = found.probability_best, found.highest_mean, found.peak_chance
    rival = max((level for level in chances if level != top), key=chances.__getitem__)
    subject = _subject(found).removeprefix("the ") + (f" {_where(found.within)}" if found.within else "")
    at, inside = place(found.by, top), peak is not None and top in list(chances)[1:-1]
    text = f"The {subject} is highest {at}, with probability {chance(chances[top])}."
    if chances[top] < SURE:
        weight = "that means little" if chances[top] < 2 / 3 else "that is not certain"
        text = (
            f"The mean {subject} is highest {at}, but {weight}: it is truly the highest with probability "
            f"{chance(chances[top])}, against {chance(chances[rival])} for {rival}."
        )
    if peak is not None and found.has_peak:
        where = f"It lies {at}" if chances[top] >= SURE else f"It may lie {at} or at {rival}"
        text = f"The {subject} has a peak inside the tested range, with probability {chance(peak)}. {where}."
    elif peak is not None and inside and chances[top] >= 2 / 3:
        text = (
            f"The data do not establish a peak. The mean {subject} is highest {at}, but among {len(chances)} levels "
            f"that could be chance: a peak has probability {chance(peak)}, and a claim needs "
            f"{CLAIMED:.0%}."
        )
    elif peak is not None and (inside or (found.probability_peak or 0.0) > UNLIKELY):
        text = f"The data do not establish a peak. {text}"
    return text + (f" This leaves out {listing(left_out)}, which the data cannot place." if left_out else "")


def _against_t_tests(contrasts: Sequence[Contrast]) -> list[str]:
    """Why the plain t test may say otherwise, if it does for an overall effect."""
    tested = [
        (f"{c.level} against {c.reference}", c, c.plain) for c in contrasts if c.plain and c.identified and not c.within
    ]
    notes = []
    if sharper := [pair for pair, c, plain in tested if c.stands_out and not plain.differs]:
        notes.append(
            f"The plain t test does not find the difference for {listing(sharper, most=3)}. It has one value "
            "from each culture compared, while the fit also uses the other assays and the scatter of all conditions."
        )
    if wider := [pair for pair, c, plain in tested if plain.differs and not c.differs]:
        notes.append(
            f"The plain t test finds a difference for {listing(wider, most=3)} where the fit does not. A few "
            "replicates can agree by luck, and the fit weighs them against the other assays and conditions."
        )
    return notes


def cautions(fit: Fit, contrasts: Sequence[Contrast]) -> list[str]:
    notes = _against_t_tests([found for found in contrasts if found.quantity == contrasts[0].quantity])
    lead = [c for c in contrasts if c.identified and c.quantity == contrasts[0].quantity and not c.within]
    if len(lead) >= MANY:
        notes.append(
            f"With {len(lead)} comparisons, up to about {len(lead) / 10:.0f} of the 90% intervals would leave out "
            f'"no difference" by chance alone; here {sum(c.differs for c in lead)} do. Only those marked "clearly" '
            "allow for that. The extremes of a screen tend to be overstated, so confirm them with new cultures."
        )
    if any(found.quantity.startswith("yield") for found in contrasts):
        if fit.options.biomass_yield == "pirt":
            notes.append("This fit assumes Pirt's law, so it can only find that the yield rises with the growth rate.")
        if fit.options.yield_by:
            notes.append(f"This fit assumes that the yield differs only by {column(fit.options.yield_by)}.")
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

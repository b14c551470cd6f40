"""What was made of the time courses, in plain words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from macrochem.analysis.derived.rates.course import TRACE, Course, courses
from macrochem.analysis.words import assay, chance, listing, where
from macrochem.model.kinetics.growth import without_growth
from macrochem.model.kinetics.readings import FEWEST_SAMPLES, Readings, gather
from macrochem.model.results.fit import Check, Remedy
from macrochem.study.study import Study

# Of a measurement's range: how far it may turn back, or biomass and substrate may part, without a warning.
NOTABLE = 0.15


def course_checks(study: Study, mask: np.ndarray) -> list[Check]:
    if (readings := gather(study, mask)) is None:
        return []
    found = courses(study, mask)
    checks = (_window_check(readings, found), _sample_check(readings), _growth_check(study, mask), _rate_check(found))
    return [check for check in checks if check]


def _turns(course: Course) -> Iterator[tuple[tuple[int, ...], str, float]]:
    """What makes the net yield differ from that of growth: the measurements, what they do, and from when."""
    study, path = course.study, np.nan_to_num(course.path)
    # A stated phase need not end at a turn, so then every time is looked at.
    ends = sorted({end for own in course.phases for end in (own.first, own.last)})
    time, path = (course.time, path) if course.stated else (course.time[ends], path[ends])
    amounts = np.ptp(path, axis=0) * [own.to_basis * bool(own.pool) for own in study.measurements]
    doubt = 4 * np.nan_to_num(course.levels[-1].std(axis=0)).max(axis=0)
    for m, own in enumerate(study.measurements):
        if own.pool and amounts[m] < TRACE * amounts.max() / 2:
            continue
        for sign, verb in ((1, "is taken up again"), (-1, "rises again")) if own.pool else ((1, "declines"),):
            level = sign * path[:, m]
            fall = level - np.minimum.accumulate(level[::-1])[::-1]
            size = np.minimum(level - np.minimum.accumulate(level), fall) if own.pool else fall
            if size.max() > max(NOTABLE * np.ptp(level), doubt[m]):
                yield (m,), f"{assay(own.name)} {verb}", time[np.lexsort((level, size))[-1]]

    if course.growth and course.growth.grew.any() and (substrate := course.substrate) is not None:
        m, used = course.growth.measurement, path @ substrate
        if used.max() > doubt @ np.abs(substrate) and path[:, m].max() > 0:
            lead = np.maximum.accumulate(path[:, m]) / path[:, m].max() - used / used.max()
            if np.abs(lead[:-1]).max() > NOTABLE:
                k = np.abs(lead[:-1]).argmax()
                yield (m, *np.flatnonzero(substrate)), f"the yield {'falls' if lead[k] > 0 else 'rises'}", time[k]


def _window_check(readings: Readings, found: Sequence[Course]) -> Check:
    study, unit = readings.study, readings.samples.time_unit
    turns = {course: own for course in found if (own := list(_turns(course)))}
    if not turns:
        message = "Biomass and substrate keep step wherever both were followed, and nothing turns back."
        return Check("window", f"{message} So one yield describes the whole window.", passed=True)
    times: dict[str, list[float]] = {}
    for own in turns.values():
        for _, event, time in own:
            times.setdefault(event, []).append(time)
    events = [
        f"{event} after {' to '.join(dict.fromkeys(f'{time:.4g}' for time in (min(own), max(own))))} {unit}"
        for event, own in sorted(times.items(), key=lambda item: -len(item[1]))[:3]
    ]
    message = (
        f"Growth has more than one phase{where(study, (course.label for course in turns))}: {'; '.join(events)}. The "
        "yield is the net one over the whole window. The table of phases gives each phase's own."
    )
    remedies: tuple[Remedy, ...] = ()
    if window := _proposed_window(readings, found):
        message += f" To fit only the time of growth, set window = [{window[0]:.12g}, {window[1]:.12g}]."
        remedies = (Remedy(f"Use {window[0]:.12g} to {window[1]:.12g} {unit}", {"window": window}),)
    cultures = tuple(study.cultures[c] for course in turns for c in course.cultures)
    names = dict.fromkeys(study.measurement_names[m] for own in turns.values() for turn in own for m in turn[0])
    return Check("window", message, False, cultures, tuple(names), remedies)


def _proposed_window(readings: Readings, found: Sequence[Course]) -> list[float] | None:
    """Up to the end of growth, if that is the same in all conditions. Otherwise one window would cut some short."""
    ends = np.array([course.time[phase.last] for course in found if (phase := course.growth_phase)])
    if not ends.size:
        return None
    first, last = readings.span[:, 0].min(), ends.min()
    held = np.max([(series.inside & (series.time <= last)).sum(axis=1) for series in readings.series], axis=0)
    longest = max(course.time[-1] for course in found)
    if np.ptp(ends) > NOTABLE * (last - first) or last >= longest or held.min() < FEWEST_SAMPLES:
        return None
    # Rounded outwards, so that the samples at the ends stay in.
    step = 10.0 ** (np.floor(np.log10(last - first)) - 2)
    return [float(f"{end * step:.12g}") for end in (np.floor(first / step + 1e-9), np.ceil(last / step - 1e-9))]


def _sample_check(readings: Readings) -> Check | None:
    study, wild = readings.study, readings.wild
    if not wild:
        return None
    places = (
        f"{assay(study.measurement_names[own.measurement])} at {own.time:.4g} {readings.samples.time_unit}"
        f"{f' in {study.cultures[own.culture]}' * (len(study.cultures) > 1)} ({chance(own.probability)})"
        for own in wild
    )
    message = (
        f"Set aside as far from the readings before and after, with the probability of a fault: {listing(places)}. "
        "Check the table for a slip."
    )
    cultures = tuple(dict.fromkeys(study.cultures[own.culture] for own in wild))
    return Check(
        "samples", message, False, cultures, tuple(dict.fromkeys(study.measurement_names[w.measurement] for w in wild))
    )


def _growth_check(study: Study, mask: np.ndarray) -> Check | None:
    still = without_growth(study, mask)
    growths = [course.growth for course in courses(study, mask) if course.growth]
    cultures = tuple(study.cultures[c] for growth in growths for c in growth.cultures[~growth.grew])
    sentences = []
    if still:
        who = listing(still) if len(study.conditions) > 1 else "The culture"
        sentences.append(f"{who} did not grow: the biomass does not clearly rise, so there is no growth rate.")
    if alone := [study.cultures[c] for growth in growths if growth.grew.any() for c in growth.cultures[~growth.grew]]:
        sentences.append(
            f"{listing(alone)} did not grow although its replicates did, and has no say in the growth rate."
        )
    return Check("no_growth", " ".join(sentences), False, cultures) if sentences else None


def _rate_check(found: Sequence[Course]) -> Check:
    study, sentences = found[0].study, []
    assert study.samples is not None
    grown = {course.label: course.growth for course in found if course.growth and course.growth.grew.any()}
    if timed := [growth for growth in grown.values() if growth.resolved]:
        start, end = np.median(np.vstack([growth.culture_phases[growth.grew] for growth in timed]), axis=0)
        names = dict.fromkeys(assay(study.measurement_names[growth.measurement]) for growth in timed)
        sentences.append(
            f"The growth rate is that of {listing(names, 'or')} in its steepest exponential phase, "
            f"{'typically ' * (len(study.cultures) > 1)}from {start:.3g} to {end:.3g} {study.samples.time_unit}."
        )
        if blank := max(growth.blank for growth in timed):
            sentences.append(f"It allows for a blank that the curves show to be too large by about {blank:.2g}.")
    if fast := [label for label, growth in grown.items() if not growth.resolved]:
        sentences.append(
            f"Nearly all growth fell between two readings{where(study, fast)}, so they give only a lower bound of the "
            "growth rate. Read the biomass more often while it grows."
        )
    if unread := [label for label in study.conditions if label not in {c.label for c in found if c.growth}]:
        sentences.append(f"There is no growth rate{where(study, unread)}: it needs three or more readings of biomass.")
    return Check(
        "rates", " ".join(sentences) or "There is no growth rate.", True if timed and not fast + unread else None
    )

"""What was made of the time courses, in plain words."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable

import numpy as np

from macrochem.analysis.derived.rates_phases import find_phases, growth_rates
from macrochem.analysis.words import listing, where
from macrochem.model.kinetics.course import Courses, courses
from macrochem.model.kinetics.readings import FEWEST_SAMPLES
from macrochem.model.kinetics.turns import Turn
from macrochem.model.results.fit import Check, Remedy
from macrochem.study.study import Study


def course_checks(study: Study, mask: np.ndarray) -> list[Check]:
    if (found := courses(study, mask)) is None:
        return []
    return [_window_check(found), *_sample_check(found), _rate_check(found)]


def proposed_window(found: Courses) -> tuple[float, float] | None:
    """Up to the first turn in any culture or, if that comes at once, from the last turn on."""
    readings = found.readings
    after = max(turn.time for turn in found.turns)
    for first, last in ((readings.first.min(), min(turn.until for turn in found.turns)), (after, readings.last.max())):
        inside = readings.used & (readings.time >= first) & (readings.time <= last)
        if (inside.sum(axis=2).max(axis=1) >= FEWEST_SAMPLES).all():
            # Rounded outwards, so that the samples at the ends stay in.
            step = 10.0 ** (np.floor(np.log10(last - first)) - 2)
            return float(f"{np.floor(first / step + 1e-9) * step:.12g}"), float(
                f"{np.ceil(last / step - 1e-9) * step:.12g}"
            )
        if first == readings.first.min() and inside.sum(axis=2).max() >= FEWEST_SAMPLES:
            break
    return None


def _unit(study: Study) -> str:
    assert study.samples is not None
    return study.samples.time_unit


def _cultures(found: Courses, positions: Iterable[int]) -> tuple[str, ...]:
    return tuple(found.readings.study.cultures[found.readings.cultures[c]] for c in sorted(set(positions)))


def _in(found: Courses, labels: tuple[str, ...]) -> str:
    return "" if len(labels) == len(found.readings.cultures) else f" in {listing(labels)}"


def _event(study: Study, turn: Turn) -> str:
    name, other = (study.measurements[m].name.replace("_", " ") for m in (turn.measurement, turn.other))
    when, compound = f"{turn.time:.4g} {_unit(study)}", study.measurements[turn.measurement].kind == "compound"
    if turn.kind == "peak":
        return f"{name} is taken up again after {when}" if compound else f"the biomass ({name}) declines after {when}"
    if turn.kind == "trough":
        return f"{name} rises again after {when}"
    if turn.kind == "stop":
        return f"{name} stops changing by {when} while {other} goes on"
    return f"{name} and {other} are far out of step at {when}"


def _window_check(found: Courses) -> Check:
    study = found.readings.study
    if not found.turns:
        drifting = [study.measurement_names[m].replace("_", " ") for m in np.flatnonzero(found.drifting.any(axis=0))]
        if not drifting:
            return Check("window", "The measurements keep their proportions, so every sample was used.", passed=True)
        labels = _cultures(found, np.flatnonzero(found.drifting.any(axis=1)))
        message = (
            f"The proportion of {listing(drifting)} to the rest shifts during growth{_in(found, labels)}. There, net "
            "changes between the ends of the window were used, so the yield and specific rates are averages over it."
        )
        return Check("window", message, passed=True)

    # A reversal says most, then what most cultures show.
    shown = Counter((turn.kind, turn.measurement) for turn in found.turns)
    ranked = sorted(found.turns, key=lambda t: (t.other >= 0, t.kind == "step", -shown[t.kind, t.measurement], t.time))
    firsts: dict[int, Turn] = {}
    for turn in ranked:
        firsts.setdefault(turn.measurement, turn)
    labels = _cultures(found, (turn.culture for turn in found.turns))
    window = proposed_window(found)
    advice = (
        f"For the yield and rates of one phase, set window = [{window[0]:.12g}, {window[1]:.12g}]."
        if window
        else "No window of one phase holds three samples of every culture: sample more often, or fit them separately."
    )
    message = (
        f"The stoichiometry changes within the window{_in(found, labels)}: "
        f"{'; '.join(_event(study, turn) for turn in list(firsts.values())[:3])}. The yield is the net one between the "
        f"ends of the window, and specific rates are not given. {advice}"
    )
    remedies = (
        (Remedy(f"Use {window[0]:.12g} to {window[1]:.12g} {_unit(study)}", {"window": list(window)}),)
        if window
        else ()
    )
    return Check("window", message, False, labels, tuple(study.measurement_names[m] for m in firsts), remedies)


def _sample_check(found: Courses) -> list[Check]:
    study = found.readings.study
    if not found.wild:
        return []
    places = [
        f"{study.measurement_names[t.measurement]} at {t.time:.4g} {_unit(study)} in {_cultures(found, [t.culture])[0]}"
        for t in found.wild
    ]
    message = f"Set aside as far from the samples before and after: {listing(places)}. Check the table for a slip."
    names = tuple(dict.fromkeys(study.measurement_names[turn.measurement] for turn in found.wild))
    return [Check("samples", message, False, _cultures(found, (turn.culture for turn in found.wild)), names)]


def _rate_check(found: Courses) -> Check:
    study, rates = found.readings.study, growth_rates(found)
    lacking = [study.conditions[i] for i in rates.conditions[~rates.identified]]
    phases = [own for own in find_phases(found) if own.condition not in lacking and np.isfinite(own.growth_rate)]
    sentences = []
    if phases:
        start, end = (np.median([getattr(own, name) for own in phases]) for name in ("start", "end"))
        lags, plateaus = sum(own.has_lag for own in phases), sum(own.has_plateau for own in phases)
        seen = [
            f"a {name}" + f" in {count} of {len(phases)} cultures" * (len(phases) > 1) if count else f"no {name}"
            for name, count in (("lag", lags), ("plateau", plateaus))
        ]
        sentences.append(
            f"Rates are for the exponential phase, {'typically ' * (len(phases) > 1)}from {start:.3g} to {end:.3g} "
            f"{_unit(study)}. The samples show {seen[0]}, and {seen[1]}."
        )
    if lacking:
        sentences.append(
            f"The samples do not give a growth rate{where(study, lacking)}: it needs three or more readings of biomass "
            "while it grows exponentially. The yield does not need one."
        )
    return Check("rates", " ".join(sentences), passed=None if lacking else True)

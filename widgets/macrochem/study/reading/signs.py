"""Consumption is negative. Tables often write it positive, and that must never pass for production."""

from dataclasses import replace

import numpy as np

from macrochem.chemistry.system import GrowthSystem
from macrochem.study.keys.declared import Keys
from macrochem.study.log import Log
from macrochem.study.reading.series import Measured
from macrochem.study.study import Measurement, Study
from macrochem.study.wording import listed, quoted


def is_reactant(system: GrowthSystem, pool: str, catabolic_only: bool = False) -> bool:
    """Whether growth consumes the pool. Catabolism decides, because it turns over more than anabolism."""
    amounts = [reaction.coefficient(pool) for p in system.populations for reaction in p.catabolism]
    if not any(amounts) and not catabolic_only:
        amounts = [population.anabolism.coefficient(pool) for population in system.populations]
    return min(amounts) < 0 and max(amounts) <= 0


def is_taken_up(system: GrowthSystem, pool: str) -> bool:
    """With no reaction to say so, O2 and ammonium are still consumed."""
    return is_reactant(system, pool) or (not system.is_balanced and pool in ("O2", "ammonium"))


def apply_uptake(measured: Measured, system: GrowthSystem, keys: Keys, levels: bool, log: Log) -> Measured:
    """Turn columns of amounts consumed into changes. With `levels`, the columns are samples and have no sign."""
    substrates = {species.pool for population in system.populations for species in population.substrates}
    signed, turned = [], []
    for series in measured.series:
        role = series.role
        pool = role.species.pool if role.species else ""
        by_key = keys.uptake == "positive" and role.part in ("", "change") and not levels and is_taken_up(system, pool)
        if role.part == "consumed" or by_key:
            if np.nanmax(series.values) <= 0 and np.nanmin(series.values) < 0:
                if by_key and pool in substrates:
                    log.refuse(
                        f'{series.place}, {quoted(series.header)} is negative already, but uptake is "positive". '
                        "Leave uptake out."
                    )
                log.note(f"{quoted(series.header)} is negative already, so it was read as a signed change.")
            else:
                series = replace(series, values=0.0 - series.values)
                turned.append(series.header)
        signed.append(series)
    if turned:
        log.note(f"Read as amounts consumed, and made negative: {listed(turned)}.")
    return replace(measured, series=tuple(signed))


def check_signs(study: Study, measured: Measured, keys: Keys, levels: bool, log: Log) -> None:
    """Refuse changes that cannot be growth, unless `uptake` says that the signs are meant."""
    system = study.system
    substrates = {species.pool for population in system.populations for species in population.substrates}
    changes = {m: own[np.isfinite(own)] for m, own in zip(study.measurements, study.values.T, strict=True)}
    compounds = {m: values for m, values in changes.items() if m.pool}
    largest = max((np.abs(values).max() for values in compounds.values()), default=0.0)
    eaten = [m for m in compounds if m.pool in substrates and is_reactant(system, m.pool)]
    starved = bool(eaten) and all(_never_falls(compounds[m]) for m in eaten)
    for measurement, values in compounds.items():
        name, pool = measurement.name, measurement.pool or ""
        # A reactant that is hardly used can rise by noise alone.
        rises = np.median(values) > 0.05 * largest and is_reactant(system, pool)
        if not rises and not (starved and measurement in eaten):
            if values.size > 2 and pool in substrates and 0 < -0.5 * np.median(values) < values.max():
                log.guess(f"{name} rises in some cultures and falls in most. Check its signs.")
            continue
        unmeasured = not rises and len(eaten) < len(substrates)
        if (
            keys.uptake == "negative"
            or (keys.uptake and rises)
            or unmeasured
            or not (pool in substrates or is_reactant(system, pool, catabolic_only=True))
        ):
            log.guess(f"{name} {'rises' if rises else 'never falls'}, although the reactions consume it.")
            continue
        series = next((s for s in measured.series if measured.measurements[s.measurement].name == name), None)
        if series is None:
            log.warn(
                f"The off-gas gains {name}, although the reactions consume it. Check what off_gas says of the inlet."
            )
            continue
        if levels or series.role.part in ("start", "end"):
            remedy = "Check that start and end are not swapped, and that the column is not what was supplied."
        else:
            remedy = (
                "A change is negative for what is consumed. If the table gives what was left, say what there was: "
                f'feed = {{{quoted(name)} = "20 mM"}} for a chemostat, start = {{{quoted(name)} = "20 mM"}} for a '
                f"batch, or add {name}_start and {name}_end columns, or set time. If it gives amounts consumed, set "
                'uptake = "positive".'
            )
        fault = f"the change in {name} is positive" if rises else f"{name} never falls"
        log.refuse(
            f"{series.place}, {quoted(series.header)}: {fault}, but the reactions consume it. {remedy} If the signs "
            'are as meant, set uptake = "negative".'
        )
    if eaten and not starved:
        own = study.values[:, [study.measurements.index(m) for m in eaten]]
        fell, seen = (np.bincount(study.condition_index, rows.any(axis=1)) for rows in (own < 0, np.isfinite(own)))
        if idle := [
            quoted(c) for c, falls, known in zip(study.conditions, fell, seen, strict=True) if known and not falls
        ]:
            log.warn(
                f"No {' or '.join(m.name for m in eaten)} was used in {listed(idle, 5)}, so there is no yield there. "
                "Leave such cultures out, or name uninoculated ones in control."
            )
    if not log.problems:
        _check_growth(changes, system, keys, log)


def _never_falls(changes: np.ndarray) -> bool:
    """An assay near zero can read slightly below it."""
    return bool(np.median(changes) >= 0 and changes.min() >= -0.05 * changes.max())


def _check_growth(changes: dict[Measurement, np.ndarray], system: GrowthSystem, keys: Keys, log: Log) -> None:
    """Without a measured substrate, swapped ends show only in what is made."""
    biomass = [m for m in changes if not m.pool]
    reactions = [reaction for population in system.populations for reaction in population.catabolism]
    amounts = {m: [reaction.coefficient(m.pool) for reaction in reactions] for m in changes if m.pool}
    products = [m for m, own in amounts.items() if min(own) >= 0 < max(own)]
    for own, what in ((biomass, "biomass"), (products, "every product")):
        if own and all(changes[m].max() <= 0 and changes[m].min() < 0 for m in own):
            text = (
                f"No growth is seen: {what} ({listed(m.name for m in own)}) falls and never rises. Check that start "
                "and end are not swapped, and that window ends before the culture decays."
            )
            if keys.uptake == "negative" or (own is products and any(changes[m].max() > 0 for m in biomass)):
                log.warn(text)
            else:
                log.refuse(f'{text} If the signs are as meant, set uptake = "negative".')

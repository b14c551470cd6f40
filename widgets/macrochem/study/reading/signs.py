"""Consumption is negative. Tables often write it positive, and that must never pass for production."""

from dataclasses import replace

import numpy as np

from macrochem.chemistry.system import GrowthSystem
from macrochem.errors import InputError
from macrochem.study.keys import Keys
from macrochem.study.reading.series import Measured
from macrochem.study.wording import listed, quoted


def is_reactant(system: GrowthSystem, pool: str, catabolic_only: bool = False) -> bool:
    """Whether growth consumes the pool. Catabolism decides, because it turns over more than anabolism."""
    amounts = [reaction.coefficient(pool) for p in system.populations for reaction in p.catabolism]
    if not any(amounts) and not catabolic_only:
        amounts = [population.anabolism.coefficient(pool) for population in system.populations]
    return min(amounts) < 0 and max(amounts) <= 0


def apply_uptake(measured: Measured, system: GrowthSystem, keys: Keys, levels: bool, notes: list[str]) -> Measured:
    """Turn columns of amounts consumed into changes. With `levels`, the columns are samples and have no sign."""
    substrates = {species.pool for population in system.populations for species in population.substrates}
    signed, turned = [], []
    for series in measured.series:
        role = series.role
        pool = role.species.pool if role.species else ""
        by_key = keys.uptake == "positive" and role.part in ("", "change") and not levels and is_reactant(system, pool)
        if role.part == "consumed" or by_key:
            if np.nanmax(series.values) <= 0 and np.nanmin(series.values) < 0:
                if by_key and pool in substrates:
                    raise InputError(
                        f'{series.place}, {quoted(series.header)} is negative already, but uptake is "positive". '
                        "Leave uptake out."
                    )
                notes.append(f"{quoted(series.header)} is negative already, so it was read as a signed change.")
            else:
                series = replace(series, values=0.0 - series.values)
                turned.append(series.header)
        signed.append(series)
    if turned:
        notes.append(f"Read as amounts consumed, and made negative: {listed(turned)}.")
    return replace(measured, series=tuple(signed))


def check_signs(
    changes: np.ndarray, measured: Measured, system: GrowthSystem, keys: Keys, levels: bool, notes: list[str]
) -> None:
    """Refuse a reactant that rises, unless `uptake` says that the signs are meant."""
    substrates = {species.pool for population in system.populations for species in population.substrates}
    compounds = [m for m, measurement in enumerate(measured.measurements) if measurement.pool]
    largest = np.nanmax(np.abs(changes[:, compounds]), initial=0.0)
    for m in compounds:
        name, pool = measured.measurements[m].name, measured.measurements[m].pool or ""
        values = changes[:, m][np.isfinite(changes[:, m])]
        # A reactant that is hardly used can rise by noise alone.
        if not values.size or np.median(values) <= 0.05 * largest or not is_reactant(system, pool):
            if values.size > 2 and pool in substrates and 0 < -0.5 * np.median(values) < values.max():
                notes.append(f"{name} rises in some cultures and falls in most. Check its signs.")
            continue
        if keys.uptake or not (pool in substrates or is_reactant(system, pool, catabolic_only=True)):
            notes.append(f"{name} rises, although the reactions consume it.")
            continue
        series = next(series for series in measured.series if series.measurement == m)
        if levels or series.role.part in ("start", "end"):
            remedy = "Check that start and end are not swapped."
        else:
            remedy = (
                "A change is negative for what is consumed. If the table gives amounts consumed, set "
                f'uptake = "positive". If it gives concentrations, add {name}_start and {name}_end columns, or set '
                "time or feed."
            )
        raise InputError(
            f"{series.place}, {quoted(series.header)}: the change in {name} is positive, but the reactions consume "
            f'it. {remedy} If it really rose, set uptake = "negative".'
        )

"""Everything that a study says entered or left its vessels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.gas_columns import GasColumn
from macrochem.study.ledger.off_gas import GasRate, read_gas_rates
from macrochem.study.ledger.records import ByCulture, Records
from macrochem.study.ledger.stated import NEEDS_TIMES, Feed, decay_rates, read_feed
from macrochem.study.ledger.volumes import Volumes, read_volumes
from macrochem.study.log import Log
from macrochem.study.reading.roles import Headings
from macrochem.study.reading.rows import Rows
from macrochem.study.reading.series import Measured, rows_of_all
from macrochem.study.reading.times import Times
from macrochem.study.wording import quoted


@dataclass(frozen=True)
class Flows:
    """Mappings are by a measurement's position."""

    volumes: Volumes
    feeds: Sequence[Feed]
    gases: dict[int, GasRate]
    decay: dict[int, float]  # Per unit of the samples' time.
    vented: ByCulture | None  # The pressure in atm before each venting.


def read_flows(
    rows: Rows,
    measured: Measured,
    gas_columns: Sequence[GasColumn],
    records: Records,
    times: Times | None,
    titles: Sequence[str],
    keys: Keys,
    headings: Headings,
    log: Log,
) -> Flows:
    for key in ("fed", "sampled", "evaporated"):
        if getattr(keys, key) and (measured.basis.rate or keys.growth_rate):
            raise InputError(
                f"{key}: it is for a batch or a fed-batch, but the table is of a chemostat or holds rates. "
                'Leave it out. For what a chemostat is fed, set feed = {glucose = "10 g/L"}.'
            )
    if times and "start_pressure" in keys.bottle and not keys.start:
        raise InputError(
            "bottle: start_pressure goes with a column of the start, or with start. In a time course, give the "
            'pressure of each reading in a column, as in bottle = {pressure = "pressure (bar)"}.'
        )
    feeds = [read_feed(entries, records, times, titles, headings) for entries in keys.fed]
    volumes = read_volumes(measured, [feed.flow for feed in feeds], records, times, titles, keys)
    decay = {}
    for role, rate in decay_rates(keys, headings, times):
        if (m := measured.position(role)) is None:
            raise InputError(f"decay: {role.name} is not measured, so its loss cannot be worked out. Leave it out.")
        decay[m] = rate
    gases = {}
    for gas in read_gas_rates(gas_columns, records, keys, headings, log):
        if (m := measured.position(gas.role)) is not None and _is_usable(gas, measured, volumes, times, keys, log):
            gases[m] = gas
    return Flows(
        volumes, feeds, gases, decay, _vented(rows, measured, records, times) if keys.bottle.get("vented") else None
    )


def _is_usable(gas: GasRate, measured: Measured, volumes: Volumes, times: Times | None, keys: Keys, log: Log) -> bool:
    name, basis = quoted(gas.header), measured.basis
    if basis.per == "gram":
        need = "The compounds are per gram of biomass, and it is not. Give it as a specific rate."
    elif times.staged if times else not (basis.rate or keys.growth_rate):
        need = "A rate needs the times of the samples: give time for a batch, or give growth_rate for a chemostat."
    elif volumes.stated is None and (gas.per == "vial") != (basis.per == "vial"):
        need = 'It needs the volume of the culture. Give volume, such as "500 mL".'
    else:
        return True
    # A study that was sound without its CER stays so.
    if gas.is_optional:
        log.warn(f'Not used: {name}. {need} To leave it out, set it to "ignore" in columns.')
        return False
    raise InputError(f'{name} is off-gas. {need} To leave it out, set it to "ignore" in columns.')


def _vented(rows: Rows, measured: Measured, records: Records, times: Times | None) -> ByCulture:
    if times is None:
        raise InputError(
            f"bottle: a vented bottle {NEEDS_TIMES} Otherwise leave bottle out, and give the gas made in NmL."
        )
    pressures = [bottle.pressure if bottle else None for bottle in measured.bottles]
    if not any(isinstance(own, np.ndarray) for own in pressures):
        raise InputError(
            "bottle: what was vented follows from the pressure before each venting. Name its column, as in "
            'bottle = {pressure = "pressure (bar)"}.'
        )
    return records.of_rows(rows_of_all(rows, pressures))

"""The rate at which each gas leaves a reactor, from its rate per litre or from its share of the off-gas.

With a flow F into the reactor, a gas of shares y_in and y_out leaves at the net rate F_out y_out − F y_in. What is not
measured, mostly N2, passes through unchanged, which gives F_out = F (1 − Σ y_in) / (1 − Σ y_out).
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from macrochem.chemistry.gases import GAS_CONSTANT, ZERO_CELSIUS, Numbers
from macrochem.errors import InputError
from macrochem.study.keys.declared import Keys
from macrochem.study.ledger.gas_columns import GasColumn
from macrochem.study.ledger.records import ByCulture, Records
from macrochem.study.ledger.stated import compound, litres_per_hour
from macrochem.study.ledger.tracks import Track
from macrochem.study.log import Log
from macrochem.study.reading.basis import Basis, read_unit
from macrochem.study.reading.column import Column
from macrochem.study.reading.roles import Headings, Role, identity
from macrochem.study.reading.signs import is_taken_up
from macrochem.study.tables.table import Table
from macrochem.study.units.gases import gas_unit, parse_temperature, share_size
from macrochem.study.wording import listed, quoted

_ENTRIES = ("flow", "outflow", "temperature")
_AIR = {"O2": "20.95%", "CO2": "0.04%"}
_LEAST_INERT = 0.05  # Below this share of the inlet, the error of the shares would decide the outflow.
_NORMAL_FLOW = re.compile(r"^[NS][mc]?[Ll]|(?i:^(slpm|slm|sccm)$)")


@dataclass(frozen=True)
class GasRate:
    role: Role
    header: str
    tracks: ByCulture  # mmol/h that leave; negative for uptake.
    per: str  # "vial", "litre", or "litre at the start" for a flow in vvm.
    is_optional: bool = False


def read_gas_rates(
    columns: Sequence[GasColumn], records: Records, keys: Keys, headings: Headings, log: Log
) -> list[GasRate]:
    """One for each gas."""
    by_gas: dict[str, list[GasColumn]] = {}
    for column in columns:
        by_gas.setdefault(identity(column.gas), []).append(column)
    for first, *others in by_gas.values():
        if rival := next((column for column in others if _kind(column) != _kind(first)), None):
            raise InputError(
                f"{quoted(first.header)} and {quoted(rival.header)} both give the {first.gas.name} in the off-gas. Set "
                f'one aside with columns = {{{quoted(rival.header)} = "ignore"}}.'
            )
    rates = [_given_rate(own, records, headings, log) for own in by_gas.values() if not own[0].is_share]
    shares = {gas: own for gas, own in by_gas.items() if own[0].is_share}
    if keys.off_gas and not shares:
        raise InputError(
            'off_gas: no column gives a share of the off-gas. Name one, as in columns = {"exhaust (%)" = "CO2"}. Rates '
            "such as CER and OUR need no off_gas: leave it out."
        )
    return rates + (_from_shares(shares, records, keys, headings, log) if shares else [])


def _kind(column: GasColumn) -> str:
    return "share" if column.is_share else read_unit(column.unit, column.gas, quoted(column.header)).per


def _given_rate(columns: Sequence[GasColumn], records: Records, headings: Headings, log: Log) -> GasRate:
    def rates(table: Table, column: Column) -> np.ndarray | None:
        if not isinstance(column, GasColumn) or column not in columns:
            return None
        assert column.gas.species and headings.system
        place = f"{table.place}, {quoted(column.header)}"
        unit = read_unit(column.unit, column.gas, place)
        values = table.numbers(column.header, column.unit)[0] * Basis(unit.per, True, None).factor(
            column.gas, unit, place
        )
        is_uptake = column.gas.part == "consumed" or is_taken_up(headings.system, column.gas.species.pool)
        if is_uptake and np.nansum(values) > 0:
            log.note(f"{quoted(column.header)} was read as the rate at which {column.gas.name} is taken up.")
            return -values
        return values

    return GasRate(columns[0].gas, columns[0].header, records.tracks(rates), _kind(columns[0]), columns[0].is_optional)


def _from_shares(
    columns: dict[str, list[GasColumn]], records: Records, keys: Keys, headings: Headings, log: Log
) -> list[GasRate]:
    stated = {gas_name: text for gas_name, text in keys.off_gas.items() if gas_name not in _ENTRIES}
    assert headings.system is not None
    is_aerobic = "O2" in columns or any(species.pool == "O2" for species in headings.system.species)
    texts = (_AIR if is_aerobic else {}) | {
        name if name in _AIR else identity(compound("off_gas", name, headings)): text for name, text in stated.items()
    }
    inlets = {gas: records.read("off_gas", texts.get(gas, "0%"), share_size, '"0.04%"') for gas in {*columns, "O2"}}
    outlets = {gas: records.tracks(partial(_shares, wanted=own)) for gas, own in columns.items()}
    flows, per = _read_flows(records, keys, log)
    log.note(
        f"The gas supplied was taken to hold {listed(f'{texts.get(gas, "no")} {gas}' for gas in columns)}, and shares "
        'to be of dry gas. To change the first, name the gas in off_gas, as in CO2 = "0.06%".'
    )
    rates = []
    for gas, own in columns.items():
        tracks = [
            _net_rate(gas, *({name: side[name][c] for name in side} for side in (inlets, outlets, flows)))
            for c in range(len(outlets[gas]))
        ]
        rates.append(GasRate(own[0].gas, own[0].header, tracks, per))
    return rates


def _net_rate(gas: str, inlets: dict[str, Track], outlets: dict[str, Track], flows: dict[str, Track]) -> Track:
    """In one culture, at the times of the gas's own readings."""
    times = outlets[gas].times if all(flows.values()) else np.zeros(0)
    known = {name: flow.at(times) for name, flow in flows.items()}
    if "outflow" not in known:
        known["outflow"] = known["flow"] * _expansion(inlets, outlets, times)
    elif "flow" not in known:
        known["flow"] = known["outflow"] / _expansion(inlets, outlets, times)
    return Track(times, known["outflow"] * outlets[gas].at(times) - known["flow"] * inlets[gas].at(times))


def _expansion(inlets: dict[str, Track], outlets: dict[str, Track], times: np.ndarray) -> Numbers:
    """The flow out over the flow in."""
    measured = [gas for gas, track in outlets.items() if track]
    if inlets["O2"].values.any() and not {"O2", "CO2"} <= set(measured):
        return 1.0  # With one of the two unknown, the O2 taken up and the CO2 given off are taken to cancel.
    inert_in, inert_out = (1 - sum(side[gas].at(times) for gas in measured) for side in (inlets, outlets))
    if np.any(np.minimum(inert_in, inert_out) < _LEAST_INERT):
        raise InputError(
            "off_gas: the measured gases make up nearly all of the gas, so the flow out does not follow from the flow "
            'in. Give both, as in off_gas = {flow = "30 L/h", outflow = "gas out (L/h)"}.'
        )
    return inert_in / inert_out


def _shares(table: Table, column: Column, wanted: Sequence[GasColumn]) -> np.ndarray | None:
    if not isinstance(column, GasColumn) or column not in wanted:
        return None
    unit = gas_unit(column.unit, column.gas.species, column.header)
    assert unit is not None
    shares: np.ndarray = table.numbers(column.header, column.unit)[0] * unit.factor
    for row in np.flatnonzero(np.abs(shares) > 1.05)[:1].tolist():
        raise InputError(f"{table.at(row, column.header)} is more than all of the gas. Check its unit, {unit.text}.")
    return shares


def _read_flows(records: Records, keys: Keys, log: Log) -> tuple[dict[str, ByCulture], str]:
    """Those that are given of the flows in and out, in mmol/h, and what they are per."""
    given = {name: keys.off_gas[name] for name in ("flow", "outflow") if name in keys.off_gas}
    if not given:
        raise InputError('off_gas: the flow of gas is missing. Give it, as in off_gas = {flow = "30 L/h"}.')
    kelvin = parse_temperature(keys.off_gas.get("temperature", "0 C"))
    if kelvin is None:
        raise InputError('off_gas: temperature is that at which the flow is stated. Give one such as "0 C" or "25 C".')
    units = [records.unit(text) for text in given.values()]
    if "temperature" not in keys.off_gas and not all(map(_NORMAL_FLOW.search, units)):
        log.guess(
            "The gas flow was read as litres at 0 °C and 1 atm, as most flow controllers give it. If it is at 25 °C, "
            f"the gases are {1 - ZERO_CELSIUS / (ZERO_CELSIUS + 25):.0%} lower. Say which: set off_gas = "
            '{temperature = "0 C"}, or "25 C".'
        )
    in_vvm = units[0].lower() == "vvm"

    def size(unit: str) -> float | None:
        per_hour = (60.0 if unit.lower() == "vvm" else None) if in_vvm else litres_per_hour(unit)
        return per_hour and per_hour / (GAS_CONSTANT * kelvin)

    example = '"1 vvm"' if in_vvm else '"30 L/h" or "1 vvm"'
    flows = {name: records.read("off_gas", text, size, example) for name, text in given.items()}
    return flows, "litre at the start" if in_vvm else "vial"

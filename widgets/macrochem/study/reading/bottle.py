"""A closed bottle: from a reading of its headspace or of its liquid to what the whole bottle holds.

Under a partial pressure p, a litre of liquid holds p S mmol of a gas in all its dissolved forms, and the headspace
above that litre holds p V_gas / (V_liquid R T). Any one reading gives p, and so the sum of the two.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from macrochem.chemistry.gases import GAS_CONSTANT, ZERO_CELSIUS, Numbers, gases, vapour_pressure
from macrochem.chemistry.species import Species
from macrochem.errors import InputError
from macrochem.study.reading.bottle_entries import EXAMPLE, ColumnFinder, read_entries
from macrochem.study.units.gases import GasUnit, says_dissolved, stated_basis
from macrochem.study.wording import quoted

# More than a serum bottle stands, in atm. A stated pressure raises it.
_MOST_PRESSURE = 5.0
_USUAL_IONIC_STRENGTH = 0.1  # mol/kg, of a freshwater medium.
_SALT_MATTERS = 0.05  # An error in the total that is worth a warning: over twice the usual error of a calibration.


@dataclass(frozen=True, eq=False)
class Conversion:
    """A reading times `factor` is mmol in the whole bottle per litre of liquid."""

    factor: Numbers  # By row, if an entry of the bottle names a column.
    headspace_share: Numbers
    # What one more litre of headspace would add to that share, as when liquid is drawn. Zero for an amount of gas.
    share_per_litre: Numbers
    liquid: Numbers  # The litres that it was worked out for.
    sentence: str
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Bottle:
    """Each entry is one number, or one for each row of a table. Make one with `read_bottle`."""

    liquid: Numbers  # Litres.
    headspace: Numbers  # Litres.
    temperature: Numbers  # Kelvin.
    pH: Numbers | None = None
    pressure: Numbers | None = None  # Absolute, in atm.
    start_pressure: Numbers | None = None
    salinity: Numbers | None = None  # As an ionic strength, in mol/kg.
    gas: str = ""  # Whether a share is of "dry" or of "wet" gas.
    vented: bool = False

    def from_gas(self, species: Species, unit: GasUnit, readings: Numbers, header: str) -> Conversion:
        """For readings of the headspace in `unit`."""
        if np.any(self.headspace == 0):
            raise InputError(f"{quoted(header)} is a reading of the headspace, but bottle has none. Give its volume.")
        total = 1.0 if self.pressure is None else self.pressure
        per_mmol = GAS_CONSTANT * self.temperature / self.headspace
        warnings: list[str] = []
        if unit.kind == "share":
            scale, meaning = self._whole_of_share(unit, readings, header, warnings)
        else:
            scale, meaning = {
                "pressure": (1.0, "a partial pressure"),
                "volume": (total / self.headspace, f"gas in the headspace, measured at {span(total)} atm"),
                "normal volume": (per_mmol / GAS_CONSTANT / ZERO_CELSIUS, "gas in the headspace, at 1 atm"),
                "amount": (per_mmol, "the amount in the headspace"),
                "concentration": (GAS_CONSTANT * self.temperature, "an amount per volume of headspace"),
            }[unit.kind]
        atm = unit.factor * scale
        collected = "Check its unit. If it is gas that was collected or vented, leave bottle out and give it in NmL."
        self._check_pressure(readings * atm, header, collected)
        gas, liquid = self._held_per_atm(species, header)
        warnings += self._salt_warning(species, header, gas, liquid)
        factor, share = atm * (gas + liquid), gas / (gas + liquid)
        sentence = (
            f"{quoted(header)} is {meaning}. {self._division(species, gas, liquid)}, so 1 {unit.text} is "
            f"{span(factor)} mmol in the whole bottle per litre of liquid."
        )
        is_amount = unit.kind in ("volume", "normal volume", "amount")
        return Conversion(
            factor, share, 0.0 if is_amount else share / self.headspace, self.liquid, sentence, tuple(warnings)
        )

    def from_liquid(self, species: Species, readings: Numbers, header: str) -> Conversion | None:
        """For readings of the liquid, in mM of all dissolved forms. None for a compound that stays in the liquid."""
        if species.pool not in gases() or not np.any(self.headspace):
            return None
        gas, liquid = self._held_per_atm(species, header)
        otherwise = 'If it already includes the headspace, give its unit as "mM whole bottle", or give mmol per bottle.'
        self._check_pressure(readings / liquid, header, f"It was read as dissolved. {otherwise}")
        factor = 1 + gas / liquid
        sentence = (
            f"{quoted(header)} is what is dissolved. {self._division(species, gas, liquid)}, so it is multiplied by "
            f"{span(factor)} for the whole bottle."
        )
        # Few labs assay H2 or methane in the liquid, and many report the bottle's total per litre of it.
        doubtful = not gases()[species.pool].ionises and not says_dissolved(header)
        warning = (
            f"{quoted(header)} was read as dissolved and multiplied by {span(factor)} for the headspace. {otherwise} "
            'If it is dissolved, put "dissolved" in its header.'
        )
        share, per_litre = gas / (gas + liquid), 1 / (self.liquid * GAS_CONSTANT * self.temperature * (gas + liquid))
        return Conversion(factor, share, per_litre, self.liquid, sentence, (warning,) if doubtful else ())

    def __str__(self) -> str:
        ph = "" if self.pH is None else f" and pH {span(self.pH)}"
        return (
            f"Cultures were closed bottles with {span(self.liquid * 1e3)} mL of liquid and "
            f"{span(self.headspace * 1e3)} mL of headspace at {span(self.temperature - ZERO_CELSIUS)} °C{ph}"
            f"{', vented to 1 atm after each reading' if self.vented else ''}."
        )

    def _whole_of_share(
        self, unit: GasUnit, readings: Numbers, header: str, warnings: list[str]
    ) -> tuple[Numbers, str]:
        """The pressure that 100% stands for, and a phrase that says so."""
        if self.pressure is None:
            raise InputError(
                f"{quoted(header)} is a share of the headspace, so its amount depends on the pressure. Add pressure to "
                'bottle: the total at sampling, such as "1 atm", or the column that holds it.'
            )
        if np.any(np.abs(readings) * unit.factor > 1.05):
            raise InputError(f"{quoted(header)} is more than all of the headspace. Check its unit, {unit.text}.")
        basis, vapour = stated_basis(f"{header} {unit.text}") or self.gas, vapour_pressure(self.temperature)
        whole = f"the headspace at {span(self.pressure)} atm"
        if basis == "dry":
            if np.any(vapour >= self.pressure):
                raise InputError(
                    f"bottle: at this temperature, water vapour alone has {span(vapour)} atm, which is more than the "
                    "pressure. If that is the pressure above the air's, set bottle = {gauge = true}."
                )
            return self.pressure - vapour, f"a share of the dry gas in {whole}, less {span(vapour)} atm of water vapour"
        if not basis:
            warnings.append(
                "Shares of the headspace were read as shares of wet gas. If they are of dry gas, as when they add "
                "up to 100% or the sample cooled before it was measured, the amounts are "
                f"{span(np.round(100 * vapour / self.pressure, 1))}% lower. "
                'Say which: set bottle = {gas = "dry"}, or "wet".'
            )
        return self.pressure, f"a share of {whole}"

    def _salt_warning(self, species: Species, header: str, gas: Numbers, liquid: Numbers) -> list[str]:
        if self.salinity is not None or self.pH is None:
            return []
        salty = gases()[species.pool].dissolved(self.temperature, self.pH, _USUAL_IONIC_STRENGTH)
        shortfall = 1 - (gas + liquid) / (gas + salty)
        if not np.any(shortfall > _SALT_MATTERS):
            return []
        return [
            f"{quoted(header)} was converted as if the medium had no salt. At a usual ionic strength of "
            f"{_USUAL_IONIC_STRENGTH} M, that makes the {_pool_name(species)} {span(np.round(100 * shortfall))}% too "
            'low. Give the salt: set bottle = {salinity = "0.1 M"}, or "35 g/kg" for seawater.'
        ]

    def _held_per_atm(self, species: Species, header: str) -> tuple[Numbers, Numbers]:
        """What the headspace and the liquid hold under one atm, in mmol per litre of liquid."""
        gas = gases()[species.pool]
        if gas.ionises and self.pH is None:
            raise InputError(
                f"{quoted(header)}: how much {_pool_name(species)} is in the headspace depends on the pH. Add pH to "
                "bottle: that at sampling, such as pH = 7.0, or the column that holds it."
            )
        dissolved = gas.dissolved(
            self.temperature, 7.0 if self.pH is None else self.pH, 0.0 if self.salinity is None else self.salinity
        )
        return self.headspace / self.liquid / (GAS_CONSTANT * self.temperature), dissolved

    def _division(self, species: Species, gas: Numbers, liquid: Numbers) -> str:
        constants = gases()[species.pool]
        state = f"At {span(self.temperature - ZERO_CELSIUS)} °C"
        used = f"solubility {span(constants.solubility(self.temperature))} mM/atm"
        if constants.ionises and self.pH is not None:
            state += f" and pH {span(self.pH)}"
            used += f", pK {span(constants.pk(self.temperature)[0])}"
        if self.salinity is not None:
            used += f", before allowing for an ionic strength of {span(self.salinity)} M"
        return f"{state} ({used}) the headspace holds {span(100 * gas / (gas + liquid))}% of the {_pool_name(species)}"

    def _check_pressure(self, atm: Numbers, header: str, remedy: str) -> None:
        most = np.fmax(_MOST_PRESSURE, 0.0 if self.pressure is None else 1.5 * self.pressure)
        if np.any(np.abs(atm) > most):
            raise InputError(
                f"{quoted(header)} would take {np.nanmax(np.abs(atm)):.3g} atm of that gas, more than the bottle "
                f"holds. {remedy}"
            )


def read_bottle(entries: Mapping[str, Any], column: ColumnFinder = lambda name: None) -> Bottle:
    """Check the study file's `bottle`."""
    return Bottle(**read_entries(entries, column))


def needs_bottle(header: str, unit: GasUnit) -> str:
    """The message for a reading of a gas in a study that describes no bottle."""
    other = ""
    if unit.kind == "volume":
        other = (
            " If it is gas that was collected or vented, give the temperature at which it was measured, as in units = "
            f'{{{quoted(header)} = "{unit.text} at 25 C"}}.'
        )
    elif unit.kind == "share":
        other = ' If it is the off-gas of a reactor, give the gas flow: set off_gas = {flow = "30 L/h"}.'
        other += " If it is dissolved, give its unit as mg/L." if unit.text.lower() == "ppm" else ""
    return (
        f"{quoted(header)} is a reading of the headspace, and becomes an amount only with the bottle's size. Describe "
        f"the closed bottle, as in {EXAMPLE}, and add vented = true if it was vented after each reading.{other}"
    )


def _pool_name(species: Species) -> str:
    return "inorganic carbon" if species.pool == "CO2" else species.pool


def span(numbers: Numbers) -> str:
    """One number, or the range of several."""
    known = np.extract(np.isfinite(numbers), numbers)
    ends = (known.min(), known.max()) if known.size else (np.nan,)
    return " to ".join(dict.fromkeys(f"{float(f'{end:.3g}'):g}" for end in ends))

"""How a gas divides between water and the space above it: Henry's law, with acid-base speciation."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

GAS_CONSTANT = 8.205736608e-5  # L atm / (mmol K)
ZERO_CELSIUS = 273.15
NORMAL_MOLAR_VOLUME = GAS_CONSTANT * ZERO_CELSIUS  # L/mmol, at 0 °C and 1 atm.

# The rise of a dissolved gas's log10 activity coefficient with the ionic strength, as PHREEQC takes it.
_SALTING_OUT = 0.1
# Debye and Hückel's A, and their B per ångström, at 37 °C. Using them from 0 to 70 °C moves a pK by about 0.01.
_DEBYE_A, _DEBYE_B = 0.52, 0.33

type Numbers = float | np.ndarray


@dataclass(frozen=True)
class Gas:
    """A pool that has a volatile form. The constants are those of gases.toml."""

    solubility_terms: tuple[float, ...]
    acidity_terms: tuple[tuple[float, ...], ...]
    ion_size: float = 0.0  # In ångströms.

    @property
    def ionises(self) -> bool:
        return bool(self.acidity_terms)

    def solubility(self, kelvin: Numbers) -> Numbers:
        """mM of the uncharged form under one atm of the gas."""
        return 1000 * 10 ** _log_constant(self.solubility_terms, kelvin)

    def pk(self, kelvin: Numbers) -> list[Numbers]:
        return [-_log_constant(terms, kelvin) for terms in self.acidity_terms]

    def dissolved(self, kelvin: Numbers, ph: Numbers, ionic_strength: Numbers = 0.0) -> Numbers:
        """mM of all dissolved forms together under one atm of the gas.

        The constants and the pH fix each form's activity. Salt lowers the activity coefficient of an ion, so that more
        of it dissolves, and raises that of the uncharged form a little.
        """
        root = np.sqrt(ionic_strength)
        shielding = _DEBYE_A * root / (1 + _DEBYE_B * self.ion_size * root)
        activity = self.solubility(kelvin)
        total = activity / 10 ** (_SALTING_OUT * ionic_strength)
        for charge, pk in enumerate(self.pk(kelvin), 1):
            activity = activity * 10 ** (ph - pk)
            total = total + activity * 10 ** (charge**2 * shielding)
        return total


def vapour_pressure(kelvin: Numbers) -> Numbers:
    """Of water, in atm, by Buck's equation."""
    celsius = kelvin - ZERO_CELSIUS
    return 0.61121 / 101.325 * np.exp((18.678 - celsius / 234.5) * celsius / (257.14 + celsius))


@cache
def gases() -> dict[str, Gas]:
    """By pool."""
    entries = tomllib.loads(Path(__file__).with_name("gases.toml").read_text(encoding="utf-8"))
    return {
        pool: Gas(tuple(entry["solubility"]), tuple(map(tuple, entry.get("acidity", ()))), entry.get("ion_size", 0))
        for pool, entry in entries.items()
    }


def _log_constant(terms: tuple[float, ...], kelvin: Numbers) -> Numbers:
    powers = (1.0, kelvin, 1 / kelvin, np.log10(kelvin), kelvin**-2.0, kelvin**2)
    return sum(term * power for term, power in zip(terms, powers, strict=False))

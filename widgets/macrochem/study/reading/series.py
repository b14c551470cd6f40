"""The measured columns of all tables as numbers in their measurements' units."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from macrochem.chemistry.gases import Numbers
from macrochem.study.reading.basis import Basis
from macrochem.study.reading.bottle import Bottle
from macrochem.study.reading.column import Column
from macrochem.study.reading.roles import Role
from macrochem.study.reading.rows import Rows
from macrochem.study.study import Measurement


@dataclass(frozen=True)
class Series:
    """One column, over the rows of all tables: NaN in those of the others."""

    header: str
    place: str
    role: Role
    measurement: int
    values: np.ndarray
    halfwidths: np.ndarray
    sds: np.ndarray  # NaN where none is given.
    undetected: bool = False  # It has cells such as n.d. that were read as not measured.
    stated: bool = False  # It is a constant from the study file, and its sd is shared by all rows.
    per_vial: bool = False  # It was given as an amount, and not as a concentration.
    grams_per_mmol: float = 0.0  # If it is a compound that was given as a mass.
    is_collected: bool = False  # It is the volume of a gas produced so far, which has left the vessel.
    headspace: np.ndarray | None = None  # (3, row): `headspace_share`, `share_per_litre` and `liquid` of its bottle.


@dataclass(frozen=True)
class Measured:
    basis: Basis
    measurements: tuple[Measurement, ...]
    series: tuple[Series, ...]
    columns: tuple[tuple[Column, ...], ...]  # By table, with the units and roles that were used in the end.
    litres: np.ndarray | None = None  # (2, row): the volume stated for the start, and for any other reading.
    growth_rates: np.ndarray | None = None  # By row, in 1/h.
    by_carbon: bool = False  # Biomass is counted in C-mol, so its ash does not matter.
    bottles: tuple[Bottle | None, ...] = ()  # By table.

    def is_per_litre(self, measurement: int) -> bool:
        return self.basis.per == "litre" or self.measurements[measurement].kind == "od"

    def amount(self, measurement: int, litres: np.ndarray) -> np.ndarray:
        """The mmol, grams or cells that one unit of a measurement stands for, in vessels of these volumes."""
        return self.measurements[measurement].to_basis * np.where(self.is_per_litre(measurement), litres, 1.0)

    def new_series(self, header: str, role: Role, measurement: int, values: np.ndarray) -> Series:
        """One that was worked out and not read."""
        blank = np.zeros(len(values))
        return Series(
            header, "The study", role, measurement, values, blank, blank + np.nan, per_vial=self.basis.per == "vial"
        )

    def position(self, role: Role) -> int | None:
        """Of a compound among the measurements."""
        return next(
            (m for m, own in enumerate(self.measurements) if role.species and own.pool == role.species.pool), None
        )


def rows_of_all(rows: Rows, by_table: Sequence[Numbers | None]) -> np.ndarray:
    """One value for each row, from one for each table or for each of its rows. None becomes NaN."""
    pairs = zip(rows.tables, by_table, strict=True)
    return np.concatenate([np.full(len(table.row_numbers), np.nan if own is None else own) for table, own in pairs])

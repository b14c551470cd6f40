"""A study: growth chemistry plus the measured change of each quantity in each culture."""

from __future__ import annotations

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from macrochem.chemistry.system import GrowthSystem
from macrochem.display import Displayable
from macrochem.errors import InputError, check_choice, check_count
from macrochem.study.ledger.account import LedgerEntry
from macrochem.study.samples import Samples
from macrochem.study.wording import listed, quoted, suggestion

if TYPE_CHECKING:
    import pandas as pd

Kind = Literal["compound", "cells", "od", "dry_weight"]


@dataclass(frozen=True)
class Measurement:
    """One measured quantity.

    A value in `unit`, times `to_basis`, is in mmol (compounds), cells or g (dry weight) over the denominator of
    the study's `basis`. Optical density has no unit.
    """

    name: str
    kind: Kind
    unit: str
    to_basis: float = 1.0
    pool: str | None = None  # A compound's `Species.pool`.
    population: str | None = None  # Whose biomass it measures; None for all of it.
    readings: int = 1  # A change is the difference of two readings, so its variance doubles.
    absolute_error: float | None = None  # Known sd of one reading, in `unit`.
    relative_error: float | None = None  # Known sd of one reading, as a fraction of the change.

    @property
    def needs_factor(self) -> bool:
        """Whether an unknown factor stands between this measurement and biomass."""
        return self.kind in ("cells", "od")

    @property
    def error_is_known(self) -> bool:
        return self.absolute_error is not None or self.relative_error is not None


@dataclass(frozen=True)
class ColumnReading:
    """What was made of one column of the user's table."""

    column: str
    role: str
    unit: str = ""
    note: str = ""
    unused_compound: bool = False  # It names a known compound, and is ignored because no reaction has it.


@dataclass(frozen=True)
class Control:
    """Uninoculated controls whose mean change was subtracted from some conditions."""

    conditions: tuple[str, ...]
    counts: Mapping[str, int]  # Controls averaged, by measurement name.


@dataclass(frozen=True)
class SharedError:
    """One error common to every culture of some conditions, such as that of a feed which was measured once."""

    measurement: str
    conditions: tuple[str, ...]
    sd: float  # In the measurement's unit.


@dataclass(frozen=True)
class TrueValue:
    """A value known from outside the fit: the simulator's truth, or an independent measurement."""

    quantity: str
    condition: str
    value: float
    population: str | None = None
    source: str = "simulated truth"


@dataclass(frozen=True, eq=False, repr=False)
class Study(Displayable):
    """Measurements of cultures with their growth chemistry. Make one with `read_study`, `example` or `simulate`."""

    system: GrowthSystem
    measurements: tuple[Measurement, ...]
    cultures: tuple[str, ...]  # Unique labels.
    culture_conditions: tuple[str, ...]  # A number is labelled in its shortest form: "5", "0.025".
    values: np.ndarray  # (culture, measurement): signed changes, NaN where not measured.
    name: str = "study"
    condition_name: str = "condition"
    basis: str = "mM"  # The unit of extents: "mM", "mmol" or a rate such as "mmol/g/h".
    # (culture, measurement): a reading below detection puts the change within value ± halfwidth. Zero elsewhere.
    halfwidths: np.ndarray = field(default_factory=lambda: np.zeros(0))
    covariates: Mapping[str, tuple[str | float | None, ...]] = field(default_factory=dict)  # Other columns, by culture.
    controls: tuple[Control, ...] = ()
    ash: float = 0.0  # The mass fraction of dry weight that is not organic.
    settings: Mapping[str, Any] = field(default_factory=dict)  # The study file's defaults for `fit`.
    columns: tuple[ColumnReading, ...] = ()
    notes: tuple[str, ...] = ()  # Every assumption made while reading.
    credit: str = ""
    simulated: frozenset[str] = frozenset()  # Labels of the cultures that are simulated.
    truth: tuple[TrueValue, ...] = ()
    # (culture, measurement): the known sd of a single change, as from "mean ± sd". NaN where none is given.
    sds: np.ndarray = field(default_factory=lambda: np.zeros(0))
    shared_errors: tuple[SharedError, ...] = ()
    ash_stated: bool = False  # Otherwise `ash` is zero here, and the fit allows for some.
    factors: tuple[str, ...] = ()  # The columns that together make the condition. Each is in `covariates`.
    growth_rates: tuple[float, ...] = ()  # A chemostat's, in 1/h, by culture.
    samples: Samples | None = None
    warnings: tuple[str, ...] = ()  # What may have been misread. Every fit repeats them.
    edits: tuple[str, ...] = ()  # Cultures that the user left out and cells that they corrected, a sentence each.
    yield_unit: str | None = None  # That of sentences, charts and tables, such as "g/g". The fit does not depend on it.
    ledger: tuple[LedgerEntry, ...] = ()  # Empty if nothing entered or left the cultures' liquid.
    methods: tuple[str, ...] = ()  # What the vessel was and how the changes were worked out, as a paper says it.
    system_is_guessed: bool = False  # The app chose the chemistry from the table's columns.

    def __post_init__(self) -> None:
        shape = (len(self.cultures), len(self.measurements))
        for name, blank in (("values", 0.0), ("halfwidths", 0.0), ("sds", np.nan)):
            array = np.array(getattr(self, name), dtype=float)
            # An array that says nothing fits any shape, so that `replace` need not name it.
            silent = name != "values" and np.array_equal(array, np.full(array.shape, blank), equal_nan=True)
            array = array.reshape(shape) if array.size and not silent else np.full(shape, blank)
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @cached_property
    def conditions(self) -> tuple[str, ...]:
        """Condition labels: ascending if all are numbers, otherwise as they first appear."""
        labels = tuple(dict.fromkeys(self.culture_conditions))
        return labels if _numbers(labels) is None else tuple(sorted(labels, key=float))

    @cached_property
    def condition_values(self) -> np.ndarray | None:
        """The conditions as numbers, or None if any is text."""
        return _numbers(self.conditions)

    @cached_property
    def condition_index(self) -> np.ndarray:
        """Each culture's position in `conditions`."""
        position = {label: i for i, label in enumerate(self.conditions)}
        return np.array([position[label] for label in self.culture_conditions], dtype=np.int64)

    @cached_property
    def replicate_number(self) -> np.ndarray:
        """Each culture's number within its condition, from 1, in table order."""
        numbers = np.zeros(len(self.cultures), dtype=np.int64)
        for condition in range(len(self.conditions)):
            members = self.condition_index == condition
            numbers[members] = np.arange(1, members.sum() + 1)
        return numbers

    @property
    def replicates(self) -> int:
        """The most cultures that any condition has."""
        return int(self.replicate_number.max())

    @property
    def measurement_names(self) -> tuple[str, ...]:
        return tuple(measurement.name for measurement in self.measurements)

    def find_measurement(self, name: str, what: str = "measurement") -> int:
        """The position of a measurement, given by its name in any case or by a synonym of its compound."""
        folded = [known.casefold() for known in self.measurement_names]
        if name not in self.measurement_names and isinstance(name, str):
            if name.casefold() in folded:
                return folded.index(name.casefold())
            species = self.system.find(name)
            for position, measurement in enumerate(self.measurements):
                if species is not None and measurement.pool == species.pool:
                    return position
        return self.measurement_names.index(check_choice(what, name, self.measurement_names))

    def observed(self, drop: Iterable[str] = (), replicates: int | None = None) -> np.ndarray:
        """(culture, measurement): the values that exist and are switched on."""
        mask = np.isfinite(self.values)
        for name in drop:
            mask[:, self.find_measurement(name, "drop")] = False
        if replicates is not None:
            mask[self.replicate_number > check_count("replicates", replicates, 1, self.replicates)] = False
        return mask

    def with_system(self, system: GrowthSystem) -> Study:
        """The same measurements under other chemistry. A compound that it lacks is expected not to change."""
        names = {population.name for population in system.populations}
        for measurement in self.measurements:
            if measurement.population is not None and measurement.population not in names:
                raise InputError(
                    f'"{measurement.name}" measures the population "{measurement.population}", which the system '
                    f'"{system.name}" lacks. Keep the names of the populations.'
                )
        return replace(self, system=system)

    def without(self, labels: Iterable[str]) -> Study:
        """The study without these cultures, which `edits` then names. The others keep their labels."""
        gone = list(dict.fromkeys([labels] if isinstance(labels, str) else map(str, labels)))
        if unknown := [label for label in gone if label not in self.cultures]:
            raise InputError(
                f"leave_out: {listed(map(quoted, unknown))} is not a culture.{suggestion(unknown[0], self.cultures)} "
                f"The cultures are: {listed(self.cultures, 30)}."
            )
        if len(gone) == len(self.cultures):
            raise InputError("leave_out: no culture would be left. Keep at least one.")
        if not gone:
            return self
        edits = (*self.edits, *(f"The culture {quoted(label)} was left out." for label in gone))
        return replace(select_cultures(self, ~np.isin(self.cultures, gone)), edits=edits)

    def to_frame(self) -> pd.DataFrame:
        """The changes as read, one row per culture, with units in the headers."""
        import pandas as pd

        headers = [f"{m.name} ({m.unit})" if m.unit else m.name for m in self.measurements]
        frame = pd.DataFrame(self.values.copy(), columns=headers, index=pd.Index(self.cultures, name="culture"))
        frame.insert(0, self.condition_name, self.culture_conditions, allow_duplicates=True)
        return frame

    @cached_property
    def data_hash(self) -> str:
        """SHA-256 of the measurements as read, so the same whichever way the file was saved."""
        numbers = _digits(np.concatenate([self.values, self.halfwidths]))
        content: list[Any] = [[(m.name, m.unit) for m in self.measurements], self.culture_conditions, numbers]
        if np.isfinite(self.sds).any() or self.shared_errors:
            content.append([f"{sd:.12g}" for sd in (*self.sds.ravel(), *(error.sd for error in self.shared_errors))])
        if self.growth_rates:
            content.append({"growth_rates": _digits(np.array(self.growth_rates))})
        if (samples := self.samples) is not None:
            order = np.lexsort((samples.value, samples.time, samples.measurement, samples.culture))
            hours = samples.time * samples.hours
            columns = (samples.culture, samples.measurement, hours, samples.value, samples.halfwidth, samples.in_window)
            content.append({"samples": _digits(np.column_stack(columns)[order])})
        return hashlib.sha256(json.dumps(content).encode()).hexdigest()

    def to_dict(self) -> dict[str, Any]:
        """Everything in the study as JSON types. Saved fits hold this, so a key is never renamed or removed."""
        return {
            **{name: getattr(self, name) for name in _PLAIN_FIELDS},
            **{name: [asdict(item) for item in getattr(self, name)] for name in _RECORD_FIELDS},
            "system": self.system.to_dict(),
            "values": np.where(np.isfinite(self.values), self.values, None).tolist(),  # type: ignore[call-overload]
            "halfwidths": self.halfwidths.tolist(),
            "sds": np.where(np.isfinite(self.sds), self.sds, None).tolist(),  # type: ignore[call-overload]
            "samples": self.samples and self.samples.to_dict(),
            "covariates": dict(self.covariates),
            "settings": dict(self.settings),
            "simulated": sorted(self.simulated),
        }

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Study:
        stored = {**_ADDED_LATER, "ash_stated": bool(stored["ash"]), **stored}
        fields = {name: _frozen(stored[name]) for name in _PLAIN_FIELDS}
        for name, record in _RECORD_FIELDS.items():
            fields[name] = tuple(record(**{k: _frozen(v) for k, v in item.items()}) for item in stored[name])
        return cls(
            **fields,
            system=GrowthSystem.from_dict(stored["system"]),
            values=np.array(stored["values"], dtype=float),
            halfwidths=np.array(stored["halfwidths"], dtype=float),
            sds=np.array(stored["sds"], dtype=float),
            samples=stored["samples"] and Samples.from_dict(stored["samples"]),
            covariates={name: tuple(column) for name, column in stored["covariates"].items()},
            settings=stored["settings"],
            simulated=frozenset(stored["simulated"]),
        )

    def __repr__(self) -> str:
        return (
            f"<Study {self.name!r}: {len(self.cultures)} cultures in {len(self.conditions)} conditions of "
            f"{self.condition_name}; measured {', '.join(self.measurement_names)}>"
        )


def select_cultures(study: Study, kept: np.ndarray) -> Study:
    """A measurement or a condition that none of the kept cultures has goes too."""
    measured = np.isfinite(study.values[kept]).any(axis=0)
    block = np.ix_(kept, measured)
    names, labels = set(compress(study.measurement_names, measured)), tuple(compress(study.cultures, kept))
    conditions = tuple(compress(study.culture_conditions, kept))
    gone, remaining_labels = set(study.culture_conditions) - set(conditions), set(labels)

    def remaining(own: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(condition for condition in own if condition not in gone)

    controls = (
        replace(c, conditions=remaining(c.conditions), counts={n: k for n, k in c.counts.items() if n in names})
        for c in study.controls
    )
    shared = (replace(e, conditions=remaining(e.conditions)) for e in study.shared_errors if e.measurement in names)
    return replace(
        study,
        measurements=tuple(compress(study.measurements, measured)),
        cultures=labels,
        culture_conditions=conditions,
        values=study.values[block],
        halfwidths=study.halfwidths[block],
        sds=study.sds[block],
        covariates={name: tuple(compress(column, kept)) for name, column in study.covariates.items()},
        controls=tuple(control for control in controls if control.conditions and control.counts),
        shared_errors=tuple(error for error in shared if error.conditions),
        simulated=study.simulated & remaining_labels,
        truth=tuple(value for value in study.truth if value.condition not in gone),
        ledger=tuple(entry for entry in study.ledger if entry.culture in remaining_labels),
        growth_rates=tuple(compress(study.growth_rates, kept)),
        samples=study.samples and study.samples.select(kept, measured),
    )


def number_label(value: float) -> str:
    """The label of a numeric condition."""
    return f"{value + 0.0:.12g}"


_PLAIN_FIELDS = (
    *("name", "cultures", "culture_conditions", "condition_name", "basis", "ash", "notes", "credit"),
    *("ash_stated", "factors", "growth_rates", "warnings", "edits", "yield_unit", "methods", "system_is_guessed"),
)
# What the saved fits of earlier formats lack.
_ADDED_LATER = {
    **dict.fromkeys(("sds", "shared_errors", "factors", "growth_rates", "warnings", "edits", "methods", "ledger"), ()),
    "system_is_guessed": False,
    "samples": None,
    "yield_unit": None,
}
_RECORD_FIELDS: dict[str, type] = {
    "measurements": Measurement,
    "controls": Control,
    "columns": ColumnReading,
    "truth": TrueValue,
    "shared_errors": SharedError,
    "ledger": LedgerEntry,
}


def _digits(numbers: np.ndarray) -> list[str]:
    """Twelve digits hide the last-bit differences between spellings of one number."""
    return [number_label(number) for number in numbers.ravel().tolist()]


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, list) else value


def _numbers(labels: tuple[str, ...]) -> np.ndarray | None:
    try:
        numbers = np.array([float(label) for label in labels])
    except ValueError:
        return None
    # Python reads "6_1", "007" and "1E2" as numbers, but in a table they are names. So are "1.1" beside "1.10".
    names = [label for label in labels if label != number_label(float(label)) and re.search(r"[_eE]|^0\d", label)]
    return numbers if np.isfinite(numbers).all() and not names and len(set(numbers)) == len(labels) else None

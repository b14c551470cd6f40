"""What becomes of a project's files under its keys: the study or the problem, and what the controls can offer."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from macrochem.chemistry.system import GrowthSystem
from macrochem.errors import InputError
from macrochem.study.keys.settings import SETTINGS_KEYS
from macrochem.study.project import Project
from macrochem.study.read import Preview, preview
from macrochem.study.reading.roles import IGNORE, Headings
from macrochem.study.study import Study
from macrochem.ui.data.examples import checked_options
from macrochem.ui.data.units import unit_choices, unit_in_use
from macrochem.ui.toolkit.shapes import Offer
from macrochem.ui.toolkit.worker import explain

_NOT_FOR_PREVIEWS = (*SETTINGS_KEYS, "corrections", "leave_out", "yield_unit")


@dataclass(frozen=True, eq=False)
class Reading:
    project: Project
    study: Study | None = None
    problem: str = ""

    @classmethod
    def of(cls, project: Project, earlier: Reading | None = None) -> Reading:
        """The previews of an `earlier` reading are kept if they still hold."""
        try:
            study = None if project.is_empty else project.read()
            if study is not None:
                checked_options(study, {})
            reading = cls(project, study)
        except Exception as error:
            reading = cls(project, problem=explain(error))
        if earlier is not None and _for_previews(earlier.project) == _for_previews(project):
            reading._previews.update(earlier._previews)
        return reading

    @cached_property
    def system(self) -> GrowthSystem | None:
        with suppress(InputError):
            return self.study.system if self.study else self.project.system()
        return None

    @cached_property
    def whole(self) -> Study | None:
        """The study with the cultures that were left out."""
        if self.project.keys.get("leave_out"):
            with suppress(InputError):
                return self.project.changed({"leave_out": None}).read()
        return self.study

    @cached_property
    def _previews(self) -> dict[tuple[int, int], Preview | None]:
        return {}

    def preview(self, file: int, table: int = 0) -> Preview | None:
        """A file's cells before any correction. A key at fault must not hide the controls that would mend it."""
        if (file, table) not in self._previews:
            own, found = self.project.files[file], None
            keys, chemistry = _for_previews(self.project)[1], {"system": self.system}
            for source, given in ((own.entry(own.upload), keys), (own.entry(own.upload), chemistry), (own.upload, {})):
                with suppress(InputError):
                    found = found or preview([source], rows=None, table=table, **given)
            self._previews[file, table] = found
        return self._previews[file, table]

    def unopened(self) -> list[str]:
        """The reason for each file that has no cells to show."""
        reasons = []
        for position, file in enumerate(self.project.files):
            try:
                self.preview(position) or preview([file.upload])
            except InputError as error:
                reasons += str(error).splitlines()
        return reasons

    @cached_property
    def offer(self) -> Offer:
        return self.offer_of(range(len(self.project.files)))

    def _unmeasured(self, measured: Sequence[str]) -> list[str]:
        """The substrates and the compounds of feeds that have no column. They can still be fed, and be used up."""
        if (system := self.system) is None:
            return []
        fed = [name for feed in self.project.listed("fed") if isinstance(feed, Mapping) for name in feed]
        names = [*(species.name for population in system.populations for species in population.substrates), *fed]
        pools = {species.pool for species in map(system.find, measured) if species}
        return [name for name in names if (species := system.find(name)) and species.pool not in pools]

    def offer_of(self, files: range) -> Offer:
        labels: dict[str, dict[str, None]] = {}
        numbers: dict[str, dict[str, None]] = {}
        roles = []
        for table in filter(None, map(self.preview, files)):
            for i, (header, role) in enumerate(zip(table.headers, table.roles, strict=True)):
                values = (labels if role in (IGNORE, "quantity") else numbers).setdefault(header, {})
                values |= dict.fromkeys(row[i] for row in table.rows if row[i])
                roles.append(role)
        headings = Headings(self.system)
        measured = {known.name: known.kind for text in roles if (known := headings.read(text).role)}
        if self.study is not None:
            measured = {m.name: m.kind for m in self.study.measurements}
        compounds = [name for name, kind in measured.items() if kind == "compound"]
        uses: dict[str, list[str]] = {}
        for column in self.study.columns if self.study else ():
            if column.role != "ignored" and column.column not in uses.setdefault(column.role, []):
                uses[column.role].append(column.column)
        offer = Offer(
            labels={header: tuple(values) for header, values in labels.items()},
            numbers={header: tuple(values) for header, values in numbers.items()},
            conditions=self.study.conditions if self.study else (),
            measurements=tuple(measured),
            compounds=tuple(dict.fromkeys([*compounds, *self._unmeasured(compounds)])),
            yield_units=unit_choices(self.study) if self.study else {},
            found=uses,
            yield_unit=unit_in_use(self.study) if self.study else "",
        )
        if len(files) == 1 and (first := self.preview(files[0])) and first.sheet:
            return replace(offer, sheets=first.sheets, found={**offer.found, "sheet": [first.sheet] * bool(self.study)})
        return offer


def _for_previews(project: Project) -> tuple[object, dict[str, object]]:
    return project.files, {key: value for key, value in project.keys.items() if key not in _NOT_FOR_PREVIEWS}

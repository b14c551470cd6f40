"""Controls that correct how an uploaded table is read, and their translation to the keys of `read_study`."""

from __future__ import annotations

import tomllib
from collections.abc import Callable, Mapping
from typing import Any

import ipywidgets as w
import tomli_w

from macrochem.chemistry.system import SYSTEM_KEYS, GrowthSystem
from macrochem.errors import InputError
from macrochem.study.read import Preview, role_choices
from macrochem.study.roles import IGNORE
from macrochem.ui import parts

MOST_COLUMNS = 60
# These say which files to open and what the chemistry is, which other controls decide.
SET_ELSEWHERE = frozenset({"data", "system", *SYSTEM_KEYS} - {"name"})


class ColumnRow:
    def __init__(self, header: str, sample: str) -> None:
        name = parts.plain(header)
        self.role = parts.styled(w.Dropdown(description=f"Role of {name}"), "quiet")
        self.unit = parts.styled(w.Text(description=f"Unit of {name}", continuous_update=False), "quiet")
        label = w.Label(name, tooltip=f"{name}: {parts.plain(sample)}")
        self.box = parts.styled(w.Box([label, self.role, self.unit]), "column")


class ReadingForm:
    """Only what the user has changed becomes a key, so that the rest is still read from the headers."""

    def __init__(self, changed: Callable[[], None]) -> None:
        self._changed, self._muted = changed, parts.Mute()
        self._roles: dict[str, str] = {}
        self._units: dict[str, str] = {}
        self.rows: dict[str, ColumnRow] = {}
        self.condition = parts.field(w.Dropdown, "Condition")
        self.volume = parts.field(w.Text, "Culture volume", placeholder="such as 3 mL", continuous_update=False)
        self.sheet = parts.field(w.Dropdown, "Sheet")
        self.more = parts.field(
            w.Textarea,
            "Other keys of a study file, if needed",
            "code",
            rows=3,
            continuous_update=False,
            placeholder='time = "hours"\nwindow = [0, 16]\ncontrol = {sample = "blank"}',
        )
        self._row_box, self._overflow = w.VBox(), parts.hint()
        titles = parts.styled(w.Box([parts.heading(title) for title in ("Column", "Read as", "Unit")]), "column")
        settings = parts.styled(w.HBox([self.condition, self.volume, self.sheet]), "pair")
        self.box = w.VBox([settings, titles, self._row_box, self._overflow, self.more])
        for control in (self.condition, self.volume, self.more):
            control.observe(lambda _: None if self._muted else changed(), "value")
        self.sheet.observe(self._sheet_chosen, "value")
        self.reset({})

    def reset(self, keys: Mapping[str, Any]) -> None:
        """Start on another file, with the keys of its study file if it came with one."""
        rest = {key: value for key, value in keys.items() if key not in SET_ELSEWHERE}
        self._roles, self._units, self._sheet = {}, {}, None
        with self._muted():
            self.volume.value = str(rest.pop("volume", ""))
            self.more.value = tomli_w.dumps(rest)
            parts.set_choices(self.condition, [("automatic", "")], "")
        self._show_rows(None)

    def keys(self, system: GrowthSystem) -> dict[str, Any]:
        try:
            keys = tomllib.loads(self.more.value)
        except (ValueError, RecursionError) as error:
            raise InputError(f'Other keys: {error}. Write one key a line, such as time = "hours".') from None
        if misplaced := sorted(keys.keys() & SET_ELSEWHERE):
            raise InputError(f"Other keys: {misplaced[0]} is set by the upload or the chemistry. Remove it here.")
        valid = role_choices(system)
        roles = {header: role for header, role in self._roles.items() if role in valid}
        for key, entries in (("columns", roles), ("units", self._units)):
            if entries and isinstance(keys.setdefault(key, {}), dict):
                keys[key] |= entries
        chosen = {"condition": self.condition.value, "volume": self.volume.value.strip(), "sheet": self._sheet}
        return keys | {key: value for key, value in chosen.items() if value not in (None, "")}

    def show(self, table: Preview, system: GrowthSystem) -> None:
        self._show_rows(table)
        choices = role_choices(system)
        with self._muted():
            for row, role, unit in zip(self.rows.values(), table.roles, table.units, strict=False):
                labelled = [("not a measurement" if c == IGNORE else c, c) for c in dict.fromkeys((*choices, role))]
                parts.set_choices(row.role, labelled, role)
                row.unit.value, row.unit.disabled = unit, role == IGNORE
            headers = dict.fromkeys((*table.conditions, *self.rows))
            conditions = [("automatic", ""), *((parts.plain(header), header) for header in headers), ("none", ())]
            chosen = self.condition.value
            parts.set_choices(self.condition, conditions, chosen if chosen in (*headers, ()) else "")
            parts.set_choices(self.sheet, table.sheets, table.sheet if table.sheets else None)
        parts.set_visible(self.sheet, len(table.sheets) > 1)

    def _show_rows(self, table: Preview | None) -> None:
        headers = table.headers if table else ()
        if tuple(self.rows) != headers[:MOST_COLUMNS]:
            self.rows = {}
            for i, header in enumerate(headers[:MOST_COLUMNS]):
                row = self.rows[header] = ColumnRow(header, ", ".join(r[i] for r in (table.rows[:3] if table else ())))
                row.role.observe(lambda change, header=header: self._correct(self._roles, header, change.new), "value")
                row.unit.observe(lambda change, header=header: self._correct(self._units, header, change.new), "value")
            parts.replace_children(self._row_box, [row.box for row in self.rows.values()])
        hidden = len(headers) - MOST_COLUMNS
        self._overflow.value = f"Set the other {hidden} with the key columns, below." if hidden > 0 else ""
        parts.set_visible(self.sheet, False)

    def _correct(self, entries: dict[str, str], header: str, value: str) -> None:
        if self._muted:
            return
        entries.pop(header, None)
        if value.strip():
            entries[header] = value.strip()
        if entries is self._roles and value == IGNORE:
            self._units.pop(header, None)
        self._changed()

    def _sheet_chosen(self, _: object) -> None:
        if not self._muted:
            self._roles, self._units, self._sheet = {}, {}, self.sheet.value
            with self._muted():
                self.condition.index = 0
            self._changed()

"""Each file of a project: its own settings, what each column is, and its cells, which can be corrected."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from macrochem.analysis.words import assay
from macrochem.charts.labels import count
from macrochem.study.project import Project
from macrochem.study.read import Preview, Upload, role_choices
from macrochem.study.reading.roles import IGNORE
from macrochem.study.wording import quoted
from macrochem.ui.data import opening
from macrochem.ui.data.guess import with_guess
from macrochem.ui.data.reading import Reading
from macrochem.ui.toolkit import fields
from macrochem.ui.toolkit.elements import Html, Inputs, folded, h, join
from macrochem.ui.toolkit.field import Field, draw_fields
from macrochem.ui.toolkit.shapes import number_or_text, same_column, shown

PAGE_ROWS, PAGE_COLUMNS = 25, 30
ACCEPTED = ".csv,.tsv,.txt,.xlsx,.xls,.ods,.toml,.macrochem,.nc"
_PARTS = {"_start": ", start", "_end": ", end", "_consumed": ", consumed", "_fed": ", fed", "_sd": ", sd"}
_ROLES = {
    IGNORE: "not used",
    "quantity": "names of compounds",
    "value": "values of those",
    "unit": "units of those",
    "od": "optical density",
}


@dataclass
class Pages:
    """Which part of each long table is on show."""

    redraw: Callable[[], None]
    starts: dict[str, int] = field(default_factory=dict)

    def turner(self, inputs: Inputs, label: str, titles: Sequence[str]) -> tuple[int, Html]:
        """The page on show, and the control that chooses it."""

        def turn(page: int) -> None:
            self.starts[label] = page
            self.redraw()

        page = min(self.starts.get(label, 0), max(len(titles) - 1, 0))
        choices = [(title, i) for i, title in enumerate(titles)]
        return page, inputs.select(label, label, page, choices, turn) if len(titles) > 1 else Html()

    def part[T](self, inputs: Inputs, label: str, items: Sequence[T], size: int, noun: str) -> tuple[Sequence[T], Html]:
        titles = [f"{noun} {i + 1} to {min(i + size, len(items))} of {len(items)}" for i in range(0, len(items), size)]
        page, control = self.turner(inputs, label, titles)
        return items[page * size : (page + 1) * size], control


@dataclass(frozen=True)
class FileCard:
    """`project` gives the project as it is when a control is used, and `change` takes it with a label for Undo."""

    reading: Reading
    position: int
    pages: Pages
    project: Callable[[], Project]
    change: Callable[[Project, str], None]
    take: Callable[[Callable[[Project], opening.Opened], str], None]

    @property
    def name(self) -> str:
        """The file's name, told apart from any other entry for the same file."""
        names = [file.name for file in self.reading.project.files]
        own = names[self.position]
        return own if names.index(own) == self.position else f"{own} ({self.position + 1})"

    def draw(self, inputs: Inputs) -> Html:
        project, name = self.reading.project, self.name
        file, first = project.files[self.position], self.reading.preview(self.position)
        sheets = [f"sheet {sheet}" for _, sheet in first.tables] if first else []
        number, chooser = self.pages.turner(inputs, f"Table shown of {name}", sheets)
        table = self.reading.preview(self.position, number)
        offer = self.reading.offer_of(range(self.position, self.position + 1))
        own = [f for f in fields.section(fields.FILE) if f.key != "sheet" or len(offer.sheets) > 1]
        keys = {key: value for key, value in project.keys.items() if key not in ("where", "exclude", "split")} | dict(
            file.keys
        )

        def settings(chosen: list[Field]) -> Html:
            return h("div", draw_fields(inputs, chosen, keys, self._assign, offer, name), cls="keys")

        buttons = [
            inputs.files(f"replace/{name}", f"Replace {name}", self._replace, "Replace…", accept=ACCEPTED),
            inputs.button(f"remove/{name}", "Remove", self._remove, aria_label=f"Remove {name}"),
        ]
        faulty = table and self.reading.problem and self._complaints(table)
        size = f"{count(len(table.rows), 'row')}: {', '.join(self._measured(table))}" if table else "not readable"
        return folded(
            join(
                h("strong", name), h("span", size.removesuffix(": "), cls="faint"), faulty and h("mark", "to correct")
            ),
            h("div", buttons, chooser, cls="buttons"),
            settings([f for f in own if f.key == "sheet"]),
            table and self._grid(inputs, table),
            opening.is_typed(file) and self._retype(inputs, file.upload),
            folded("More about this file", settings([f for f in own if f.key != "sheet"]), data_part="more"),
            opened=len(project.files) == 1,
            cls="card",
            data_part=name,
        )

    def _grid(self, inputs: Inputs, table: Preview) -> Html:
        name, pages = self.name, self.pages
        complaints = self._complaints(table)
        marked = {int(number) for line in complaints for number in re.findall(r', row (\d+), "', line)}
        first = next((row for row, number in enumerate(table.row_numbers) if number in marked), None)
        if first is not None and self.reading.problem:
            pages.starts.setdefault(f"Rows shown of {name}", first // PAGE_ROWS)
        rows, row_pages = pages.part(inputs, f"Rows shown of {name}", range(len(table.rows)), PAGE_ROWS, "rows")
        shown_columns, column_pages = pages.part(
            inputs, f"Columns shown of {name}", range(len(table.headers)), PAGE_COLUMNS, "columns"
        )
        corrected = {
            (c["row"], h): c for c in self._corrections(table) for h in table.headers if same_column(c["column"], h)
        }

        def cell(row: int, column: int) -> Html:
            number, header, was = table.row_numbers[row], table.headers[column], table.rows[row][column]
            correction = corrected.get((number, header))
            place = f"row {number}, {quoted(header)}"
            complaint = next((line for line in complaints if place in line), None)
            box = inputs.text(
                f"cell/{name}/{table.sheet}/{number}/{column}",
                f"{header}, row {number}{self._in_file}",
                shown(correction["value"]) if correction else was,
                partial(self._correct, table, number, header, was, correction),
                title=complaint or (correction and f"Corrected. The file has: {was or 'an empty cell'}"),
                aria_invalid=complaint and "true",
            )
            return h("td", box, cls=correction and "corrected")

        head = [
            h("tr", h("th", "Row", scope="col"), [h("th", table.headers[i], scope="col") for i in shown_columns]),
            h("tr", h("th", "Read as", scope="row"), [h("th", self._role(inputs, table, i)) for i in shown_columns]),
            h("tr", h("th", "Unit", scope="row"), [h("th", self._unit(inputs, table, i)) for i in shown_columns]),
        ]
        body = [
            h("tr", h("th", str(table.row_numbers[row]), scope="row"), [cell(row, i) for i in shown_columns])
            for row in rows
        ]
        return join(
            h("div", h("table", h("thead", head), h("tbody", body)), cls="sheet", data_key="columns"),
            h("div", row_pages, column_pages, cls="buttons"),
            h("p", "Type in a cell to correct it. Your file is never altered.", cls="help", data_key="corrections"),
        )

    def _complaints(self, table: Preview) -> list[str]:
        """The problems and warnings that name this table. Each names a cell by its row and its header."""
        reading = self.reading
        lines = reading.study.warnings if reading.study else reading.problem.splitlines()
        sheet = quoted(table.sheet) if table.sheet and len(table.tables) > 1 else ""
        return [line for line in lines if table.file in line and sheet in line]

    @property
    def _in_file(self) -> str:
        return f" in {self.name}" if len(self.reading.project.files) > 1 else ""

    def _role(self, inputs: Inputs, table: Preview, column: int) -> Html:
        header, role, project = table.headers[column], table.roles[column], self.reading.project
        declared = project.column_entry(self.position, "columns", header) is not None
        use = next((assay(use) for use, found in self.reading.offer.found.items() if header in found), "a label")
        usual = "as its name says" if declared or role != IGNORE else "not used" if table.remarks[column] else use
        choices = [(usual, None), *((_role_words(choice), choice) for choice in role_choices(self.reading.system))]
        label, value = f"Read {header}{self._in_file} as", role if declared or role != IGNORE else None
        return inputs.select(label, label, value, choices, partial(self._describe, "columns", header))

    def _unit(self, inputs: Inputs, table: Preview, column: int) -> Html:
        header = table.headers[column]
        label, assign = f"Unit of {header}{self._in_file}", partial(self._describe, "units", header)
        given = self.reading.project.column_entry(self.position, "units", header)
        if table.roles[column] == IGNORE and given is None:
            return Html()
        return inputs.text(label, label, given or table.units[column], assign, cls="unit")

    def _retype(self, inputs: Inputs, upload: Upload) -> Html:
        def retyped(text: str) -> None:
            self._replace([Upload(upload.name, text.encode())])

        text = upload.content.decode(errors="replace")
        box = inputs.typed_table(f"retype/{self.name}", "The typed table", text, "Use this table", retyped, rows=8)
        return folded("Edit as text", box, data_part="text")

    def _measured(self, table: Preview) -> list[str]:
        names = (role.removesuffix("_start").removesuffix("_end") for role in table.roles if role != IGNORE)
        return list(dict.fromkeys(map(assay, names)))

    def _corrections(self, table: Preview) -> list[Mapping[str, Any]]:
        file = self.reading.project.files[self.position].name
        return [
            entry
            for entry in self.reading.project.listed("corrections")
            if isinstance(entry, Mapping) and {"row", "column", "value"} <= entry.keys()
            if entry.get("file", file) == file and entry.get("sheet", table.sheet) == table.sheet
        ]

    def _correct(self, table: Preview, row: int, header: str, was: str, old: object, typed: str) -> None:
        project = self.project()
        place = {"file": project.files[self.position].name, **({"sheet": table.sheet} if table.sheet else {})}
        # A name such as 007 must stay as it is typed.
        value = number if shown(number := number_or_text(typed)) == typed else typed
        new = [{**place, "row": row, "column": header, "value": value, "was": was}] * (typed != was)
        kept = [entry for entry in project.listed("corrections") if entry != old]
        self.change(project.changed({"corrections": [*kept, *new] or None}), f"correct {header} in row {row}")

    def _describe(self, key: str, header: str, entry: str | None) -> None:
        project = self.project().with_column_entry(self.position, key, header, entry or None)
        if entry == IGNORE:
            project = project.with_column_entry(self.position, "units", header, None)
        self.change(project, f"change how {header} is read")

    def _assign(self, changed: Field, value: Any) -> None:
        project = self.project().with_file_key(self.position, changed.key, value)
        self.change(with_guess(project), f"change {changed.label}")

    def _replace(self, uploads: list[Upload]) -> None:
        self.take(lambda project: opening.replace_file(project, self.position, uploads[0]), f"replace {self.name}")

    def _remove(self) -> None:
        self.take(lambda project: opening.remove_file(project, self.position), f"remove {self.name}")


def _role_words(role: str) -> str:
    ending = next((ending for ending in _PARTS if role.endswith(ending)), "")
    name = role.removesuffix(ending)
    return _ROLES.get(name, name.replace("_", " ")) + _PARTS.get(ending, "")

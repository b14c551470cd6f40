"""The cultures as read: what is doubtful about them, their chart, and a tick to leave each out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from macrochem.analysis.checks.suspects import Suspect
from macrochem.analysis.checks.suspects import suspects as find_suspects
from macrochem.analysis.words import assay
from macrochem.charts import tables
from macrochem.charts.labels import with_unit
from macrochem.charts.ledger import ledger_table
from macrochem.errors import InputError
from macrochem.study.study import Study
from macrochem.ui.data.file_cards import Pages
from macrochem.ui.toolkit import blocks
from macrochem.ui.toolkit.advice import Finding, remedy_button
from macrochem.ui.toolkit.elements import Html, Inputs, h, join

PAGE_CULTURES, MOST_POINTS, MOST_SUSPECTS = 25, 4000, 5


def suspects_of(study: Study) -> Sequence[Suspect]:
    """Among all the values, whichever of them the explorer has switched off.

    If the options give no model, there are none, and it is the explorer that says why.
    """
    settings = {key: value for key, value in study.settings.items() if key not in ("drop", "replicates")}
    with suppress(InputError):
        return find_suspects(replace(study, settings=settings))
    return ()


def doubts(study: Study, suspects: Sequence[Suspect]) -> list[Finding]:
    units = {m.name: f" {m.unit}".rstrip() for m in study.measurements}
    worst = list({s.culture: s for s in reversed(suspects)}.values())
    worst.sort(key=suspects.index)
    found = [
        Finding(
            f"{s.culture} looks suspect: its change in {assay(s.measurement)} is {s.value:.3g}{units[s.measurement]}, "
            f"where its replicates have about {s.usual:.3g}. Correct the cell below if it is a slip.",
            [remedy_button(f"Leave out {s.culture}", {"leave_out": [s.culture]})],
        )
        for s in worst[:MOST_SUSPECTS]
    ]
    more = len(worst) - MOST_SUSPECTS
    return [*found, *[Finding(f"{more} more are marked among the cultures.")] * (more > 0)]


def figures(study: Study, whole: Study, suspects: Sequence[Suspect]) -> list[blocks.Block]:
    """`whole` has the cultures that were left out too."""
    from macrochem.charts.measured import measured_chart

    if study.samples is not None:
        from macrochem.charts.time_course import course_chart

        return [blocks.chart(course_chart(study))]
    if whole.values.size > MOST_POINTS:
        return [blocks.text("There are too many values to draw. Suspect ones are still marked below.", "note")]
    return [blocks.chart(measured_chart(whole, suspects, set(whole.cultures) - set(study.cultures)))]


def culture_table(
    inputs: Inputs,
    whole: Study | None,
    left_out: Sequence[str],
    suspects: Sequence[Suspect],
    pages: Pages,
    leave_out: Callable[[str, bool], None],
) -> Html:
    """Cultures that are left out keep their ticks even while the study cannot be read."""
    places = {culture: i for i, culture in enumerate(whole.cultures)} if whole else {}
    cultures, turner = pages.part(
        inputs, "Cultures shown", [*(places | dict.fromkeys(left_out))], PAGE_CULTURES, "cultures"
    )
    doubted = {(suspect.culture, suspect.measurement) for suspect in suspects}

    def values(culture: str) -> list[Html]:
        if whole is None or (i := places.get(culture)) is None:
            return []
        cells = [h("td", whole.culture_conditions[i])]
        for m, value, halfwidth in zip(whole.measurements, whole.values[i], whole.halfwidths[i], strict=True):
            text = "" if math.isnan(value) else f"{value:z.5g}" + (f" ± {halfwidth:.3g}" if halfwidth else "")
            marked = (culture, m.name) in doubted
            cells.append(
                h("td", h("mark", text, " ?", title="Far from its replicates") if marked else text, cls="number")
            )
        return cells

    def row(culture: str) -> Html:
        tick = inputs.tick(f"leave/{culture}", f"Leave out {culture}", culture in left_out, partial(leave_out, culture))
        left = "left" if culture in left_out else None
        return h("tr", h("td", tick), h("th", culture, scope="row"), values(culture), cls=left)

    headers = [
        h("th", title, scope="col") for title in ("Leave out", "Culture", *([whole.condition_name] if whole else ()))
    ]
    headers += [
        h("th", with_unit(assay(m.name), m.unit), scope="col", cls="number")
        for m in (whole.measurements if whole else ())
    ]
    table = h("table", h("thead", h("tr", headers)), h("tbody", map(row, cultures)))
    content = join(h("h3", "Cultures"), h("div", table, cls="sheet cultures"), turner)
    return h("section", content, data_key="leave_out", data_part="cultures") if cultures else Html()


def accounts(study: Study) -> list[blocks.Block]:
    """What lets a user check the reading by hand."""
    ledger = [blocks.table(ledger_table(study), "The ledger: how each change was worked out")] if study.ledger else []
    return [*ledger, blocks.table(tables.reading_table(study), "How each column was read")]

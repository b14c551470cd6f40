"""The line that keeps the chemistry in sight, with any measured column that it has no place for."""

from __future__ import annotations

from macrochem.analysis.words import listing
from macrochem.charts.labels import count
from macrochem.chemistry.system import GrowthSystem
from macrochem.study.study import Study
from macrochem.ui.toolkit.elements import Html, action, h


def unused_columns(study: Study) -> list[str]:
    """Compounds that were measured but are in no reaction, whether or not they were read."""
    skipped = [column.column for column in study.columns if column.unused_compound]
    pools = {species.pool for species in study.system.measurable}
    return list(dict.fromkeys([*skipped, *(m.name for m in study.measurements if m.pool and m.pool not in pools)]))


def chemistry_line(
    system: GrowthSystem | None, study: Study | None, *buttons: object, guessed: bool = False, is_draft: bool = False
) -> Html:
    """A guess comes with the button that confirms it."""
    unused = unused_columns(study) if study else []
    balanced = system is not None and system.is_balanced
    return h(
        "p",
        h("span", "Chemistry, guessed from the column names: " if guessed else "Chemistry: "),
        h("strong", system.title if system else "does not balance yet" if is_draft else "none yet"),
        system and h("span", _reactions(system) if balanced else "no reaction is assumed", cls="faint"),
        unused and h("mark", f"Measured but in no reaction: {listing(unused)}"),
        guessed and action("That is my organism" if balanced else "That is my substrate", confirm=True),
        buttons,
        cls="chemistry-line" + " doubted" * bool(guessed or unused or system is None),
        data_part="chemistry",
    )


def _reactions(system: GrowthSystem) -> str:
    first, *others = (reaction for population in system.populations for reaction in population.catabolism)
    return first.typeset() + (f", and {count(len(others), 'more reaction')}" if others else "")

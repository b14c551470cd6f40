"""Tables that are set out differently for a paper than for the screen."""

from __future__ import annotations

from dataclasses import replace

from macrochem.analysis.derived.yield_units import find_unit, unit_label, yield_units, yields
from macrochem.charts.energy_tables import with_interval
from macrochem.charts.markup import Table, table
from macrochem.charts.tables import check_table, reaction_table
from macrochem.chemistry.system import GrowthSystem
from macrochem.model.options import Options
from macrochem.model.results.extension import function_name
from macrochem.model.results.fit import Fit

_USUAL_UNITS = ("C-mol/mol ", "g/mol ", "g/g ", "C-mol/C-mol ", "g COD/g COD ")


def formula_table(system: GrowthSystem) -> Table:
    """The reactions by name, and again as formulas."""
    named = reaction_table(system)
    reactions = [r for population in system.populations for r in (*population.catabolism, population.anabolism)]
    cut = named.headers.index("Reaction") + 1
    rows = [(*row[:cut], r.typeset(formulas=True), *row[cut:]) for row, r in zip(named.rows, reactions, strict=True)]
    return table((*named.headers[:cut], "As formulas", *named.headers[cut:]), rows, named.caption)


def units_table(fit: Fit) -> Table:
    """The yields in the units that papers use most, but for the study's own, with a column for each."""
    every, own = yield_units(fit), find_unit(fit.study, unit_label(fit.study))[0].label()
    usual = [unit for start in _USUAL_UNITS if (unit := next((u for u in every if u.startswith(start)), None))]
    units = [unit for unit in usual if find_unit(fit.study, unit)[0].label() != own]
    columns = [{(e.population, e.condition): with_interval(e) for e in yields(fit, unit)} for unit in units]
    rows = [
        (e.population or "", e.condition or "", *(column.get((e.population, e.condition), "") for column in columns))
        for e in fit.select("yield")
    ]
    return table(("Population", fit.study.condition_name, *units), rows, "Biomass yield in other units")


def other_checks_table(fit: Fit) -> Table:
    """The checks that a report's main part does not give: it has the warnings, and what became of Pirt's law."""
    given = ("maintenance",) if fit.select("maintenance") else ()
    rest = tuple(check for check in fit.checks if check.status != "failed" and check.code not in given)
    return replace(check_table(replace(fit, checks=rest)), caption="The checks that raised no warning")


def provenance_table(fit: Fit) -> Table:
    """The data's hash, the seed, every choice that differs from the default, and the versions."""
    defaults = Options().keywords()
    chosen = [
        f"{key}={function_name(value) if key == 'extend' else repr(value)}"
        for key, value in fit.options.keywords().items()
        if value != defaults.get(key)
    ]
    rows = (
        ("SHA-256 of the data as read", fit.study.data_hash),
        ("Seed", str(fit.options.seed)),
        ("Options", ", ".join(chosen) or "defaults"),
        *fit.versions.items(),
    )
    return Table(("Item", "Value"), rows, "What is needed to repeat this analysis")

"""Tables that are set out differently for a paper than for the screen."""

from __future__ import annotations

from macrochem.analysis.derived.yield_units import yield_units, yields
from macrochem.charts.energy_tables import with_interval
from macrochem.charts.markup import Table, table
from macrochem.charts.tables import reaction_table
from macrochem.chemistry.system import GrowthSystem
from macrochem.model.results.fit import Fit

_USUAL_UNITS = ("g/mol ", "g/g ", "C-mol/C-mol ", "g COD/g COD ")


def formula_table(system: GrowthSystem) -> Table:
    """The reactions by name, and again as formulas."""
    named = reaction_table(system)
    reactions = [r for population in system.populations for r in (*population.catabolism, population.anabolism)]
    cut = named.headers.index("Reaction") + 1
    rows = [(*row[:cut], r.typeset(formulas=True), *row[cut:]) for row, r in zip(named.rows, reactions, strict=True)]
    return table((*named.headers[:cut], "As formulas", *named.headers[cut:]), rows, named.caption)


def units_table(fit: Fit) -> Table:
    """The yields in the units that papers use most, a column for each."""
    every = yield_units(fit)
    units = [unit for start in _USUAL_UNITS if (unit := next((u for u in every if u.startswith(start)), None))]
    columns = [{(e.population, e.condition): with_interval(e) for e in yields(fit, unit)} for unit in units]
    rows = [
        (e.population or "", e.condition or "", *(column.get((e.population, e.condition), "") for column in columns))
        for e in fit.select("yield")
    ]
    return table(("Population", fit.study.condition_name, *units), rows, "Biomass yield in other units")

"""`fit` and `report`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import macrochem as mc
from macrochem import inputs
from macrochem.analysis.words import assay, figure
from macrochem.charts import tables
from macrochem.charts.markup import Table
from macrochem.commands.console import REMARKS, Console, reading_notes
from macrochem.errors import check_choice
from macrochem.files import write_text
from macrochem.publish.destination import check_destination
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.analysis.classical.direct import DirectYield
    from macrochem.model.results.fit import Fit

_IF_KNOWN = ("total_biomass", "product_yield", "respiratory_quotient")


def fit(arguments: Namespace, console: Console) -> None:
    saved, sheet = inputs.output(arguments.save, ".nc"), inputs.output(arguments.csv, ".csv")
    stored = fitted(arguments, console)
    from macrochem.analysis.derived.yield_units import in_unit
    from macrochem.analysis.headline import headline

    # The flag changes what is printed and drawn. Files, which programs read, follow only the study's own unit.
    units = arguments.yield_unit or []
    result = in_unit(stored, units[0]) if units and "all" not in units else stored
    if saved:
        stored.save(saved)
    if sheet:
        write_text(sheet, tables.estimates_csv(stored))

    study, options, budget = result.study, result.options, mc.uncertainty(result)
    notes = [*study.notes, *(check.message for check in result.checks if check.code in REMARKS)]
    record = {**result.to_dict(), "headline": headline(result), "notes": notes, "edits": study.edits}
    record["uncertainty"] = budget.to_dict()
    blocks: list[Any] = [
        f"{study.name}\n{study.credit}".strip(),
        record["headline"],
        *(tables.estimate_table(result, name) for name in _printed(result, arguments.show or ())),
        budget.overall and budget.sentence,
        tables.maintenance_table(result),
    ]
    if study.samples is not None:
        from macrochem.analysis.derived.rates import phases, rate_sentence
        from macrochem.charts.rate_tables import phase_table, rate_table

        record["phases"] = [phase.to_dict() for phase in phases(result)]
        several = len(record["phases"]) > len(study.conditions)
        blocks += [rate_sentence(result), rate_table(result), several and phase_table(result)]
    if units:
        from macrochem.charts.energy_tables import yield_units_table

        units = mc.yield_units(result) if "all" in units else units
        record["yields"] = [asdict(estimate) for unit in units for estimate in mc.yields(result, unit)]
        blocks.append(len(units) > 1 and yield_units_table(result, units))
    if arguments.energetics:
        from macrochem.analysis.derived.energetics import energetics
        from macrochem.charts.energy_tables import energetics_table

        energy = energetics(result)
        record["energetics"] = energy.to_dict()
        blocks += [energy.applies and energetics_table(energy), energy.sentence]
    direct: tuple[DirectYield, ...] = ()
    if arguments.direct:
        chosen = {"drop": options.drop, "replicates": options.replicates}
        direct = mc.direct_yields(study, cell_weight=arguments.assumed_weight, **chosen)
        record["direct"] = [asdict(found) for found in direct]
        blocks.append(_direct_table(study, direct))
    if arguments.sensitivity:
        moved = mc.sensitivity(result, progress=console.progress)
        record["sensitivity"] = moved.to_dict()
        blocks += [tables.sensitivity_table(moved), moved.check.message]
    console.draw(lambda: mc.charts.estimate_chart(result, direct=direct))
    console.show(record, *blocks, reading_notes(study), console.checks(result.checks, result))


def _printed(result: Fit, asked: Sequence[str]) -> list[str]:
    """The quantities that get a table."""
    from macrochem.analysis.derived.yield_units import shown_quantities

    names = shown_quantities(result)
    names += [name for name in _IF_KNOWN if any(estimate.identified for estimate in result.select(name))]
    if not all(estimate.identified for estimate in result.select("yield")):
        names += [name for name in ("od_yield", "cell_yield") if result.select(name)]
    for name in asked:
        names += result.quantities if name == "all" else [check_choice("--show", name, result.quantities)]
    return list(dict.fromkeys(names))


def _direct_table(study: Study, direct: Sequence[DirectYield]) -> Table:
    from macrochem.analysis.derived.yield_units import yield_scale

    scale, rows = yield_scale(study), []
    for found in direct:
        value = found.value * scale.by_culture(found.population)[study.cultures.index(found.culture)]
        rows.append((found.population or "", found.culture, assay(found.method), figure(value)))
    return tables.table(("Population", "Culture", "From", "Yield"), rows, f"Direct yields ({scale.label})")


def report(arguments: Namespace, console: Console) -> None:
    target = check_destination(arguments.out, arguments.quarto)
    questions = {kind: list(calls) for kind, calls in inputs.questions(arguments).items()}
    if arguments.hypothesis:
        hypotheses = inputs.hypotheses(arguments.hypothesis)
        questions.setdefault("compare", []).append({"hypotheses": hypotheses})
    if arguments.by or arguments.reference:
        questions.setdefault("contrast", []).append({"by": arguments.by, "reference": arguments.reference})
    if arguments.precision is not None:
        questions.setdefault("plan", []).append({"precision": arguments.precision})
    result = fitted(arguments, console)
    from macrochem.analysis.questions import answers

    results = answers(result, questions, console.progress)
    # A project whose usual comparison was taken out in the app has the key, with no question under it.
    chosen = {"quarto": arguments.quarto, "compare": not arguments.no_compare and "compare" not in questions}
    console.say(f"Wrote {mc.report(result, target, results=results, **chosen, progress=console.progress)}")


def fitted(arguments: Namespace, console: Console) -> Fit:
    options = inputs.fit_options(arguments)
    opened = inputs.open_study(arguments) if options else inputs.open_input(arguments)
    return mc.fit(opened, progress=console.progress, **options) if isinstance(opened, Study) else opened

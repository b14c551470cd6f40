"""`fit` and `report`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import macrochem as mc
from macrochem import inputs
from macrochem.charts import tables
from macrochem.commands.console import REMARKS, Console, reading_notes
from macrochem.errors import check_choice
from macrochem.files import write_text
from macrochem.publish.destination import check_destination
from macrochem.study.study import Study

if TYPE_CHECKING:
    from macrochem.analysis.classical.direct import DirectYield
    from macrochem.model.results.fit import Fit


_USUAL = ("yield", "cell_weight", "od_factor", "total_biomass")


def fit(arguments: Namespace, console: Console) -> None:
    saved, sheet = inputs.output(arguments.save, ".nc"), inputs.output(arguments.csv, ".csv")
    result = fitted(arguments, console)
    from macrochem.analysis.headline import headline

    study, options = result.study, result.options
    notes = [*study.notes, *(check.message for check in result.checks if check.code in REMARKS)]
    record = {**result.to_dict(), "headline": headline(result), "notes": notes, "edits": study.edits}
    budget = mc.uncertainty(result)
    record["uncertainty"] = budget.to_dict()
    if saved:
        result.save(saved)
    if sheet:
        write_text(sheet, tables.estimates_csv(result))
    shown = [name for name in _USUAL if result.select(name)]
    if not all(estimate.identified for estimate in result.select("yield")) and result.select("cell_yield"):
        shown.append("cell_yield")
    for name in arguments.show or ():
        shown += result.quantities if name == "all" else [check_choice("--show", name, result.quantities)]
    blocks: list[Any] = [
        f"{study.name}\n{study.credit}".strip(),
        record["headline"],
        *(tables.estimate_table(result, q) for q in dict.fromkeys(shown)),
        budget.overall and budget.sentence,
    ]

    if result.select("maintenance"):
        blocks.append(tables.maintenance_table(result))
    if study.samples is not None and result.select("growth_rate"):
        from macrochem.charts.rate_tables import rate_table

        blocks.append(rate_table(result))
    if arguments.yield_unit:
        from macrochem.analysis.derived.yield_units import yield_units, yields
        from macrochem.charts.energy_tables import yield_units_table

        units = yield_units(result) if "all" in arguments.yield_unit else arguments.yield_unit
        record["yields"] = [asdict(estimate) for unit in units for estimate in yields(result, unit)]
        blocks.append(yield_units_table(result, units))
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
        rows = [(d.population or "", d.culture, d.method, f"{d.value:.3g}") for d in direct]
        blocks.append(tables.table(("Population", "Culture", "From", "Yield"), rows, "Direct yields (C-mol/mol)"))
    if arguments.sensitivity:
        moved = mc.sensitivity(result, progress=console.progress)
        record["sensitivity"] = moved.to_dict()
        blocks += [tables.sensitivity_table(moved), moved.check.message]
    console.draw(lambda: mc.charts.estimate_chart(result, direct=direct))
    console.show(record, *blocks, reading_notes(study), console.checks(result.checks, result))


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

"""The commands that put a question to a study."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import macrochem as mc
from macrochem import inputs
from macrochem.charts import tables
from macrochem.commands.console import Console, notes
from macrochem.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import Executor


def compare(arguments: Namespace, console: Console) -> None:
    hypotheses = inputs.hypotheses(arguments.hypothesis)
    study, options = inputs.open_study(arguments), inputs.fit_options(arguments)
    result = mc.compare(study, hypotheses, leave_out=arguments.leave_out, progress=console.progress, **options)
    console.draw(lambda: mc.charts.comparison_chart(result))
    effects = [tables.contrast_table(result.effects)] if result.effects else []
    warnings = console.checks(result.warnings, result.fits[result.models[0].name])
    console.show(result.to_dict(), result.verdict, *effects, tables.comparison_table(result), result.method, warnings)


def contrast(arguments: Namespace, console: Console) -> None:
    from macrochem.analysis.contrasts.contrast import contrast as contrast_levels

    basis, asked = inputs.open_with_options(arguments), (arguments.by, arguments.reference)
    result = contrast_levels(basis, *asked, quantity=arguments.quantity, progress=console.progress)
    shown = result.search(arguments.search)
    console.draw(lambda: mc.charts.contrast_chart(result, highlight=arguments.search))
    made = [tables.contrast_table(shown, name) for name in shown.quantities]
    blocks = (result.verdict, *made, tables.best_table(result), notes(result.notes))
    console.show(shown.to_dict(), *blocks, console.checks(result.warnings, result.fit))


def predict(arguments: Namespace, console: Console) -> None:
    from macrochem.analysis.derived.prediction import check_points

    points = check_points(arguments.at)
    study = inputs.open_study(arguments)
    options = {"biomass_yield": "trend", "cell_weight": "trend", **inputs.fit_options(arguments)}
    fitted = mc.fit(study, progress=console.progress, **options)
    result = mc.predict(fitted, points)
    console.draw(lambda: mc.charts.trend_chart(mc.predict(fitted), result.estimates[0].quantity))
    console.show(
        result.to_dict(), tables.trend_table(result), console.checks((*result.warnings, *fitted.warnings), fitted)
    )


def regress(arguments: Namespace, console: Console) -> None:
    study = inputs.open_study(arguments)
    chosen = {name: getattr(arguments, name) for name in ("method", "population", "seed")}
    result = mc.regress(
        study, arguments.formula, cell_weight=arguments.assumed_weight, progress=console.progress, **chosen
    )
    console.draw(lambda: mc.charts.regression_chart(result))
    ranking = [tables.comparison_table(result), result.verdict] if result.models else []
    console.show(result.to_dict(), tables.regression_table(result), *ranking, console.checks(result.warnings))


def plan(arguments: Namespace, console: Console) -> None:
    if (arguments.input is None) == (arguments.assumptions is None):
        raise InputError("Give either a pilot study as INPUT or --assumptions FILE.toml.")
    given = {
        **{name: getattr(arguments, name) for name in ("precision", "power", "weight_change", "simulations", "seed")},
        "replicates": arguments.try_replicates,
        "assays": arguments.assays and [[name.strip() for name in names.split(",")] for names in arguments.assays],
        "costs": inputs.pairs("--cost", arguments.cost),
    }
    if arguments.assumptions and (
        unused := {*inputs.fit_options(arguments), *inputs.reading_keys(arguments)} - {"seed"}
    ):
        raise InputError(
            f"{', '.join(sorted(unused))}: this applies to a pilot study, not to assumptions. Leave it out."
        )
    basis = inputs.assumptions(arguments.assumptions) if arguments.assumptions else inputs.open_with_options(arguments)
    with _executor(arguments.dask) as executor:
        chosen = {name: value for name, value in given.items() if value is not None}
        result = mc.plan(basis, executor=executor, progress=console.progress, **chosen)
    console.draw(lambda: mc.charts.plan_chart(result))
    console.show(result.to_dict(), tables.plan_table(result), tables.worth_table(result), result.verdict)


@contextmanager
def _executor(address: str | None) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--dask needs Dask. Install it with pip install ".[dask]" in the project.') from None
    try:
        client = Client(host="127.0.0.1", dashboard_address=None) if address == "local" else Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f'--dask {address}: {error}. Check the address, or use "local".') from None
    with client:
        yield client.get_executor()

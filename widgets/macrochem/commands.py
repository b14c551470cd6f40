"""What each command does. Heavy modules load only once the input has been checked."""

from __future__ import annotations

import json
import shutil
import sys
import textwrap
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import macrochem as mc
from macrochem import inputs
from macrochem.charts import tables
from macrochem.errors import InputError, check_choice, printable
from macrochem.files import atomic_path, write_text
from macrochem.study.study import Study

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from macrochem.model.fit import Check, Fit

PICTURES = (".svg", ".png")


def fit(arguments: Namespace) -> None:
    saved, sheet = inputs.output(arguments.save, ".nc"), inputs.output(arguments.csv, ".csv")
    picture = inputs.output(arguments.chart, *PICTURES)
    result = _fitted(arguments)
    study, options, record = result.study, result.options, result.to_dict()
    if saved:
        result.save(saved)
    if sheet:
        write_text(sheet, tables.estimates_csv(result))
    shown = [name for name in ("yield", "cell_weight", "od_factor", "total_biomass") if result.select(name)]
    if not all(estimate.identified for estimate in result.select("yield")) and result.select("cell_yield"):
        shown.append("cell_yield")
    for name in arguments.show or ():
        shown += result.quantities if name == "all" else [check_choice("--show", name, result.quantities)]
    blocks: list[Any] = [
        f"{study.name}\n{study.credit}".strip(),
        *(tables.estimate_table(result, q) for q in dict.fromkeys(shown)),
    ]

    direct = ()
    if arguments.direct:
        chosen = {"drop": options.drop, "replicates": options.replicates}
        direct = mc.direct_yields(study, cell_weight=arguments.assumed_weight, **chosen)
        record["direct"] = [asdict(found) for found in direct]
        rows = [(d.population or "", d.culture, d.method, f"{d.value:.3g}") for d in direct]
        blocks.append(tables.table(("Population", "Culture", "From", "Yield"), rows, "Direct yields (C-mol/mol)"))
    if arguments.sensitivity:
        moved = mc.sensitivity(result, progress=_progress())
        record["sensitivity"] = moved.to_dict()
        blocks += [tables.sensitivity_table(moved), moved.check.message]
    _draw(picture, lambda: mc.charts.estimate_chart(result, direct=direct))
    notes = "\n".join(f"Note: {note}" for note in study.notes)
    _show(arguments, {**record, "notes": study.notes}, *blocks, notes, _checks(result.checks))


def compare(arguments: Namespace) -> None:
    picture, hypotheses = inputs.output(arguments.chart, *PICTURES), inputs.hypotheses(arguments.hypothesis)
    study, options = inputs.open_study(arguments), inputs.fit_options(arguments)
    result = mc.compare(study, hypotheses, leave_out=arguments.leave_out, progress=_progress(), **options)
    _draw(picture, lambda: mc.charts.comparison_chart(result))
    blocks = (tables.comparison_table(result), result.verdict, result.method, _checks(result.warnings))
    _show(arguments, result.to_dict(), *blocks)


def report(arguments: Namespace) -> None:
    basis = inputs.open_with_options(arguments)
    chosen = {"quarto": arguments.quarto, "compare": not arguments.no_compare}
    print(f"Wrote {mc.report(basis, arguments.out, **chosen, progress=_progress())}")


def balance(arguments: Namespace) -> None:
    reaction = mc.balance(arguments.reaction, biomass_formula=arguments.biomass_formula)
    record = {"coefficients": reaction.coefficients, "note": reaction.note}
    _show(arguments, record, "\n".join(dict.fromkeys([str(reaction), reaction.formulas()])), reaction.note)


def read(arguments: Namespace) -> None:
    study = inputs.open_study(arguments)
    blocks = (tables.reading_table(study), tables.data_table(study), tables.reaction_table(study.system))
    _show(arguments, study.to_dict(), *blocks, "\n".join(f"Note: {note}" for note in study.notes))


def init(arguments: Namespace) -> None:
    from macrochem.study.template import init_study

    for path in init_study(arguments.out, table=arguments.input, **inputs.reading_keys(arguments)):
        print(f"Wrote {path}")


def predict(arguments: Namespace) -> None:
    from macrochem.analysis.prediction import check_points

    picture, points = inputs.output(arguments.chart, *PICTURES), check_points(arguments.at)
    study = inputs.open_study(arguments)
    options = {"biomass_yield": "trend", "cell_weight": "trend", **inputs.fit_options(arguments)}
    fitted = mc.fit(study, progress=_progress(), **options)
    result = mc.predict(fitted, points)
    _draw(picture, lambda: mc.charts.trend_chart(mc.predict(fitted), result.estimates[0].quantity))
    _show(arguments, result.to_dict(), tables.trend_table(result), _checks((*result.warnings, *fitted.warnings)))


def regress(arguments: Namespace) -> None:
    picture, study = inputs.output(arguments.chart, *PICTURES), inputs.open_study(arguments)
    chosen = {name: getattr(arguments, name) for name in ("method", "population", "seed")}
    result = mc.regress(study, arguments.formula, cell_weight=arguments.assumed_weight, progress=_progress(), **chosen)
    _draw(picture, lambda: mc.charts.regression_chart(result))
    ranking = [tables.comparison_table(result), result.verdict] if result.models else []
    _show(arguments, result.to_dict(), tables.regression_table(result), *ranking, _checks(result.warnings))


def plan(arguments: Namespace) -> None:
    if (arguments.input is None) == (arguments.assumptions is None):
        raise InputError("Give either a pilot study as INPUT or --assumptions FILE.toml.")
    picture = inputs.output(arguments.chart, *PICTURES)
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
        result = mc.plan(basis, executor=executor, progress=_progress(), **chosen)
    _draw(picture, lambda: mc.charts.plan_chart(result))
    _show(arguments, result.to_dict(), tables.plan_table(result), tables.worth_table(result), result.verdict)


def app(arguments: Namespace) -> None:
    from macrochem.app import serve

    study = inputs.open_study(arguments) if arguments.input else None
    port = {} if arguments.port is None else {"port": arguments.port}
    serve(study, open_browser=not arguments.no_browser, **port)


def workshop(arguments: Namespace) -> None:
    from macrochem.workshop import copy_workshop

    written, skipped = copy_workshop(arguments.folder)
    print("\n".join([*(f"Wrote {path}" for path in written), *(f"Kept your {path}" for path in skipped)]))


def _fitted(arguments: Namespace) -> Fit:
    options = inputs.fit_options(arguments)
    opened = inputs.open_study(arguments) if options else inputs.open_input(arguments)
    return mc.fit(opened, progress=_progress(), **options) if isinstance(opened, Study) else opened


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


def _progress() -> Callable[[str], None]:
    """Report to standard error at most once a second, but never leave a slow step unannounced."""
    last = -1e9

    def show(message: str) -> None:
        nonlocal last
        if time.monotonic() - last > 1 or "Compiling" in message:
            last = time.monotonic()
            print(f"{printable(message)} ...", file=sys.stderr, flush=True)

    return show


def _checks(checks: Iterable[Check]) -> str:
    ordered = sorted(checks, key=lambda check: not check.passed)
    return "\n".join(f"{'Passed' if c.passed else f'WARNING ({c.code})'}: {c.message}" for c in ordered)


def _draw(path: Path | None, chart: Callable[[], Any]) -> None:
    if path is not None:
        content = mc.charts.to_png(chart()) if path.suffix.lower() == ".png" else mc.charts.to_svg(chart()).encode()
        with atomic_path(path) as scratch:
            scratch.write_bytes(content)


def _show(arguments: Namespace, record: dict[str, Any], *blocks: Any) -> None:
    """Print `record` as JSON, or else the blocks, which are tables and text."""
    if arguments.json:
        print(json.dumps(record, allow_nan=False))
        return
    width = min(shutil.get_terminal_size((100, 24)).columns, 110)

    def wrapped(text: str) -> str:
        return "\n".join(textwrap.fill(line, width, subsequent_indent="  ") for line in printable(text).splitlines())

    print("\n\n".join(wrapped(block) if isinstance(block, str) else block.text() for block in blocks if block != ""))

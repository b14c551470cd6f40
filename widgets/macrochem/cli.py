"""The command line: its arguments and exit statuses. `commands` does the work."""

from __future__ import annotations

import argparse
import atexit
import gc
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from macrochem.errors import InputError, printable


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(**keywords, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Otherwise Python spends most of a second at exit collecting the libraries' objects.
    atexit.register(gc.freeze)
    try:
        arguments = build_parser().parse_args(argv)
        from macrochem import commands

        getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
    except InputError as error:
        print(f"macrochem: {printable(str(error))}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\nmacrochem: stopped.", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="macrochem",
        description="Biomass yield and cell weight from start and end measurements, with honest uncertainty.",
        epilog="Try: macrochem fit example:scenario2",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *groups: Any, json: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        for group in groups:
            group(sub)
        if json:
            sub.add_argument("--json", action="store_true", help="print one JSON object")
        return sub

    fit = command("fit", "estimate yield and cell weight", _input, _model)
    fit.add_argument("--show", action="append", metavar="QUANTITY", help='also print this, such as sigma, or "all"')
    fit.add_argument("--direct", action="store_true", help="also print the yields worked out by hand")
    fit.add_argument("--assumed-weight", type=float, default=1.8e-13, metavar="G", help="cell weight for --direct")
    fit.add_argument("--sensitivity", action="store_true", help="also test how much the priors matter")
    fit.add_argument("--save", metavar="FILE.nc", help="save the fit")
    fit.add_argument("--csv", metavar="FILE.csv", help="save the estimates")
    _chart(fit)

    compare = command("compare", "rank hypotheses by leave-one-out cross-validation", _input, _model, _chart)
    compare.add_argument(
        "--hypothesis",
        action="append",
        help="shared, separate, partial, trend, one-yield, yield-per-condition, yield-trend, or your own as "
        "'NAME: key = value, ...' in TOML (repeatable; default: the three poolings)",
    )
    compare.add_argument("--leave-out", default="culture", metavar="UNIT", help="culture (default) or condition")

    report = command("report", "write a self-contained HTML report", _input, _model, json=False)
    report.add_argument("--out", required=True, metavar="FILE.html", help="the file, or the folder with --quarto")
    report.add_argument("--quarto", action="store_true", help="write an editable Quarto project instead")
    report.add_argument("--no-compare", action="store_true", help="leave out the comparison of hypotheses")

    balance = command("balance", "balance a reaction")
    balance.add_argument("reaction", help='such as "lactate + sulfate -> acetate + HCO3- + H2S"')
    balance.add_argument("--biomass-formula", metavar="F", help="what the word biomass stands for")

    command("read", "show how a table is read", _input)
    init = command("init", "write a study file for a table, or a blank template", json=False)
    _input(init, optional=True)
    init.add_argument("--out", default="study.toml", metavar="FILE.toml", help="default: study.toml")

    predict = command("predict", "predict yield and cell weight between conditions", _input, _model, _chart)
    predict.add_argument("--at", type=float, nargs="+", required=True, metavar="VALUE", help="conditions to predict")

    regress = command("regress", "regress direct yields on the table's columns", _input, _chart)
    regress.add_argument("--formula", action="append", required=True, help='"yield ~ temperature" (repeatable)')
    regress.add_argument("--method", metavar="NAME", help="the measurement that gives the direct yields")
    regress.add_argument("--population", metavar="NAME", help="in a co-culture, whose yield")
    regress.add_argument("--assumed-weight", type=float, default=1.8e-13, metavar="G", help="cell weight for counts")
    regress.add_argument("--seed", type=int, default=0, metavar="N")

    _plan(command("plan", "find the replicates and assays that reach a goal", _model, _chart))

    app = command("app", "serve the widgets on this computer", json=False)
    _input(app, optional=True)
    app.add_argument("--port", type=int, metavar="N", help="default: a free one")
    app.add_argument("--no-browser", action="store_true", help="only print the address")
    workshop = command("workshop", "copy the workshop's notebooks", json=False)
    workshop.add_argument("folder", metavar="DIR", help="existing files are left alone")
    return parser


def _input(parser: argparse.ArgumentParser, optional: bool = False) -> None:
    parser.add_argument(
        "input",
        metavar="INPUT",
        nargs="?" if optional else None,
        help="a study file, a table, a saved fit, or example:NAME (scenario1, scenario2, yeast, oxalate, syntrophy)",
    )
    group = parser.add_argument_group("reading a table")
    group.add_argument("--system", metavar="NAME", help="ready-made chemistry, such as srb-lactate")
    group.add_argument("--condition", action="append", metavar="COLUMN", help="the column of conditions (repeatable)")
    group.add_argument("--volume", metavar="V", help="of one culture, such as 3mL")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook")
    group.add_argument("--biomass-formula", metavar="F", help="default: CH1.8O0.5N0.2")
    group.add_argument("--set", action="append", metavar="KEY=VALUE", help="any key of a study file (repeatable)")


def _model(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the model")
    group.add_argument("--priors", metavar="SET", help="auto (default) or paper")
    group.add_argument("--prior", action="append", metavar="NAME=PRIOR", help="'cell_weight=lognormal(2e-13, 0.1)'")
    group.add_argument("--cell-weight", metavar="POOLING", help="partial (default), shared, separate or trend")
    group.add_argument("--biomass-yield", metavar="POOLING", help="separate (default), shared or trend")
    group.add_argument("--extents", metavar="PER", help="condition (default), or culture if replicates grew unequally")
    group.add_argument("--likelihood", metavar="KIND", help="normal (default), or robust to tolerate outliers")
    group.add_argument("--drop", action="append", metavar="NAME", help="switch a measurement off (repeatable)")
    group.add_argument("--replicates", type=int, metavar="N", help="use the first N cultures of each condition")
    group.add_argument("--draws", type=int, metavar="N", help="per chain; default 1000")
    group.add_argument("--chains", type=int, metavar="N", help="default 4")
    group.add_argument("--seed", type=int, metavar="N", help="default 0")


def _chart(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chart", metavar="FILE", help="save the chart as .svg or .png")


def _plan(parser: argparse.ArgumentParser) -> None:
    _input(parser, optional=True)
    group = parser.add_argument_group("the plan")
    group.add_argument("--assumptions", metavar="FILE.toml", help="plan from these instead of a pilot study")
    group.add_argument("--precision", type=float, metavar="X", help="wanted half-width of the yields' 90%% intervals")
    group.add_argument("--power", type=float, metavar="P", help="wanted chance of detecting a change in cell weight")
    group.add_argument("--weight-change", type=float, metavar="X", help="the change to detect, such as 0.3")
    group.add_argument("--try-replicates", type=int, nargs="+", metavar="N", help="default: 2 3 5 7 10")
    group.add_argument("--assays", action="append", metavar="A,B,...", help="a set of assays to try (repeatable)")
    group.add_argument("--cost", action="append", metavar="NAME=X", help='of an assay or a "culture" (repeatable)')
    group.add_argument("--simulations", type=int, metavar="N", help="per design; default 32")
    group.add_argument("--dask", metavar="ADDRESS", help='run on a Dask scheduler, or "local" to start a cluster')


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: Any, **more: Any) -> None:
        from importlib.metadata import version

        print(f"macrochem {version('macrochem')}")
        parser.exit()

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
from macrochem.flags import add_model_flags

_UNITS = 'show yields in a unit such as g/g or "g/mol methane"'


class _Parser(argparse.ArgumentParser):
    def __init__(self, **keywords: Any) -> None:
        # An abbreviation that works today would stop working when a flag is added.
        super().__init__(**keywords, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See {self.prog} --help.")


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows writes redirected output in a code page that has no Δ.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    # Otherwise Python spends most of a second at exit collecting the libraries' objects.
    atexit.register(gc.freeze)
    try:
        arguments = build_parser().parse_args(argv)
        from macrochem import commands

        commands.run(arguments)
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

    fit = command("fit", "estimate yield and cell weight", _input, add_model_flags)
    fit.add_argument("--show", action="append", metavar="QUANTITY", help='also print this, such as sigma, or "all"')
    fit.add_argument("--yield-unit", action="append", metavar="UNIT", help=f'{_UNITS} (repeatable), or "all"')
    fit.add_argument("--energetics", action="store_true", help="also print the yields that the energy would give")
    fit.add_argument("--direct", action="store_true", help="also print the yields worked out by hand")
    fit.add_argument("--assumed-weight", type=float, default=1.8e-13, metavar="G", help="cell weight for --direct")
    fit.add_argument("--sensitivity", action="store_true", help="also test how much the priors matter")
    fit.add_argument("--save", metavar="FILE.nc", help="save the fit")
    fit.add_argument("--csv", metavar="FILE.csv", help="save the estimates")
    _chart(fit)

    summary = "say whether one condition is higher than another, and by how much"
    contrast = command("contrast", summary, _input, add_model_flags, _levels, _unit, _chart)
    contrast.add_argument("--quantity", action="append", metavar="NAME", help="default: yield and cell weight")
    contrast.add_argument("--search", default="", metavar="TEXT", help="list only the levels that hold this text")

    summary = "rank hypotheses by leave-one-out cross-validation"
    compare = command("compare", summary, _input, add_model_flags, _hypothesis, _unit, _chart)
    compare.add_argument("--leave-out", default="culture", metavar="UNIT", help="culture (default) or condition")

    summary = "write a report for the web or Word"
    report = command("report", summary, _input, add_model_flags, _hypothesis, _levels, _unit, json=False)
    report.add_argument("--out", required=True, metavar="FILE", help=".html or .docx, or the folder with --quarto")
    report.add_argument("--precision", type=float, metavar="X", help="add a plan for yields of this half-width")
    report.add_argument("--quarto", action="store_true", help="write an editable Quarto project instead")
    report.add_argument("--no-compare", action="store_true", help="leave out the usual comparison of cell weights")

    balance = command("balance", "balance a reaction")
    balance.add_argument("reaction", help='such as "lactate + sulfate -> acetate + HCO3- + H2S"')
    balance.add_argument("--biomass-formula", metavar="F", help="what the word biomass stands for")
    balance.add_argument("--formation-energy", action="append", metavar="NAME=X", help="in kJ/mol (repeatable)")

    command("read", "show how a table is read", _input)
    init = command("init", "write a study file for a table, or a blank template", json=False)
    _input(init, optional=True)
    init.add_argument("--out", default="study.toml", metavar="FILE.toml", help="default: study.toml")

    summary = "predict yield and cell weight between conditions"
    predict = command("predict", summary, _input, add_model_flags, _unit, _chart)
    predict.add_argument("--at", type=float, nargs="+", required=True, metavar="VALUE", help="conditions to predict")

    regress = command("regress", "regress direct yields on the table's columns", _input, _chart)
    regress.add_argument("--formula", action="append", required=True, help='"yield ~ temperature" (repeatable)')
    regress.add_argument("--method", metavar="NAME", help="the measurement that gives the direct yields")
    regress.add_argument("--population", metavar="NAME", help="in a co-culture, whose yield")
    regress.add_argument("--assumed-weight", type=float, default=1.8e-13, metavar="G", help="cell weight for counts")
    regress.add_argument("--seed", type=int, default=0, metavar="N")

    _plan(command("plan", "find the replicates and assays that reach a goal", add_model_flags, _unit, _chart))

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
        help="a study file, a table, a project, a saved fit, or example:NAME, such as scenario2 or yeast",
    )
    group = parser.add_argument_group("reading a table")
    group.add_argument("--system", metavar="NAME", help="ready-made chemistry, such as srb-lactate")
    group.add_argument("--condition", action="append", metavar="COLUMN", help="the column of conditions (repeatable)")
    group.add_argument("--volume", metavar="V", help="of one culture, such as 3mL")
    group.add_argument("--sheet", metavar="NAME", help="of a workbook")
    group.add_argument("--biomass-formula", metavar="F", help="default: CH1.8O0.5N0.2")
    group.add_argument("--without", action="append", metavar="CULTURE", help="leave a culture out (repeatable)")
    group.add_argument("--set", action="append", metavar="KEY=VALUE", help="any key of a study file (repeatable)")


def _unit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--yield-unit", dest="study_unit", metavar="UNIT", help=_UNITS)


def _chart(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--chart", metavar="FILE", help="save the chart as .svg, .pdf or .png")
    parser.add_argument(
        "--chart-width", default="medium", metavar="W", help="single (85 mm), medium (140), double (175), or mm"
    )


def _hypothesis(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--hypothesis",
        action="append",
        help="shared, separate, partial, trend, one-yield, yield-per-condition, yield-trend, yield-by-COLUMN, pirt, "
        "or your own as 'NAME: key = value, ...' in TOML (repeatable; default: the three poolings)",
    )


def _levels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--by", metavar="COLUMN", help="the column whose effect is wanted; default: each in turn")
    parser.add_argument("--reference", metavar="VALUE", help="what the others are set against, such as WT")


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
    group.add_argument("--simulations", type=int, metavar="N", help="per design; default 16")
    group.add_argument("--dask", metavar="ADDRESS", help='run on a Dask scheduler, or "local" to start a cluster')


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *unused: Any, **more: Any) -> None:
        from importlib.metadata import version

        print(f"macrochem {version('macrochem')}")
        parser.exit()

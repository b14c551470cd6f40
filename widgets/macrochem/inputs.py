"""From command-line arguments to the library's values."""

from __future__ import annotations

import inspect
import tomllib
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from macrochem.errors import InputError, check_choice
from macrochem.files import check_writable
from macrochem.model.options import Options, resolve_options

if TYPE_CHECKING:
    from macrochem.model.fit import Fit
    from macrochem.study.simulate import Experiment
    from macrochem.study.study import Study

EXAMPLE_PREFIX = "example:"


def pairs(flag: str, items: Iterable[str] | None) -> dict[str, Any]:
    """KEY=VALUE items. A value is TOML if it reads as TOML, and otherwise text; `a.b=c` makes a table `a`."""
    found: dict[str, Any] = {}
    for item in items or ():
        key, equals, text = (part.strip() for part in item.partition("="))
        if not key or not equals:
            raise InputError(f'{flag} "{item}": write it as NAME=VALUE.')
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except (ValueError, RecursionError):
            value = text
        table, dot, entry = key.partition(".")
        if dot and flag == "--set" and isinstance(found.setdefault(table, {}), dict):
            found[table][entry] = value
        else:
            found[key] = value
    return found


def reading_keys(arguments: Namespace) -> dict[str, Any]:
    flags = {name: getattr(arguments, name) for name in ("system", "condition", "volume", "sheet", "biomass_formula")}
    return pairs("--set", arguments.set) | {name: value for name, value in flags.items() if value is not None}


def fit_options(arguments: Namespace) -> dict[str, Any]:
    given = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    given["prior"] = pairs("--prior", arguments.prior) or None
    return {name: value for name, value in given.items() if value is not None}


def open_input(arguments: Namespace) -> Study | Fit:
    from macrochem.study.read import read_study

    source, keys = arguments.input, reading_keys(arguments)
    if source.lower().endswith(".nc"):
        from macrochem.model.storage import load_fit

        if keys:
            raise InputError(f"{source} is a saved fit, so {', '.join(keys)} cannot apply. Give the table instead.")
        return load_fit(source)
    if source.startswith(EXAMPLE_PREFIX):
        return _example(source.removeprefix(EXAMPLE_PREFIX), keys, getattr(arguments, "replicates", None))
    return read_study(source, **keys)


def open_study(arguments: Namespace) -> Study:
    """The study of INPUT. A saved fit's choices become its defaults."""
    from macrochem.study.study import Study

    opened = open_input(arguments)
    if isinstance(opened, Study):
        return opened
    return replace(opened.study, settings=opened.options.settings())


def open_with_options(arguments: Namespace) -> Study | Fit:
    """A saved fit as it is; otherwise the study, with the model's flags as its defaults."""
    options = fit_options(arguments)
    if not options:
        return open_input(arguments)
    study = open_study(arguments)
    return replace(study, settings=resolve_options(study, **options).settings())


def _example(name: str, keys: dict[str, Any], replicates: int | None) -> Study:
    from macrochem.chemistry.system import SYSTEM_KEYS, growth_system
    from macrochem.study.examples import example

    study = example(name)
    if replicates is not None and replicates > study.replicates:
        study = example(name, replicates=replicates)
    for key in keys:
        if key not in (*SYSTEM_KEYS, "system"):
            raise InputError(f"{key}: an example is already read, and only its chemistry can change. Leave it out.")
    return study.with_system(growth_system(keys.pop("system", study.system), **keys)) if keys else study


def hypotheses(items: list[str] | None) -> dict[str, Any] | None:
    from macrochem.analysis.hypotheses import NAMED

    found = {}
    for item in items or ():
        name, colon, keys = (part.strip() for part in item.partition(":"))
        if name in found:
            raise InputError(f'--hypothesis "{name}" is given twice. Give each its own name.')
        try:
            table = tomllib.loads(f"keys = {{{keys}}}")["keys"]
        except (ValueError, RecursionError):
            raise InputError(
                f"--hypothesis {item}: write it like 'yeast: biomass_formula = \"CH1.613O0.557N0.158\"'."
            ) from None
        found[name] = table if colon else NAMED[check_choice("--hypothesis", name, NAMED)]
    return found or None


def assumptions(path: str) -> Experiment:
    from macrochem.chemistry.system import SYSTEM_KEYS, growth_system
    from macrochem.study.simulate import experiment

    try:
        stated = tomllib.loads(Path(path).read_text(encoding="utf-8-sig"))
    except (OSError, ValueError, RecursionError) as error:
        raise InputError(f"{path} cannot be read: {error}. Give a TOML file of assumptions.") from None
    parameters = inspect.signature(experiment).parameters
    for key in stated:
        check_choice(f"{path}, key", key, (*parameters, *SYSTEM_KEYS))
    chemistry = {key: stated.pop(key) for key in SYSTEM_KEYS if key in stated}
    stated["system"] = growth_system(stated.get("system"), **chemistry)
    if missing := [name for name, p in parameters.items() if p.default is p.empty and name not in stated]:
        raise InputError(f"{path} does not state {', '.join(missing)}. Add it.")
    return experiment(**stated)


def output(path: str | None, *endings: str) -> Path | None:
    """Check a destination before the long work, so that a slip cannot replace the data."""
    if path is None:
        return None
    target = check_writable(path)
    if target.suffix.lower() not in endings:
        raise InputError(f"{path}: end the name with {' or '.join(endings)}.")
    if target.suffix.lower() == ".csv" and target.exists():
        with target.open("rb") as existing:
            if b"q05" not in existing.readline(1000):
                raise InputError(f"{path} exists and is not a table of estimates. Choose another name.")
    return target

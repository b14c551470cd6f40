"""From command-line arguments to the library's values."""

from __future__ import annotations

import inspect
import tomllib
from argparse import Namespace
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from macrochem.errors import InputError, check_choice
from macrochem.files import check_writable, user_path
from macrochem.flags import FORMS, flag_name
from macrochem.model.options import resolve_options
from macrochem.study.keys.settings import OPTIONS

if TYPE_CHECKING:
    from macrochem.model.results.fit import Fit
    from macrochem.study.project import Project
    from macrochem.study.simulation.simulate import Experiment
    from macrochem.study.study import Study

EXAMPLE_PREFIX = "example:"
NOTHING = "none"  # In a repeatable flag, it cancels the entries before it and those of the study file.
READING_FLAGS = ("system", "condition", "volume", "sheet", "biomass_formula")


def parsed(text: str) -> Any:
    """TOML if it reads as TOML, and otherwise text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def pairs(flag: str, items: Iterable[str] | None) -> dict[str, Any]:
    """KEY=VALUE items. With `--set`, `a.b=c` makes a table `a`."""
    found: dict[str, Any] = {}
    for item in items or ():
        key, equals, text = (part.strip() for part in item.partition("="))
        if not key or not equals:
            raise InputError(f'{flag} "{item}": write it as NAME=VALUE.')
        table, dot, entry = key.partition(".")
        if dot and flag == "--set" and isinstance(found.setdefault(table, {}), dict):
            found[table][entry] = parsed(text)
        else:
            found[key] = parsed(text)
    return found


def reading_keys(arguments: Namespace) -> dict[str, Any]:
    flags = {name: getattr(arguments, name) for name in READING_FLAGS}
    flags["yield_unit"] = getattr(arguments, "study_unit", None)
    return pairs("--set", arguments.set) | {name: value for name, value in flags.items() if value is not None}


def fit_options(arguments: Namespace) -> dict[str, Any]:
    given = {name: value for name in OPTIONS if (value := getattr(arguments, name, None)) is not None}
    for name, items in given.items():
        if Mapping in FORMS[name]:
            given[name] = _table(name, items)
        elif Sequence in FORMS[name]:
            given[name] = list(takewhile(NOTHING.__ne__, reversed(items)))[::-1]
    return given


def _table(name: str, items: list[str]) -> Any:
    """An option that takes NAME=VALUE. Where it takes a lone value too, that stands for "all"."""
    lone = [item for item in items if "=" not in item and str in FORMS[name]]
    named = pairs(flag_name(name), [item for item in items if item not in lone])
    if not lone:
        return named
    return {"all": parsed(lone[-1]), **named} if named else parsed(lone[-1])


def is_already_read(source: str) -> bool:
    """Whether INPUT comes without its tables."""
    return source.lower().endswith(".nc") or source.startswith(EXAMPLE_PREFIX)


def open_input(arguments: Namespace) -> Study | Fit:
    """A saved fit as it is, unless the flags change its study."""
    source, keys = arguments.input, reading_keys(arguments)
    if source.startswith(EXAMPLE_PREFIX):
        study = _amended(_example(source.removeprefix(EXAMPLE_PREFIX), getattr(arguments, "replicates", None)), keys)
    elif is_already_read(source):
        from macrochem.analysis.derived.yield_units import in_unit
        from macrochem.model.results.storage import load_fit

        saved = load_fit(user_path(source))
        saved = in_unit(saved, keys.pop("yield_unit", saved.study.yield_unit))
        if not keys and not arguments.without:
            return saved
        study = _amended(_study_of(saved, arguments), keys)
    else:
        from macrochem.study.read import read_study

        if arguments.without:
            # As a key it acts before the table is judged, so that a spoilt culture raises no doubt about the rest.
            keys["leave_out"] = _project(arguments).keys["leave_out"]
        return read_study(source, **keys)
    return study.without(arguments.without) if arguments.without else study


def open_study(arguments: Namespace) -> Study:
    from macrochem.study.study import Study

    opened = open_input(arguments)
    return opened if isinstance(opened, Study) else _study_of(opened, arguments)


def open_with_options(arguments: Namespace) -> Study | Fit:
    """A saved fit as it is; otherwise the study, with the model's flags as its defaults."""
    from macrochem.study.study import Study

    options = fit_options(arguments)
    opened = open_study(arguments) if options else open_input(arguments)
    if not isinstance(opened, Study):
        return opened
    return replace(opened, settings=resolve_options(opened, **options).settings())


def open_editable(arguments: Namespace) -> Study | Fit | Project:
    """Tables stay unread, so that the app can open one that needs its controls to be read."""
    return open_input(arguments) if is_already_read(arguments.input) else _project(arguments)


def _project(arguments: Namespace) -> Project:
    from macrochem.study.project_file import gather_project

    project = gather_project(arguments.input, **reading_keys(arguments))
    return project.merged({"leave_out": arguments.without}) if arguments.without else project


def questions(arguments: Namespace) -> Mapping[str, Sequence[Mapping[str, Any]]]:
    """What the user asked in the app, if INPUT is a project."""
    from macrochem.study.project import is_project_file
    from macrochem.study.project_file import gather_project

    return gather_project(arguments.input).questions if is_project_file(arguments.input) else {}


def _study_of(saved: Fit, arguments: Namespace) -> Study:
    """Its choices become the study's defaults."""
    if saved.options.extend and hasattr(arguments, "engine"):
        # Only the function's name was saved. Calling it explains why the model cannot be fitted again.
        saved.options.extend(None)
    return replace(saved.study, settings=saved.options.settings())


def _amended(study: Study, keys: dict[str, Any]) -> Study:
    from macrochem.study.project import Project

    return Project.of(study).merged(keys).read() if keys else study


def _example(name: str, replicates: int | None) -> Study:
    from macrochem.study.examples import example

    study = example(name)
    return example(name, replicates=replicates) if replicates is not None and replicates > study.replicates else study


def hypotheses(items: list[str] | None) -> dict[str, Any] | None:
    from macrochem.analysis.compare.hypotheses import named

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
        found[name] = table if colon else named(name, "--hypothesis")
    return found or None


def assumptions(path: str) -> Experiment:
    from macrochem.chemistry.system import SYSTEM_KEYS, growth_system
    from macrochem.study.simulation.simulate import experiment

    try:
        stated = tomllib.loads(user_path(path).read_text(encoding="utf-8-sig"))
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

"""The Python that makes a study. Users' text enters it only through `literal`."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

from macrochem.chemistry.system import GrowthSystem, growth_system, system_names
from macrochem.study.examples import additions_seed, example
from macrochem.study.project import Project
from macrochem.study.study import Study
from macrochem.ui.data.examples import example_name

_LINE = 100


def literal(value: object) -> str:
    match value:
        case str():
            # Where both kinds of quote would do, use the one that formatters prefer.
            return repr(str(value)) if '"' in value or "'" in value else f'"{repr(str(value))[1:-1]}"'
        case Mapping():
            return "{" + ", ".join(f"{literal(key)}: {literal(item)}" for key, item in value.items()) + "}"
        case list() | tuple():
            return f"[{', '.join(map(literal, value))}]"
        case float() if not abs(value) < float("inf"):
            return f'float("{value}")'
    return repr(json.loads(json.dumps(value)))


def call(target: str, function: str, first: str, keywords: Mapping[str, Any]) -> str:
    arguments = [first, *(f"{name}={literal(value)}" for name, value in keywords.items())]
    line = f"{target} = {function}({', '.join(arguments)})"
    if len(line) <= _LINE:
        return line
    return "\n".join([f"{target} = {function}(", *(f"    {argument}," for argument in arguments), ")"])


def system_argument(system: GrowthSystem) -> str | dict[str, Any]:
    ready_made = system.name in system_names() and system == growth_system(system.name)
    return system.name if ready_made else system.to_dict()


def reading_code(project: Project) -> str:
    entries = [file.entry(file.name) for file in project.files]
    files = literal(entries[0] if len(entries) == 1 and not project.files[0].keys else entries)
    reading = call("study", "mc.read_study", files, project.keys)
    return f"# Run this in the folder that holds your data.\n{reading}"


def study_code(study: Study) -> str:
    """For a study whose file is not known, the data go into the script."""
    name = example_name(study)
    if name is None or example(name).settings.keys() - study.settings.keys():
        comment = "# The study as it was read. Your own call of mc.read_study can take its place."
        return f"{comment}\nstudy = mc.Study.from_dict({literal(study.to_dict())})"
    usual = example(name)
    more = {} if study.replicates == usual.replicates else {"replicates": study.replicates}
    more |= {"seed": seed} if (seed := additions_seed(study)) else {}
    lines = [call("study", "mc.example", literal(name), more)]
    if study.system != usual.system:
        lines.append(call("system", "mc.growth_system", literal(system_argument(study.system)), {}))
        lines.append("study = study.with_system(system)")
    if study.yield_unit != usual.yield_unit:
        lines = ["from dataclasses import replace", "", *lines]
        lines.append(call("study", "replace", "study", {"yield_unit": study.yield_unit}))
    return "\n".join(lines)

"""The model's flags, which follow from the declaration of its options."""

from __future__ import annotations

import argparse
from collections.abc import Mapping, Sequence
from typing import Any, get_args, get_origin, get_type_hints

from macrochem.study.keys.settings import CHOICES, OPTIONS, Settings

# What each option's value may be, such as {Mapping, str, float}.
FORMS = {name: {get_origin(form) or form for form in get_args(hint)} for name, hint in get_type_hints(Settings).items()}


def flag_name(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    """The values are checked later, by the code that checks keywords and study files."""
    group = parser.add_argument_group("the model")
    for name, option in OPTIONS.items():
        forms, remarks = FORMS[name], []
        keywords: dict[str, Any] = {"metavar": "|".join(CHOICES.get(name, ["VALUE"]))}
        if forms & {Mapping, Sequence}:
            metavar = "NAME" if Sequence in forms else "[NAME=]VALUE" if str in forms else "NAME=VALUE"
            keywords, remarks = {"action": "append", "metavar": metavar}, ["(repeatable)"]
        elif bool in forms:
            keywords = {"action": argparse.BooleanOptionalAction}
        elif str not in forms and forms & {int, float}:
            keywords = {"type": float, "metavar": "X"} if float in forms else {"type": int, "metavar": "N"}
        if option.default not in (None, ()):
            remarks.append(f"(default: {option.default})")
        group.add_argument(flag_name(name), help=" ".join([option.help, *remarks]).replace("%", "%%"), **keywords)

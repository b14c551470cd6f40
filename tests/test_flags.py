"""The model's flags, and the flags that a warning advises."""

import shlex
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from macrochem import inputs
from macrochem.cli import build_parser
from macrochem.commands.remedies import flags
from macrochem.study.keys.settings import OPTIONS

PARSER = build_parser()


def parse(text):
    return PARSER.parse_args(["fit", "vials.csv", *shlex.split(text)])


def advised(keys, dropped=()):
    return " ".join(flags(keys, SimpleNamespace(options=SimpleNamespace(drop=dropped))))


def test_every_option_has_a_flag_that_is_unset_by_default():
    assert {name: getattr(parse(""), name) for name in OPTIONS} == dict.fromkeys(OPTIONS)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("--calibration 2%", {"calibration": "2%"}),
        ("--calibration 0", {"calibration": 0}),
        ("--calibration lactate=1% --calibration cells=0", {"calibration": {"lactate": "1%", "cells": 0}}),
        ("--calibration lactate=1% --calibration 2%", {"calibration": {"all": "2%", "lactate": "1%"}}),
        ("--engine pymc --seed 0 --drop a --drop b", {"engine": "pymc", "seed": 0, "drop": ["a", "b"]}),
        ("--drop a --drop none --drop b --drop c", {"drop": ["b", "c"]}),
        ("--prior 'noise.a=lognormal(1, 2)'", {"prior": {"noise.a": "lognormal(1, 2)"}}),
    ],
)
def test_flags_become_keywords(text, expected):
    assert inputs.fit_options(parse(text)) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"drop": ["cells", "sulfide"]}, "--drop cells --drop sulfide"),
        ({"drop": []}, "--drop none"),
        ({"leave_out": ["V8", "5 #2"]}, '--without V8 --without "5 #2"'),
        ({"calibration": {"acetate": "10%"}, "draws": 4000}, "--calibration acetate=10% --draws 4000"),
        ({"window": [0, 16.5]}, '--set "window=[0, 16.5]"'),
        ({"where": {"strain": ["a", "b"]}}, "--set \"where.strain=['a', 'b']\""),
    ],
)
def test_advice_is_quoted_for_every_shell(keys, expected):
    assert advised(keys, dropped=("cells",)) == expected


@settings(derandomize=True, max_examples=150, deadline=None)
@given(st.text(st.sampled_from("a1 -=.,'\"$`\\!#;[]Δ"), min_size=1).filter(lambda name: name != "--"))
def test_advice_carries_any_name_through_the_shell(name):
    found = parse(advised({"leave_out": [name], "time": name, "control": {"kind": [name]}}))
    assert found.without == [name]
    assert inputs.reading_keys(found) == {"time": name, "control": {"kind": [name]}}

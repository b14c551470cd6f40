"""The scoreboard's studies, read from the raw files in ../shared/data. Most study files are those of the tests."""

from __future__ import annotations

import runpy
import tomllib
from pathlib import Path
from typing import Any

import pandas as pd

import macrochem as mc

ROOT = Path(__file__).resolve().parents[1]
DATA = ROOT.parent / "shared" / "data"
FOLDERS = ("benchmarks/field_studies", "tests/data/published", "tests/data/reactors")
STUDY_FILES = {path.stem: path for folder in FOLDERS for path in (ROOT / folder).glob("*.toml")}
FIXTURES = runpy.run_path(str(ROOT / "tests" / "conftest.py"))
MOST_LINES = 25


def _keys(text: str) -> dict[str, Any]:
    if len(text.splitlines()) > MOST_LINES:
        raise ValueError(f"A study file of the scoreboard may have at most {MOST_LINES} lines:\n{text}")
    return tomllib.loads(text)


def read(name: str, **overrides: Any) -> mc.Study:
    """The study file of this name, whose paths are relative to the shared data."""
    path = STUDY_FILES[name]
    named = _keys(path.read_text(encoding="utf-8"))["data"]
    data = DATA / named if isinstance(named, str) else [{**own, "file": str(DATA / own["file"])} for own in named]
    return mc.read_study(path, **{"data": data, **overrides})


def yeast() -> mc.Study:
    return mc.read_study(DATA / "yeast-chemostat" / "chemostatData.txt", **_keys(FIXTURES["YEAST"]))


def bacteroides() -> mc.Study:
    tables = [DATA / "bacteroides-batch" / f"{name}.tsv" for name in FIXTURES["BACTEROIDES_TABLES"]]
    return mc.read_study(tables, **_keys(FIXTURES["BACTEROIDES"]))


def rhodotorula() -> mc.Study:
    """The file begins with two unlabelled series, of seven and nine rates. Later rows mix studies."""
    series = ["first"] * 7 + ["second"] * 9
    table = pd.read_csv(DATA / "rhodotorula-chemostat" / "bioreactor_growth.csv", nrows=len(series))
    return read("rhodotorula", data=table.assign(series=series))


def lactis(**overrides: Any) -> mc.Study:
    return mc.read_study(FIXTURES["lactis_table"](DATA), **_keys(FIXTURES["LACTIS"]), **overrides)

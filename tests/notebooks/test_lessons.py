"""The lessons' self-checks, and everything that their solutions say in fixed words."""

import importlib
import re
import sys
from itertools import pairwise
from pathlib import Path

import nbformat
import pytest

import macrochem as mc
from macrochem.analysis.headline import headline

FOLDER = Path(__file__).parents[2] / "notebooks"
LESSONS = [nbformat.read(path, 4) for path in sorted(FOLDER.glob("[0-9]*.ipynb"))]
SOLUTIONS = {
    asked[1]: re.search(r"\*\*(.+?)\.\*\*", following.source)[1]
    for lesson in LESSONS
    for cell, following in pairwise(lesson.cells)
    if (asked := re.fullmatch(r'ask\("(.+)"\)', cell.source))
}


@pytest.fixture(scope="module")
def selfcheck():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(FOLDER)
        yield importlib.import_module("selfcheck")
    for name in ("selfcheck", "answers", "simulated"):
        del sys.modules[name]


@pytest.fixture(scope="module")
def key(selfcheck):
    return sys.modules["answers"]


def codes(fit):
    return {warning.code for warning in fit.warnings}


def ranking(fit):
    return mc.contrast(fit, reference=5, quantity="yield").rankings[0]


def test_the_lessons_ask_every_exercise_and_show_none_of_its_working(key):
    assert list(SOLUTIONS) == list(key.EXERCISES)
    code = "\n".join(cell.source for lesson in LESSONS for cell in lesson.cells if cell.cell_type == "code")
    assert not re.search(r"answers|mc\.(fit|balance|compare|contrast)\(", code)


@pytest.mark.parametrize(
    ("expected", "typed", "verdict"),
    [
        (0.35, "0.351", "Correct"),
        (0.35, " 0,35 mol ", "Correct"),
        (15.0, "15 °C", "Correct"),
        (-0.05, "−.05", "Correct"),
        (2.0, "Two", "Correct"),
        (0.35, "0.4", "Not yet"),
        (0.35, "more", "The answer is a single number"),
        (0.35, "0.35 or 0.5", "The answer is a single number"),
        (0.35, "nan", "The answer is a single number"),
        (0.35, "", "Type your answer"),
        ("acetate", '"Acetate"', "Correct"),
        ("acetate", "sulfate", "Not yet"),
        ("vials", "more cultures", "Correct"),
        (False, "No.", "Correct"),
        (False, "False", "Correct"),
        (False, "yes", "Not yet"),
        (True, "1", "Answer yes or no"),
        (True, "Yes, wider", "Correct"),
        (False, "Yes, wider", "Not yet"),
        (False, "no, it isn't", "Correct"),
        (False, "It isn’t", "Correct"),
        (False, "I don't know", "Answer yes or no"),
        (True, "yes or no", "Answer yes or no"),
        (4.0, "4 mol H2", "Correct"),
        (4.0, "H2: about 4 per 1 mol CH4", "Correct"),
        (2.0, "4 mol H2", "Not yet"),
        (2.0, "It doubles", "Correct"),
        (2.0, "×2", "Correct"),
        (2.0, "2 of the 2", "Correct"),
        (15.0, "15 to 20", "The answer is a single number"),
        ("bicarbonate", "the HCO3- assay", "Correct"),
        ("acetate", "acetate or sulfate", "Name only one"),
        ("weights", "Dry weights, not more vials", "Correct"),
        ("weights", "not weights but vials", "Not yet"),
    ],
)
def test_anything_typed_in_the_box_gets_a_verdict(selfcheck, key, monkeypatch, expected, typed, verdict):
    words = key.MEASUREMENTS | key.REMEDIES if isinstance(expected, str) else {}
    monkeypatch.setitem(key.EXERCISES, "0.0", key.Exercise("What?", "A hint.", lambda: expected, 0.01, words))
    _, row, said = selfcheck.ask("0.0").children
    box, button = row.children
    box.value = typed
    button.click()
    assert f">{verdict}" in said.value


@pytest.mark.release
@pytest.mark.parametrize("exercise", SOLUTIONS)
def test_the_printed_solution_passes_its_self_check(selfcheck, exercise):
    assert selfcheck.mark(exercise, SOLUTIONS[exercise]) == "Correct."


def test_lesson_1_claims(key):
    with pytest.raises(mc.InputError):
        mc.balance("lactate + ammonium -> biomass")
    assert round(1 - key.lactate_for_biomass("CH1.613O0.557N0.158") / key.lactate_for_biomass(), 2) == 0.04
    catabolism = mc.growth_system("srb-lactate").populations[0].catabolism[0].coefficients
    assert catabolism["acetate"] == -catabolism["lactate"]


@pytest.mark.release
def test_lesson_2_claims(key):
    fit = key.fitted("scenario1")
    assert fit.summary("sigma")["mean"].drop("cells").idxmax() == "bicarbonate"
    assert set(key.direct_scatter().nlargest(3).index) == {"bicarbonate", "sulfide", "sulfate"}
    assert round(key.truth(fit).max() * key.lactate_for_biomass(), 1) == 0.1
    assert 0.85 < key.misses(fit)["25"] < 1.25 and (key.misses(fit) <= 1).sum() >= 4
    weights = fit.summary("cell_weight")
    assert ((weights["q05"] < 1.8e-13) & (weights["q95"] > 1.8e-13)).all()


@pytest.mark.release
def test_lesson_3_claims_about_assays(key):
    full = key.fitted("scenario1")
    assert full.summary("sigma")["mean"][list(key.PRODUCTS)].idxmin() == "acetate"
    assert "unidentified" in codes(key.fitted("scenario1", drop=key.PRODUCTS))
    assert key.identifies(key.fitted("scenario1", drop=("sulfate", "bicarbonate", "sulfide")))

    costs = {"culture": 5, "cells": 10, **dict.fromkeys(("lactate", *key.PRODUCTS), 2)}
    plan = mc.plan(full, precision=0.02, costs=costs, simulations=4, replicates=(3, 10))
    assert {"lactate", "acetate"} <= set(plan.best.assays) < set(full.study.measurement_names)
    assert all(worth.widening < 1.1 for worth in plan.worth if worth.assay in ("bicarbonate", "sulfide"))


@pytest.mark.release
def test_lesson_3_claims_about_calibration(key):
    exact, usual = key.fitted("strains", drop=key.UNWEIGHED, calibration=0), key.fitted("strains", drop=key.UNWEIGHED)
    assert (exact.summary()["mean"] / key.truth(exact) - 1).between(0.13, 0.2).all()
    assert (key.misses(exact) > 1).all() and not exact.warnings
    assert (usual.summary()["mean"] > key.truth(usual)).all() and key.width(usual) > 3 * key.width(exact)
    budget = mc.uncertainty(usual)
    assert sum(share for source, share in budget.overall if source.startswith("calibration")) > 0.85
    assert re.search("dry weights.* would help most", budget.sentence)
    left = key.strains_narrowing()
    assert left["vials"] > 0.9 and left["weights"] < 1 / 3


@pytest.mark.release
def test_lesson_4_claims_about_the_peak(key):
    shared, separate = (key.fitted("scenario2", cell_weight=pooling) for pooling in ("shared", "separate"))
    partial, true = key.fitted("scenario2"), key.truth(shared)
    assert true.is_monotonic_decreasing and shared.summary()["q95"]["5"] < true["5"]
    assert ranking(shared).has_peak and "has a peak" in headline(shared)
    assert key.width(shared) < key.width(partial) < key.width(separate)
    assert key.best_temperature(partial) == 15 and "do not establish a peak" in headline(partial)
    errors = [((fit.summary()["mean"] - true) ** 2).sum() for fit in (separate, partial, shared)]
    assert errors == sorted(errors)

    seven = key.fitted("scenario2", 7)
    assert key.shared_is_worse(7)
    assert "do not establish a peak" in headline(seven) and seven.summary()["mean"]["10"] > true["10"]
    redrawn = [mc.fit(mc.example("scenario2", replicates=7, seed=seed), chains=2) for seed in range(1, 7)]
    assert {key.best_temperature(fit) for fit in redrawn} != {10}
    assert round(1 - true["10"] / true["5"], 2) == 0.03


@pytest.mark.release
def test_lesson_4_claims_about_two_strains(key):
    fit, lower = key.fitted("strains", drop=key.UNWEIGHED), key.mutant_against_wild_type(drop=key.UNWEIGHED).difference
    yields = fit.summary()
    assert yields["q95"].min() - yields["q05"].max() > key.width(fit) / 2
    assert lower.q05 < -0.05 < lower.q95 < 0 and lower.q95 - lower.q05 < key.width(fit) / 2


@pytest.mark.release
def test_lesson_5_claims(key):
    right, wrong = key.fitted("yeast"), key.respiration_only()
    yields, mistaken = right.summary("yield_mass"), wrong.summary("yield_mass")
    assert 0.4 < yields["mean"].iloc[-1] / yields["mean"].iloc[:6].mean() < 0.6
    assert (yields["mean"] - key.truth(right, "yield_mass")).abs().max() < 0.05
    fastest = ["0.3", "0.35", "0.4"]
    assert list(mistaken.index[~mistaken["identified"]]) == fastest
    assert any("0.3, 0.35 and 0.4" in warning.message for warning in wrong.warnings)
    assert any("ethanol" in warning.message for warning in wrong.warnings)
    assert key.identifies(key.fitted("yeast", drop=("CO2",)))

    vials = mc.read_study(FOLDER / "simulated_vials.csv", system="srb-lactate", volume="3 mL")
    widths = [key.width(mc.fit(vials, drop=drop)) for drop in ([], ["bicarbonate"], ["sulfide"])]
    assert max(widths) < 1.2 * widths[0]


def test_every_control_that_a_lesson_names_exists():
    package = Path(mc.__file__).parent
    sources = [package / "app.py", package / "chemistry" / "systems.toml", *(package / "ui").rglob("*.py")]
    labels = "".join(path.read_text(encoding="utf-8") for path in sources)
    steps = [line for lesson in LESSONS for cell in lesson.cells for line in cell.source.splitlines()]
    steps = [line for line in steps if re.match(r"\*\*Try|\d\. ", line)]
    named = {name for line in steps for name in re.findall(r"(?<!\*)\*([^*]+)\*(?!\*)", line)}
    assert "Pin this result" in named
    assert [name for name in named - {"dry_weight"} if f'"{name}' not in labels] == []

"""The comparison and the planner, which wait for their buttons."""

import threading

import pytest

import macrochem as mc
from macrochem.study.simulation.scenarios import scenario_experiment
from macrochem.ui.explorer import comparison


def test_comparison_follows_the_explorer_and_drops_a_result_that_no_longer_applies(study, make, shown):
    explorer = make(mc.Explorer, study, drop=["sulfide"], draws=300)
    widget = make(mc.ComparisonWidget, explorer)
    widget._boxes["partial"].value = False
    widget._run.click()
    shown(widget)
    result = widget.comparison
    assert result.models == mc.compare(study, ["shared", "separate"], drop=["sulfide"], draws=300).models
    explorer.update(cell_weight="shared")
    assert widget.comparison is result
    explorer.update(drop=[])
    assert widget.comparison is None
    assert result.verdict[:30] not in shown(widget)
    explorer.update(drop=["sulfide"])
    assert widget.comparison is result


def test_without_counts_the_question_is_about_yield(study, make, shown):
    widget = make(mc.ComparisonWidget, make(mc.Explorer, study, drop=["cells"], draws=300))
    widget._boxes["yield-per-condition"].value = False
    widget._run.click()
    assert "at least two" in shown(widget)
    widget._boxes["yield-trend"].value = True
    widget._run.click()
    shown(widget)
    assert [model.name for model in widget.comparison.models] == ["yield-trend", "one-yield"]


def test_stop_ends_the_work(study, make, monkeypatch):
    began, ended = threading.Event(), threading.Event()

    def endless(*_, progress, **__):
        began.set()
        try:
            while not ended.wait(0.01):
                progress("Refitting")
        finally:
            ended.set()

    monkeypatch.setattr(comparison, "compare", endless)
    widget = make(mc.ComparisonWidget, study)
    widget._run.click()
    assert began.wait(60)
    widget._stop.click()
    assert ended.wait(60)
    assert (widget.comparison, widget._display.status["state"]) == (None, "ready")
    assert widget._display.status["message"].startswith("Stopped")


def test_planner_gives_the_librarys_plan(make, shown):
    assumed = scenario_experiment("oxalate")
    widget = make(mc.PlannerWidget, assumed)
    widget._replicates.value, widget._simulations.value, widget._precision.value = "2; 4", 4, 0.05
    widget._costs["cells"].value = 3
    widget._run.click()
    shown(widget)
    assert widget.plan == mc.plan(assumed, precision=0.05, replicates=[2, 4], simulations=4, costs={"cells": 3})
    widget._replicates.value = "a few"
    assert widget.plan is None
    widget._run.click()
    assert "not a list of whole numbers" in shown(widget)


def test_planner_passes_percentages_on_as_fractions(study, make, shown, monkeypatch):
    asked = {}

    def refuse(pilot, **keywords):
        asked.update(keywords)
        raise mc.InputError("Not today.")

    monkeypatch.setattr("macrochem.ui.explorer.planner.plan", refuse)
    widget = make(mc.PlannerWidget, study)
    widget._detect.value, widget._power.value, widget._change.value = True, 90, -25
    widget._run.click()
    assert "Not today" in shown(widget)
    assert (asked["power"], asked["weight_change"]) == (0.9, -0.25)


@pytest.mark.parametrize("kind", ["Explorer", "ComparisonWidget", "PlannerWidget", "ExportWidget", "DataWidget", "App"])
def test_a_file_name_in_place_of_a_study_is_refused(kind):
    with pytest.raises(mc.InputError, match="Expected a study"):
        getattr(mc, kind)("vials.csv")

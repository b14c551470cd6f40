import gc
import subprocess
import sys
import weakref
from dataclasses import replace
from types import SimpleNamespace

import ipywidgets
import pytest

import macrochem as mc
from macrochem.study.examples import EXAMPLES
from macrochem.study.read import Upload
from macrochem.ui.explorer import basis
from macrochem.ui.explorer import widget as explorer_module
from macrochem.ui.toolkit import worker
from macrochem.ui.toolkit.display import Display

from .hands import Hands


@pytest.mark.parametrize("name", EXAMPLES)
def test_first_result_is_the_plain_fit_and_every_view_draws(name, make, shown):
    explorer = make(mc.Explorer, mc.example(name), draws=200)
    assert explorer.wait().estimates == mc.fit(mc.example(name), draws=200).estimates
    keys, views = set(), explorer._tools.view.options
    for view in views:
        explorer._tools.view.value = view
        shown(explorer)
        assert explorer._display.status["state"] == "ready"
        keys.add(explorer._display.content["key"])
    assert len(keys) == len(views) >= 6


def test_controls_become_the_options_of_the_fit(study, make):
    explorer = make(mc.Explorer, study, seed=4, prior={"cell_weight": "lognormal(2e-13, 0.5)"})
    controls, user = explorer._controls, Hands(explorer)
    user.set("Draws per chain", "200")
    controls.measured["sulfide"].value = False
    controls.pooling.value, controls.replicates.value = "separate", 2
    user.set("Yield by condition", "a smooth curve")
    user.set("How far replicates grew", "each its own amount")
    user.set("Scatter of the assays", "allow for outliers")
    options = explorer.wait().options
    assert (options.drop, options.cell_weight, options.replicates) == (("sulfide",), "separate", 2)
    assert (options.biomass_yield, options.extents, options.likelihood) == ("trend", "culture", "robust")
    assert (options.seed, options.draws, dict(options.prior)) == (4, 200, {"cell_weight": "lognormal(2e-13, 0.5)"})
    assert explorer.options == options.keywords()


def test_update_moves_the_controls_and_refuses_nonsense(study, make):
    explorer = make(mc.Explorer, study, cell_weight="shared")
    explorer.update(drop=["H2S"], priors="paper")
    assert not explorer._controls.measured["sulfide"].value
    assert (explorer.wait().options.cell_weight, explorer.wait().options.priors) == ("shared", "paper")
    with pytest.raises(mc.InputError, match="Did you mean"):
        explorer.update(cell_weight="seperate")
    assert explorer.fit is not None


def test_added_replicates_are_those_of_the_example_and_are_marked(study, make, shown):
    explorer = make(mc.Explorer, study, replicates=7)
    assert explorer.wait().estimates == mc.fit(mc.example("scenario2", replicates=7)).estimates
    assert "20 of them are simulated additions" in shown(explorer)


def test_other_data_are_never_added_to_even_under_an_examples_name(study, make):
    altered = replace(study, values=study.values * 1.01)
    assert make(mc.Explorer, altered)._controls.replicates.max == 3
    with pytest.raises(mc.InputError, match="from 1 to 3"):
        mc.Explorer(altered, replicates=4)


def test_newest_change_wins_and_nothing_stale_is_published(study, make, gate):
    explorer = make(mc.Explorer, study)
    explorer.wait()
    published = []
    explorer.observe(lambda change: published.append(change.new), "fit")
    gate.shut()
    explorer.update(cell_weight="shared")
    assert gate.entered.wait(60)
    for replicates in (1, 2, 4, 5, 6) * 4:
        explorer.update(replicates=replicates)
    assert explorer.fit is None
    assert explorer._display.status["state"] == "busy"
    gate.open.set()
    fit = explorer.wait()
    assert fit.study.replicates == 6
    assert published == [None, fit]
    assert len(gate.calls) == 3


def test_returning_to_a_seen_state_is_immediate_and_beats_a_fit_in_flight(study, make, gate):
    explorer = make(mc.Explorer, study)
    first = explorer.wait()
    gate.shut()
    explorer.update(cell_weight="shared")
    assert gate.entered.wait(60)
    explorer.update(cell_weight="partial")
    assert explorer.fit is first
    published = []
    explorer.observe(lambda change: published.append(change.new), "fit")
    gate.open.set()
    explorer.update(cell_weight="separate")
    last = explorer.wait()
    assert published == [None, last]


def test_old_fits_are_released(study, make, monkeypatch):
    monkeypatch.setattr(explorer_module, "MOST_FITS", 2)
    explorer = make(mc.Explorer, study)
    first = weakref.ref(explorer.wait())
    for seed in (1, 2):
        explorer.update(seed=seed)
        explorer.wait()
    gc.collect()
    assert first() is None


def test_every_box_unticked_is_an_error_from_which_it_recovers(study, make, shown):
    explorer = make(mc.Explorer, study)
    for box in explorer._controls.measured.values():
        box.value = False
    with pytest.raises(mc.InputError, match="No measurement is left"):
        explorer.wait()
    assert explorer._display.content["blocks"] == []
    explorer._controls.measured["lactate"].value = True
    assert "Not identified" in shown(explorer)


def test_a_bug_in_fitting_or_in_an_observer_leaves_it_usable(study, make, shown, monkeypatch):
    explorer = make(mc.Explorer, study)
    explorer.wait()
    with monkeypatch.context() as patch:
        patch.setattr(basis, "fit", lambda *_, **__: 1 / 0)
        explorer.update(seed=1)
        assert "ZeroDivisionError" in shown(explorer)
    explorer.observe(lambda change: change.new and 1 / 0, "fit")
    for seed in (2, 3):
        explorer.update(seed=seed)
        assert explorer.wait().options.seed == seed


def test_pin_survives_new_chemistry_but_not_new_data(study, make, shown, gate):
    gate.shut()
    explorer = make(mc.Explorer, study, cell_weight="shared")
    explorer._tools.pin.click()
    gate.open.set()
    explorer.wait()
    explorer.update(cell_weight="separate")
    assert "Pinned: All measurements · shared cell weight" in shown(explorer)
    explorer.study = study.with_system(study.system.with_biomass_formula("CH1.6O0.55N0.16"))
    assert "other chemistry" in shown(explorer)
    assert explorer.options["cell_weight"] == "separate"
    explorer.study = mc.example("oxalate")
    assert "Pinned" not in shown(explorer)
    assert list(explorer._controls.measured) == ["oxalate", "bicarbonate", "cells"]


def test_the_unit_of_yield_is_the_studys_and_needs_no_new_fit(make, shown, gate):
    explorer = make(mc.Explorer, mc.example("yeast"), draws=200)
    explorer._tools.direct.value = True
    explorer.wait()
    for unit in ("g/mol", "g/g"):
        explorer._tools.unit.value = unit
        assert explorer.wait().study.yield_unit == explorer.study.yield_unit == unit
    assert all(words in shown(explorer) for words in ("direct: all compounds", "weighed", "g/g"))
    assert len(gate.calls) == 1


def test_the_additions_can_be_drawn_anew_and_the_script_draws_the_same(study, make):
    app = make(mc.App, study)
    app.explorer.update(replicates=5, draws=200)
    user, first = Hands(app), app.explorer.wait().study
    assert "One draw can mislead" in user.text
    user.press("Draw them anew")
    fit, names = app.explorer.wait(), {}
    is_same = (fit.study.values == first.values).all(axis=1)
    assert is_same.tolist() == (first.replicate_number <= 3).tolist()
    exec(app.export.code, names)
    assert "seed=1" in app.export.code and names["fit"].estimates == fit.estimates
    user.press("Undo")
    assert app.explorer.wait().study.data_hash == first.data_hash


def test_a_first_compile_is_announced_under_the_cell_and_in_the_widget(study, make, monkeypatch):
    statuses, outputs = [], []
    monkeypatch.setattr(Display, "say", lambda self, message, *_: statuses.append(message))
    monkeypatch.setattr(worker, "compiled", lambda progress: progress("Compiling the model"))
    monkeypatch.setattr("IPython.get_ipython", object)

    def display(bundle, **_):
        outputs.append(bundle["text/plain"])
        return SimpleNamespace(update=display)

    monkeypatch.setattr("IPython.display.display", display)
    make(mc.Explorer, study, draws=100)
    assert (outputs, "Compiling the model" in statuses) == (["Compiling the model…", ""], True)


def test_a_trend_is_not_offered_for_conditions_that_are_words(make):
    named = mc.scenario("oxalate", conditions=("a", "b", "c", "d"))
    explorer = make(mc.Explorer, named)
    assert "trend" not in dict(explorer._controls.pooling.options).values()
    assert "a smooth curve" not in [
        option["text"] for option in Hands(explorer).find("Yield by condition")[1]["options"]
    ]


def test_closing_the_app_leaves_no_widget_behind(study):
    registry = ipywidgets.widgets.widget._instances
    before = set(registry)
    app = mc.App(study)
    app.data._open_example("oxalate")
    app.close()
    assert set(registry) <= before


def test_no_library_is_first_imported_behind_the_notebooks_back_and_python_exits_during_a_fit():
    code = """
import sys, threading, macrochem as mc
from macrochem.model.sampling import compiled
load, threads = compiled._load, []
compiled._load = lambda progress: threads.append(threading.current_thread()) or load(progress)
explorer = mc.Explorer(mc.example())
assert threads == [threading.main_thread()]
before = {name for name, module in list(sys.modules.items()) if not getattr(module.__spec__, "_initializing", False)}
explorer.wait()
print(*{name.partition(".")[0] for name in sys.modules} - before - sys.stdlib_module_names)
explorer.update(draws=100_000)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=300)
    late = done.stdout.split()
    assert (done.returncode, done.stderr) == (0, "")
    assert not {"pandas", "xarray", "pyarrow", "scipy", "altair", "arviz", "numba", "matplotlib"} & set(late)


def test_the_accuracy_of_the_assays_is_one_setting_with_two_controls(study, make):
    explorer = make(mc.Explorer, study, draws=200)
    user = Hands(explorer)
    assert user.value("Accuracy of the assays") == "exact"
    user.set("Accuracy of the assays", "usual: 2%, dry weight 4%")
    assert (
        explorer.wait().estimates == mc.fit(study, draws=200, calibration={"all": "2%", "dry_weight": "4%"}).estimates
    )
    user.set("Calibration of each assay: lactate", "1%")
    assert (user.value("Accuracy of the assays"), explorer.options["calibration"]["lactate"]) == (
        "your own, under More",
        0.01,
    )


def test_a_warnings_remedy_is_a_button_also_in_a_notebook(study, make):
    values = study.values.copy()
    values[4, 0] *= 10
    explorer = make(mc.Explorer, replace(study, values=values), cell_weight="shared", draws=300)
    Hands(explorer).press(f"Leave out {study.cultures[4]}")
    fit = explorer.wait()
    assert (set(study.cultures) - set(fit.study.cultures), fit.options.cell_weight) == ({study.cultures[4]}, "shared")
    assert not [warning for warning in fit.warnings if warning.cultures]


def test_chemostats_show_their_maintenance_and_can_follow_pirts_law(make):
    # Boender et al. 2009, as read from a figure in SysBioChalmers/yeast-GEM (CC BY 4.0).
    table = Upload("c.csv", b"D (1/h),glucose (mmol/g/h)\n0.025,-2.02\n0.03,-2.21\n0.1,-6.17\n0.2,-12.03\n")
    explorer = make(mc.Explorer, mc.read_study(table, system="yeast-anaerobic", growth_rate="D"), draws=300)
    user = Hands(explorer)
    user.set("Yield by condition", "Pirt's law")
    explorer._tools.view.value = "Maintenance"
    assert "maintenance takes" in user.text
    assert explorer.wait().options.biomass_yield == "pirt"

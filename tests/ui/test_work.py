"""Nothing is lost: undo, the work that is kept, project files and saved fits."""

import io
import os
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import macrochem as mc
from macrochem import app as app_module
from macrochem.study.project import Project
from macrochem.study.project_file import open_project, project_bytes
from macrochem.study.read import Upload
from macrochem.ui.work import store

from .hands import Hands
from .test_data import VIALS

OLD_FIT = Path(__file__).parents[1] / "data" / "format1" / "fit.nc"


@pytest.fixture
def visit(make, work, tmp_path, monkeypatch):
    """Open the served app's page, as a browser does at each reload."""
    monkeypatch.chdir(tmp_path)

    def load(start=None, reloading=None):
        monkeypatch.setenv("QUERY_STRING", f"work={reloading._browser_tab.work}" if reloading else "")
        Path(app_module._START).write_bytes(project_bytes(start or Project()))
        page = app_module._served(str(work))
        page._shown(None, {"type": "hello"}, [])
        return make(lambda: page.children[0])

    return load


def test_every_kind_of_change_is_undone_and_redone(make):
    app = make(mc.App)
    user = Hands(app)
    user.upload({"vials.csv": VIALS})
    user.set("Leave out c", True)
    app.explorer._controls.measured["sulfate"].value = False
    formula = next(iter(app.chemistry._forms.values())).formula
    for typed in ("CH2", "CH2O(", "CH2O0.5", "CH2O0.5N0.2"):
        formula.value = typed

    def state():
        fit = app.explorer.wait()
        return fit.study.system.populations[0].biomass.formula, fit.options.drop, len(fit.study.cultures)

    assert state() == ("CH2O0.5N0.2", ("sulfate",), 5)
    user.press("Undo")
    assert app.chemistry.system == app.data.system == mc.growth_system("srb-lactate")
    user.press("Undo")
    assert app.explorer._controls.measured["sulfate"].value
    user.press("Undo")
    assert state() == ("CH1.8O0.5N0.2", (), 6)
    user.press("Undo")
    assert (app.data.study, app.explorer.fit) == (None, None)
    for _ in range(4):
        user.press("Redo")
    assert state() == ("CH2O0.5N0.2", ("sulfate",), 5)


def test_a_reload_brings_back_the_data_the_choices_and_the_place(visit):
    first = visit()
    user = Hands(first)
    user.upload({"vials.csv": VIALS})
    user.set("Leave out c", True)
    user.set("Electron donor", "lactate")
    user.set("Electron acceptor", "sulfate")
    user.set("The donor becomes", "acetate")
    user.set("Accuracy of the assays", "exact")
    user.press("See the results")
    first.explorer._tools.view.value = "Balance"

    second = visit()
    assert second.explorer.wait().estimates == first.explorer.wait().estimates
    assert (second._tabs.selected_index, second.explorer._tools.view.value) == (2, "Balance")
    Hands(second).find("Electron acceptor: remove sulfate", ["button"])


def test_work_that_cannot_be_read_yet_comes_back_too(visit, vials):
    Hands(visit()).upload({vials.name: vials.read_bytes()})
    again = visit()
    Hands(again).set("Culture volume", "3 mL")
    assert len(again.data.study.cultures) == 20


def test_a_new_study_keeps_the_old_one_until_it_is_cleared(visit, work):
    user = Hands(visit())
    user.upload({"vials.csv": VIALS})
    user.press("New study")
    app = visit()
    user = Hands(app)
    assert app.data.study is None
    user.press("vials")
    assert len(app.data.study.cultures) == 6
    assert str(work) in user.text

    (work / "my own.macrochem").write_bytes(b"")
    user.press("Clear kept work…")
    user.press("Delete 1 kept file")
    assert [path.name for path in work.iterdir()] == ["my own.macrochem"]
    assert visit().data.study is None


def test_another_input_is_not_replaced_by_the_last_work(visit):
    Hands(visit()).upload({"vials.csv": VIALS})
    assert visit(Project.of(mc.example("oxalate"))).data.study.system == mc.example("oxalate").system


def test_only_the_latest_studies_are_kept(work, monkeypatch):
    monkeypatch.setattr(store, "MOST_KEPT", 2)
    kept = store.Store()
    for age, name in enumerate("abc"):
        project = Project.gathered(Upload(f"{name}.csv", VIALS))
        kept.keep(project, file := kept.new_file(project))
        os.utime(work / file, (age, age))
    assert [found.name for found in kept.kept()] == ["c", "b"]


def test_a_folder_that_cannot_be_written_is_said_and_stops_nothing(make, work):
    work.write_text("a file is in the way")
    app = make(mc.App)
    Hands(app).upload({"vials.csv": VIALS})
    assert "Your work is not being kept" in Hands(app).text
    assert app.data.study is not None


def test_a_project_file_holds_the_result_and_opens_without_a_fit(make, gate, tmp_path):
    app = make(mc.App, mc.example("scenario2"))
    app.explorer.update(replicates=4, cell_weight="shared")
    fit = app.explorer.wait()
    (content,) = Hands(app).press("Save project")
    assert b"q05" in zipfile.ZipFile(io.BytesIO(content)).read("results/estimates.csv")
    (tmp_path / "p.macrochem").write_bytes(content)
    assert mc.fit(mc.read_study(tmp_path / "p.macrochem")).estimates == fit.estimates

    gate.calls.clear()
    other = make(mc.App)
    Hands(other).upload({"p.macrochem": content})
    assert (other.explorer.wait().estimates, gate.calls) == (fit.estimates, [])
    other.explorer.update(cell_weight="partial")
    assert other._session.project.fit is None


def test_a_saved_fit_opens_with_its_own_numbers_and_can_be_worked_on(make):
    app = make(mc.App)
    user = Hands(app)
    user.upload({"fit.nc": OLD_FIT.read_bytes()})
    saved = mc.load_fit(OLD_FIT)
    assert app.explorer.wait().estimates == saved.estimates
    user.set(f"Leave out {saved.study.cultures[0]}", True)
    assert app.explorer.wait().study.cultures == saved.study.cultures[1:]


def test_what_was_asked_is_kept_for_the_report_and_asked_again(visit):
    first = visit(start := Project.of(mc.example("scenario2", replicates=2)).changed({"draws": 200, "chains": 2}))
    first.comparison._boxes["partial"].value = False
    first.comparison._run.click()
    first.comparison._worker.wait(300)
    first.explorer._tools.view.value = "Differences"
    Hands(first).set("Against", "25")
    assert "The differences by temperature against 25" in Hands(first.export).text

    second = visit(start)
    second._open("Compare")
    assert Hands(second.comparison).text == Hands(first.comparison).text
    assert second.comparison.comparison.models == first.comparison.comparison.models
    Hands(second.export).press("Take out")
    (content,) = Hands(second).press("Save project")
    assert sum(map(len, open_project(Upload("p.macrochem", content)).questions.values())) == 1


def test_a_tab_that_only_looks_never_writes_over_another_and_can_take_up_its_edits(visit):
    first = visit()
    Hands(first).upload({"vials.csv": VIALS})
    second = visit()
    second._open("Plan")
    Hands(first).set("Leave out c", True)
    assert "another tab" not in Hands(first).text
    second._open("Export")
    assert "c" not in visit(reloading=first).data.study.cultures
    Hands(second).press("Open the other tab's version")
    assert "c" not in second.data.study.cultures
    assert len(store.Store().kept()) == 1


def test_two_tabs_that_both_edit_each_get_their_own_work_back(visit):
    first = visit()
    Hands(first).upload({"vials.csv": VIALS})
    second = visit()
    Hands(first).set("Leave out c", True)
    Hands(second).set("Leave out f", True)
    assert "Both versions are kept" in Hands(second).text
    assert ["".join(visit(reloading=tab).data.study.cultures) for tab in (first, second)] == ["abdef", "abcde"]


@pytest.mark.parametrize("with_data", [True, False])
def test_a_draft_of_the_chemistry_is_kept_and_is_a_step_of_its_own(visit, with_data):
    def catabolism(app):
        return next(iter(app.chemistry._forms.values())).catabolism

    app, typed = visit(), "lactate + sulfate -> acetate + bicarbonate + H2S\nlactate -> propionat"
    user = Hands(app)
    if with_data:
        user.upload({"vials.csv": VIALS})
    before = catabolism(app).value
    catabolism(app).value = typed
    if with_data:
        user.set("Leave out c", True)
        assert (app.data.study, catabolism(app).value) == (None, typed)
        user.press("Undo")
    again = visit(reloading=app)
    assert (again.chemistry.system, catabolism(again).value) == (None, typed)
    assert "propionat" in again.chemistry._display.status["message"]
    user.press("Undo")
    assert catabolism(app).value == before
    assert app.chemistry.system == mc.growth_system("srb-lactate")


def test_earlier_work_is_listed_by_the_name_that_the_study_has_now(visit):
    user = Hands(visit())
    user.upload({"vials.csv": VIALS})
    user.set("Name of the study", "ΔhynA: cold series")
    user.press("New study")
    user.find("ΔhynA: cold series", ["button"])


def test_a_project_that_held_its_unit_in_its_view_opens_in_that_unit(make):
    old = project_bytes(replace(Project.of(mc.example("oxalate")), view={"unit": "yield_mass"}))
    data = make(mc.DataWidget)
    Hands(data).upload({"old.macrochem": old})
    assert data.study.yield_unit == "g/g"


def test_a_table_that_suggests_no_chemistry_gets_none_in_any_tab(make):
    app = make(mc.App)
    user = Hands(app)
    user.upload({"t.csv": b"vial,A,B\n1,-30,27\n2,-29,26\n"})
    assert (app.data.system, app.chemistry.system, app.chemistry._choice.label) == (None, None, "choose…")
    app.chemistry._choice.value = "srb-lactate"
    user.set("Read A as", "lactate")
    user.set("Read B as", "acetate")
    assert app.data.study.measurement_names == ("lactate", "acetate")

import ast
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import macrochem as mc
from macrochem.ui.data.code import literal
from macrochem.ui.explorer.script import script

from .hands import Hands

AWKWARD = "x\"); raise SystemExit #'\\"


def run(code):
    names = {}
    exec(code, names)
    return names["fit"]


def request(export, item, key=None):
    """Ask for a download as the browser does, and return the files that are sent."""
    sent = []
    export._display.send = lambda message, buffers: sent.append((message["name"], buffers[0]))
    export._requested(None, {"item": item, "ticket": "1", "key": key or export._display.content["key"]}, [])
    export._worker.wait(300)
    return sent


@pytest.mark.parametrize(
    "options", [{}, {"replicates": 2, "drop": ["cells"]}, {"replicates": 7, "priors": "paper", "cell_weight": "trend"}]
)
def test_script_of_an_example_gives_the_numbers_on_show(options, study, make):
    explorer = make(mc.Explorer, study, **options)
    export = make(mc.ExportWidget, explorer)
    fit = explorer.wait()
    assert 'mc.example("scenario2"' in export.code
    assert run(export.code).estimates == fit.estimates


def test_script_of_an_example_keeps_changed_chemistry(study, make, shown):
    changed = study.with_system(study.system.with_biomass_formula("CH1.6O0.55N0.16"))
    export = make(mc.ExportWidget, changed)
    shown(export)
    assert run(export.code).estimates == mc.fit(changed).estimates


def test_script_of_any_other_study_carries_the_data_and_undoes_its_settings(vials, make):
    own = mc.read_study(vials, system="srb-lactate", volume="3 mL", name=AWKWARD, drop=["cells"], replicates=2)
    explorer = make(mc.Explorer, own, drop=[], replicates=4)
    export = make(mc.ExportWidget, explorer)
    fit = explorer.wait()
    assert fit.problem.mask.all()
    assert run(export.code).estimates == fit.estimates


def test_script_of_an_upload_reads_the_file_with_the_corrections(vials, make, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "it's $x.csv"
    file.write_text(vials.read_text().replace("acetate (mM)", "peak 'B' \\n"))
    app = make(mc.App)
    user = Hands(app.data)
    user.upload({file.name: file.read_bytes()})
    user.set("Culture volume", "3 mL")
    user.set("Read peak 'B' \\n as", "acetate")
    user.set("Scatter of one reading: lactate", "0.2")
    app.explorer.update(cell_weight="shared")
    fit = app.explorer.wait()
    assert "acetate" in fit.study.measurement_names
    assert "mc.read_study(" in app.export.code
    assert run(app.export.code).estimates == fit.estimates


@given(st.text())
def test_any_text_stays_text_in_a_script(text):
    assert ast.literal_eval(literal({text: [text, 1.5, None]})) == {text: [text, 1.5, None]}


def test_downloads_hold_the_fit(study, make, tmp_path):
    fit = mc.fit(study, cell_weight="shared")
    export = make(mc.ExportWidget, fit)
    ((name, content),) = request(export, "fit.nc")
    (tmp_path / name).write_bytes(content)
    assert mc.load_fit(tmp_path / name).estimates == fit.estimates
    assert f"{fit.estimates[0].mean:.6g}".encode() in request(export, "estimates.csv")[0][1]
    assert b"Cell weight (pg)" in request(export, "cell_weight.svg")[0][1]
    assert request(export, "yield.png")[0][1].startswith(b"\x89PNG")


def test_nothing_stale_can_be_exported(study, make, gate):
    explorer = make(mc.Explorer, study)
    export = make(mc.ExportWidget, explorer)
    explorer.wait()
    old_page = export._display.content["key"]
    gate.shut()
    explorer.update(cell_weight="shared")
    assert (export.code, request(export, "fit.py")) == ("", [])
    gate.open.set()
    explorer.wait()
    assert request(export, "fit.py", old_page) == []
    assert b'cell_weight="shared"' in request(export, "fit.py")[0][1]


def test_script_of_an_extended_fit_names_the_function(study):
    def my_addition(model):
        raise AssertionError("Writing the script runs nothing.")

    fit = mc.fit(study, draws=100)
    code = script(replace(fit, options=replace(fit.options, extend=my_addition)), "study = None", "yield")
    assert "extend=my_addition" in code
    ast.parse(code)

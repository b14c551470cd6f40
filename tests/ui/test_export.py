import ast
import io
import re
import threading
import zipfile
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import macrochem as mc
from macrochem.ui.data.code import literal
from macrochem.ui.explorer.export import File
from macrochem.ui.explorer.script import script

from .hands import Hands
from .test_data import VIALS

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
    export._downloads.wait(300)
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
    code = script(replace(fit, options=replace(fit.options, extend=my_addition)), "study = None")
    assert "extend=my_addition" in code
    ast.parse(code)


def content(export, item):
    ((_, sent),) = request(export, item)
    return sent


def word_text(sent):
    return re.sub("<[^>]+>", "", zipfile.ZipFile(io.BytesIO(sent)).read("word/document.xml").decode())


def test_grams_per_gram_reach_the_screen_and_every_export(make, gate, shown, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # Made up: 10 mM of glucose are 1.80 g/L, so the strains make 0.50 and 0.40 g/g, or 3.7 and 2.9 C-mol/mol.
    table = "strain,glucose (mM),dry weight (g/L)\n"
    table += "A,-10,0.90\nA,-10.1,0.91\nA,-9.9,0.89\nB,-10,0.72\nB,-10.1,0.73\nB,-9.9,0.71\n"
    (tmp_path / "t.csv").write_text(table)
    app = make(mc.App)
    user, export = Hands(app), app.export
    user.upload({"t.csv": table.encode()})
    user.set("Ready-made chemistry", "E. coli on glucose, with acetate overflow")
    app.explorer.update(draws=250, chains=2)
    app.explorer.wait()
    gate.calls.clear()
    app.explorer._tools.unit.label = "Yield in g/g glucose"

    means = [estimate.mean for estimate in mc.yields(app.explorer.wait(), "g/g")]
    assert (means, gate.calls) == (pytest.approx([0.50, 0.40], rel=0.03), [])
    lead = re.search(r'mc-lead\\">(.*?)</p>', shown(app.explorer))[1]
    figure = re.search(r"0\.(49|50|51)\d*", lead)[0]
    assert "g/g" in lead and "C-mol" not in shown(app.explorer).replace(app.data.study.system.description, "")
    assert "g/g" in app.planner._precision.description
    app.explorer._tools.view.value = "Differences"
    assert "g/g" in shown(app.explorer) and "C-mol/mol" not in shown(app.explorer)

    assert f"{means[0]:.6g}".encode() in content(export, "estimates.csv")
    assert b"g/g" in content(export, "yield.svg") and b"C-mol" not in content(export, "yield.svg")
    exec(content(export, "fit.py"), {})
    assert figure in (printed := capsys.readouterr().out) and "g/g" in printed
    for report in (word_text(content(export, "report.docx")), content(export, "report.html").decode()):
        main = report[: report.rindex("Supplement")]
        assert lead in main
    for item, name in ((".toml", "s.toml"), (".macrochem", "p.macrochem"), ("fit.nc", "fit.nc")):
        (tmp_path / name).write_bytes(content(export, item))
    studies = [mc.read_study("s.toml"), mc.read_study("p.macrochem"), mc.load_fit("fit.nc").study]
    assert [study.yield_unit for study in studies] == ["g/g"] * 3


def test_the_report_holds_what_is_listed_and_nothing_that_was_taken_out(make, monkeypatch):
    app = make(mc.App, mc.example("scenario2"))
    app.explorer.update(draws=250, chains=2)
    app.explorer._tools.view.value = "Differences"
    user, verdict = Hands(app.export), mc.contrast(app.explorer.wait()).verdict
    assert "The usual comparison of cell weights" in user.text
    app._act({"forget": "compare", "keywords": {}})
    monkeypatch.setattr("macrochem.publish.report.compare_hypotheses", lambda *_, **__: pytest.fail("Not asked for."))
    assert "usual comparison" not in user.text
    assert "The differences by temperature" in user.text
    assert verdict in word_text(content(app.export, "report.docx"))

    user.press("Take out")
    app._open("Data")
    app._open("Explore")
    assert "The differences" not in user.text
    assert verdict not in word_text(content(app.export, "report.docx"))


def test_an_exported_figure_names_the_pinned_fit(study, make):
    explorer = make(mc.Explorer, study, cell_weight="shared", draws=200)
    export = make(mc.ExportWidget, explorer)
    explorer.wait()
    explorer._tools.pin.click()
    explorer.update(cell_weight="separate")
    explorer.wait()
    figure = content(export, "yield.svg").decode()
    assert ">pinned: shared cell weight<" in figure and ">current: separate cell weight<" in figure
    assert "They show the pinned fit too" in Hands(export).text


@pytest.mark.parametrize("stop", [False, True])
def test_a_download_outlasts_any_change_but_its_stop_button(study, make, stop):
    explorer = make(mc.Explorer, study, draws=200)
    export, release, sent = make(mc.ExportWidget, explorer), threading.Event(), []
    explorer.wait()
    export._files["slow"] = File("", "", lambda _: release.wait(60) and b"done")
    export._display.send = lambda message, buffers: sent.extend(buffers)
    export._requested(None, {"item": "slow", "key": export._display.content["key"]}, [])
    export._act({"width": "single"})
    explorer.update(seed=1)
    explorer.wait()
    assert export._display.status["state"] == "working"
    if stop:
        Hands(export).press("Stop")
    release.set()
    export._downloads.wait(60)
    assert sent == ([] if stop else [b"done"])
    assert ("was not made" if stop else "as they were when you asked") in export._display.status["message"]


def test_a_pasted_study_gives_its_study_file_and_the_table_that_this_names(make, tmp_path):
    app = make(mc.App)
    user = Hands(app)
    user.press("Use this table", typed=VIALS.decode())
    user.set("Leave out c", True)
    app.explorer.update(draws=200)
    fit = app.explorer.wait()
    for item in (".toml", "typed table.txt"):
        ((name, sent),) = request(app.export, item)
        (tmp_path / name).write_bytes(sent)
    assert mc.read_study(next(tmp_path.glob("*.toml"))).data_hash == fit.study.data_hash

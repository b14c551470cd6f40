"""The project file: what it keeps, and what it refuses."""

import io
import json
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import macrochem as mc
from macrochem.study import project_file
from macrochem.study.project import DataFile, Project
from macrochem.study.project_file import open_project, project_bytes
from macrochem.study.read import Upload
from macrochem.ui.data.opening import saved_fit

STORED = Path(__file__).parents[1] / "data" / "project1.macrochem"
TABLE = b"T,lactate (mM),acetate (mM)\n10,-30,27\n10,-29,26\n20,-30,28\n20,-31,29\n"
PROJECT = Project(
    (DataFile(Upload("t.csv", TABLE)),), {"system": "srb-lactate", "errors": {"lactate": "1%"}, "seed": 3}
)


def opened(content):
    return open_project(Upload("p.macrochem", content))


def rewritten(content, changes):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(out, "w") as new:
        for name, member in ({name: old.read(name) for name in old.namelist()} | changes).items():
            new.writestr(name, member)
    return out.getvalue()


def test_a_project_file_of_format_1_still_opens():
    """The file was saved by the first release that had projects. It is never made again."""
    project, study = open_project(STORED), mc.read_study(STORED)
    assert (len(study.cultures), "V8" in study.cultures, study.settings["cell_weight"]) == (17, False, "shared")
    assert study.to_frame().loc["V15", "lactate (mM)"] == pytest.approx(10.05 - 30.21)
    assert project.questions["contrast"] == [{"by": "Strain", "reference": "ΔhynA"}]
    assert saved_fit(Upload("fit.nc", project.fit)).study.data_hash == study.data_hash


def test_unpacked_by_hand_it_is_an_ordinary_study(tmp_path):
    zipfile.ZipFile(io.BytesIO(project_bytes(PROJECT))).extractall(tmp_path)
    assert (tmp_path / "data" / "t.csv").read_bytes() == TABLE
    assert mc.read_study(tmp_path / "study.toml").to_dict() == opened(project_bytes(PROJECT)).read().to_dict()


def test_keywords_override_it_as_they_do_a_study_file():
    study = PROJECT.read(errors={"acetate": "2%"}, condition=[])
    assert [m.relative_error for m in study.measurements] == [0.01, 0.02]
    assert (len(study.conditions), study.settings) == (1, {"seed": 3})


def test_a_study_without_its_tables_keeps_its_truth_and_takes_other_chemistry():
    example = mc.example("oxalate")
    study = opened(project_bytes(Project.of(example).changed({"biomass_formula": "CH2O0.5N0.2", "seed": 2}))).read()
    assert (study.truth, study.data_hash, study.settings["seed"]) == (example.truth, example.data_hash, 2)
    assert study.system.populations[0].biomass.formula == "CH2O0.5N0.2"


def test_a_remedy_adds_to_what_was_set():
    project = PROJECT.changed({"leave_out": ["a"]}).merged({"leave_out": ["b"], "errors": {"acetate": "2%"}})
    assert (project.keys["leave_out"], list(project.keys["errors"])) == (["a", "b"], ["lactate", "acetate"])


def test_awkward_names_come_back_but_never_become_paths():
    names = ["../../up.csv", "C:\\win.csv", "T.csv", "t.csv", ".."]
    content = project_bytes(Project(tuple(DataFile(Upload(name, name.encode())) for name in names)))
    paths = zipfile.ZipFile(io.BytesIO(content)).namelist()
    assert not [path for path in paths if ".." in path.split("/") or "\\" in path or ":" in path]
    assert len({path.casefold() for path in paths}) == len(paths)
    assert [(file.name, file.upload.content.decode()) for file in opened(content).files] == [(n, n) for n in names]


def test_opening_reads_and_writes_nothing_outside_the_file(tmp_path, monkeypatch):
    (inner := tmp_path / "inner").mkdir()
    monkeypatch.chdir(inner)
    (tmp_path / "other.csv").write_bytes(TABLE)
    assert opened(rewritten(project_bytes(PROJECT), {"../stray.txt": b"x"})).read().cultures
    outside = {"study.toml": 'data = ["../other.csv"]', "project.json": '{"format": 1, "files": {"../other.csv": "a"}}'}
    with pytest.raises(mc.InputError, match="damaged"):
        opened(rewritten(project_bytes(PROJECT), outside))
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["inner", "other.csv"]


def test_a_question_can_hold_only_what_the_app_asks():
    project = replace(PROJECT, questions={"plan": [{"simulations": 4, "executor": "x"}], "exec": [{}]})
    assert opened(project_bytes(project)).questions == {"plan": [{"simulations": 4}]}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"project.json": json.dumps({"format": 2})}, "Upgrade macrochem"),
        ({"project.json": "[]"}, "damaged"),
        ({"study.json": "{}"}, "damaged"),
        ({"study.toml": "run = 1"}, "not a key"),
        ({"padding": bytes(20_000)}, "limit"),
    ],
)
def test_a_bad_file_is_explained(changes, message, monkeypatch):
    monkeypatch.setattr(project_file, "MAX_PROJECT_BYTES", 10_000)
    with pytest.raises(mc.InputError, match=message):
        opened(rewritten(project_bytes(PROJECT), changes))


def test_a_file_cut_short_is_explained():
    with pytest.raises(mc.InputError, match="damaged"):
        opened(project_bytes(PROJECT)[:-40])

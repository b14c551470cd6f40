import csv
import html
import json
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import macrochem as mc
from macrochem.cli import main
from macrochem.study.examples import FOLDER
from macrochem.study.project import Project
from macrochem.study.project_file import project_bytes

TABLE = [str(FOLDER / "scenario2.csv"), "--system", "srb-lactate", "--condition", "temperature", "--volume", "3mL"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capsys):
    def run(*arguments):
        assert main([*arguments, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_fit_prints_the_contracts_keys_and_the_librarys_numbers(run):
    flags = ["--priors", "paper", "--cell-weight", "shared", "--drop", "sulfide", "--replicates", "2", "--seed", "3"]
    found = run("fit", *TABLE, *flags)
    expected = mc.fit(
        mc.example("scenario2"), priors="paper", cell_weight="shared", drop=["sulfide"], replicates=2, seed=3
    )
    keys = ("quantity", "index", "mean", "sd", "q05", "q95")
    assert [[row[key] for key in keys] for row in found["estimates"]] == [
        [getattr(estimate, key) for key in keys] for estimate in expected.estimates
    ]
    assert found["warnings"] == []
    assert found["diagnostics"]["divergences"] == 0


def test_the_biomass_formula_raises_the_yield_as_in_the_supplement(run):
    flags = ["--priors", "paper", "--cell-weight", "shared", "--biomass-formula", "CH1.613O0.557N0.158"]
    assert run("fit", *TABLE, *flags)["estimates"][2]["mean"] == pytest.approx(0.2832, abs=0.002)


def test_an_unidentified_yield_is_not_printed_as_a_number(capsys):
    drops = [part for name in ("sulfate", "acetate", "bicarbonate", "sulfide", "cells") for part in ("--drop", name)]
    assert main(["fit", *TABLE, *drops]) == 0
    printed = capsys.readouterr().out
    assert printed.count("not identified") == 5
    assert "WARNING (unidentified)" in printed


def test_outputs_are_written_and_a_saved_fit_is_input(run, tmp_path):
    first = run("fit", "example:oxalate", "--save", "fit.nc", "--csv", "fit.csv", "--chart", "fit.svg", "--direct")
    assert run("fit", "fit.nc")["estimates"] == first["estimates"]
    assert run("fit", "fit.nc", "--csv", "fit.csv")["estimates"] == first["estimates"]
    assert (tmp_path / "fit.svg").read_text(encoding="utf-8").startswith("<svg")
    assert {found["method"] for found in first["direct"]} == {"bicarbonate", "cells"}


def test_the_studys_unit_reaches_every_output_of_a_saved_fit_without_a_refit(run, tmp_path, capsys):
    def first_row(name):
        return next(csv.DictReader((tmp_path / name).read_text(encoding="utf-8-sig").splitlines()))

    usual = run("fit", *TABLE, "--set", "ash=0", "--draws", "200", "--save", "fit.nc")["estimates"][0]["mean"]
    # Biomass weighs 24.63 g/C-mol, and lactate 89.07 g/mol as the ion or 90.08 as the acid.
    by_mass = pytest.approx(usual * 24.63 / 89.6, rel=0.01)
    found = run("fit", "fit.nc", "--set", "yield_unit=g/g", "--csv", "mass.csv", "--chart", "mass.svg")
    assert "g/g" in found["headline"] and found["estimates"][0]["mean"] == usual
    assert float(first_row("mass.csv")["mean"]) == by_mass
    assert "g/g" in (tmp_path / "mass.svg").read_text(encoding="utf-8")

    assert main(["report", "fit.nc", "--yield-unit", "g/g", "--reference", "5", "--no-compare", "--out", "a.html"]) == 0
    assert "Fitting" not in capsys.readouterr().err
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    page = page[page.index("<main>") : page.index('id="supplement"')]
    assert "g/g" in page and "C-mol/mol" not in page

    # The flag of `fit` was released as an addition to what is printed, so it leaves files as they were.
    found = run("fit", "fit.nc", "--yield-unit", "g/g", "--yield-unit", "g/mol", "--csv", "usual.csv")
    assert len(found["yields"]) == 10 and found["yields"][0]["mean"] == by_mass and "g/g" in found["headline"]
    assert float(first_row("usual.csv")["mean"]) == pytest.approx(usual, rel=1e-4)


def test_estimates_never_replace_a_table_of_data(tmp_path):
    (tmp_path / "vials.csv").write_text("temperature,lactate\n")
    assert main(["fit", "example:scenario1", "--csv", "vials.csv"]) == 2
    assert (tmp_path / "vials.csv").read_text() == "temperature,lactate\n"


def test_compare_takes_hypotheses_of_the_users_own(run):
    own = 'yeast: biomass_formula = "CH1.613O0.557N0.158", cell_weight = "shared"'
    found = run("compare", *TABLE, "--hypothesis", "shared", "--hypothesis", own, "--priors", "paper")
    assert {model["name"] for model in found["models"]} == {"shared", "yeast"}
    assert all(model["elpd"] < 0 < model["se"] for model in found["models"])
    assert "cannot tell" in found["verdict"]


def test_balance_gives_the_papers_catabolism(run):
    found = run("balance", "C3H5O3- + SO4-2 -> C2H3O2- + HCO3- + H2S")["coefficients"]
    assert found == {"C3H5O3-": -1, "SO4-2": -0.5, "C2H3O2-": 1, "HCO3-": 1, "H2S": 0.5}


def test_balance_gives_the_energy_of_the_reaction_as_returned(run):
    # Water's formation energy is -237.18 kJ/mol, and that of the gases is zero.
    assert run("balance", "H2 + O2 -> H2O")["gibbs_energy"] == pytest.approx(-237.18, abs=0.1)
    assert run("balance", "C7H13O9 + O2 -> CO2")["gibbs_energy"] is None
    assert run("balance", "C7H13O9 + O2 -> CO2", "--formation-energy", "C7H13O9=-1000")["gibbs_energy"] < -3000


def test_contrast_prints_the_contracts_keys(run):
    found = run("contrast", "example:scenario1", "--by", "temperature", "--reference", "5", "--draws", "300")
    (warm,) = [row for row in found["contrasts"] if (row["quantity"], row["level"]) == ("yield", "25")]
    assert warm["reference"] == "5" and warm["probability_higher"] < 0.01
    assert warm["ratio"]["q05"] < warm["ratio"]["mean"] < warm["ratio"]["q95"] < 1 and warm["difference"]["q95"] < 0


def test_the_report_of_a_project_answers_its_questions_and_names_what_was_left_out(tmp_path):
    project = Project.gathered(FOLDER / "scenario2.toml", leave_out=["5 #2"], draws=200)
    (tmp_path / "a.macrochem").write_bytes(project_bytes(replace(project, questions={"contrast": [{"reference": 20}]})))
    assert (
        main(["report", "a.macrochem", "--without", "25 #1", "--reference", "10", "--no-compare", "--out", "a.html"])
        == 0
    )
    page = html.unescape((tmp_path / "a.html").read_text(encoding="utf-8"))
    for words in ("against 20", "against 10", '"5 #2" was left out', '"25 #1" was left out'):
        assert words in page


def test_init_then_read_gives_the_tables_values(run, capsys):
    assert main(["init", *TABLE, "--set", "errors.cells=10%"]) == 0
    capsys.readouterr()
    found = run("read", "study.toml")
    assert found["values"] == mc.example("scenario2").values.tolist()
    assert found["measurements"][-1]["relative_error"] == 0.1


def test_read_and_the_report_show_a_reactors_mass_balance(tmp_path, capsys):
    study = str(Path(__file__).parent / "data" / "reactors" / "vented-series.toml")
    assert main(["read", study]) == 0
    # 60 mM of acetate in 50 mL, of which 1 mM is left: 0.05 mmol less 3 mmol.
    assert re.search(r"acetate \(mmol\) +0\.05 +3 +0 +-2\.95", capsys.readouterr().out)
    assert main(["report", study, "--out", "a.html", "--draws", "200", "--chains", "2"]) == 0
    main_part, supplement = (tmp_path / "a.html").read_text(encoding="utf-8").split('id="supplement"')
    assert "50 mL of liquid" in main_part and "50 mL of liquid" not in supplement and ">-2.95<" in supplement


def test_predict_warns_outside_the_tested_range(run, tmp_path):
    found = run("predict", "example:scenario1", "--at", "30", "--draws", "300", "--chains", "2", "--chart", "trend.png")
    assert found["warnings"][0]["code"] == "extrapolation"
    assert (tmp_path / "trend.png").read_bytes().startswith(b"\x89PNG")


def test_plan_works_from_stated_assumptions(run, tmp_path):
    text = 'system = "oxalate"\nconditions = [1, 2]\nbiomass_yield = 0.15\nnoise = {oxalate = 0.2, bicarbonate = 0.4}'
    # No number of replicates averages out a calibration error.
    (tmp_path / "plan.toml").write_text(f"{text}\ncalibration = 0")
    flags = ["--try-replicates", "3", "12", "--simulations", "16", "--cost", "culture=2"]
    few, many = run("plan", "--assumptions", "plan.toml", *flags)["designs"]
    assert (few["cost"], many["cost"]) == (12, 48)
    assert many["width"] < 0.7 * few["width"]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["--help"], 0, "compare"),
        (["fit", "--help"], 0, "--cell-weight"),
        (["fit"], 2, "INPUT"),
        (["fit", "missing.csv", "--system", "oxalate"], 2, "missing.csv"),
        (["fit", *TABLE[:-2]], 2, "volume"),
        (["fit", *TABLE, "--cell-weight", "pooled"], 2, "shared, separate, partial"),
        (["compare", *TABLE, "--drop", "glucose"], 2, "Choose from: lactate"),
        (["report", *TABLE, "--out", "nowhere/report.html"], 2, "does not exist"),
        (["plan", *TABLE, "--power", "80"], 2, "below 1"),
        (["balance", "glucose -> NH4+"], 2, "macrochem: "),
    ],
)
def test_help_and_input_errors_answer_without_the_sampler(arguments, status, words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "macrochem", *arguments], capture_output=True, text=True
    )
    lines = done.stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines if line.startswith("import time:")}
    said = [line for line in lines if not line.startswith("import time:")]
    assert (done.returncode, len(said)) == (status, int(status == 2)), said
    assert words in (said[0] if status else done.stdout)
    assert not imported & {"pymc", "nutpie", "numba"}


def test_ctrl_c_stops_sampling_and_leaves_no_file(tmp_path):
    command = [sys.executable, "-m", "macrochem", "fit", "example:yeast", "--draws", "100000", "--save", "fit.nc"]

    def allow_interrupts():
        # A test run started in the background ignores them, and its children would too.
        signal.signal(signal.SIGINT, signal.default_int_handler)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=allow_interrupts) as process:
        assert any(line.startswith("Sampling") for line in process.stderr)
        process.send_signal(signal.SIGINT)
        assert process.stderr.read().strip().endswith("macrochem: stopped.")
    assert process.returncode == 130
    assert list(tmp_path.iterdir()) == []

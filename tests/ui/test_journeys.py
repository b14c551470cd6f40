"""From the start page to a report in real Voilà, typing no key or code.

Each journey reloads midway, reopens its project file, and agrees with the command line.
"""

import io
import json
import re
import zipfile
from pathlib import Path

import pytest
from playwright.sync_api import expect

from macrochem.cli import main

from .screen import WAIT, Visitor, download, drawn, settled
from .servers import voila

pytestmark = pytest.mark.browser
TWO_STRAINS = Path(__file__).parents[1] / "data" / "app" / "two-strains.xlsx"
HEADLINE = re.compile(r"^(The yield (in cells )?(is \d|ranges)|These measurements)")
# Made up: a yield of 0.7 C-mol/mol, which leaves 1.01 mol of nitrate to be reduced for each acetate.
DENITRIFIER = """\
vial\tacetate (mM)\tnitrate (mM)\tdry weight (g/L)
<img src=x onerror=alert(1)>\t-10.1\t-10.2\t0.186
b\t-9.8\t-9.9\t0.178
c\t-10.0\t-10.2\t0.181
"""
# Made up: 10 mM of acetate that leave 9.5 mM of methane, in 50 mL under 110 mL at 37 °C.
BOTTLES = "bottle,acetate (mM),CH4 (%),dry weight (mg/L)\na,-10.0,10.9,25\nb,-10.1,11.0,26\nc,-9.9,10.7,24\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("voila")
    with voila(folder) as running:
        yield running


class Journey(Visitor):
    def __init__(self, page, server, folder, capsys):
        super().__init__(page, server)
        self._folder, self._capsys = folder, capsys
        expect(page.get_by_role("heading", name="Biomass yield from your own")).to_be_visible(timeout=WAIT)

    def command(self, *arguments):
        self._capsys.readouterr()
        assert main([*map(str, arguments), "--json"]) == 0
        return json.loads(self._capsys.readouterr().out)

    def finish(self, study_file, report="Report (HTML)", quantity="yield"):
        """Returns the report. `study_file` says in a study file's own terms what the clicks should have said."""
        self.tab("Export")
        settled(self.page.locator(".mc-export"), "")
        written = download(self.page, report)
        with self.page.expect_download() as started:
            self.press("Save project")
        started.value.save_as(project := self._folder / started.value.suggested_filename)
        self.press("New study")
        self.control("Choose files").set_input_files(project)
        settled(self.page.locator(".mc-export"), "")
        self.tab("Explore")
        self.control("Estimates").check()
        expect(self.explorer.locator(".mc-page:not(.mc-drawing) .mc-lead")).to_contain_text(HEADLINE, timeout=WAIT)
        settled(self.explorer, "")
        on_screen = sorted(mark["mean"] for mark in drawn(self.explorer))
        (self._folder / "study.toml").write_text(study_file, encoding="utf-8")
        for source in (project, self._folder / "study.toml"):
            answer = self.command("fit", source)
            yields = [estimate for estimate in answer["estimates"] if estimate["quantity"] == quantity]
            assert all(
                warning["message"][:30].replace("dry_weight", "dry weight") in self.explorer.text_content()
                for warning in answer["warnings"]
            )
            assert on_screen == pytest.approx(sorted(e["mean"] for e in yields if e["identified"]))
        self.project, self.yields = project, on_screen
        return written


@pytest.fixture
def journey(page, server, tmp_path, capsys):
    yield Journey(page, server, tmp_path, capsys)
    page.goto("about:blank")
    for note in server.log.with_name("work").glob(".open-*"):
        note.unlink()


def test_two_strains_end_with_their_ratio(journey):
    journey.control("Choose files").set_input_files(TWO_STRAINS)
    settled(journey.data, "to settle", "error")
    journey.data.locator(".mc-findings").get_by_role("button", name="Condition").first.click()
    expect(journey.control("Condition: Vial")).to_be_focused()
    journey.control("Condition: Strain").check()
    journey.control("Condition: Temp (°C)").check()
    settled(journey.data, "18 cultures in 6 conditions")
    assert {mark["culture"] for mark in drawn(journey.data, "measured") if mark["series"] == "suspect"} == {"V8", "V15"}
    journey.press("That is my organism")
    journey.control("Leave out V8").check()
    journey.type("Lactate end (mM), row 19", "10.05")

    journey.reload()
    settled(journey.data, "17 cultures in 6 conditions")
    expect(journey.control("Lactate end (mM), row 19")).to_have_value("10.05")
    journey.press("See the results")
    journey.control("Differences").check()
    journey.control("Against").select_option(label="ΔhynA")
    expect(journey.explorer.locator(".mc-page:not(.mc-drawing) .mc-lead")).to_contain_text("higher in WT", timeout=WAIT)
    settled(journey.explorer, "")
    verdict = journey.explorer.locator(".mc-lead").text_content()

    keys = f"""
        data = {json.dumps(str(TWO_STRAINS))}
        system = "srb-lactate"
        condition = ["Strain", "Temp"]
        leave_out = ["V8"]
        corrections = [{{row = 19, column = "Lactate end", value = 10.05}}]
    """
    word = zipfile.ZipFile(io.BytesIO(journey.finish(keys, "Report (Word)"))).read("word/document.xml").decode()
    assert all(words in word for words in ("V8", "100.5", verdict[:40]))
    found = journey.command("contrast", journey.project, "--by", "Strain", "--reference", "ΔhynA")
    assert found["verdict"] == verdict
    assert found["contrasts"][0]["ratio"]["q05"] < 1.45 < found["contrasts"][0]["ratio"]["q95"]


@pytest.mark.release
def test_bacteroides_files_are_joined_and_cut_to_their_growth(shared_data, journey):
    names = ("glucose", "pyruvate", "succinate", "acetate", "lactate", "formate", "live")
    files = [shared_data / "bacteroides-batch" / f"{name}.tsv" for name in names]
    journey.control("Choose files").set_input_files(files)
    journey.control("Ready-made chemistry").select_option(label="Gut fermenters on glucose and pyruvate")
    journey.unfold("pyruvate.tsv")
    journey.control("Read glucose in pyruvate.tsv as").select_option(label="pyruvate")
    journey.unfold("live.tsv")
    journey.control("Read live in live.tsv as").select_option(label="cells")
    journey.type("Unit of live in live.tsv", "1e5 cells/µL")

    journey.reload()
    journey.unfold("Which rows")
    journey.control("Use only rows where").select_option(label="experiment: btri")
    journey.unfold("Time course")
    journey.type("Window to", "16")
    settled(journey.data, "3 cultures in 1 condition")
    journey.press("See the results")
    journey.control("Time courses").check()
    expect(journey.explorer.get_by_text("exponential phase and plain slope").locator("visible=true")).to_be_visible(
        timeout=WAIT
    )

    keys = f"""
        data = {json.dumps(list(map(str, files)))}
        system = "gut-fermentation"
        window = [0, 16]
        where = {{experiment = "btri"}}
        columns = {{live = "cells", "pyruvate.tsv: glucose" = "pyruvate"}}
        units = {{cells = "1e5 cells/µL"}}
    """
    assert b"succinate" in journey.finish(keys, quantity="cell_yield")


@pytest.mark.release
def test_a_pasted_denitrifier_gets_its_chemistry_from_donor_and_acceptor(journey, page, tmp_path):
    page.context.grant_permissions(["clipboard-write"])
    page.evaluate("text => navigator.clipboard.writeText(text)", DENITRIFIER)
    page.get_by_role("heading", name="What a table looks like").click()
    page.keyboard.press("ControlOrMeta+v")
    settled(journey.data, "3 cultures")
    header = page.locator(".mc-app header")
    expect(header).to_contain_text("guessed from the column names: Denitrifiers on acetate")
    journey.control("Ready-made chemistry").select_option(label="Methanogens on acetate")
    for name in ("Explore", "Plan", "Chemistry"):
        journey.tab(name)
        expect(header.get_by_text("Measured but in no reaction: nitrate")).to_be_visible(timeout=WAIT)
    journey.control("Electron donor").select_option(label="acetate")
    journey.control("Electron acceptor").select_option(label="nitrate")
    expect(header).to_contain_text("reducing nitrate to N", timeout=WAIT)

    journey.reload()
    expect(page.get_by_role("button", name="Electron acceptor: remove nitrate")).to_be_visible(timeout=WAIT)
    expect(header).to_contain_text("N₂")
    (tmp_path / "pasted.tsv").write_text(DENITRIFIER)
    report = journey.finish('data = "pasted.tsv"\ndonor = "acetate"\nacceptor = "nitrate"')
    assert b"<img src=x" not in report
    assert page.locator(".mc-app img").count() == 0
    assert journey.yields == pytest.approx([0.7], rel=0.08)


@pytest.mark.release
def test_methane_in_percent_asks_for_its_bottle(journey, page, tmp_path):
    dropped = page.evaluate_handle(
        "text => { const given = new DataTransfer(); given.items.add(new File([text], 'b.csv')); return given }",
        BOTTLES,
    )
    page.get_by_role("heading", name="Or try an example").dispatch_event("drop", {"dataTransfer": dropped})
    settled(journey.data, "to settle", "error")
    expect(journey.header).to_contain_text("Methanogens on acetate")
    journey.data.locator(".mc-findings").get_by_role("button", name="Bottle").first.click()
    expect(journey.control("Bottle: liquid")).to_be_focused()
    # The answer to one box arrives while the next is being typed in.
    for text in ("50 mL", "110 mL", "37 C", "7"):
        page.keyboard.type(text, delay=20)
        page.keyboard.press("Tab")

    journey.reload()
    journey.unfold("Closed bottle")
    expect(journey.control("Bottle: headspace")).to_have_value("110 mL")
    journey.type("Bottle: pressure", "1 atm")
    settled(journey.data, "3 cultures")
    methane = [mark["value"] for mark in drawn(journey.data, "measured") if mark["value"] > 5 and "mM" in mark["panel"]]
    # The ideal gas law, and the 1.28 mM/atm that dissolve.
    assert methane[0] == pytest.approx(0.109 * (110 / 50 / (0.082057 * 310.15) * 1000 + 1.28), rel=0.005)

    (tmp_path / "b.csv").write_text(BOTTLES)
    bottle = '{liquid = "50 mL", headspace = "110 mL", temperature = "37 C", pH = 7, pressure = "1 atm"}'
    assert b"headspace" in journey.finish(f'data = "b.csv"\nsystem = "methanogen-acetate"\nbottle = {bottle}')

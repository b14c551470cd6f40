"""From a spreadsheet to a report, in real JupyterLab and in real Voilà."""

import psutil
import pytest
from playwright.sync_api import expect

import macrochem as mc

from .screen import WAIT, assert_shows, download, drawn, settled
from .servers import run_notebook, voila

pytestmark = pytest.mark.browser
MARKUP = "<img src=x onerror=alert(1)>$a$"


@pytest.fixture(params=["jupyterlab", "voila"])
def app(request, page, tmp_path):
    page.set_default_timeout(WAIT)
    if request.param == "jupyterlab":
        run_notebook(page, request.getfixturevalue("lab"), "import macrochem as mc\nmc.App()")
        yield page
        page.goto("about:blank")
    else:
        with voila(tmp_path) as server:
            page.goto(server.url())
            yield page
            page.goto("about:blank")


def tab(page, name, kind):
    page.locator(".mc-app").get_by_role("tab", name=name).click()
    return page.locator(f".mc-{kind}")


def test_a_spreadsheet_becomes_a_report(app, vials, tmp_path):
    page, file = app, tmp_path / "vials.csv"
    file.write_text(vials.read_text().replace("acetate (mM)", "peak B").replace("temperature", MARKUP))

    data = page.locator(".mc-data")
    settled(data, "No data yet")
    data.get_by_label("Or pick an example").select_option(index=3)
    settled(data, "yeast")
    data.get_by_label("Upload a table").set_input_files({"name": "a.csv", "mimeType": "", "buffer": bytes(11_000_000)})
    settled(data, "at most 10 MB", "error")
    data.get_by_label("Upload a table").set_input_files(file)
    settled(data, "volume", "error")
    data.get_by_label("Role of peak B").select_option("acetate")
    data.get_by_label("Condition", exact=True).select_option(index=1)
    expect(data.get_by_label("Unit of peak B")).to_have_value("mM", timeout=WAIT)
    data.get_by_label("Culture volume").fill("3 mL")
    page.keyboard.press("Enter")
    settled(data, "20 cultures in 5 conditions")
    expect(data.get_by_role("columnheader", name=MARKUP)).to_be_visible()

    chemistry = tab(page, "Chemistry", "chemistry")
    chemistry.get_by_label("Biomass formula").fill("CH1.613O(")
    settled(chemistry, "CH1.613O(", "error")
    page.keyboard.press("Backspace")
    page.keyboard.type("0.557N0.158")
    expect(chemistry.locator(".mc-page")).to_contain_text("Biomass is CH1.613O0.557N0.158", timeout=WAIT)

    explorer = tab(page, "Explore", "explorer")
    explorer.get_by_label("sulfide", exact=True).uncheck()
    settled(explorer, "Without sulfide")
    keys = {"volume": "3 mL", "columns": {"peak B": "acetate"}, "biomass_formula": "CH1.613O0.557N0.158"}
    fit = mc.fit(mc.read_study(file, system="srb-lactate", **keys), drop=["sulfide"])
    assert_shows(explorer, fit)
    assert explorer.locator(".role-axis-title").first.text_content() == fit.study.condition_name
    assert explorer.get_by_role("slider", name="Replicates").get_attribute("aria-valuemax") == "4.0"

    comparison = tab(page, "Compare", "comparison")
    comparison.get_by_label("partial: similar").uncheck()
    comparison.get_by_role("button", name="Compare").click()
    settled(comparison, "Done")
    expect(comparison.locator(".mc-lead")).to_contain_text("cell weight")
    assert {cell.text_content() for cell in comparison.locator("tbody td:first-child").all()} == {"shared", "separate"}
    expect(comparison.locator(".mc-chart").first.locator("svg")).to_contain_text("separate")

    planner = tab(page, "Plan", "planner")
    planner.get_by_label("Replicates to try").fill("2, 8")
    planner.get_by_label("Simulations").fill("4")
    planner.get_by_role("button", name="Plan").click()
    settled(planner, "Done")
    few, many = drawn(planner, "design")
    assert (few["replicates"], many["replicates"]) == (2, 8)
    assert few["value"] > many["value"]

    settled(tab(page, "Export", "export"), "Without sulfide")
    assert f"{fit.estimates[0].mean:.6g}".encode() in download(page, "Table (CSV)")
    assert download(page, "Biomass yield (PNG)").startswith(b"\x89PNG")
    assert b'drop=["sulfide"]' in download(page, "Script")
    assert fit.study.data_hash.encode() in download(page, "Report")
    assert page.locator(".mc-app img").count() == 0


def test_leaving_the_page_stops_its_kernel(page, tmp_path):
    page.set_default_timeout(WAIT)
    with voila(tmp_path) as server:
        page.goto(server.url("?theme=dark"))
        settled(page.locator(".mc-data"), "No data yet")
        kernels = psutil.Process(server.process.pid).children()
        page.goto("about:blank")
        assert [len(group) for group in psutil.wait_procs(kernels, timeout=60)] == [1, 0]

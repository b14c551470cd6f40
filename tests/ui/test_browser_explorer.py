"""Each of the explorer's controls in real JupyterLab."""

import base64

import nbformat
import pytest
from playwright.sync_api import expect

import macrochem as mc

from .screen import WAIT, assert_shows, drawn, settled
from .servers import command, run_notebook

pytestmark = pytest.mark.browser
TWO_EXPLORERS = 'import macrochem as mc\nstudy = mc.example("scenario2")\ndisplay(mc.Explorer(study), mc.App(study))'


def work_every_control(page, explorer, study):
    def box(label):
        return explorer.get_by_label(label, exact=True)

    settled(explorer, "All measurements · partial cell weight · 3 replicates")
    assert_shows(explorer, mc.fit(study))
    assert len(drawn(explorer, "truth")) == len(drawn(explorer, chart=1)) == 5

    explorer.get_by_role("button", name="Pin this result").click()
    box("acetate").uncheck()
    settled(explorer, "Without acetate")
    assert_shows(explorer, mc.fit(study, drop=["acetate"]), "current")
    assert_shows(explorer, mc.fit(study), "pinned")
    explorer.get_by_role("button", name="Unpin").click()

    # From here to the priors, by keyboard alone.
    box("acetate").press("Space")
    box("cells").press("Tab")
    page.keyboard.press("ArrowUp")
    page.keyboard.press("Tab")
    page.keyboard.press("ArrowRight")
    explorer.get_by_text("More assumptions").press("Enter")
    box("Starting assumptions").press("ArrowDown")
    settled(explorer, "All measurements · shared cell weight · 4 replicates · paper's priors")
    assert_shows(explorer, mc.fit(mc.example("scenario2", replicates=4), cell_weight="shared", priors="paper"))
    expect(explorer).to_contain_text("5 of them are simulated additions")

    box("Yield by condition").select_option(label="a smooth curve")
    settled(explorer, "cannot be used with them", "error")
    assert explorer.locator("svg").count() == 0
    box("Starting assumptions").select_option(index=0)
    box("Direct estimates").check()
    expect(explorer.locator(".mc-page:not(.mc-drawing) g.direct_marks > *")).to_have_count(100, timeout=WAIT)
    assert drawn(explorer, "trend_band")
    box("Yield by condition").select_option(index=0)
    box("Unit of yield").select_option(label="Yield in g/g lactate")
    settled(explorer, "shared cell weight · 4 replicates:")
    views = {"Estimates": "g/g", "Fit to the data": "predictive", "Balance": "electrons", "Numbers": "Noise of one"}
    for view, words in {**views, "Checks": "sampling"}.items():
        box(view).check()
        expect(explorer.locator(".mc-page:not(.mc-drawing)")).to_contain_text(words, timeout=WAIT)
    for label in study.measurement_names:
        box(label).uncheck()
    settled(explorer, "No measurement is left", "error")

    box("Estimates").check()
    box("Unit of yield").select_option(index=0)
    rapid = [*study.measurement_names, *["sulfate", "cells", "sulfide"] * 4, "bicarbonate", "sulfate"]
    assert len(rapid) == 20
    explorer.evaluate(
        """async (panel, names) => {
          for (const name of names) {
            [...panel.querySelectorAll(".mc-grid label")].find((label) => label.textContent === name).click();
            await new Promise((resolve) => setTimeout(resolve, 30));
          }
        }""",
        rapid,
    )
    settled(explorer, "Without sulfate, bicarbonate · shared")
    expected = mc.fit(mc.example("scenario2", replicates=4), cell_weight="shared", drop=["sulfate", "bicarbonate"])
    assert_shows(explorer, expected)


def test_in_jupyterlab_beside_the_app_in_the_dark_and_once_saved(page, lab, study):
    bundles = []
    page.on("websocket", lambda socket: socket.on("framereceived", lambda frame: bundles.append(len(frame) > 800_000)))
    run_notebook(page, lab, TWO_EXPLORERS)
    first, second = (page.locator(".mc-explorer").nth(i) for i in range(2))
    settled(second, "All measurements")
    work_every_control(page, first, study)
    assert_shows(second, mc.fit(study))
    expect(second.get_by_label("partial: similar")).to_be_checked()
    assert sum(bundles) == 1

    def brightness():
        colour = second.locator(".role-axis-title text").first.evaluate("text => getComputedStyle(text).fill")
        return float(colour.partition("(")[2].split(",")[0])

    assert brightness() < 100
    command(page, "apputils:change-theme", {"theme": "JupyterLab Dark"})
    page.wait_for_selector('body[data-jp-theme-light="false"]', state="attached")
    assert brightness() > 150

    picture = page.locator("div[class^=mc-picture]").first
    expect(picture).to_contain_text("Without sulfate, bicarbonate", timeout=WAIT)
    expect(picture).to_be_hidden()
    page.evaluate("jupyterapp.shell.currentWidget.context.save()")
    outputs = nbformat.read(next(lab.log.parent.glob("*.ipynb")), 4).cells[0].outputs
    saved = next(output.data for output in outputs if "image/png" in output.data)
    assert "Without sulfate, bicarbonate" in saved["text/plain"]
    assert base64.b64decode(saved["image/png"]).startswith(b"\x89PNG")
    page.goto("about:blank")

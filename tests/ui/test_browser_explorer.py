"""Each of the explorer's controls in real JupyterLab and Voilà."""

import pytest
from playwright.sync_api import expect

import macrochem as mc

from .screen import WAIT, assert_shows, drawn, settled
from .servers import command, run_notebook, voila

pytestmark = pytest.mark.browser
TWO_EXPLORERS = (
    'import macrochem as mc\nstudy = mc.example("scenario2")\ndisplay(mc.Explorer(study), mc.Explorer(study))'
)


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
    box("Priors").press("ArrowDown")
    settled(explorer, "All measurements · shared cell weight · 4 replicates · paper's priors")
    assert_shows(explorer, mc.fit(mc.example("scenario2", replicates=4), cell_weight="shared", priors="paper"))
    expect(explorer).to_contain_text("5 of them are simulated additions")

    box("Yield follows a trend").check()
    settled(explorer, "cannot be used with them", "error")
    assert explorer.locator("svg").count() == 0
    box("Priors").select_option(index=0)
    box("Direct estimates").check()
    expect(explorer.locator(".mc-page:not(.mc-drawing) g.direct_marks > *")).to_have_count(100, timeout=WAIT)
    assert drawn(explorer, "trend_band")
    box("Yield follows a trend").uncheck()
    box("Replicates differ in extent").check()
    box("Allow for outliers").check()
    box("Unit of yield").select_option(label="Yield in g/g")
    settled(explorer, "4 replicates · extents by culture · allowing for outliers")
    views = {"Estimates": "g/g", "Fit to the data": "predictive", "Balance": "electrons", "Numbers": "Noise of one"}
    for view, words in {**views, "Checks": "sampling"}.items():
        box(view).check()
        expect(explorer.locator(".mc-page:not(.mc-drawing)")).to_contain_text(words, timeout=WAIT)
    for label in ("Replicates differ in extent", "Allow for outliers", *study.measurement_names):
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


def test_in_voila(page, study, tmp_path):
    page.set_default_timeout(WAIT)
    with voila(tmp_path, 'mc.example("scenario2")') as server:
        page.goto(server.url())
        work_every_control(page, page.locator(".mc-explorer"), study)
        assert page.evaluate("document.documentElement.scrollWidth") <= 1280
        page.goto("about:blank")


def test_in_jupyterlab_beside_another_explorer_and_in_the_dark(page, lab, study):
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
    page.goto("about:blank")

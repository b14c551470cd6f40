"""The site as real Quarto renders it, served under a sub-path and read in Chromium."""

import io
import os
import re
import shutil
import subprocess
import sys
import threading
import zipfile
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

import macrochem as mc

ROOT = Path(__file__).parents[2]
PAGES = [
    path.relative_to(ROOT)
    for name in ("report/[!_]*.qmd", "README.md", "docs/*.md")
    for path in sorted(ROOT.glob(name))
]
# A site that is already rendered, such as the one about to be published, can be checked instead of a quick build.
RENDERED = os.environ.get("MACROCHEM_SITE")

pytestmark = [
    pytest.mark.browser,
    *([] if RENDERED else [pytest.mark.release]),
    pytest.mark.skipif(not (RENDERED or shutil.which("quarto")), reason="Quarto is not on the PATH."),
]
CLIPPED_NOTES = """() => [...document.querySelectorAll(".chart .role-title-text text")]
    .filter(note => note.getBoundingClientRect().right > note.closest(".chart").getBoundingClientRect().right + 1)
    .map(note => note.textContent)"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def render(folder):
    ignored = shutil.ignore_patterns(".*", "_site", "generated", "*.html", "__pycache__")
    shutil.copytree(ROOT, folder, ignore=ignored, dirs_exist_ok=True)
    environment = {**os.environ, "QUARTO_PYTHON": sys.executable, "MACROCHEM_SITE_QUICK": "1"}
    subprocess.run(["quarto", "render"], cwd=folder, env=environment, check=True, timeout=1800)
    return folder / "_site"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    served = tmp_path_factory.mktemp("served")
    shutil.copytree(RENDERED or render(tmp_path_factory.mktemp("project")), served / "some" / "path")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(QuietHandler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/some/path"
        server.shutdown()


@pytest.mark.parametrize("width", [1280, 375])
@pytest.mark.parametrize("name", PAGES, ids=str)
def test_a_page_is_whole_and_fits_the_screen(page, site, name, width):
    page.set_viewport_size({"width": width, "height": 800})
    page.goto(f"{site}/{name.with_suffix('.html').as_posix()}")
    page.wait_for_selector("main[data-fitted]")
    page.wait_for_selector(".chart:not([data-drawn])", state="detached")

    source = (ROOT / name).read_text(encoding="utf-8")
    assert page.locator("figure .chart").count() == source.count("#| label: fig-")
    for chart in page.locator(".chart").all():
        assert chart.locator(".role-mark > *").count() > 0 and chart.locator("svg").bounding_box()["width"] > 250
    text = page.locator("main").inner_text()
    flaws = ["?@", "```", *["{python}", "$$", "&#", "\\'", "<Markdown>", "np.float"] * (name.suffix == ".qmd")]
    assert not [flaw for flaw in flaws if flaw in text]
    assert name.suffix == ".md" or not re.search(r"\b(nan|inf)\b", text)
    assert page.evaluate(CLIPPED_NOTES) == []
    edges = page.locator("main table").evaluate_all("all => all.map(table => table.getBoundingClientRect().right)")
    assert max(edges, default=0) <= width
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    links = page.locator("a[href]").evaluate_all("links => links.map(a => a.href.split('#')[0])")
    for link in {link for link in links if link.startswith("http://127.0.0.1")}:
        assert link.startswith(site) and not link.endswith((".md", ".qmd")) and page.request.get(link).ok, link


def test_the_root_leads_to_the_overview(page, site):
    page.goto(f"{site}/")
    page.wait_for_url(f"{site}/report/index.html")
    assert "substrate" in page.locator("h1.title").inner_text()


def test_the_command_on_the_front_page_names_a_wheel_of_this_source(page, site):
    page.goto(f"{site}/report/index.html")
    *command, address = page.inner_text(".install code").split()
    assert command == ["python", "-m", "pip", "install"] and address.startswith(site)
    with zipfile.ZipFile(io.BytesIO(page.request.get(address).body())) as wheel:
        assert wheel.read("macrochem/cli.py") == (ROOT / "widgets" / "macrochem" / "cli.py").read_bytes()


@pytest.mark.parametrize(("query", "name"), [("LOO", "hypotheses"), ("install", "install")])
def test_a_search_finds_the_obvious_page_first(page, site, query, name):
    page.goto(f"{site}/report/index.html")
    page.locator("#quarto-search input").press_sequentially(query)
    page.wait_for_selector(f'.aa-Item:first-child a[href*="report/{name}.html?q={query}"]')
    assert name in page.locator(".aa-Item a[href]").first.get_attribute("href")


def test_on_a_phone_a_link_lands_on_its_section_and_a_table_shows_all_its_numbers(page, site):
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto(f"{site}/report/index.html")
    page.click('a[href$="#sec-failures"]')
    page.wait_for_selector("#sec-failures")
    page.wait_for_selector("main[data-fitted]")
    page.wait_for_selector(".chart:not([data-drawn])", state="detached")
    page.wait_for_function("Math.abs(document.getElementById('sec-failures').getBoundingClientRect().top) < 150")

    page.goto(f"{site}/report/scenario1.html")
    page.wait_for_selector("main[data-fitted]")
    counts = page.locator("#tbl-data td:visible[data-label='cells (2)']")
    assert counts.count() == 15 and counts.first.evaluate("cell => cell.getBoundingClientRect().right") <= 375


def test_the_explorer_keeps_bounds_inside_its_axes_and_its_choices_after_back(page, site):
    page.goto(f"{site}/report/explorer.html")
    page.uncheck("[value=lactate]")
    page.check("[value=separate]")
    chosen = '#explorer[data-shown="sulfate+acetate+bicarbonate+sulfide+cells|separate|3"]'
    page.wait_for_selector(chosen)
    assert max(chart.bounding_box()["height"] for chart in page.locator("#explorer .chart svg").all()) < 420
    page.goto(f"{site}/report/index.html")
    page.go_back()
    page.wait_for_selector(chosen)
    assert not page.is_checked("[value=lactate]")


def test_the_explorer_switches_between_real_fits(page, site):
    def shown(key):
        page.wait_for_selector(f'#explorer[data-shown="{key}"]')
        marks = page.locator("[data-quantity=yield] .estimate_marks path")
        labels = marks.evaluate_all("marks => marks.map(mark => mark.getAttribute('aria-label'))")
        return [float(label.partition("Mean: ")[2].split()[0]) for label in labels]

    def fitted(replicates, **options):
        fit = mc.fit(mc.example("scenario2", replicates=replicates), **options)
        return pytest.approx([estimate.mean for estimate in fit.select("yield")], abs=0.004)

    compounds = "lactate+sulfate+acetate+bicarbonate+sulfide"
    page.goto(f"{site}/report/explorer.html")
    assert shown(f"{compounds}+cells|partial|3") == fitted(3)
    page.check("[value=shared]")
    page.check("[value='7']")
    assert shown(f"{compounds}+cells|shared|7") == fitted(7, cell_weight="shared")
    page.uncheck("[value=cells]")
    assert shown(f"{compounds}||7") == fitted(7, drop=["cells"])
    assert page.is_hidden("[data-quantity=cell_weight]") and page.is_disabled("[value=shared]")

    for name in compounds.split("+")[1:]:
        page.uncheck(f"[value={name}]")
    assert shown("lactate||7") == []
    assert page.inner_text("#explorer-status").startswith("Not identified")
    page.uncheck("[value=lactate]")
    assert page.inner_text("#explorer-status") == "Tick at least one measurement."

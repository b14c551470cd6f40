"""The site's sources, checked without Quarto: every cell runs, and every label, link and citation resolves."""

import ast
import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from macrochem.model.results.fit import Check
from macrochem.publish.embed import Markdown

ROOT = Path(__file__).parents[2]
FOLDER = ROOT / "report"
PAGES = sorted(FOLDER.glob("[!_]*.qmd"))
MANUAL = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
INCLUDE = re.compile(r"\{\{< include (\S+) >\}\}")
CELL = re.compile(r"^```\{python\}\n(.*?)^```$", re.MULTILINE | re.DOTALL)
CODE = re.compile(CELL.pattern + r"|`\{python\} ([^`]+)`", re.MULTILINE | re.DOTALL)
CROSS_REFERENCE = re.compile(r"(fig|tbl|eq|sec)-")
each_page = pytest.mark.parametrize("source", PAGES, ids=lambda path: path.stem)


def read(source):
    return INCLUDE.sub(lambda found: read(FOLDER / found[1]), source.read_text(encoding="utf-8"))


def labels(source):
    return re.findall(r"(?:^#\| label: |\{#)([\w-]+)", read(source), re.MULTILINE)


def mentions(source):
    return set(re.findall(r"(?<!\w)@([\w-]*\w)", CODE.sub("", read(source))))


@pytest.fixture
def in_site(monkeypatch):
    monkeypatch.setenv("MACROCHEM_SITE_QUICK", "1")
    monkeypatch.chdir(FOLDER)
    monkeypatch.syspath_prepend(FOLDER)
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] == "support"]:
        del sys.modules[name]


def run_cell(code, namespace, name):
    """The value of the cell's last expression, as a notebook would show it."""
    tree = ast.parse(code)
    last = tree.body.pop() if isinstance(tree.body[-1], ast.Expr) else None
    exec(compile(tree, name, "exec"), namespace)
    return last and eval(compile(ast.Expression(last.value), name, "eval"), namespace)


@pytest.mark.release
@pytest.mark.skipif(bool(shutil.which("quarto")), reason="Quarto runs every cell, in test_rendered.py.")
@each_page
def test_every_cell_and_inline_expression_runs(source, in_site, capsys):
    namespace = {}
    for cell, inline in CODE.findall(read(source)):
        value = run_cell(cell or inline, namespace, source.name)
        if inline:
            # A NumPy scalar would be printed as "np.float64(...)", and an expression cannot span lines.
            assert type(value) in (str, int, float, Markdown) and "\n" not in inline, inline
            assert "\\" not in repr(value), f"Quarto would print a backslash. Wrap this in said(): {inline}"
            assert str(value) and not re.search(r"\b(nan|inf|None)\b", str(value)), inline
        elif "#| label: fig-" in cell:
            assert "role-mark" in value.text and "#| fig-cap: " in cell
        elif "#| label: tbl-" in cell:
            assert value.text.count("\n|") >= 2 and "#| tbl-cap: " in cell
        else:
            # Any HTML output makes Quarto load scripts from the network.
            assert value is None or isinstance(value, Markdown), cell
    assert capsys.readouterr().out == ""


@each_page
def test_cross_references_resolve_and_every_exhibit_is_mentioned(source):
    defined = labels(source)
    referred = {name for name in mentions(source) if CROSS_REFERENCE.match(name)}
    assert len(defined) == len(set(defined))
    assert referred <= set(defined)
    assert {name for name in defined if name.startswith(("fig-", "tbl-"))} <= referred


@each_page
def test_links_lead_to_files_and_labels_that_exist(source):
    for target in re.findall(r"\]\(([^)\s]+)\)", CODE.sub("", read(source))):
        name, _, anchor = target.partition("#")
        linked = FOLDER / name if name else source
        assert linked.is_file(), target
        assert not anchor or anchor in labels(linked), target


def test_citations_are_exactly_the_bibliography():
    cited = {name for source in PAGES for name in mentions(source) if not CROSS_REFERENCE.match(name)}
    assert cited == set(re.findall(r"^@\w+\{(\w+),", read(FOLDER / "references.bib"), re.MULTILINE))


def test_the_sidebar_lists_every_page_and_the_whole_manual():
    listed = re.findall(r"href: (\S+)", read(ROOT / "_quarto.yml"))
    assert sorted(ROOT / name for name in listed) == sorted([*PAGES, *MANUAL])


@each_page
def test_no_page_fits_without_showing_the_warnings(source):
    text = read(source)
    assert "mc.fit(" not in text and not re.search(r"(?<!, )mc\.compare\(", text), "Use fitted() or noted()."
    if re.search(r"\b(fitted|noted)\(", text):
        assert "all_warnings()" in CELL.findall(text)[-1] or "claim(not fit.warnings" in text


def test_every_warning_is_listed_under_the_names_of_its_fits(in_site):
    from support.ledger import all_warnings, noted

    struggled = SimpleNamespace(warnings=(Check("sampling", "Ask for more `draws`."),))
    for name, result in {"One": struggled, "Two": SimpleNamespace(warnings=()), "Three": struggled}.items():
        noted(name, result)
    assert all_warnings().text.endswith("2 of 3.\n\n- **One; Three** (`sampling`): Ask for more `draws`.")
    with pytest.raises(ValueError, match="would hide"):
        noted("One", SimpleNamespace(warnings=()))


def test_the_repository_is_named_only_if_the_publisher_has_set_it(in_site, monkeypatch, tmp_path):
    from support import download

    monkeypatch.setattr(download, "ROOT", tmp_path)
    (tmp_path / "_quarto.yml").write_text("website: {title: macrochem}")
    assert "http" not in download.source_code().text
    (tmp_path / "_quarto.yml").write_text("website: {repo-url: https://example.org/lab/code}")
    assert "<https://example.org/lab/code>" in download.source_code().text


def test_a_claim_that_the_results_contradict_stops_the_page(in_site):
    from support.page import claim

    with pytest.raises(AssertionError, match="counts narrow the intervals"):
        claim(False, "counts narrow the intervals")

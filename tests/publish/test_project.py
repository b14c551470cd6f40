import base64
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import docx
import pytest

import macrochem as mc


def count_figures(source):
    return len(re.findall(r"^::: \{#(supp)?fig-", source, re.MULTILINE))


@pytest.fixture(scope="module")
def project(awkward, results, tmp_path_factory):
    folder = tmp_path_factory.mktemp("quarto") / "project"
    return mc.report(awkward, folder, results=results[1], compare=False, quarto=True)


def test_the_cells_run_from_the_saved_fit_and_emit_no_markup_of_the_users(project, monkeypatch):
    monkeypatch.chdir(project)
    source = (project / "index.qmd").read_text(encoding="utf-8")
    setup, *cells = re.findall(r"^```\{python\}\n(.*?)^```$", source, re.MULTILINE | re.DOTALL)
    namespace = {}
    exec(setup, namespace)
    outputs = [eval(cell, namespace).text for cell in cells]
    assert len(outputs) > 10 and any(f"{namespace['fit'].select('yield')[0].mean:.2f}"[:3] in o for o in outputs)
    for text in (source, *outputs):
        assert "{{<" not in text and "<b>" not in text and "`{python} 6" not in text
    # Word drops the web's raw HTML, so each figure must also come as a picture.
    pictures = re.findall(r"!\[[^]]+\]\(data:image/png;base64,([^)]+)\)", "".join(outputs))
    assert len(pictures) == count_figures(source) >= 5
    assert all(base64.b64decode(picture).startswith(b"\x89PNG") for picture in pictures)


def test_the_source_of_an_ordinary_study_reads_as_plain_text(fit, results, tmp_path):
    edited = replace(fit, study=replace(fit.study, edits=("V8 was left out.",)))
    source = (mc.report(edited, tmp_path / "p", results=results, quarto=True) / "index.qmd").read_text(encoding="utf-8")
    assert "&#" not in source
    assert "V8 was left out.\n" in source and "\n| one weight | " in source


def test_a_project_is_never_overwritten(fit, project):
    before = (project / "index.qmd").read_bytes()
    with pytest.raises(mc.InputError, match="never overwritten"):
        mc.report(fit, project, quarto=True)
    assert (project / "index.qmd").read_bytes() == before


@pytest.mark.parametrize("exists", [False, True], ids=["a new folder", "an empty folder"])
def test_a_killed_report_does_not_block_the_next(fit, tmp_path, exists):
    folder = tmp_path / "project"
    if exists:
        folder.mkdir()
    # No clean-up runs in a process that is killed, as here when all files but the fit are written.
    script = f"""import os, pathlib, macrochem.files
with macrochem.files.atomic_folder(pathlib.Path({str(folder)!r})) as scratch:
    (scratch / "index.qmd").touch()
    os._exit(9)"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9 and list(tmp_path.rglob("index.qmd"))
    mc.report(fit, folder, quarto=True, compare=False)
    assert mc.load_fit(folder / "fit.nc").estimates == fit.estimates and (folder / "index.qmd").stat().st_size


@pytest.mark.release
@pytest.mark.browser
@pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on the PATH.")
def test_quarto_renders_a_page_and_a_word_file_and_names_stay_text(page, awkward, tmp_path):
    ranked = mc.compare(awkward.study, {name: {"seed": i} for i, name in enumerate(awkward.study.conditions[1:])})
    project = mc.report(awkward, tmp_path / "project", results=ranked, quarto=True)
    study, environment = awkward.study, {**os.environ, "QUARTO_PYTHON": sys.executable}
    subprocess.run(["quarto", "render"], cwd=project, env=environment, check=True, timeout=600)
    figures = count_figures((project / "index.qmd").read_text(encoding="utf-8"))

    page.goto((project / "index.html").as_uri())
    page.wait_for_selector(".chart:not([data-drawn])", state="detached")
    text = page.locator("main").inner_text()
    assert study.name in text and study.notes[0] in text and str(os.environ["HOME"]) not in text
    assert tuple(page.locator("#tbl-yield td:first-child").all_inner_texts()) == study.conditions
    assert page.locator("#fig-yield .estimate_marks path").count() == 3
    assert (page.locator(".chart").count(), page.locator("main b, main img").count()) == (figures, 0)

    word = docx.Document(project / "index.docx")
    text = "\n".join(paragraph.text for paragraph in word.paragraphs)
    assert study.name in text and study.notes[0] in text and str(os.environ["HOME"]) not in text
    assert sum(paragraph.style.name == "Figure" for paragraph in word.paragraphs) == figures
    assert study.conditions in [tuple(cell.text for cell in table.columns[0].cells[1:]) for table in word.tables]
    described = [shape._inline.docPr.get("descr") for shape in word.inline_shapes if shape.width.mm > 100]
    assert len(described) == figures and all(described) and study.condition_name in described[0]
    assert "See Figure 1 and Table 1." in text.replace("\xa0", " ") and "Table S1" in text.replace("\xa0", " ")

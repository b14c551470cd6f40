import os
import re
import shutil
import subprocess
import sys

import pytest

import macrochem as mc
from macrochem.publish.report import report


@pytest.fixture(scope="module")
def project(awkward, tmp_path_factory):
    return report(awkward, tmp_path_factory.mktemp("quarto") / "project", quarto=True)


def test_the_cells_run_from_the_saved_fit_and_emit_no_markup_of_the_users(project, monkeypatch):
    monkeypatch.chdir(project)
    source = (project / "index.qmd").read_text(encoding="utf-8")
    setup, *cells = re.findall(r"^```\{python\}\n(.*?)^```$", source, re.MULTILINE | re.DOTALL)
    namespace = {}
    exec(setup, namespace)
    outputs = [eval(cell, namespace).text for cell in cells]
    assert len(outputs) > 15 and f"{namespace['fit'].select('yield')[0].mean:.3f}" in outputs[1]
    for text in (source, *outputs):
        assert "{{<" not in text and "<b>" not in text and "`{python} 6" not in text


def test_a_project_is_never_overwritten(fit, project):
    before = (project / "index.qmd").read_bytes()
    with pytest.raises(mc.InputError, match="never overwritten"):
        report(fit, project, quarto=True)
    assert (project / "index.qmd").read_bytes() == before


@pytest.mark.browser
@pytest.mark.skipif(not shutil.which("quarto"), reason="Quarto is not on the PATH.")
def test_quarto_renders_the_project_and_names_stay_text(page, project, awkward):
    environment = {**os.environ, "QUARTO_PYTHON": sys.executable}
    subprocess.run(["quarto", "render"], cwd=project, env=environment, check=True, timeout=600)
    page.goto((project / "index.html").as_uri())
    page.wait_for_selector(".chart:not([data-drawn])", state="detached")
    assert awkward.name in page.locator("main").inner_text()
    assert tuple(page.locator("#tbl-yield td:first-child").all_inner_texts()) == awkward.conditions
    assert awkward.notes[0] in page.locator("main").inner_text()
    assert page.locator("#fig-yield .estimate_marks path").count() == 3
    assert page.locator("main b").count() == 0

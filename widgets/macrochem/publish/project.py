"""A study's report as a Quarto project: prose to edit, and cells that draw from the saved fit."""

from __future__ import annotations

import json
import os
import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path

from macrochem.analysis.comparison import Comparison
from macrochem.charts.markup import escape_markdown
from macrochem.errors import InputError
from macrochem.model.fit import Fit
from macrochem.publish.contents import Block, Exhibit, sections
from macrochem.publish.embed import asset, chart_script

_CONFIGURATION = """\
# Render with `quarto render`, in the Python environment that has macrochem.
project:
  render: [index.qmd]
jupyter: python3
format:
  html:
    toc: true
    code-fold: true
    tbl-colwidths: false
    embed-resources: true
    html-math-method: mathml
    css: charts.css
    include-in-header:
      text: <script src="charts.js"></script>
"""
_SETUP = """\
```{python}
import macrochem as mc
from macrochem.charts import tables
from macrochem.publish import methods
from macrochem.publish.embed import show

fit = mc.load_fit("fit.nc")
study = fit.study
%s```"""


def check_folder(path: str | os.PathLike[str]) -> Path:
    folder = Path(path)
    try:
        if folder.is_symlink() or (folder.exists() and (not folder.is_dir() or any(folder.iterdir()))):
            raise InputError(f"{folder} already exists, and is never overwritten. Name a new folder for the project.")
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error.strerror or error}. Choose another place.") from error
    if not folder.parent.is_dir():
        raise InputError(f"{folder}: the folder {folder.parent} does not exist. Create it, or choose another place.")
    return folder


def write_project(fit: Fit, comparison: Comparison | str | None, hypotheses: Sequence[str] | None, path: Path) -> None:
    """`hypotheses` are those of `comparison`, which a cell computes again."""
    files = {
        "index.qmd": _document(fit, comparison, hypotheses),
        "_quarto.yml": _CONFIGURATION,
        "charts.css": asset("charts.css"),
        "charts.js": chart_script(),
    }
    # The analysis took a while, so the folder may have been filled since it was first checked.
    existed = check_folder(path).exists()
    try:
        path.mkdir(exist_ok=True)
        for name, text in files.items():
            (path / name).write_text(text, encoding="utf-8")
        fit.save(path / "fit.nc")
    except (OSError, InputError) as error:
        if not existed:
            shutil.rmtree(path, ignore_errors=True)
        raise InputError(f"{path} could not be written: {error}. Choose another place.") from error


def _document(fit: Fit, comparison: Comparison | str | None, hypotheses: Sequence[str] | None) -> str:
    compare = f"comparison = mc.compare(study, {hypotheses!r}, **fit.options.keywords())\n"
    # Quarto reads the title a second time, once its escapes are gone, and would then expand a shortcode in it.
    name, in_title = escape_markdown(fit.study.name), "{" not in fit.study.name
    title = name if in_title else "Biomass yield"
    parts = [
        f"---\ntitle: {json.dumps(title, ensure_ascii=False)}\n---",
        "<!-- Figures and tables come from fit.nc. The prose is for that fit, and does not follow a new one. -->",
        *([] if in_title else [name]),
        _SETUP % (compare if isinstance(comparison, Comparison) else ""),
    ]
    for heading, blocks in sections(fit, comparison).items():
        parts += [f"## {heading}", *map(_block, blocks)]
    return "\n\n".join(parts) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Exhibit):
        module = "mc.charts" if block.is_figure else block.maker.__module__.rpartition(".")[2]
        call = f"{module}.{block.maker.__name__}({', '.join(argument.code for argument in block.arguments)})"
        caption = f"{block.label[:3]}-cap: {json.dumps(escape_markdown(block.caption), ensure_ascii=False)}"
        return f"```{{python}}\n#| label: {block.label}\n#| {caption}\nshow({call})\n```"
    text = "\n".join(
        map(escape_markdown, textwrap.wrap(block.text, 110, break_long_words=False, break_on_hyphens=False))
    )
    return f"::: {{.callout-warning}}\n{text}\n:::" if block.warning else text

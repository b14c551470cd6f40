"""A study's report as a Quarto project: prose to edit, and cells that draw from the saved fit."""

from __future__ import annotations

import json
import re
from pathlib import Path

from macrochem.charts.export import note_of
from macrochem.charts.markup import escape_markdown
from macrochem.charts.spec import to_spec
from macrochem.files import atomic_folder
from macrochem.model.results.fit import Fit
from macrochem.publish.blocks import Block, Exhibit, Sections, levelled, numbering, pointer
from macrochem.publish.destination import check_folder
from macrochem.publish.embed import asset, chart_script

_CONFIGURATION = """\
# In the Python environment that has macrochem, `quarto render` writes index.html and index.docx.
# `quarto render --to docx` writes only the Word file, in the styles of styles.docx.
project:
  render: [index.qmd]
jupyter: python3
# Quotes and dashes stay as typed.
from: markdown-smart
crossref:
  custom:
    - {kind: float, key: suppfig, reference-prefix: Figure S, space-before-numbering: false}
    - {kind: float, key: supptbl, reference-prefix: Table S, space-before-numbering: false, caption-location: top}
format:
  html:
    toc: true
    code-fold: true
    tbl-colwidths: false
    embed-resources: true
    format-links: false
    html-math-method: mathml
    css: charts.css
    include-in-header:
      text: <script src="charts.js"></script>
  docx:
    echo: false
    reference-doc: styles.docx
    filters: [{at: post-render, path: word.lua}]
"""
_SETUP = """\
```{python}
%s

fit = mc.load_fit("fit.nc")
study = fit.study
```"""


def write_project(fit: Fit, sections: Sections, path: Path) -> None:
    from macrochem.publish.word_styles import reference_file

    texts = {"_quarto.yml": _CONFIGURATION, "charts.js": chart_script()}
    texts |= {name: asset(name) for name in ("charts.css", "word.lua")}
    texts["index.qmd"] = _document(fit.study.name, sections, texts)
    # The analysis took a while, so the folder may have been filled since it was first checked.
    with atomic_folder(check_folder(path)) as scratch:
        for name, text in texts.items():
            (scratch / name).parent.mkdir(exist_ok=True)
            (scratch / name).write_text(text, encoding="utf-8")
        (scratch / "styles.docx").write_bytes(reference_file())
        fit.save(scratch / "fit.nc")


def _document(name: str, sections: Sections, files: dict[str, str]) -> str:
    """The source. The charts that it needs stored are added to `files`."""
    # Quarto reads the title a second time, once its escapes are gone, and would then expand a shortcode in it.
    title, below = (escape_markdown(name), []) if "{" not in name else ("Biomass yield", [escape_markdown(name)])
    called = [b.maker for blocks in sections.values() for b in blocks if isinstance(b, Exhibit) and b.has_code]
    homes = sorted({maker.__module__.rpartition(".") for maker in called if not _is_public(maker)})
    imports = [
        "import macrochem as mc",
        *(f"from {package} import {module}" for package, _, module in homes),
        "from macrochem.publish.embed import load_chart, show",
    ]
    parts = [
        f"---\ntitle: {json.dumps(title, ensure_ascii=False)}\n---",
        "<!-- Cells draw from fit.nc and figures/. The prose is for that fit, and does not follow a new one. -->",
        *below,
        _SETUP % "\n".join(imports),
    ]
    # The supplement's figures and tables are kinds of their own, which _quarto.yml numbers from S1.
    labels = {label: f"supp{label}" if " S" in number else label for label, number in numbering(sections).items()}
    for level, heading, blocks in levelled(sections):
        parts += [f"{'#' * level} {heading}", *(_block(block, labels, files) for block in blocks)]
    return "\n\n".join(parts) + "\n"


def _is_public(maker: object) -> bool:
    from macrochem import charts

    return getattr(maker, "__name__", "") in charts.__all__


def _block(block: Block, labels: dict[str, str], files: dict[str, str]) -> str:
    if not isinstance(block, Exhibit):
        # A sentence to a line. One that starts with a word cannot be taken for markup.
        text = re.sub(r"(?<=[a-z\d)%]\.) (?=[A-Z][a-z ])", "\n", escape_markdown(block.text))
        text += pointer(f"@{labels[label]}" for label in block.see)
        if block.small:
            return f'::: {{custom-style="Bibliography"}}\n{text}\n:::'
        return f"::: {{.callout-warning}}\n{text}\n:::" if block.warning else text
    caption = f"{block.caption} {note_of(block.made)}".strip() if block.is_figure else block.caption
    return f"::: {{#{labels[block.label]}}}\n{_content(block, files)}\n\n{escape_markdown(caption)}\n:::"


def _content(block: Exhibit, files: dict[str, str]) -> str:
    if block.has_code:
        module = "mc.charts" if _is_public(block.maker) else block.maker.__module__.rpartition(".")[2]
        call = f"{module}.{block.maker.__name__}({', '.join(argument.code for argument in block.arguments)})"
    elif block.is_figure:
        stored = f"figures/{block.label.removeprefix('fig-')}.json"
        files[stored] = json.dumps(to_spec(block.made), indent=1, ensure_ascii=False)
        call = f'load_chart("{stored}")'
    else:
        return str(block.made.markdown(caption=False))
    return f"```{{python}}\n#| output: asis\nshow({call})\n```"

"""A report as a single HTML file that needs neither Quarto nor a network."""

from __future__ import annotations

from dataclasses import replace

from macrochem.charts.markup import escape_html
from macrochem.publish.blocks import Block, Exhibit, Sections, levelled, numbering, pointer
from macrochem.publish.embed import asset, chart_html, chart_script

# Whatever a label holds, the browser then refuses to contact anything. Vega compiles its expressions with eval.
_POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; img-src data:"


def web_page(name: str, sections: Sections) -> str:
    title, numbers = escape_html(name), numbering(sections)
    links, parts = "", []
    for level, heading, blocks in levelled(sections):
        anchor, tag = heading.lower().replace(" ", "-"), f"h{level + 1}"
        links += f'<a href="#{anchor}">{heading}</a>' if level == 1 else ""
        inside = "".join(_html(block, numbers) for block in blocks)
        parts.append(f'<section id="{anchor}"><{tag}>{heading}</{tag}>\n{inside}</section>')
    body = "\n".join(parts)
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{asset("report.css")}{asset("charts.css")}</style>
</head>
<body>
<header><h1>{title}</h1><nav aria-label="Contents">{links}</nav></header>
<main>
{body}
</main>
<script>{chart_script()}</script>
</body>
</html>
"""


def _html(block: Block, numbers: dict[str, str]) -> str:
    if not isinstance(block, Exhibit):
        plain = '<p class="small">' if block.small else "<p>"
        opening = '<p class="warning"><strong>Warning.</strong> ' if block.warning else plain
        links = pointer(f'<a href="#{label}">{numbers[label]}</a>' for label in block.see)
        return f"{opening}{escape_html(block.text)}{links}</p>\n"
    caption = f"<figcaption><strong>{numbers[block.label]}.</strong> {escape_html(block.caption)}</figcaption>"
    if block.is_figure:
        return f'<figure id="{block.label}">{chart_html(block.made)}{caption}</figure>\n'
    table = replace(block.made, caption="").html()
    return f'<figure id="{block.label}">{caption}<div class="scroll" tabindex="0">{table}</div></figure>\n'

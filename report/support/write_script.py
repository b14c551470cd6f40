"""Run by Quarto before it renders: writes the charts' script and styles, which are generated and never committed."""

from pathlib import Path

from macrochem.publish.embed import asset, chart_script

if __name__ == "__main__":
    folder = Path(__file__).parents[1] / "generated"
    folder.mkdir(exist_ok=True)
    (folder / "charts.js").write_text(chart_script(), encoding="utf-8")
    (folder / "charts.css").write_text(asset("charts.css"), encoding="utf-8")

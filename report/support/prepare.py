"""Run by Quarto before it renders. Writes what the site carries but the repository does not: scripts and the wheel."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from macrochem.publish.embed import asset, chart_script

ROOT = Path(__file__).parents[2]


def build_wheel(folder: Path) -> None:
    """From the source that is being rendered, so that a visitor installs what the pages describe."""
    for old in folder.glob("*.whl"):
        old.unlink()
    # An environment that uv made has no pip, and `uv run` names its own program in UV.
    if uv := os.environ.get("UV") or shutil.which("uv"):
        command = [uv, "build", "--wheel", "--out-dir"]
    else:
        command = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir"]
    subprocess.run([*command, str(folder), "--quiet", str(ROOT)], check=True)


if __name__ == "__main__":
    generated = ROOT / "report" / "generated"
    generated.mkdir(exist_ok=True)
    (generated / "charts.js").write_text(chart_script(), encoding="utf-8")
    (generated / "charts.css").write_text(asset("charts.css"), encoding="utf-8")
    build_wheel(generated)

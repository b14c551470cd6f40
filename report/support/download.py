"""Where a visitor gets the program: the wheel that the site carries, and the repository if the publisher names one."""

from __future__ import annotations

import shutil
import subprocess

import yaml

import macrochem as mc
from macrochem.publish.embed import Markdown
from support.page import ROOT

WHEEL = f"macrochem-{mc.__version__}-py3-none-any.whl"


def install_command() -> Markdown:
    """Only the browser knows where the site is served, so `assets/install.js` puts the address before the name."""
    return Markdown(
        f'::: {{.install data-wheel="generated/{WHEEL}"}}\n```default\npython -m pip install {WHEEL}\n```\n:::'
    )


def wheel_link() -> Markdown:
    commit = _commit()
    return Markdown(f"[this wheel](generated/{WHEEL})" + (f", built from commit `{commit}`" if commit else ""))


def source_code() -> Markdown:
    address = yaml.safe_load((ROOT / "_quarto.yml").read_text(encoding="utf-8"))["website"].get("repo-url")
    if not address:
        return Markdown("The wheel holds the package's whole source: it is a zip file.")
    return Markdown(f"The source, with its tests and this site, is at <{address}>.")


def _commit() -> str:
    """Empty outside a git checkout. It ends in "-dirty" if files were changed since."""
    if not shutil.which("git"):
        return ""
    done = subprocess.run(["git", "describe", "--always", "--dirty"], cwd=ROOT, capture_output=True, text=True)
    return done.stdout.strip()

"""The package as users install it: a wheel with the lowest versions allowed, and a git URL with the newest."""

import json
import os
import re
import shutil
import signal
import subprocess
import urllib.request
import zipfile
from http.cookiejar import CookieJar
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UV = os.environ.get("UV") or shutil.which("uv")

pytestmark = pytest.mark.release


@pytest.mark.parametrize("version", ["3.12", "3.13"])
@pytest.mark.parametrize("platform", ["x86_64-pc-windows-msvc", "x86_64-apple-darwin", "aarch64-apple-darwin"])
def test_a_laptop_needs_no_compiler(platform, version):
    """An installer takes the newest version even if it has no wheel, so insisting on wheels must change nothing."""
    command = [UV, "pip", "compile", "-q", "--no-header", "--no-annotate", ROOT / "pyproject.toml"]
    command += ["--python-platform", platform, "--python-version", version]
    usual, wheels = (subprocess.check_output(command + more, text=True) for more in ([], ["--only-binary", ":all:"]))
    assert "nutpie==" in usual and usual.splitlines() == wheels.splitlines()


def interpreter(version):
    """pyenv hides the versions that are not selected, so its own folder is looked in first."""
    versions = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv")) / "versions"
    return next(versions.glob(f"{version}.*/bin/python"), version)


@pytest.mark.parametrize(("route", "version"), [("wheel", "3.12"), ("git", "3.13")])
def test_an_installed_package_does_every_job(route, version, tmp_path):
    environment = {name: value for name, value in os.environ.items() if name not in ("VIRTUAL_ENV", "PYTHONPATH")}
    environment |= {"MACROCHEM_CACHE": str(tmp_path / "cache"), "PATH": os.defpath + os.pathsep + environment["PATH"]}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run(UV, "build", "--wheel", "--out-dir", tmp_path, ROOT)
        (source,) = tmp_path.glob("*.whl")
    run(UV, "venv", "--python", interpreter(version), "env")
    # Only what is named on the command line counts as direct.
    lowest = ["--resolution", "lowest-direct", "-r", ROOT / "pyproject.toml"] if route == "wheel" else []
    run(UV, "pip", "install", "--python", tmp_path / "env", source, *lowest)
    command = tmp_path / "env" / "bin" / "macrochem"

    paper = ["--priors", "paper", "--cell-weight", "shared"]
    fit = json.loads(run(command, "fit", "example:scenario1", *paper, "--save", "fit.nc", "--json"))
    assert fit["estimates"][0]["mean"] == pytest.approx(0.2611, abs=0.15 * 0.0113)
    run(command, "report", "example:oxalate", "--out", "report.html", "--no-compare")
    assert "oxalate" in (tmp_path / "report.html").read_text(encoding="utf-8")
    run(command, "report", "fit.nc", "--out", "report.docx", "--no-compare")
    with zipfile.ZipFile(tmp_path / "report.docx") as word:
        pictures = [name for name in word.namelist() if name.startswith("word/media/")]
        assert len(pictures) == word.read("word/document.xml").count(b"SEQ Figure") >= 3
    run(command, "workshop", "course")
    expected = {path.name for path in (ROOT / "notebooks").glob("*.*") if not path.name.startswith(".")}
    assert {path.name for path in (tmp_path / "course").iterdir()} == {*expected, "INSTRUCTOR.md"}

    with subprocess.Popen(
        [command, "app", "example:scenario1", "--no-browser", "--port", "0"],
        cwd=tmp_path,
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            address = next(found[0] for line in server.stdout if (found := re.search(r"http://127\.0\.0\.1\S+", line)))
            direct = urllib.request.ProxyHandler({})
            opener = urllib.request.build_opener(direct, urllib.request.HTTPCookieProcessor(CookieJar()))
            page = opener.open(address, timeout=180).read().decode()
        finally:
            server.send_signal(signal.SIGTERM)
    assert "application/vnd.jupyter.widget-view+json" in page

"""Nothing about a chart may end the interpreter."""

import subprocess
import sys
from dataclasses import replace

import pytest

import macrochem as mc
from macrochem import charts
from macrochem.charts.export import to_file

LABELS = ("A\x07", "🧫 B", "x" + "🦠" * 40, "\ufffe\ud83e", "__proto__")


@pytest.fixture(scope="module")
def chart():
    study = mc.scenario("scenario1", replicates=1)
    study = replace(study, culture_conditions=LABELS, condition_name="\x00", truth=())
    return charts.estimate_chart(mc.fit(study, draws=100, chains=2))


@pytest.mark.parametrize(("kind", "start"), [("svg", b"<svg"), ("pdf", b"%PDF"), ("png", b"\x89PNG")])
def test_no_label_stops_a_figure(chart, kind, start):
    assert to_file(chart, kind, dpi=50).startswith(start)


def test_what_cannot_be_drawn_is_spelt_out(chart):
    svg = charts.to_svg(chart)
    assert r">A\x07<" in svg and ">[petri dish] B<" in svg


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a limit on address space.")
def test_a_limit_on_address_space_is_a_message():
    program = """
import resource, altair as alt, macrochem as mc
resource.setrlimit(resource.RLIMIT_AS, (16 * 2**30, 16 * 2**30))
try:
    mc.charts.to_svg(alt.Chart().mark_point())
except mc.InputError as error:
    print(error)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "ulimit -v" in done.stdout

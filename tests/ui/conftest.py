import json
import threading
from pathlib import Path

import pytest

import macrochem as mc
from macrochem.ui.explorer import basis

from .servers import jupyterlab

VIALS = Path(__file__).parents[2] / "notebooks" / "simulated_vials.csv"


@pytest.fixture(scope="session")
def study():
    return mc.example("scenario2")


@pytest.fixture
def vials():
    return VIALS


@pytest.fixture
def make():
    """Build widgets, and close them after the test."""
    made = []

    def build(kind, *arguments, **keywords):
        made.append(kind(*arguments, **keywords))
        return made[-1]

    yield build
    for widget in reversed(made):
        widget.close()


@pytest.fixture
def shown():
    """Everything that a widget has sent for display, once its work is done, as one text."""

    def read(widget):
        widget._worker.wait(300)
        return widget._display.status["message"] + json.dumps(widget._display.content["blocks"], ensure_ascii=False)

    return read


class Gate:
    """Records the fits that widgets start, and can hold them up."""

    def __init__(self):
        self.calls, self.entered, self.open = [], threading.Event(), threading.Event()
        self.open.set()

    def shut(self):
        self.entered.clear()
        self.open.clear()

    def fit(self, study, progress, **options):
        self.calls.append(options)
        self.entered.set()
        assert self.open.wait(300)
        return mc.fit(study, **options)


@pytest.fixture
def gate(monkeypatch):
    gate = Gate()
    monkeypatch.setattr(basis, "fit", gate.fit)
    yield gate
    gate.open.set()


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with jupyterlab(tmp_path_factory.mktemp("lab")) as server:
        yield server


@pytest.fixture(autouse=True)
def work(tmp_path, monkeypatch):
    """Where the app keeps its work."""
    monkeypatch.setenv("MACROCHEM_WORK", str(tmp_path / "work"))
    return tmp_path / "work"

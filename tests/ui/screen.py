"""Reading widgets in a browser, as their user sees them."""

import re
import time

import psutil
import pytest
from playwright.sync_api import expect

from .servers import PATIENCE

WAIT = PATIENCE * 1000


def settled(panel, status, state="ready"):
    """Wait until the widget has finished drawing, under a status line that holds this text."""
    expect(panel.locator(".mc-form[aria-busy=true]")).to_have_count(0, timeout=WAIT)
    line = panel.locator(f'.mc-display[data-stale="false"][data-state="{state}"] .mc-status')
    expect(line).to_be_visible(timeout=WAIT)
    expect(line).to_contain_text(status, timeout=WAIT)
    expect(panel.locator(".mc-stage")).to_have_css("opacity", "1", timeout=WAIT)


def drawn(panel, layer="estimate", chart=0):
    """The data of the marks in one layer of a chart's SVG, with the height at which each is drawn."""
    marks = panel.locator(".mc-page:not(.mc-drawing) .mc-chart").nth(chart).locator(f"g.{layer}_marks > *")
    return marks.evaluate_all("all => all.map(mark => ({...mark.__data__.datum, y: mark.getBoundingClientRect().y}))")


def assert_shows(panel, fit, series=None):
    marks = [mark for mark in drawn(panel) if series in (None, mark["series"])]
    assert [mark["mean"] for mark in marks] == pytest.approx([estimate.mean for estimate in fit.select("yield")])
    assert sorted(marks, key=lambda mark: mark["y"]) == sorted(marks, key=lambda mark: -mark["mean"])


def download(page, label):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    expect(page.locator(".mc-export .mc-status")).to_have_text(re.compile("^Sent"), timeout=WAIT)
    return started.value.path().read_bytes()


class Visitor:
    """Someone at one page of the served app."""

    def __init__(self, page, server):
        self.page, self._server = page, server
        self.data, self.explorer, self.header = map(page.locator, (".mc-data", ".mc-explorer", ".mc-app header"))
        page.set_default_timeout(WAIT)
        page.goto(server.url())
        expect(self.header).to_be_visible(timeout=WAIT)

    def control(self, label):
        """Once every earlier change has been answered."""
        expect(self.page.locator(".mc-form[aria-busy=true]")).to_have_count(0, timeout=WAIT)
        return self.page.get_by_label(label, exact=True).locator("visible=true")

    def type(self, label, text):
        self.control(label).fill(text)
        self.page.keyboard.press("Enter")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()

    def unfold(self, words):
        self.page.locator("summary", has_text=words).locator("visible=true").first.click()

    def tab(self, name):
        self.page.get_by_role("tab", name=name).click()

    def reload(self):
        """The kernel of the page that is left stops, so the work can only come back from the disk."""
        expect(self.page.locator(".mc-form[aria-busy=true]")).to_have_count(0, timeout=WAIT)
        kernels = psutil.Process(self._server.process.pid).children()
        self.page.reload()
        deadline = time.monotonic() + PATIENCE
        while all(kernel.is_running() for kernel in kernels):
            assert time.monotonic() < deadline
            self.page.wait_for_timeout(100)

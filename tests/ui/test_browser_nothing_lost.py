"""Nothing is lost or changed unseen, in real Voilà. The tests share a server and a page. The last stops them."""

import io
import re
import signal
import zipfile

import pytest
from playwright.sync_api import expect

from .screen import WAIT, Visitor, settled
from .servers import voila
from .test_data import UNNAMED, VIALS

pytestmark = pytest.mark.browser
# Made up: 2 mM of vanillin give about 0.15 g/L.
VANILLIN = b"flask,vanillin (mM),dry weight (g/L)\na,-2.0,0.151\nb,-2.1,0.156\nc,-1.9,0.145\n"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with voila(tmp_path_factory.mktemp("voila")) as running:
        yield running


@pytest.fixture(scope="module")
def visitor(browser, server):
    context, errors = browser.new_context(viewport={"width": 1280, "height": 720}), []
    context.on("weberror", lambda event: errors.append(event.error))
    yield Visitor(context.new_page(), server)
    context.close()
    assert not errors


@pytest.fixture
def user(visitor):
    """On the start page."""
    if visitor.page.get_by_role("button", name="New study").count():
        visitor.press("New study")
    expect(visitor.page.get_by_role("heading", name="Open your data")).to_be_visible(timeout=WAIT)
    return visitor


def give(user, content, control="Choose files"):
    user.control(control).set_input_files({"name": "vials.csv", "mimeType": "text/csv", "buffer": content})


def test_a_culture_that_is_left_out_hands_that_to_no_other(user):
    give(user, UNNAMED)
    user.control("Leave out WT #2").check()
    settled(user.data, "5 cultures")
    give(user, UNNAMED.replace(b"WT,-29.8,2.72,-13.6\n", b""), "Add files")
    expect(user.data).to_contain_text("were removed: Leave out (WT #2)", timeout=WAIT)
    settled(user.data, "5 cultures")
    expect(user.control("Leave out WT #2")).not_to_be_checked()


@pytest.mark.parametrize("order", [("define", "choose"), ("choose", "define")], ids="-".join)
def test_an_own_compound_can_be_the_donor(user, order):
    give(user, VANILLIN)
    settled(user.data, "to settle", "error")
    user.tab("Chemistry")
    for step in order:
        if step == "define":
            user.control("Your own compounds, one a line").fill("vanillin = C8H8O3")
        else:
            user.type("Electron donor: another compound", "vanillin")
            user.control("Electron acceptor").select_option(label="O₂")
    expect(user.header).to_contain_text("vanillin + 8.5 O₂", timeout=WAIT)
    user.tab("Data")
    settled(user.data, "3 cultures")


def test_a_second_paste_corrects_the_first_and_a_bad_cell_is_marked(user):
    user.page.context.grant_permissions(["clipboard-write"])

    def paste(table):
        user.page.evaluate("text => navigator.clipboard.writeText(text)", table.decode().replace(",", "\t"))
        user.page.locator(".mc-brand").click()
        user.page.keyboard.press("ControlOrMeta+v")

    paste(VIALS.replace(b"27.2", b"27.2x"))
    expect(user.page.locator("input[aria-invalid=true]")).to_have_value("27.2x", timeout=WAIT)
    paste(VIALS)
    settled(user.data, "6 cultures")
    expect(user.page.locator("input[aria-invalid=true]")).to_have_count(0)


def test_a_report_outlasts_a_click_and_a_plan_says_that_it_stopped(user):
    give(user, VIALS)
    settled(user.data, "6 cultures")
    user.tab("Export")
    export = user.page.locator(".mc-export")
    settled(export, "All measurements")
    with user.page.expect_download() as started:
        # In one go, so that the second click reaches Python while the report is being written.
        export.evaluate(
            """panel => ["Report (Word)", "double"].forEach((words) =>
                 [...panel.querySelectorAll("button")].find((own) => own.textContent.startsWith(words)).click())"""
        )
    assert "word/document.xml" in zipfile.ZipFile(io.BytesIO(started.value.path().read_bytes())).namelist()
    expect(export.locator(".mc-chosen")).to_contain_text("double")

    user.tab("Plan")
    planner = user.page.locator(".mc-planner")
    user.type("Simulations", "10000")
    planner.get_by_role("button", name="Plan", exact=True).click()
    planner.get_by_role("button", name="Stop").click()
    settled(planner, "Stopped before it had finished.")


@pytest.mark.release
def test_reactions_with_a_typo_outlast_a_change_of_the_data_and_a_reload(user):
    typed = "lactate + 0.5 sulfate -> acetate + bicarbonate + 0.5 H2S\nlactate -> propionat + acetate + CO2"
    give(user, VIALS)
    settled(user.data, "6 cultures")
    user.tab("Chemistry")
    user.control("Catabolism, one reaction a line").fill(typed)
    settled(user.page.locator(".mc-chemistry"), "propionat", "error")
    user.tab("Data")
    user.control("Leave out c").check()
    user.press("Undo")
    expect(user.control("Leave out c")).not_to_be_checked(timeout=WAIT)
    user.tab("Chemistry")
    user.press("Undo")
    expect(user.control("Catabolism, one reaction a line")).not_to_have_value(typed, timeout=WAIT)
    user.press("Redo")
    expect(user.control("Catabolism, one reaction a line")).to_have_value(typed, timeout=WAIT)

    user.reload()
    expect(user.control("Catabolism, one reaction a line")).to_have_value(typed, timeout=WAIT)


@pytest.mark.release
def test_two_tabs_keep_both_their_edits(user, server):
    give(user, VIALS)
    settled(user.data, "6 cultures")
    other = Visitor(user.page.context.new_page(), server)
    settled(other.data, "6 cultures")
    user.control("Leave out c").check()
    settled(user.data, "5 cultures")

    other.tab("Explore")
    expect(other.header).to_contain_text("has been edited in another tab", timeout=WAIT)
    other.tab("Data")
    other.control("Leave out f").check()
    expect(other.header).to_contain_text("Both versions are kept", timeout=WAIT)
    user.reload()
    expect(user.control("Leave out c")).to_be_checked(timeout=WAIT)
    expect(user.control("Leave out f")).not_to_be_checked()
    other.page.close()


def test_a_page_whose_server_has_stopped_says_so(user, server):
    give(user, VIALS)
    settled(user.data, "6 cultures")
    kept, alert = user.page.get_by_text("Kept on this computer", exact=True), user.page.locator(".mc-connection > p")
    expect(kept).to_be_visible()
    expect(alert).to_have_text("")
    server.process.send_signal(signal.SIGINT)
    server.process.wait(60)
    expect(alert).to_have_text(re.compile("^This page is disconnected"), timeout=WAIT)
    user.control("Leave out f").check()
    expect(alert).to_be_in_viewport()
    expect(kept).to_be_hidden()

"""The status page in a real browser, in front of runs that the test makes up, with answers that it may hold back."""

import asyncio
import re
import threading
from pathlib import Path

import pytest
from playwright.sync_api import expect

from hive_service.web import server
from protocol.results import Failure, Violation
from tests.hive_service.samples import DEADLOCK, StagedHive, all_named, decided, finished, holds, running, violated

PHONE = {"width": 360, "height": 700}


@pytest.fixture
def staged(browse, monkeypatch):
    """Runs `visit(page)` on the page of a `StagedHive`."""
    monkeypatch.setattr(server, "SAMPLE_SECONDS", 0.05)

    def staged(hive, visit, **settings):
        loop = asyncio.new_event_loop()
        listener = loop.run_until_complete(server.serve_http(hive, "127.0.0.1", 0, None, None))
        thread = threading.Thread(target=loop.run_forever)
        thread.start()
        try:
            browse(f"http://127.0.0.1:{listener.port}/", visit, **settings)
        finally:
            asyncio.run_coroutine_threadsafe(listener.close(), loop).result()
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()

    return staged


def changed(run, **fields):
    return run.model_copy(update=fields)


def link_to(page, run):
    return page.locator(f"#runs a[href='#{run}']")


def figure(page, name):
    return page.locator(f"#figures dt:text-is('{name}') + dd")


def hold_back(page, pattern):
    """The requests that match, which get no answer until the test lets them go on."""
    held = []
    page.route(pattern, lambda route: held.append(route))
    return held


def wait_for_any(page, held):
    while not held:
        page.wait_for_timeout(20)


def test_a_link_to_an_unknown_or_removed_run_says_so_and_shows_no_verdict(staged):
    hive = StagedHive(finished(violated(), "bad"), finished(holds(), "good"))

    def expect_missing(page, run):
        expect(page.locator("#missing")).to_contain_text(f"no run {run}")
        expect(page.locator("#run")).to_be_hidden()
        expect(page).to_have_title("Hive")
        expect(page.locator("#lost")).to_be_hidden()

    def visit(page):
        link_to(page, "bad").click()
        expect(page.locator("#state")).to_have_text("violated")
        del hive.runs[0]
        expect_missing(page, "bad")
        page.reload()
        expect_missing(page, "bad")
        page.evaluate("location.hash = '%zz'")
        expect_missing(page, "%zz")
        link_to(page, "good").click()
        expect(page.locator("#state")).to_have_text("holds")
        expect(page.locator("#missing")).to_be_hidden()
        hive.run_status = lambda run: None
        expect_missing(page, "good")

    staged(hive, visit)


def test_the_page_follows_the_newest_run_unless_one_is_picked(staged):
    hive = StagedHive(running("long"))

    def visit(page):
        expect(page.locator("#state")).to_have_text("running")
        hive.runs.append(finished(violated(), "quick"))
        expect(page.locator("#state")).to_have_text("violated")
        link_to(page, "quick").click()
        hive.runs.append(finished(holds(), "later"))
        expect(link_to(page, "later")).to_be_visible()
        assert page.locator("#state").inner_text() == "violated"
        page.locator("#follow").click()
        expect(page.locator("#state")).to_have_text("holds")

    staged(hive, visit)


def test_a_late_answer_for_an_earlier_pick_is_dropped(staged):
    hive = StagedHive(finished(violated(), "bad"), finished(holds(), "good"))

    def visit(page):
        expect(page.locator("#state")).to_have_text("holds")
        good, bad = (hold_back(page, f"**/{run}/overview") for run in ("good", "bad"))
        wait_for_any(page, good)
        link_to(page, "bad").click()
        wait_for_any(page, bad)
        assert page.locator("#run").is_hidden()
        with page.expect_request_finished(lambda request: "/good/" in request.url):
            good.pop().continue_()
        page.wait_for_timeout(100)
        assert page.locator("#run").is_hidden()
        bad.pop().continue_()
        expect(page.locator("#state")).to_have_text("violated")

    staged(hive, visit)


def test_a_late_drawing_of_another_run_is_dropped(staged):
    hive = StagedHive(finished(violated(all_named("slow")), "slow"), finished(violated(), "fast"))

    def visit(page):
        held = hold_back(page, "**/slow/trace.svg*")
        link_to(page, "slow").click()
        wait_for_any(page, held)
        assert page.locator("#sequence svg").count() == 0
        link_to(page, "fast").click()
        expect(page.locator("#sequence svg")).to_contain_text("send(1)")
        with page.expect_request_finished(lambda request: "/slow/trace" in request.url):
            held.pop().continue_()
        page.wait_for_timeout(100)
        assert "slow" not in page.locator("#sequence").text_content()

    staged(hive, visit)


def test_a_run_with_no_workers_has_no_rate(staged):
    hive = StagedHive(running())

    def visit(page):
        expect(figure(page, "Per second")).to_have_text("0")
        hive.runs[0] = running(seconds=2, explored_states=500)
        expect(figure(page, "Per second")).to_have_text("500")
        hive.runs[0] = changed(running(seconds=3, explored_states=500, workers=0), state="queued")
        expect(page.locator("#state")).to_have_text("queued")
        assert figure(page, "Per second").inner_text() == "0"

    staged(hive, visit)


def test_each_download_is_saved_under_a_name_of_its_own(staged):
    hive = StagedHive(finished(decided(violation=DEADLOCK), "7f", model="models/abp.mcrl2"))

    def saved(page, text):
        with page.expect_download() as download:
            page.locator("#downloads").get_by_text(text).click()
        return download.value.suggested_filename, Path(download.value.path()).read_text()[:4]

    def visit(page):
        assert [saved(page, text) for text in ("SVG", "Mermaid", ".aut", "JSON")] == [
            ("abp-7f.svg", "<svg"),
            ("abp-7f.mmd", "sequ"),
            ("abp-7f.aut", "des "),
            ("abp-7f.json", '{"fo'),
        ]
        page.locator("#requirement-rows button").click()
        assert saved(page, ".aut") == ("abp-7f-requirement-1.aut", "des ")

    staged(hive, visit)


def test_a_run_shows_its_options_and_the_time_of_its_submission_if_that_is_known(staged):
    timed = changed(finished(holds(), "new"), submitted=1_700_000_000, options=["-D N=3", "--action '<b>'"])
    hive = StagedHive(changed(finished(holds(), "old"), submitted=0), timed)

    def visit(page):
        for place in (link_to(page, "new"), page.locator("#run")):
            expect(place).to_contain_text("2023-11-15 07:13:20")
            expect(place).to_contain_text("-D N=3 --action '<b>'")
        link_to(page, "old").click()
        expect(page.locator("#method")).to_have_text("Run old · strategy handoff")
        assert link_to(page, "old").locator("time").count() == 0

    staged(hive, visit, timezone_id="Asia/Tokyo")


@pytest.mark.parametrize("how", ["refuses", "hangs"])
def test_lost_contact_is_in_sight_wherever_the_page_is_scrolled_to(staged, how):
    def visit(page):
        expect(page.locator("#state")).to_have_text("running")
        page.locator("footer").scroll_into_view_if_needed()
        held = hold_back(page, "**/api/status")
        wait_for_any(page, held)
        if how == "refuses":
            held.pop().abort()
        expect(page.locator("#lost")).to_be_in_viewport(ratio=1)
        expect(page.locator("#lost")).to_contain_text(re.compile(r"No contact.*stood at \d{4}-"))
        expect(page).to_have_title(re.compile("^No contact"))
        page.unroute("**/api/status")
        expect(page.locator("#lost")).to_be_hidden()
        expect(page).to_have_title("abp.dve: running · Hive")

    staged(StagedHive(running()), visit, viewport=PHONE)


def test_a_counterexample_that_cannot_be_drawn_is_no_lost_contact(staged):
    def visit(page):
        expect(page.locator("#sequence")).to_contain_text("too many to send")
        assert page.locator("#connection").inner_text() == "live"

    staged(StagedHive(finished(violated(DEADLOCK.within(0)))), visit)


def test_the_focus_survives_a_pick_a_change_of_state_and_a_new_run(staged):
    hive = StagedHive(running("first"), finished(holds(), "second"))

    def visit(page):
        link_to(page, "first").press("Enter")
        expect(link_to(page, "first")).to_have_attribute("aria-current", "true")
        hive.runs[:] = [finished(decided(violation=DEADLOCK), "first"), hive.runs[1], running("third")]
        expect(link_to(page, "third")).to_be_visible()
        expect(link_to(page, "first")).to_contain_text("violated")
        assert page.evaluate("document.activeElement.hash") == "#first"

        page.locator("#requirement-rows button").press("Enter")
        expect(page.locator("#requirement-rows button")).to_have_attribute("aria-pressed", "true")
        del hive.runs[1]
        expect(page.locator("#runs b")).to_have_count(2)
        assert page.evaluate("document.activeElement.textContent") == "Show"

    staged(hive, visit)


@pytest.mark.parametrize("width", [360, 640])
def test_a_small_screen_has_the_whole_failure_line(staged, width):
    words = " || ".join(f"balance_of_account_{number} >= 0" for number in range(9))
    broken = finished(violated(Violation(kind="assertion", detail=words, trace=DEADLOCK.trace)), "broken")
    failed = changed(finished(None, "failed"), state="failed", failure=Failure(error="x" * 300))

    def overhang(locator):
        return max(box["x"] + box["width"] for box in (each.bounding_box() for each in locator.all())) - width

    def visit(page):
        lines = page.locator("#sequence text.alarm")
        expect(lines.first).to_be_attached()
        assert words in " ".join(lines.all_text_contents())
        assert overhang(lines) <= overhang(page.locator("#sequence")) < 0
        link_to(page, "failed").click()
        expect(page.locator("#verdict")).to_have_text("x" * 300)
        assert page.evaluate("document.documentElement.scrollWidth") == width

    staged(StagedHive(failed, broken), visit, viewport=PHONE | {"width": width})


def test_a_loop_too_long_to_draw_is_framed_from_its_first_step(staged):
    lasso = Violation(kind="ltl", trace=DEADLOCK.trace * 300, loop_start=10)

    def visit(page):
        expect(page.locator("#sequence svg")).to_contain_text("steps 11 to 900 repeat forever")
        texts = ["10 earlier steps not drawn", "11", "389 steps of the loop not drawn", "401"]
        tops = [page.locator(f"#sequence text:text-is('{text}')").bounding_box()["y"] for text in texts]
        tops.insert(1, page.locator("#sequence .loop").bounding_box()["y"])
        assert tops == sorted(tops)

    staged(StagedHive(finished(violated(lasso))), visit)

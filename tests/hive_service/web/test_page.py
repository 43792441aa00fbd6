"""The status page in a real browser, in front of a real Hive."""

import re
import signal

from playwright.sync_api import expect

from tests.cluster import until, write_token
from tests.commands import EXAMPLES
from tests.models import write_counters

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


def url_of(process):
    return until(lambda: re.search(r"http://127\.0\.0\.1:\d+/", process.log.read_text()))[0]


def test_the_page_follows_a_live_run_from_the_queue_to_its_counterexample(cluster, tmp_path, browse):
    hive = cluster.serve("--http", "127.0.0.1:0", "--data-dir", tmp_path / "data")
    # Too large to finish, so the run is live for as long as the test looks at it.
    model = write_counters(tmp_path, 6, 200)

    def visit(page):
        expect(page.locator("#nothing")).to_be_visible()
        run = cluster.submit(model, "--strategy=handoff", "--subsystem=C0", "--invariant=C1->n < 2", "--keep-going")
        expect(page.locator("#state")).to_have_text("queued")
        cluster.worker("--memory=128M")
        expect(page.locator("#state")).to_have_text("running")

        explored = page.locator("dt:text-is('Explored') + dd")
        for _ in range(2):
            expect(explored).not_to_have_text(explored.inner_text())
        expect(page.locator("#worker-rows tr")).to_contain_text([run])
        expect(page.locator("#chart polyline")).to_be_attached()
        expect(page.locator("#legend")).to_contain_text("leased")
        expect(page.locator("#counterexample")).to_be_hidden()

        expect(page.locator("#worker-rows tr")).to_contain_text(["the data directory"])
        expect(page.locator("#load")).to_contain_text(re.compile(r"[KM]iB written.*0 B received"))
        cluster.worker("--memory=128M", "--data-dir", tmp_path / "<b>elsewhere")
        expect(page.locator("#detours")).to_contain_text(re.compile("does not see .*<b>elsewhere"))

        cluster.ask("cancel", run)
        expect(page.locator("#verdict")).to_contain_text("Violated: broken invariant")
        expect(page.locator("#sequence svg")).to_contain_text("C1->n = 2")
        hive.kill()
        expect(page.locator("#connection")).to_contain_text("no answer")

    browse(url_of(hive), visit)


def test_each_run_of_one_worker_shows_its_own_verdict_options_memory_and_jobs(cluster, tmp_path, browse):
    hive = cluster.serve("--http", "127.0.0.1:0")
    cluster.worker("--memory=512M")
    large, small = write_counters(tmp_path, 4, 45, "large.dve"), write_counters(tmp_path, 2, 10)

    def visit(page):
        def figure(name):
            return int(page.locator(f"dt:text-is('{name}') + dd").inner_text().removesuffix(" MiB"))

        first = cluster.submit(large, "--searches=1")
        expect(page.locator("#state")).to_have_text("holds")
        large_peak = figure("Peak memory")

        second = cluster.submit(small, "--ltl=<> [] (C0->n == 0)")
        expect(page.locator("#state")).to_have_text("violated")
        expect(page.locator("#options")).to_have_text("--ltl '<> [] (C0->n == 0)'")
        assert figure("Peak memory") < large_peak - 40
        assert cluster.ask_json("result", second)["peak_worker_bytes"] < (large_peak - 40) << 20
        assert figure("Jobs") == 1

        page.locator(f"#runs a[href='#{second}']").click()
        cluster.ask("remove", second)
        expect(page.locator("#missing")).to_contain_text(second)
        expect(page.locator("#runs a")).to_contain_text([re.compile(f"{first}.*--strategy swarm --searches 1")])

    browse(url_of(hive), visit)


def test_markup_in_a_label_or_a_file_name_shows_as_text_behind_the_token(cluster, tmp_path, browse):
    token = write_token(tmp_path)
    cluster.access = ["--token-file", token]
    hive = cluster.serve("--http", "127.0.0.1:0", *cluster.access)
    cluster.worker()
    model = tmp_path / "<b>name.aut"
    model.write_text(f'des (0,2,3)\n(0,"{MARKUP}",1)\n(1,"</text></svg><script>alert(2)</script>",2)\n')

    def visit(page):
        cluster.submit(model, "--strategy=informed", "--action=</text>.*")
        expect(page.locator("#sequence svg")).to_contain_text(MARKUP)
        expect(page.locator("#verdict")).to_contain_text("<script>alert(2)</script>")
        expect(page.locator("#model")).to_have_text("<b>name.aut")
        assert page.locator("main :is(img, b, script)").count() == 0

    browse(url_of(hive), visit, http_credentials={"username": "me", "password": token.read_text().strip()})


def test_the_page_lists_requirements_and_draws_the_counterexample_that_is_picked(cluster, browse):
    formulas = ["[] !(P_0.critical && P_1.critical)", "[] !P_0.critical", "[] <> P_0.critical"]
    words = [*(f"--ltl={formula}" for formula in formulas), "--workers=1", "--http=127.0.0.1:0", "--linger"]
    check = cluster.start("check", EXAMPLES / "peterson.dve", *words)

    def visit(page):
        expect(page.locator("#requirement-rows .badge")).to_have_text(["holds", "violated", "violated"])
        expect(page.locator("#counterexample-title")).to_contain_text(formulas[1])
        page.locator("#requirement-rows button").last.click()
        expect(page.locator("#counterexample-title")).to_contain_text(formulas[2])
        expect(page.locator("#sequence svg")).to_contain_text("repeat forever")

    browse(url_of(check), visit)


def test_the_page_shows_each_violation_with_its_last_state_and_what_never_ran(cluster, tmp_path, browse):
    model = tmp_path / "stock.pml"
    model.write_text((EXAMPLES / "stock.pml").read_text().replace(":: else", ":: stock > 5 -> sold = 99\n  :: else"))
    check = cluster.start("check", model, "--keep-going", "--coverage", "--workers=1", "--http=127.0.0.1:0", "--linger")

    def visit(page):
        expect(page.locator("#verdict")).to_contain_text("stock >= 0")
        expect(page.locator("#last-state")).to_contain_text("sold = 1")
        expect(page.locator("#unreached")).to_contain_text("sold = 99")
        expect(page.locator("#requirement-rows tr")).to_contain_text(["sold <= 1"])
        page.locator("#requirement-rows button").click()
        expect(page.locator("#counterexample-title")).to_contain_text("sold <= 1")
        expect(page.locator("#last-state")).to_contain_text("sold = 2")

    browse(url_of(check), visit)


def test_check_lingers_with_a_page_that_fits_a_phone(cluster, browse):
    words = ["--strategy=informed", "--subsystem=Alice", "--workers=1", "--http=127.0.0.1:0", "--linger"]
    check = cluster.start("check", EXAMPLES / "bank-locks.dve", *words)

    def visit(page):
        expect(page.locator("#sequence svg")).to_contain_text("Alice:idle->one_lock")
        expect(page.locator("#graph svg")).to_contain_text("Alice.idle")
        assert page.evaluate("document.documentElement.scrollWidth") == 360

    browse(url_of(check), visit, viewport={"width": 360, "height": 700})
    check.send_signal(signal.SIGTERM)
    assert check.wait() == 1

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect, sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MILLISECONDS = 120_000


@pytest.fixture(scope="module")
def browse():
    """Runs `visit(page)`, and fails if the page raised an error or a dialog, or asked another host for anything."""
    if (chromium := shutil.which("chromium")) is None:
        pytest.skip("chromium is not on PATH")

    def browse(url, visit, **settings):
        faults = []
        expect.set_options(timeout=PATIENCE_MILLISECONDS)
        with browser.new_context(**settings) as context:
            page = context.new_page()
            page.set_default_timeout(PATIENCE_MILLISECONDS)
            page.on("pageerror", lambda error: faults.append(error))
            page.on("dialog", lambda dialog: (faults.append(dialog), dialog.dismiss()))
            page.on("request", lambda request: request.url.startswith(url) or faults.append(request.url))
            page.goto(url)
            visit(page)
        assert faults == []

    # Playwright runs an event loop of its own, which must not meet that of the async tests.
    with ThreadPoolExecutor(1) as thread:

        def call(function, *arguments, **keywords):
            return thread.submit(function, *arguments, **keywords).result()

        playwright = call(lambda: sync_playwright().start())
        try:
            browser = call(playwright.chromium.launch, executable_path=chromium, args=QUIET)
            yield lambda *arguments, **settings: call(browse, *arguments, **settings)
            call(browser.close)
        finally:
            call(playwright.stop)

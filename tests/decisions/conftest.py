import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def visit(browser):
    """Opens a report offline, and fails the test on any request, dialog or error."""
    page, trouble = browser.new_page(viewport={"width": 1400, "height": 900}, offline=True), []
    page.set_default_timeout(10_000)
    page.on("request", lambda request: request.is_navigation_request() or trouble.append(request.url))
    page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
    page.on("pageerror", trouble.append)
    page.on("console", lambda message: message.type == "error" and trouble.append(message.text))

    def open_report(path, address=""):
        page.goto("about:blank")
        page.goto(path.as_uri() + address)
        page.wait_for_selector("body[data-ready]", timeout=60_000)
        return page

    yield open_report
    page.close()
    assert trouble == []

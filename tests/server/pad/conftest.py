import shutil

import pytest

from .driver import Pad, serving


@pytest.fixture(scope="package")
def browser():
    from playwright.sync_api import sync_playwright

    from tools.docs.screenshot_pad import FLAGS

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture(scope="package")
def address(browser, tmp_path_factory):
    with serving(HMMREC_TOKEN="", HMMREC_HOME=str(tmp_path_factory.mktemp("home"))) as address:
        yield address


@pytest.fixture
def pad(browser, address):
    """A fresh page. The test fails if a script fails, or if anything is asked of another server."""
    permissions = ["clipboard-read", "clipboard-write"]
    with browser.new_context(has_touch=True, permissions=permissions) as context:
        page, faults = context.new_page(), []
        page.on("pageerror", faults.append)
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("request", lambda request: address[:-1] in request.url or faults.append(request.url))
        page.goto(address)
        pad = Pad(page)
        pad.settle()
        yield pad
        assert faults == []

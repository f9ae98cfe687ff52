"""One server serves all these tests, and they share a tab in each browser, since a new one takes as long as a test."""

import shutil
from contextlib import closing

import httpx
import pytest

from .driver import Pad, serving

VIEWPORT = {"width": 1280, "height": 720}
FORGET = """() => new Promise((done, fail) => {
    localStorage.clear();
    sessionStorage.clear();
    Object.assign(indexedDB.deleteDatabase("hmmrec"), { onsuccess: () => done(), onerror: fail });
})"""


@pytest.fixture(scope="package")
def playwright():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright


@pytest.fixture(scope="package")
def browser(playwright):
    from tools.docs.screenshot_pad import FLAGS

    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on PATH")
    return playwright.chromium.launch(executable_path=chromium, args=[*FLAGS, "--disable-gpu"])


@pytest.fixture(scope="package")
def chromium(browser):
    return browser.new_context(has_touch=True, permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture(scope="session")
def undrivable():
    """The versions of Firefox that Playwright could not drive, so that it is not started again for each file."""
    return []


@pytest.fixture(scope="package")
def firefox(playwright, undrivable):
    """The channel drives an ordinary Firefox through WebDriver BiDi, where the default needs a patched one."""
    from playwright.sync_api import Error

    if not (firefox := shutil.which("firefox-esr") or shutil.which("firefox")):
        pytest.skip("firefox-esr is not on PATH")
    if not undrivable:
        with closing(playwright.firefox.launch(channel="moz-firefox", executable_path=firefox)) as browser:
            try:
                context = browser.new_context()
            except Error as error:
                if "unknown command" not in error.message:
                    raise
                undrivable.append(browser.version)
            else:
                yield context
                return
    pytest.skip(f"this Playwright is too new for Firefox {undrivable[0]}; see CONTRIBUTING.md")


@pytest.fixture(scope="session")
def address(tmp_path_factory):
    with serving(HMMREC_TOKEN="", HMMREC_HOME=str(tmp_path_factory.mktemp("home"))) as address:
        # Questions that overlap while SymPy is still loading would each start a process.
        httpx.post(f"{address}v1/calculate", json={"latex": "1+1"}, timeout=120, trust_env=False).raise_for_status()
        yield address


@pytest.fixture
def pad(request):
    """The pad at a first visit. The test fails if a script fails, or if anything is asked of another server."""
    context = request.getfixturevalue(getattr(request, "param", "chromium"))
    address, faults = request.getfixturevalue("address"), []
    page = context.pages[0] if context.pages else context.new_page()
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "console": lambda message: "Content Security" in message.text and faults.append(message.text),
        "request": lambda own: address[:-1] in own.url or own.url.startswith("data:") or faults.append(own.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    page.set_viewport_size(VIEWPORT)
    page.goto(address)
    pad = Pad(page)
    pad.settle()
    yield pad
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    page, *others = context.pages or [context.new_page()]
    for other in others:
        other.close()
    page.unroute_all(behavior="ignoreErrors")
    page.goto(f"{address}pad/icon.svg")
    page.evaluate(FORGET)
    assert faults == []

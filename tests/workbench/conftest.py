import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.live import PATIENCE

OFF_THE_NETWORK = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up("there is no chromium on PATH")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=OFF_THE_NETWORK)


@pytest.fixture(scope="module")
def context(browser):
    """One for a module, so that its cache makes each page quick to load."""
    context = browser.new_context(viewport={"width": 1300, "height": 900})
    context.set_default_timeout(1000 * PATIENCE)
    return context


@pytest.fixture
def page(context, address):
    """The workbench at `address`. It may not throw, break its policy, or ask any other place."""
    page = context.new_page()
    faults = []

    def hear(message):
        if message.type == "error" and "responded with a status of 40" not in message.text:
            faults.append(message.text)

    page.on("console", hear)
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent.url))
    page.goto(address)
    expect(page.locator("#run")).to_be_enabled()
    yield page
    page.evaluate("localStorage.clear()")
    page.close()
    assert faults == []

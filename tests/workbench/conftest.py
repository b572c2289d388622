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
def loaded(browser, address):
    """The workbench at `address`, and what has gone wrong in it. A load takes seconds of CPU."""
    page = browser.new_page()
    page.set_default_timeout(1000 * PATIENCE)
    faults = []

    def hear(message):
        if message.type == "error" and "responded with a status of 40" not in message.text:
            faults.append(message.text)

    page.on("console", hear)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda sent: sent.url.startswith(address) or faults.append(sent.url))
    page.goto(address)
    return page, faults


@pytest.fixture
def page(loaded):
    """The page with nothing open. It may not throw, break its policy, or ask any other place."""
    page, faults = loaded
    faults.clear()
    expect(page.locator("#run")).to_be_enabled()
    page.set_viewport_size({"width": 1200, "height": 800})
    page.get_by_label("Strategy").select_option("auto")
    yield page
    page.keyboard.press("Escape")
    page.keyboard.press("Escape")
    assert faults == []

import os
import signal
from collections import Counter
from pathlib import Path

import pytest

SHORT_STRIDE = 10


def pytest_addoption(parser):
    parser.addoption(
        "--short",
        action="store_true",
        help=f"run every {SHORT_STRIDE}th test of each file, and those marked `short`",
    )


def pytest_collection_modifyitems(config, items):
    """Tests mirror the package, so a sample of each file touches every module."""
    if config.getoption("short"):
        seen, kept = Counter(), []
        for item in items:
            if seen[item.path] % SHORT_STRIDE == 0 or item.get_closest_marker("short"):
                kept.append(item)
            seen[item.path] += 1
        items[:] = kept


@pytest.fixture(scope="session", autouse=True)
def ctrl_c():
    """A job that a shell starts in the background ignores SIGINT, and so would its children."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.fixture(scope="session")
def shared():
    """The folder of outside data beside the checkout: real measurements and test suites."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        give_up = pytest.fail if os.environ.get("CI") else pytest.skip
        give_up(f"{folder} is absent")
    return folder

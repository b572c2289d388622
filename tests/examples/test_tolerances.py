"""The queries of docs/tolerances.md, and the figures that it prints, against a convolution."""

import json
import re

import numpy as np
import pytest
from scipy import stats

from pyprobsparql import Store
from tests.test_docs import BLOCK, ROOT

BLOCKS = BLOCK.findall((ROOT / "docs" / "tolerances.md").read_text("utf-8"))
FILES = {name: code for _, name, code in BLOCKS if name}

STEP = 2e-4
BEARING, GEAR = stats.triang(5 / 6, 14.94, 0.06), stats.uniform(19.96, 0.08)
GAUGE = stats.norm(0, 0.012)


def play(housing=0.035):
    """The middles of narrow cells, whose edges include the limits, and the mass in each."""
    cells = []
    for law in BEARING, BEARING, GEAR:
        lo, hi = law.support()
        cells.append(np.diff(law.cdf(np.linspace(lo, hi, round((hi - lo) / STEP) + 1))))
    masses = np.convolve(np.convolve(cells[0], cells[1]), cells[2])
    widths = 2 * 14.94 + 19.96 + STEP * (1.5 + np.arange(len(masses)))
    x = STEP * (0.5 + np.arange(-1000, 3500))
    gaussians = stats.norm(60.2 - 10, np.hypot(housing, 0.012))
    return x, STEP * gaussians.pdf(x[:, None] + widths) @ masses


def read_within(x, lo, hi):
    return GAUGE.cdf(hi - x) - GAUGE.cdf(lo - x)


def yields():
    x, mass = play()
    return [[mass[abs(x - 0.25) < 0.1].sum(), mass[x < 0.15].sum(), mass[x < 0].sum()]]


def better():
    return [[mass[abs(x - 0.25) < 0.1].sum()] for x, mass in map(play, [0.035, 0.025, 0.015])]


def risks():
    x, mass = play()
    good, rows = abs(x - 0.25) < 0.1, []
    for guard in 0, 0.012, 0.024:
        passed = mass * read_within(x, 0.15 + guard, 0.35 - guard)
        consumer = passed[~good].sum()
        rows.append([consumer, (mass - passed)[good].sum(), consumer / passed.sum()])
    return rows


def one(x, mass):
    seen = mass * read_within(x, 0.3445, 0.3455)
    return [[seen[abs(x - 0.25) > 0.1].sum() / seen.sum()]]


def printed_after(name):
    """The rows of the first table after a file, as words."""
    start = [block[1] for block in BLOCKS].index(name)
    table = next(code for language, _, code in BLOCKS[start:] if language == "text")
    return [line.split() for line in table.splitlines() if re.search(r"\d\.\d", line)]


@pytest.fixture(scope="module")
def store():
    with Store() as store:
        for name in "parts.ru", "play.ru":
            assert store.update(FILES[name], strict=True).notices == ()
        yield store


def check(store, name, expected):
    expected = np.array(expected)
    promise = np.minimum(5e-4, 0.05 * np.minimum(expected, 1 - expected))
    result = store.query(FILES[name], strict=True)
    assert result.notices == []
    for rows in result, printed_after(name):
        found = np.array([list(row)[-expected.shape[1] :] for row in rows], float)
        assert found.shape == expected.shape
        assert np.all(abs(found - expected) <= promise), (found, expected)


@pytest.mark.parametrize(
    ("name", "oracle"), [("yield.rq", yields), ("better.rq", better), ("risks.rq", risks)]
)
def test_the_probabilities_are_as_accurate_as_promised(store, name, oracle):
    check(store, name, oracle())


def test_the_specific_risk_is_that_of_the_stored_play(store):
    x, mass = play()
    assert one(x, mass) == [[pytest.approx(0.173, abs=5e-4)]]
    [[stored]] = store.query("SELECT ?d { <http://example.org/gearbox/play> ?size ?d }")
    check(store, "one.rq", one(x, stored.cdf(x + STEP / 2) - stored.cdf(x - STEP / 2)))


def test_the_shares_are_those_of_the_variances(store):
    variances = np.array([0.035**2, GEAR.var(), BEARING.var(), BEARING.var(), 0.012**2])
    shares = pytest.approx(variances / variances.sum(), abs=0.01)
    [[budget]] = store.query(FILES["budget.rq"], strict=True)
    assert [each["share"] for each in json.loads(budget)] == shares
    assert [float(row[-1]) for row in printed_after("budget.rq")] == shares

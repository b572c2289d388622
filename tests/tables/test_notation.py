"""Cells read as the numbers that were written into them."""

import random
from decimal import Decimal

import pytest
from uncertainties import ufloat, ufloat_fromstr

from pyprobsparql.tables.notation import kind_of, reading

SPELLINGS = {
    "9.81 ± 0.04": ("9.81", "0.04"),
    "9.81 +- 0.04": ("9.81", "0.04"),
    "\u22129.81 +/\u2212 4e-2": ("-9.81", "0.04"),
    "9.81 (4)": ("9.81", "0.04"),
    "9.81(0.04)": ("9.81", "0.04"),
    "9.81 (± 4)": ("9.81", "4"),
    "1230(40)": ("1230", "40"),
    "6.674 30(15)e-11": ("6.6743e-11", "1.5e-15"),
    "6.674\u200930(15) × 10⁻¹¹": ("6.6743e-11", "1.5e-15"),
    "6.67430e-11(15)": ("6.6743e-11", "1.5e-15"),
    "(1.23 ± 0.04) x 10^5": ("123000", "4000"),
    "299 792 458 (exact)": ("299792458", "0"),
    "7294.299 541 71": ("7294.29954171", None),
    "6.644 657 3450 e-27": ("6.644657345e-27", None),
    "1.054 571... e-34": ("1.054571e-34", None),
    "\uff19.\uff18(1)": ("9.8", "0.1"),
    "± 0.04": (None, "0.04"),
    "(Exact)": (None, "0"),
}


@pytest.mark.parametrize(("text", "numbers"), SPELLINGS.items())
def test_each_spelling_reads_with_either_mark(text, numbers):
    expected = tuple(each and Decimal(each) for each in numbers)
    assert reading(text, ".")[:2] == expected
    assert reading(text.replace("...", "…").replace(".", ","), ",")[:2] == expected


@pytest.mark.parametrize(
    "text", ["1 2", "1.5 2", "9.81 ± -1", "9.81 ±", "(4)", "9.8(1)(2)", "1 ± 2 ± 3", "3 x 10", "<1"]
)
def test_other_text_is_no_number(text):
    assert kind_of(text) == "text"


def test_what_the_uncertainties_package_prints_reads_as_it_reads_it():
    rng = random.Random(0)
    for _ in range(1500):
        size = 10 ** rng.uniform(-20, 20)
        number = ufloat(rng.gauss(0, size), size * 10 ** rng.uniform(-7, 0))
        text = format(
            number, f".{rng.randint(1, 3)}u{rng.choice('efg')}{rng.choice(['', 'S', 'P'])}"
        )
        written, expected = reading(text, "."), ufloat_fromstr(text)
        assert not written.loose_power, text
        found = float(written.value), float(written.deviation)
        assert found == pytest.approx((expected.n, expected.s), rel=1e-14, abs=0), text

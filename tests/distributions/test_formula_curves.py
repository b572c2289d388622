"""The far tails and the atoms of a formula's result do not hide its bulk in a picture."""

import numpy as np
import pytest
from scipy import stats

from pyprobsparql import GMM, propagate
from pyprobsparql.distributions.curves import curve
from pyprobsparql.distributions.distribution import stack_of

STANDARD = GMM.normal(0, 1)


def test_a_heavy_tail_is_cut_short():
    drawn = curve(stack_of(propagate(lambda x: np.exp(2 * x), STANDARD)))
    assert drawn.x[-1] < 10 * stats.lognorm(2).ppf(0.99)
    assert drawn.cdf[-1] > 0.99


@pytest.mark.parametrize("floor", [0, 3])
def test_an_atom_stands_just_above_the_density(floor):
    drawn = curve(stack_of(propagate(lambda x: np.maximum(x, floor), STANDARD)))
    assert 1 < drawn.density.max() / stats.norm.pdf(floor) < 2
    assert drawn.x[-1] > 3.5

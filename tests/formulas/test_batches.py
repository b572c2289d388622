"""Rows of one batch do not affect each other."""

import numpy as np
import pytest

from pyprobsparql import DistributionError
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.lognormal import LogNormals
from pyprobsparql.formulas.probability import probability
from pyprobsparql.formulas.propagation import propagate
from pyprobsparql.formulas.tree import Draw, apply, take
from pyprobsparql.numerics.arrays import require
from pyprobsparql.operators.unary import normal

SIZE = 6
ASKED = {
    "probability": lambda size, f: probability(size, apply("<", f, 9.0)),
    "propagate": lambda size, f: propagate(size, [f]),
}


def product_with(stack):
    spread = np.geomspace(0.1, 1, SIZE)
    return apply(
        "*", Draw(normal(np.full(SIZE, 10.0), spread)).coordinate(), Draw(stack).coordinate()
    )


def by_row(column):
    cells = (
        (row, np.asarray(getattr(values, "data", values))[i].tobytes())
        for rows, values in column.parts
        for i, row in enumerate(rows)
    )
    return [cell for _, cell in sorted(cells)]


@pytest.mark.parametrize("ask", ASKED.values(), ids=ASKED)
@pytest.mark.parametrize(
    "stack",
    [
        normal(np.ones(SIZE), np.full(SIZE, 0.03)),
        LogNormals.of(np.zeros(SIZE), np.linspace(0.02, 0.2, SIZE), np.zeros(SIZE)),
    ],
    ids=["lines", "slices"],
)
def test_a_row_has_the_same_bits_in_any_batch(ask, stack):
    f = product_with(stack)
    alone = [by_row(ask(1, *take([f], np.array([row]))))[0] for row in range(SIZE)]
    assert by_row(ask(SIZE, f)) == alone


class Picky(LogNormals):
    def at_scores(self, z):
        require(self.data[:, 0] < 1, "mu is too large")
        return super().at_scores(z)


@pytest.mark.parametrize("ask", ASKED.values(), ids=ASKED)
@pytest.mark.parametrize(
    "stack",
    [
        Betas.of(*np.tile(np.where(np.arange(SIZE) == 4, 1e20, 200), (2, 1))),
        Picky((), np.c_[2.0 * (np.arange(SIZE) == 4), np.full(SIZE, 0.1), np.zeros(SIZE)]),
    ],
    ids=["at once", "on the way"],
)
def test_a_refusal_blames_only_its_own_row(ask, stack):
    with pytest.raises(DistributionError, match="too large") as refusal:
        ask(SIZE, product_with(stack))
    assert np.flatnonzero(refusal.value.rows).tolist() == [4]

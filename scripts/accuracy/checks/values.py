"""Values from a distribution of one dimension, against mpmath."""

from scripts.accuracy import operands
from scripts.accuracy.exact import exact, scalar
from scripts.accuracy.trials import check


@check(promise=1e-9)
def variance(rng):
    [d] = operands.scalars(rng, 1)
    with exact:
        oracle = scalar(d)
        return d.variance() / oracle.moment(oracle.moment(0, 1), 2) - 1, d

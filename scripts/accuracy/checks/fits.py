"""`fit` and `histogram` of readings with typos, placeholders and rounding."""

import numpy as np

from pyprobsparql import GMM, Histogram
from scripts.accuracy import operands
from scripts.accuracy.trials import check


def _readings(rng):
    """Numbers, and an interval that holds the good ones with room to spare."""
    count, deviation = int(operands.magnitude(rng, 20, 20_000)), operands.magnitude(rng, 1e-4, 0.1)
    x = rng.normal(9.8, deviation, count)
    if rng.random() < 0.5:
        x = x.round(int(np.ceil(-np.log10(deviation))))
    if rng.random() < 0.5:
        x[: int(count * rng.uniform(0.05, 0.6))] = rng.choice([0, -999])
    typos = rng.integers(0, 2 + min(count // 30, 8))
    x[count - typos :] = rng.choice([-1, 1], typos) * operands.magnitude(rng, 20, 1e12, typos)
    unit = operands.place(rng).unit
    return unit * x, unit * (9.8 - 7 * deviation), unit * (9.8 + 7 * deviation)


@check(promise=0.01, cases=10)
def fit_keeps_the_yield(rng):
    x, lo, hi = _readings(rng)
    return GMM.fit(x).between(lo, hi) - np.mean((lo < x) & (x <= hi)), (len(x), x[[0, -3, -2, -1]])


@check(promise=1e-9, cases=10)
def fit_keeps_the_moments(rng):
    x, _, _ = _readings(rng)
    fitted = GMM.fit(x, rng.choice([None, 1, 2, 3]))
    return max(abs(fitted.mean() - x.mean()) / x.std(), abs(fitted.variance() / x.var() - 1)), x


@check(promise=1e-12)
def histogram(rng):
    (x, _, _), bins = _readings(rng), rng.integers(1, 50)
    return abs(Histogram.fit(x, bins).weights - np.histogram(x, bins)[0] / len(x)).max(), (x, bins)

"""The gamma distribution of unit scale, with its digits kept for large shapes and far tails."""

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.numerics.arrays import Floats, Mask, quiet
from pyprobsparql.numerics.simplex import log_gamma_rest

_LARGE = 1e4  # from here SciPy cuts the series of the lower tail short, past 4.5 deviations
_TERMS = 40


@quiet
def log_density(a: Floats, x: Floats) -> Floats:
    """By x's deviance from a, as in Loader (2000), so that large terms do not cancel."""
    excess = (x - a) / a
    log_ratio = np.where(abs(excess) < 0.5, np.log1p(excess), np.log(x) - np.log(a))
    deviance = np.where(a == 1, 0.0, (a - 1) * log_ratio) - (x - a)
    # ln(1 + e) - e = 2 (atanh s - s) - e s, with s = e / (2 + e).
    s = excess / (2 + excess)
    near = 2 * s**3 * (1 / 3 + s**2 * (1 / 5 + s**2 * (1 / 7 + s**2 / 9))) - excess * s
    deviance = np.where(abs(excess) < 0.02, a * near - log_ratio, deviance)
    return np.asarray(deviance - np.log(a) - log_gamma_rest(a))


def _remote(a: Floats, x: Floats) -> Mask:
    return np.asarray((a > _LARGE) & (x < a - 4 * np.sqrt(a)))


def _log_remote(a: Floats, x: Floats) -> Floats:
    """ln P(X <= x) for x some deviations below a, by the continued fraction DLMF 8.9.1."""
    fraction = np.ones(x.shape)
    for m in range(_TERMS, 0, -1):
        fraction = 1 + m / (a + 2 * m - 1) / (a + 2 * m) * x / fraction
        fraction = 1 - (a + m - 1) / (a + 2 * m - 2) / (a + 2 * m - 1) * x / fraction
    return np.asarray(log_density(a, x) + np.log(x) - np.log(a * fraction))


@quiet
def cdf(a: Floats, x: Floats) -> Floats:
    """P(X <= x)."""
    a, x = np.broadcast_arrays(a, x)
    p = special.gammainc(a, x)
    if (remote := _remote(a, x)).any():
        p[remote] = np.exp(_log_remote(a[remote], x[remote]))
    return np.minimum(p, 1)


def sf(a: Floats, x: Floats) -> Floats:
    """P(X > x)."""
    a, x = np.broadcast_arrays(a, x)
    q = special.gammaincc(a, x)
    if (remote := _remote(a, x)).any():
        q[remote] = 1 - cdf(a[remote], x[remote])
    return q


@quiet
def log_cdf(a: Floats, x: Floats) -> Floats:
    """The log of `cdf`, also where that underflows."""
    a, x = np.broadcast_arrays(a, x)
    logs = np.log(cdf(a, x))
    if (far := (logs < -600) & (x > 0)).any():
        logs[far] = _log_remote(a[far], x[far])
    return logs


@quiet
def quantile(a: Floats, below: Floats, above: Floats) -> Floats:
    """The x with these masses on its sides, from the smaller."""
    a, below, above = np.broadcast_arrays(a, below, above)
    x, lower = np.empty(a.shape), below < 0.5
    x[lower] = special.gammaincinv(a[lower], below[lower])
    x[~lower] = special.gammainccinv(a[~lower], above[~lower])
    if (remote := _remote(a, x) & (below > 0)).any():
        a, root, target = a[remote], x[remote], np.log(below[remote])
        for _ in range(5):  # Newton's method
            logs = _log_remote(a, root)
            root = root - (logs - target) * np.exp(logs - log_density(a, root))
        x[remote] = root
    return x

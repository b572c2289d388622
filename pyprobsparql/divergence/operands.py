"""Which pairs can be compared, and the order and the finish that make a measure symmetric."""

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.parametric import Parametrics
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics.arrays import Floats, Mask, require
from pyprobsparql.operators.pairs import Pairs
from pyprobsparql.stacks.equality import equal
from pyprobsparql.stacks.stack import Stack

_MISMATCH = Pairs[str | None]("mismatch", symmetric=True)


@_MISMATCH.register(Stack, Stack)
@_MISMATCH.register(Dirichlets, Dirichlets)
def _dimensions(a: Stack, b: Stack) -> str | None:
    return None if a.dimensions == b.dimensions else "the dimensions differ"


@_MISMATCH.register(Dirichlets, Histograms)
def _covered(a: Dirichlets, b: Histograms) -> str | None:
    covered = a.free_dimensions == b.dimensions
    return None if covered else "the histogram must cover every share but the last"


@_MISMATCH.register(Dirichlets, Stack)
def _off_the_simplex(a: Dirichlets, b: Stack) -> str:
    return "take one share with prob:marginal"


def objection(a: Stack, b: Stack) -> str | None:
    """Why no built-in method compares these, if none does."""
    reason = _MISMATCH(a, b)
    return reason and f"cannot compare {a.describe()} with {b.describe()}: {reason}"


def require_comparable(a: Stack, b: Stack) -> None:
    if reason := objection(a, b):
        raise DistributionError(reason)
    _require(a, b, probabilities=not (isinstance(a, Shares) and isinstance(b, Shares)))


def require_scalars(a: Stack, b: Stack) -> None:
    if a.dimensions > 1 or b.dimensions > 1:
        raise DistributionError(
            f"needs one dimension, not {a.describe()} and {b.describe()}: use prob:marginal"
        )
    _require(a, b, probabilities=True)


def _require(a: Stack, b: Stack, probabilities: bool) -> None:
    """Closed forms do without probabilities."""
    a.require_measurable()
    b.require_measurable()
    if probabilities:
        a.require_probabilities()
        b.require_probabilities()


def ordered(a: Stack, b: Stack) -> tuple[Stack, Stack]:
    """Each pair in an order that does not depend on the one given. A histogram comes first."""
    first, second = ((not isinstance(s, Histograms), s.datatype, s.shape) for s in (a, b))
    if first != second:
        return (a, b) if first < second else (b, a)
    at = np.arange(len(a)), np.argmax(a.data != b.data, axis=1)
    swap = (a.data[at] > b.data[at])[:, None]
    lesser, greater = np.where(swap, b.data, a.data), np.where(swap, a.data, b.data)
    return type(a)(a.shape, lesser), type(b)(b.shape, greater)


def near_origin(a: Stack, b: Stack) -> tuple[Stack, Stack]:
    """Both moved alike to where doubles are densest, if they lie at about one place.

    A difference of numbers within a factor of 2 is exact, and a pole that they share comes to 0.
    """
    if not (isinstance(a, Parametrics) and isinstance(b, Parametrics)):
        return a, b
    x, y = (s.column(s.places[0]) for s in (a, b))
    origin = np.where(abs(x / 2 - y / 2) <= np.minimum(abs(x), abs(y)) / 2, np.minimum(x, y), 0.0)
    return a.stretch(np.ones(x.shape), -origin), b.stretch(np.ones(x.shape), -origin)


def require_placed(a: Stack, b: Stack, exempt: Mask, *, in_logs: bool = False) -> None:
    """Refuse the pairs whose measure depends on mass within a few doubles.

    At a pole that takes mass of both; or `in_logs`, mass of A where B's log density is unbounded.
    """
    for stack in (s for s in (a, b) if isinstance(s, Parametrics)):
        lo, hi = stack.quantile(np.tile([0.01, 0.99], (len(stack), 1))).T
        wide = hi - lo > 1e3 * np.spacing(abs(lo))
        require(exempt | wide, f"this {stack.family} is narrower than doubles resolve at its place")
    start = a.support()[:, :1, None].clip(-1e300)
    end = start + 16 * np.spacing(abs(start)) + 1e-305
    p, q = (s.between(start, end)[:, 0] for s in (a, b))
    if in_logs:
        unbounded = np.isinf(b.logpdf(start)) & (b.support()[:, :1] == start[:, 0])
        q = np.where(unbounded[:, 0], 1.0, 0.0)
    require(exempt | (np.minimum(p, q) <= 1e-6), "too much mass lies nearer a pole than doubles do")


def finish(values: Floats, a: Stack, b: Stack, greatest: float) -> Floats:
    """Hold a measure to [0, greatest]: exactly 0 if equal, and `greatest` if all but disjoint."""
    require(~np.isnan(values), "the parameters are too extreme to compare in double precision")
    values = np.where(values > greatest - 5e-10, greatest, np.maximum(values, 0.0))
    close = np.flatnonzero((values > 0) & (values < 1e-6))
    if len(close):
        values[close[equal(a.take(close), b.take(close))]] = 0.0
    return values


def jsd_error(axes: int) -> float:
    """The most that `jsd` is off by, for any pair with this many free axes."""
    return 1e-6 if axes == 1 else 2e-3

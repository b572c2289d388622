"""The measures whose methods have limits, with a notice for each pair that lies past them."""

from typing import Any

import numpy as np

from pyprobsparql.divergence import measures
from pyprobsparql.divergence.methods import binning
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.numerics.arrays import Floats, quiet
from pyprobsparql.operators.notices import noted
from pyprobsparql.stacks.column import Column
from pyprobsparql.stacks.stack import Stack

_LEFT_OUT = 1e-15  # of each tail, by `wasserstein`


def hellinger(a: Stack, b: Stack) -> Floats | Column[Any]:
    """`measures.hellinger`."""
    distances = measures.hellinger(a, b)
    grid, other = (a, b) if isinstance(a, Histograms) else (b, a)
    mixed = isinstance(grid, Histograms) and not isinstance(other, Histograms)
    if not mixed or measures.hellinger.is_plugged_in(a, b):
        return distances
    assert isinstance(grid, Histograms)
    reason = "the histogram has too many bins beside its widest, so the error may pass 2e-3"
    return noted(distances, binning.starved(grid, other), reason)


@quiet
def wasserstein(a: Stack, b: Stack) -> Floats | Column[Any]:
    """`measures.wasserstein`."""
    distances = measures.wasserstein(a, b)
    scalars = isinstance(a, Scalars) or isinstance(b, Scalars)
    if not scalars or measures.wasserstein.is_plugged_in(a, b):
        return distances
    levels = np.tile([_LEFT_OUT, 1 - _LEFT_OUT], (len(a), 1))
    beyond = _LEFT_OUT * abs(a.quantile(levels) - b.quantile(levels)).sum(axis=1)
    reason = "the tails are so heavy that the part left out may pass 1e-6"
    return noted(distances, beyond > 3e-7 * np.maximum(distances, 1), reason)

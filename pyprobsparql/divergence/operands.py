"""Which pairs can be compared, and the order and the finish that make a measure symmetric."""

import numpy as np

from pyprobsparql.distributions.arrays import Floats, require
from pyprobsparql.distributions.beta import Betas
from pyprobsparql.distributions.dirichlet import Dirichlets
from pyprobsparql.distributions.equality import equal
from pyprobsparql.distributions.histogram import Histograms
from pyprobsparql.distributions.mixture import Mixtures
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.errors import DistributionError


def describe(stack: Stack) -> str:
    """The family and the dimensions, for a message."""
    if isinstance(stack, Dirichlets):
        return f"a {stack.family} of {stack.dimensions} shares"
    return f"a {stack.family} in {stack.dimensions} dimension{'s' * (stack.dimensions > 1)}"


def free_axes(stack: Stack) -> int:
    """The dimensions that can vary. A Dirichlet's last share follows from the others."""
    return stack.dimensions - isinstance(stack, Dirichlets)


def objection(a: Stack, b: Stack) -> str | None:
    """Why no built-in method compares these, if none does."""
    pair = f"cannot compare {describe(a)} with {describe(b)}"
    if isinstance(a, Dirichlets) != isinstance(b, Dirichlets):
        if not isinstance(a, Histograms) and not isinstance(b, Histograms):
            return f"{pair}: take one share with prob:marginal"
        if free_axes(a) != free_axes(b):
            return f"{pair}: the histogram must cover every share but the last"
    if free_axes(a) != free_axes(b):
        return f"{pair}: the dimensions differ"
    if a.dimensions > 1 and not all(
        isinstance(s, Mixtures | Histograms | Dirichlets) for s in (a, b)
    ):
        return f"{pair}: no operator is registered for the pair"
    return None


def require_comparable(a: Stack, b: Stack) -> None:
    if reason := objection(a, b):
        raise DistributionError(reason)
    require_in_range(a, b)
    if alphas(a) is None or alphas(b) is None:  # otherwise the measures have closed forms
        require_probabilities(a, b)


def require_probabilities(*stacks: Stack) -> None:
    for stack in stacks:
        stack.require_probabilities()


def require_in_range(*stacks: Stack) -> None:
    """Refuse the mixtures whose sums and reciprocals of parameters would overflow."""
    for stack in stacks:
        if isinstance(stack, Mixtures):
            require(np.abs(stack.data) < 1e305, "means and covariances must be below 1e305")
            require(stack.variances > 1e-305, "variances must be above 1e-305")


def require_scalars(a: Stack, b: Stack) -> None:
    if a.dimensions > 1 or b.dimensions > 1:
        raise DistributionError(
            f"needs one dimension, not {describe(a)} and {describe(b)}: use prob:marginal"
        )
    require_in_range(a, b)
    require_probabilities(a, b)


def alphas(stack: Stack) -> Floats | None:
    """The parameters [n, K] of Dirichlets, or of Betas as Dirichlets of two shares."""
    if isinstance(stack, Betas):
        return np.column_stack([stack.alpha, stack.beta])
    return stack.alphas if isinstance(stack, Dirichlets) else None


def ordered(a: Stack, b: Stack) -> tuple[Stack, Stack]:
    """Each pair in an order that does not depend on the one given. A histogram comes first."""
    first, second = ((not isinstance(s, Histograms), s.datatype, s.shape) for s in (a, b))
    if first != second:
        return (a, b) if first < second else (b, a)
    at = np.arange(len(a)), np.argmax(a.data != b.data, axis=1)
    swap = (a.data[at] > b.data[at])[:, None]
    lesser, greater = np.where(swap, b.data, a.data), np.where(swap, a.data, b.data)
    return type(a)(a.shape, lesser), type(b)(b.shape, greater)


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

"""The distribution of a formula, by the cheapest method that keeps the promise in each row."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pyprobsparql.errors import DistributionError
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.formulas import axes
from pyprobsparql.formulas.by_row import algebra, curves, gathering, regions, strata, tables
from pyprobsparql.formulas.by_row.moments import moments
from pyprobsparql.formulas.by_row.samplers import Plain
from pyprobsparql.formulas.calculus import linear_form
from pyprobsparql.formulas.conditions import expanded
from pyprobsparql.formulas.in_batches import linear
from pyprobsparql.formulas.in_batches.quantiles import skews, smooth_quantiles
from pyprobsparql.formulas.probability import (
    NEVER,
    blaming_rows,
    prepared,
    where_defined,
    where_undefined,
)
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, constant, draws_of, take
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, require, slices, total
from pyprobsparql.numerics.scores import REACH, score, sides
from pyprobsparql.operators import binning
from pyprobsparql.stacks import limits
from pyprobsparql.stacks.column import Column, Failure, Part, Stacks, by_reason, by_shape, gather
from pyprobsparql.stacks.stack import Stack

_MOST_COMPONENTS = 256
_FEW_DRAWS = 4  # which are sampled as they are, unless they can become one
_BLOCK = 512
_ROUNDING = 16  # units in the last place
_MOMENT_ERROR = 1e-3
_STRAIGHT = 0.02 * np.maximum(1, abs(binning.SCORES[1:-1]))


@quiet
def propagate(size: int, results: Sequence[Node], given: Node | None = None) -> Column[Stack]:
    """For each of `size` rows, the distribution of a formula, or of a vector of several."""
    if any(f.is_condition for f in results):
        raise DistributionError("the formula is a condition, not a number; use prob:probability")
    results, given = prepared(results, given)
    return blaming_rows(_propagate, size, results, given)


def _propagate(size: int, results: list[Node], given: Node | None) -> Column[Stack]:
    undefined, reasons = where_undefined(size, results, given)
    column: Column[Stack] = Column(size, [], by_reason(reasons))
    left = np.flatnonzero(reasons == "")
    if given is None:
        for method in (_of_mixtures, _of_histogram, _smoothly):
            done = [
                method(column, take(results, left[run]), left[run])
                for run in slices(len(left), _BLOCK)
            ]
            left = left[~np.concatenate([*done, np.zeros(0, bool)])]
    for row in left.tolist():
        condition = where_defined(results, given) if undefined[row] > 1e-10 else given
        gather(column, np.array([row]), partial(_of_row, results, condition))
    column.parts = by_shape(column.parts)
    return column


def _of_mixtures(column: Column[Stack], results: list[Node], places: Indices) -> Mask:
    """Adds the rows of a linear formula of mixtures. Gives those done."""
    forms = list(map(linear_form, results))
    if (count := linear.component_count(forms)) > _MOST_COMPONENTS:
        return np.zeros(len(places), bool)
    limits.check_mixture(int(count), len(forms), diagonal=False)
    fields = linear.components(forms, len(places))
    done = (fields.covariances.diagonal(0, 2, 3) > 0).all(axis=(1, 2)) | (len(forms) > 1)
    gather(
        column,
        places[done],
        lambda some: _mixtures(*(x[places.searchsorted(some)] for x in fields)),
    )
    return np.asarray(done)


def _of_histogram(column: Column[Stack], results: list[Node], places: Indices) -> Mask:
    """Adds the rows of a linear formula of one histogram, or of no draw. Gives those done."""
    (factors, offset), size = linear_form(results[0]), len(places)
    term, factor = next(iter(factors.items()), (None, 0.0))
    k, v = (np.broadcast_to(each, size)[:, None] for each in (factor, offset))
    stack = axes.marginal(term) if term and term.draw else None
    if len(results) > 1 or len(factors) > 1 or (term and not isinstance(stack, Histograms)):
        return np.zeros(size, bool)

    def compute(some: Indices) -> Stack:
        at = places.searchsorted(some)
        return _exact(v[at, 0]) if stack is None else stack.take(at).stretch(k[at], v[at])

    done = (k[:, 0] != 0) | (term is None)
    gather(column, places[done], compute)
    return np.asarray(done)


def _mixtures(weights: Floats, means: Floats, covariances: Floats) -> Mixtures:
    try:
        return Mixtures.of(weights, means, covariances)
    except DistributionError as error:
        if "positive definite" not in str(error):
            raise
        reason = "the vector is singular: a part of it is constant, or follows from the others"
        raise DistributionError(reason, error.rows) from None


def _smoothly(column: Column[Stack], results: list[Node], places: Indices) -> Mask:
    """Adds the rows in which the formula is smooth and monotonic. Gives those done."""
    size = len(places)
    smooth = len(results) == 1 and results[0].is_random
    cases = axes.smooth_cases(results, size) if smooth else None
    if cases is None:
        return np.zeros(size, bool)
    weights = cases.weights
    quantiles, right = smooth_quantiles(cases.formulas[0], weights.size)
    suits = np.zeros(size, bool)
    if weights.shape[1] == 1:
        stack, suits = binning.of_quantiles(quantiles)
        if (suits := suits & right).any():
            column.parts.append(Part(places[suits], stack.take(suits)))
        if suits.all():
            return suits
    straight = (abs(skews(quantiles)) < _STRAIGHT).all(axis=1)  # so lines can join the quantiles
    done = suits | (right & straight).reshape(weights.shape).all(axis=1)
    for row in np.flatnonzero(done & ~suits):
        own = quantiles.reshape(*weights.shape, -1)[row]
        gather(column, places[[row]], partial(_mixed, weights[row], own))
    return np.asarray(done)


def _mixed(weights: Floats, quantiles: Floats, _: Indices) -> Stack:
    """The histogram of a mixture of distributions that are given by their quantiles."""
    x = np.unique(quantiles[:, :: 1 + len(weights) // 20])
    each = np.array([np.interp(x, own, binning.SCORES, -REACH, REACH) for own in quantiles])
    z = score(*(total(weights[:, None] * side, 0) for side in sides(each)))
    return binning.of_table(x, np.maximum.accumulate(z))


def _of_row(results: Sequence[Node], given: Node | None, row: Indices) -> Stacks:
    roots = algebra.simplified([*results, expanded(given) if given else constant(True)], row.item())
    roots = algebra.turned(roots)
    if len(results) > 1:
        return _vector(roots[:-1], roots[-1])
    count, merged = len(draws_of(roots)), roots
    if count > _FEW_DRAWS or (count > 1 and given is None):
        merged = gathering.gathered(roots)
        if given and not _is_common(merged[1]):
            merged = roots
    f, condition = merged
    inputs = Program(merged).inputs
    notices: list[str] = []
    if not inputs and condition.value:
        return _exact(f.value)
    if inputs and not given:
        (y,) = Program([f]).values(Plain(list(inputs)).draw(0)[0])
        if 0 < np.ptp(y) <= _ROUNDING * np.spacing(abs(y).max()):  # an identity
            return _exact(np.median(y))
    found = curves.table_of(f, condition if given else None) if len(inputs) == 1 else None
    if found:
        x, z = found.x, found.z
    elif inputs and (outcome := strata.sample(f, condition)):
        x, z, notices = outcome
    else:
        raise DistributionError(NEVER)
    lo, middle, hi = np.interp([-binning.OUTER, 0, binning.OUTER], z, x)
    if hi - lo <= _ROUNDING * np.spacing(abs(middle)):
        return _exact(middle)
    return _with_notices(binning.of_table(x, z), notices)


def _is_common(given: Node) -> bool:
    """Whether the tables of gathered draws reach far enough for the tails under this condition."""
    sampler = regions.sampler_for(given, list(Program([given]).inputs))
    return sampler is not None and sampler.mass > 1e4 * tables.DEEPEST


def _exact(values: Any) -> Stack:
    require(np.isfinite(np.atleast_1d(values)), "the result is out of a double's range")
    return Exacts.of(np.atleast_1d(values))


def _vector(results: list[Node], given: Node) -> Column[Stack]:
    """The Gaussian with the mean and the covariance of several formulas."""
    limits.check_mixture(1, len(results), diagonal=False)
    if (found := moments(results, given, _MOMENT_ERROR)) is None:
        raise DistributionError(NEVER)
    stack = _mixtures(np.ones((1, 1)), found.mean[None, None], found.covariance[None, None])
    notice = f"the mean and the covariance are known only to within {found.error:.1e}"
    return _with_notices(stack, [] if found.error <= _MOMENT_ERROR else [notice])


def _with_notices(stack: Stack, notices: list[str]) -> Column[Stack]:
    row = np.zeros(1, np.intp)
    return Column(1, [Part(row, stack)], [], [Failure(row, each) for each in notices])

"""The probability of a condition for a whole batch at once, where its form allows that."""

from typing import Any

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.formulas import axes, linear, lines
from pyprobsparql.formulas.calculus import Linear, linear_form
from pyprobsparql.formulas.chances import Chance
from pyprobsparql.formulas.conditions import comparisons, threshold
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply, constant, substitute, take
from pyprobsparql.numerics.arrays import EPSILON, blocks, quiet, total
from pyprobsparql.operators import values

_MOST_COMPONENTS = 4096
_BOX = 8.6  # in normal scores
_ROUNDING = 4 * EPSILON


@quiet
def by_thresholds(condition: Node, size: int, share: float) -> Chance:
    """For limits on one formula, such as lo < f && f < hi: from the tails at each limit."""
    atoms = comparisons(condition)
    limits = [threshold(atom) for atom in atoms]
    if len({limit.f for limit in limits}) != 1:
        return Chance.unknown(size)
    at = np.array([np.broadcast_to(limit.t, size) for limit in limits])
    order = at.argsort(axis=0, kind="stable")
    tails = [
        _below(limits[0].f, t, size, share / len(at)) for t in np.take_along_axis(at, order, 0)
    ]
    below = np.array([np.zeros(size), *(each.yes for each in tails), np.ones(size)])
    above = np.array([np.ones(size), *(each.no for each in tails), np.zeros(size)])
    masses = np.where(below[1:] < 0.5, np.diff(below, axis=0), -np.diff(above, axis=0)).clip(0)
    # The limits cut the line into stretches, in each of which the condition is constant.
    stretch, ranks = np.arange(len(masses))[:, None], order.argsort(axis=0)
    truths = (
        constant((stretch <= rank) == limit.below)
        for rank, limit in zip(ranks, limits, strict=True)
    )
    holds = substitute([condition], dict(zip(atoms, truths, strict=True)))[0].value
    errors = np.array([each.error + _ROUNDING * np.minimum(each.yes, each.no) for each in tails])
    error = total((errors * (holds[1:] != holds[:-1])).T)
    return Chance(total((masses * holds).T), total((masses * ~holds).T), error)


def by_bounds(condition: Node, size: int) -> Chance:
    """For the rows in which the condition is the same for all draws but the most remote."""
    program, box = Program([condition]), np.tile([-_BOX, _BOX], (size, 1))
    inputs = program.inputs
    ((surely, possibly),) = program.bounds(
        lambda i: tuple(axes.marginal(inputs[i]).at_scores(box).T)
    )
    remote = 2 * len(inputs) * special.ndtr(-_BOX)
    error = np.where(np.broadcast_to(surely == possibly, size), remote, 1.0)
    return Chance.certain(surely, size)._replace(error=error)


def _below(f: Node, t: Any, size: int, share: float) -> Chance:
    form = linear_form(f)
    terms = list(form.factors)
    if len(terms) == 1 and terms[0].draw:
        return _of_one(terms[0], form, t)
    if (count := linear.component_count([form])) <= _MOST_COMPONENTS:
        chance = Chance.unknown(size)
        for run in blocks(size, int(count)):
            rows = np.arange(size)[run]
            chance.improve(rows, _of_gaussians(take([f], rows)[0], t[rows]))
        return chance
    cases = axes.smooth_cases(apply("-", f, constant(t)), size)
    if cases is None:
        return Chance.unknown(size)
    each = lines.negative(cases.f, cases.weights.size, share)
    return Chance(*(total(cases.weights * field.reshape(size, -1)) for field in each))


def _of_one(term: Node, form: Linear, t: Any) -> Chance:
    stack, factor = axes.marginal(term), form.factors[term]
    x = (t - form.offset) / factor
    sound = ~np.isnan(x) & (factor != 0)
    at = np.where(sound, x, 0.0)[:, None, None]
    below, above = values.cdf(stack, at)[:, 0], values.sf(stack, at)[:, 0]
    yes, no = np.where(factor > 0, below, above), np.where(factor > 0, above, below)
    return Chance(yes, no, np.where(sound, 0.0, 1.0))


def _of_gaussians(f: Node, t: Any) -> Chance:
    weights, means, covariances = linear.components([linear_form(f)], len(t))
    deviations = np.sqrt(covariances[..., 0, 0])
    z = (t[:, None] - means[..., 0]) / deviations
    sound = ((deviations > 0) & (deviations < np.inf) & ~np.isnan(z)).all(axis=1)
    yes, no = (total(weights * special.ndtr(side * z)) for side in (1, -1))
    return Chance(yes, no, np.where(sound, 0.0, 1.0))

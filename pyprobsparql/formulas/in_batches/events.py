"""The probability of a condition for a whole batch at once, where its form allows that."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.formulas import axes
from pyprobsparql.formulas.calculus import Linear, linear_form
from pyprobsparql.formulas.chances import Chance
from pyprobsparql.formulas.conditions import comparisons, holds, threshold
from pyprobsparql.formulas.in_batches import linear, lines
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply, constant, take
from pyprobsparql.numerics.arrays import EPSILON, Indices, Mask, blocks, quiet, total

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
    truths = ((stretch <= rank) == limit.below for rank, limit in zip(ranks, limits, strict=True))
    held = holds(condition, dict(zip(atoms, truths, strict=True)), np.arange(size))
    errors = np.array([each.error + _ROUNDING * np.minimum(each.yes, each.no) for each in tails])
    error = total(errors.T)
    return Chance(total((masses * held).T), total((masses * ~held).T), error)


def by_boundaries(condition: Node, size: int, share: float) -> Chance:
    """For limits on a few smooth formulas, unless the condition is rare."""
    atoms = comparisons(condition)
    cases = axes.smooth_cases([apply("-", *atom.operands) for atom in atoms], size)
    if cases is None or len(atoms) < 2:
        return Chance.unknown(size)

    def logic(rows: Indices, negative: Sequence[Mask]) -> Mask:
        return holds(
            condition, dict(zip(atoms, negative, strict=True)), rows // cases.weights.shape[1]
        )

    return cases.mixed(lines.satisfied(cases.formulas, logic, cases.weights.size, share))


def by_bounds(condition: Node, size: int, share: float = 1.0) -> Chance:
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
    cases = axes.smooth_cases([apply("-", f, constant(t))], size)
    if cases is None:
        return Chance.unknown(size)
    return cases.mixed(lines.negative(cases.formulas[0], cases.weights.size, share))


def _of_one(term: Node, form: Linear, t: Any) -> Chance:
    stack, factor = axes.marginal(term), form.factors[term]
    x = (t - form.offset) / factor
    sound = ~np.isnan(x) & (factor != 0)
    at = np.where(sound, x, 0.0)[:, None, None]
    stack.require_probabilities()
    below, above = stack.cdf(at)[:, 0], stack.sf(at)[:, 0]
    yes, no = np.where(factor > 0, below, above), np.where(factor > 0, above, below)
    return Chance(yes, no, np.where(sound, 0.0, 1.0))


def _of_gaussians(f: Node, t: Any) -> Chance:
    weights, means, covariances = linear.components([linear_form(f)], len(t))
    deviations = np.sqrt(covariances[..., 0, 0])
    z = (t[:, None] - means[..., 0]) / deviations
    sound = ((deviations > 0) & (deviations < np.inf) & ~np.isnan(z)).all(axis=1)
    yes, no = (total(weights * special.ndtr(side * z)) for side in (1, -1))
    return Chance(yes, no, np.where(sound, 0.0, 1.0))

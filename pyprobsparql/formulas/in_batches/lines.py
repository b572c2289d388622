"""Probabilities for smooth, monotonic formulas, on whole batches, by line sampling.

In the space of normal scores, parallel lines run toward the boundary at which a formula is 0. Each
meets it once, so a line's share is a Gaussian tail, and a small rule integrates over the lines. A
row is answered only if interval arithmetic shows that each formula is smooth and monotonic along
the lines, and the rule's error is small.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from pyprobsparql.deferred import special
from pyprobsparql.formulas.chances import Chance, allowed
from pyprobsparql.formulas.in_batches import rules, slicing
from pyprobsparql.formulas.in_batches.rules import QuasiRandom, Rule
from pyprobsparql.formulas.in_batches.smooth import Aim, Smooth, across, dot, length
from pyprobsparql.formulas.program import Program
from pyprobsparql.formulas.tree import Node, apply, constant, take
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, slices, total

_NUMBERS = 2**16  # of all coordinates of a block's points, which then stay in the cache
_FINEST = 3.3  # the frequency that the finest Gauss rule resolves
_MOST_BOUNDARIES = 8
_KINKED_REACH = 4.8
_KINKED_ERROR = 5e-5  # what the rules may fail to see; rarer conditions are left to other methods

Logic = Callable[[Indices, Sequence[Mask]], Mask]
"""Whether a condition holds in some rows, given whether each of its formulas is negative."""


def negative(f: Node, size: int, share: float) -> Chance:
    """P(f < 0), where that can be had within this share of the promise."""

    def solve(formulas: list[Node], rows: Indices) -> Chance:
        smooth = Smooth(formulas[0], len(rows))
        sliced = not smooth.is_gaussian and 1 < len(smooth.inputs) <= slicing.MOST_INPUTS
        return (slicing.negative if sliced else _negative)(smooth, share)

    return _in_blocks([f], size, solve)


def satisfied(formulas: Sequence[Node], logic: Logic, size: int, share: float) -> Chance:
    """The same for a condition on the signs of a few formulas."""
    if len(formulas) > _MOST_BOUNDARIES:
        return Chance.unknown(size)
    return _in_blocks(formulas, size, partial(_satisfied, logic, share))


def _in_blocks(
    roots: Sequence[Node], size: int, solve: Callable[[list[Node], Indices], Chance]
) -> Chance:
    chance, d = Chance.unknown(size), len(Program(roots).inputs)
    for run in slices(size, max(1, _NUMBERS // d // min(d, 64) // 2)):
        rows = np.arange(size)[run]
        chance.improve(rows, solve(take(roots, rows), rows))
    return chance


def _refined(
    integrate: Callable[[Rule, Indices], Chance],
    ladder: Iterable[Rule],
    sound: Mask,
    share: float,
    floor: float = 0.0,
) -> Chance:
    """Tries each rule on the rows that still miss. No rule's error is below the `floor`."""
    chance, rows = Chance.unknown(len(sound)), np.flatnonzero(sound)
    for rule in ladder if len(rows) else ():
        for run in slices(len(rows), max(1, _NUMBERS // (rule.nodes.size + rule.nodes.shape[1]))):
            chance.improve(rows[run], integrate(rule, rows[run]))
        rows = rows[chance.misses(share)[rows]]
        if isinstance(rule, QuasiRandom):  # more points will not make up for a large error
            tails = np.minimum(chance.yes, chance.no)
            rows = rows[(~chance.misses(12 * share) & (share * allowed(tails) > floor))[rows]]
        if not len(rows):
            break
    return chance


@quiet
def _negative(smooth: Smooth, share: float) -> Chance:
    """The lines run toward the likeliest point of the boundary, which keeps a far tail right."""
    aim, d = smooth.aim(), len(smooth.inputs)
    beyond = 0.05 * share * allowed(special.ndtr(-np.nan_to_num(abs(aim.distance)) - 0.3))
    reach = -special.ndtri(beyond / (2 * d))
    frequency, alone = smooth.frequency(aim, reach), smooth.is_alone(aim, reach - 0.5)

    def integrate(rule: Rule, rows: Indices) -> Chance:
        some, side = aim.take(rows), np.where(aim.distance[rows] < 0, -1.0, 1.0)
        rim = rule.nodes.max(initial=0) if d > 1 else np.inf
        own = Smooth(take([smooth.f], rows)[0], len(rows))
        s, step = own.crossings(some, across(some.direction, rule.nodes), 3 if rim < 3 else 6)
        tails = special.ndtr(-side * s)
        tail, error = rule.integrate(tails)
        error *= 1 if smooth.is_gaussian else 3  # other quantile functions are less regular
        error += rule.mean(_unsettled(tails, s, step)) + beyond[rows]
        # No feature may hide between a rule's nodes, nor beyond them.
        seen = (rim > reach[rows] - 0.7) | (alone[rows] & (frequency[rows] < rule.resolution / 2))
        error[~(seen & (frequency[rows] < rule.resolution))] = 1
        return Chance(np.where(side < 0, tail, 1 - tail), np.where(side < 0, 1 - tail, tail), error)

    return _refined(
        integrate, rules.for_smooth(d - 1), frequency < (_FINEST if 1 < d < 5 else np.inf), share
    )


@quiet
def _satisfied(logic: Logic, share: float, formulas: list[Node], places: Indices) -> Chance:
    """The lines run between the formulas' gradients, so that they cross every boundary."""
    size, inputs = len(places), list(Program(formulas).inputs)
    tangents = [Smooth(f, size, inputs).tangent() for f in formulas]
    direction = tangents[0].direction.copy()
    for tangent in tangents[1:]:  # each adds only what the others leave of it
        cosine = dot(direction, tangent.direction) / length(direction)
        direction += tangent.direction * np.where(cosine < 0, -1, 1) * (1 - abs(cosine))
    direction /= length(direction)
    cosines = np.array([dot(direction, tangent.direction) for tangent in tangents])
    rising = [apply("*", constant(np.sign(c)), f) for c, f in zip(cosines, formulas, strict=True)]
    aims = [
        Aim(direction, t.distance / c, t.slope * abs(c))
        for c, t in zip(cosines, tangents, strict=True)
    ]
    sound, reach = (abs(cosines) > 0.25).all(axis=0), np.full(size, _KINKED_REACH)
    for f, aim in zip(rising, aims, strict=True):
        sound &= Smooth(f, size, inputs).frequency(aim, reach) < _FINEST

    def integrate(rule: Rule, rows: Indices) -> Chance:
        taken = take([*rising, *inputs], rows)
        feet, levels, unsettled = across(direction[:, rows], rule.nodes), [], np.zeros(1)
        for f, aim in zip(taken, aims, strict=False):
            s, step = Smooth(f, len(rows), taken[len(aims) :]).crossings(aim.take(rows), feet, 4)
            levels.append(special.ndtr(s))
            unsettled = unsettled + _unsettled(np.minimum(levels[-1], 1 - levels[-1]), s, step)
        cuts = np.sort([np.zeros(s.shape), *levels, np.ones(s.shape)], axis=0)
        signs = [
            (cuts[:-1] < level) == (c[rows] > 0) for level, c in zip(levels, cosines, strict=True)
        ]
        yes, error = rule.integrate(total(np.diff(cuts, axis=0) * logic(places[rows], signs), 0))
        return Chance(yes, 1 - yes, error + rule.mean(unsettled) + _KINKED_ERROR)

    return _refined(integrate, rules.for_kinked(len(inputs) - 1), sound, share, _KINKED_ERROR)


def _unsettled(tails: Floats, s: Floats, step: Floats) -> Floats:
    """What the last step may have left. A tail changes by 1 + |s| times itself for a unit of s."""
    step = abs(step)
    return np.where(step < 0.05, tails * (1 + abs(s)) * step, 1.0)

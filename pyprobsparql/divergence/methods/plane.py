"""Measures of Gaussian mixtures in the plane, by iterated quadrature.

At each x a mixture is an unnormalised mixture in y, which `line` integrates whatever its widths.
What remains is a function of x, with a bell for each component and one wherever two ridges cross.
"""

import math
from typing import NamedTuple

import numpy as np

from pyprobsparql.divergence.methods import line
from pyprobsparql.divergence.methods.integrands import ENTROPY, HELLINGER, JSD, KL, Measure
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, blocks
from pyprobsparql.numerics.quadrature import NODES, apply_rule, bell_knots, integrate, lobatto

_MOST_CROSSING = 64
_UNRESOLVED = {JSD: 2e-5, HELLINGER: 1e-5, KL: 1e-6, ENTROPY: 1e-6}


class _Ridges(NamedTuple):
    """Components [n, K] as X ~ N(x, across^2) and Y | X ~ N(y + slope (X - x), thickness^2)."""

    log_weights: Floats
    x: Floats
    y: Floats
    across: Floats
    slope: Floats
    thickness: Floats


def suits(a: Mixtures, b: Mixtures | None) -> Mask:
    """The pairs for this method: sharp crossings are few, and doubles resolve each component."""
    r = _ridges(a, b)
    resolved = (r.across > 1e-9 * np.abs(r.x)) & (r.thickness > 1e-9 * np.abs(r.y))
    if r.x.shape[1] > _MOST_CROSSING:  # Blunt ridges cross so broadly that the nodes see it.
        resolved &= np.abs(r.slope) * r.across < 5 * r.thickness
    return np.asarray(resolved.all(axis=1))


def divergence(measure: Measure, a: Mixtures, b: Mixtures | None) -> Floats:
    """The measure of each pair, to 1e-4. ENTROPY has no `b`."""
    ridges = _ridges(a, b)
    values = np.empty(len(a))
    for part in blocks(len(a), 8 * ridges.x.shape[1] ** 2):
        some = _Ridges(*(field[part] for field in ridges))
        values[part] = _iterated(measure, some, a.components)
    return values


def _ridges(a: Mixtures, b: Mixtures | None) -> _Ridges:
    both = [a] if b is None else [a, b]
    weights = np.hstack([m.weights for m in both])
    means = np.hstack([m.means for m in both]) - a.means[:, :1]
    factors = np.hstack([m.cholesky for m in both])
    across = factors[..., 0, 0]
    with np.errstate(divide="ignore"):
        log_weights = np.log(weights)
    slope, thickness = factors[..., 1, 0] / across, factors[..., 1, 1]
    return _Ridges(log_weights, means[..., 0], means[..., 1], across, slope, thickness)


def _iterated(measure: Measure, ridges: _Ridges, split: int) -> Floats:
    def rule(rows: Indices, lo: Floats, hi: Floats) -> tuple[Floats, Mask]:
        r = _Ridges(*(field[rows, None] for field in ridges))
        width = (hi - lo)[:, None, None]
        offsets = (lo[:, None, None] - r.x) + width * lobatto()[0][:, None]
        # Weights are scaled by the panel's width, so that the line's tolerances apply to masses.
        log_weights = r.log_weights + np.log(width / (r.across * math.sqrt(2 * math.pi)))
        log_weights = log_weights - 0.5 * (offsets / r.across) ** 2
        means, deviations = r.y + r.slope * offsets, np.broadcast_to(r.thickness, offsets.shape)
        w, m, s = (v.reshape(len(rows) * NODES, -1) for v in (log_weights, means, deviations))
        slices = line.integrals(measure, w, m, s, split, line.FULL[measure])[0].reshape(-1, NODES)
        if measure == ENTROPY:
            slices = slices + np.log(width[..., 0]) * np.exp(log_weights).sum(axis=-1)
        values, unresolved = apply_rule(slices)
        allowed = _UNRESOLVED[measure] * (np.sqrt(values) + 1e-7 if measure == HELLINGER else 1)
        return values, unresolved <= allowed + 1e-11 * np.abs(values)

    knots = bell_knots(ridges.x, ridges.across)
    if ridges.x.shape[1] <= _MOST_CROSSING:
        knots = np.hstack([knots, bell_knots(*_crossings(ridges))])
    # Every integrand vanishes, to all digits that count, this far from each mean.
    reach = line.FULL[measure].reach * ridges.across
    first, last = (ridges.x - reach).min(axis=1), (ridges.x + reach).max(axis=1)
    return integrate(rule, np.clip(knots, first[:, None], last[:, None]), 4 * ridges.x.shape[1])


def _crossings(ridges: _Ridges) -> tuple[Floats, Floats]:
    """The centre and the width in x of each crossing that is narrower than its two ridges.

    Any other pair repeats its first ridge's own bell, which adds no knot.
    """
    j, k = (_Ridges(*(f[:, i] for f in ridges)) for i in np.triu_indices(ridges.x.shape[1]))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        turn = j.slope - k.slope
        centres = j.x + (k.y - j.y + k.slope * (j.x - k.x)) / turn
        widths = np.hypot(j.thickness, k.thickness) / np.abs(turn)
        sharp = (
            (widths < 0.25 * np.minimum(j.across, k.across))
            & (np.abs(centres - j.x) < 6 * j.across)
            & (np.abs(centres - k.x) < 6 * k.across)
        )
    return np.where(sharp, centres, j.x), np.where(sharp, widths, j.across)

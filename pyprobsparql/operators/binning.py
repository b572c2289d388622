"""Compact histograms for results that belong to no family.

They leave out 1e-9 of probability at each end. Of the rest they keep the CDF to 5e-4, the mean and
the deviation to 3e-4 of the deviation, and the tails to 5% down to 1e-6, in about a hundred bins.
"""

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, quiet, total
from pyprobsparql.numerics.scores import mass_between

OUTER = 6.0
"""The score at which a histogram ends."""
SCORES = np.linspace(-OUTER, OUTER, 193)
"""At which `of_quantiles` takes quantiles: its edges, and the middles between them."""

_CDF_ERROR = 4.5e-4
_TAIL_ERROR = 0.04
_LEAST_TAIL = 5e-7
_MOMENT_ERROR = 2e-4
_MOST_BINS = 5000
_IDLE = 0.1  # of the allowed error: a bend that is not worth an edge
_STEPS = (0.03, 0.003, 3e-4)  # in the density: the first that keeps the moments counts as level
_POWERS = 10.0 ** np.arange(23)  # those that a double holds exactly


@quiet
def of_quantiles(quantiles: Floats, scores: Floats = SCORES) -> tuple[Histograms, Mask]:
    """For smooth distributions, from their quantiles [n, SCORES], or at each row's own scores.

    Also gives the rows that these bins suit. The others are not valid, and need `of_table`.
    """
    edges, middles = quantiles[:, ::2], quantiles[:, 1::2]
    widths, z = np.diff(edges), scores[..., ::2]
    masses, first = (mass_between(z[..., :-1], end) for end in (z[..., 1:], scores[..., 1::2]))
    along = (middles - edges[:, :-1]) / widths
    # How far the CDF bulges above each chord, taken for a parabola.
    bulges = (first - along * masses) / (4 * along * (1 - along))
    lifts = _lifts(widths, masses, 2 / 3 * widths * bulges)
    allowed = 1.3 * _allowed(scores)
    suits = (abs(along - 0.5) < 0.05) & (widths > 1e4 * np.spacing(abs(middles)))
    suits &= abs(lifts[:, 1:]) < allowed[..., 2::2]
    suits &= abs(bulges - 0.5 * (lifts[:, 1:] + lifts[:, :-1])) < allowed[..., 1::2]
    return _rounded(edges, masses + np.diff(lifts)), suits.all(axis=1)


@quiet
def of_table(x: Floats, z: Floats) -> Histograms:
    """One histogram, from the knots of a `Table`."""
    x, z = _trimmed(x, z)
    fine = mass_between(z[:-1], z[1:])
    below, allowed = np.append(0, fine.cumsum()), _allowed(z)
    # Sums from the nearer end keep the digits of the upper tail.
    above = np.append(fine[::-1].cumsum()[::-1], 0)
    wanted = _moments(x, fine)
    cuts = np.unique([0, *z.searchsorted(SCORES[::2]).clip(0, len(x) - 1), len(x) - 1])
    while True:
        checkpoint()
        edges, masses = x[cuts], np.add.reduceat(fine, cuts[:-1])
        bins, widths = np.repeat(np.arange(len(masses)), np.diff(cuts)), np.diff(edges)
        start, along = cuts[bins], (x[:-1] - edges[bins]) / widths[bins]
        inside = np.where(z[start] < 0, below[:-1] - below[start], above[start] - above[:-1])
        bulges = inside - along * masses[bins]
        areas = np.add.reduceat(np.diff(x) * (bulges + np.append(bulges[1:], 0)) / 2, cuts[:-1])
        lifts = _lifts(widths[None], masses, areas[None])[0]
        errors = abs(bulges - lifts[bins] - along * np.diff(lifts)[bins]) / allowed[:-1]
        worst = np.maximum.reduceat(errors, cuts[:-1])
        faulty = worst > 1
        faulty[:-1] |= abs(lifts[1:-1]) > allowed[cuts[1:-1]]
        if not faulty.any():
            faulty = _spoiling_moments(edges, masses + np.diff(lifts), areas, wanted)
        finer = np.union1d(cuts, _farthest(abs(bulges), bins, faulty))
        if len(finer) == len(cuts) or len(finer) > _MOST_BINS:
            break
        cuts = finer
    for step in _STEPS:
        joined = _without_plateaus(edges, masses + np.diff(lifts), allowed[cuts], step)
        if abs(np.subtract(_moments(*joined), wanted)).max() <= 1.5 * _MOMENT_ERROR * wanted[1]:
            break
    return _rounded(joined[0][None], joined[1][None])


def _allowed(z: Floats) -> Floats:
    return np.minimum(_CDF_ERROR, _TAIL_ERROR * np.maximum(special.ndtr(-abs(z)), _LEAST_TAIL))


def _trimmed(x: Floats, z: Floats) -> tuple[Floats, Floats]:
    """Between the outer scores, with x strictly increasing: an atom is spread over a sliver."""
    steps = np.interp(np.linspace(-OUTER, OUTER, 1537), z, x)
    # Steps that round to one double would pass for an atom.
    fresh = np.setdiff1d(steps[1:-1], x)
    x, z = np.r_[x, fresh], np.r_[z, np.interp(fresh, x, z)]
    inner = abs(z) < OUTER
    x, z = np.r_[x[inner], steps[[0, -1]]], np.r_[z[inner], -OUTER, OUTER]
    order = z.argsort(kind="stable")
    x, z = np.maximum.accumulate(x[order]), z[order]
    first, last = x[[0, -1]]
    if not np.isfinite(last - first):
        raise DistributionError("the result is out of a double's range")
    moves = np.diff(x) > 0
    kept = np.r_[True, moves] | np.r_[moves, True]
    x, z = x[kept], z[kept]
    quartiles = np.interp([-0.7, 0.7], z, x)
    sliver = 1e-12 * (np.diff(quartiles)[0] or last - first)
    for i in np.flatnonzero(np.diff(x) == 0):
        # It lies below its value, so that the CDF there counts it; but not below the least value.
        width = max(sliver, 2 * np.spacing(abs(x[i])))
        if i == 0:
            x[1] += min(width, (x[2] - x[1]) / 2) if len(x) > 2 else width
        else:
            x[i] -= min(width, (x[i] - x[i - 1]) / 2)
    kept = np.r_[True, np.diff(x) > 0]
    z[np.flatnonzero(kept)[-1]] = OUTER
    return x[kept], z[kept]


def _lifts(widths: Floats, masses: Floats, areas: Floats) -> Floats:
    """[n, bins + 1]: how far to raise the CDF at each edge, to make up for the areas above the
    chords. Without that, a histogram is wider than its distribution."""
    lifts = np.zeros((len(widths), widths.shape[1] + 1))
    room = 0.3 * np.minimum(masses[..., :-1], masses[..., 1:])
    lifts[:, 1:-1] = np.clip(
        (areas[:, :-1] + areas[:, 1:]) / (widths[:, :-1] + widths[:, 1:]), -room, room
    )
    return lifts


def _moments(edges: Floats, masses: Floats) -> tuple[float, float]:
    """The mean and the deviation."""
    origin, span = edges[len(edges) // 2], edges[-1] - edges[0]
    scaled, shares = (edges - origin) / span, masses / masses.sum()
    centres = 0.5 * (scaled[:-1] + scaled[1:])
    mean = total(shares * centres)
    variance = total(shares * ((centres - mean) ** 2 + np.diff(scaled) ** 2 / 12))
    return float(origin + span * mean), float(span * np.sqrt(variance))


def _spoiling_moments(
    edges: Floats, masses: Floats, areas: Floats, wanted: tuple[float, float]
) -> Mask:
    """The bins to blame, if the mean or the deviation is off."""
    mean, deviation = wanted
    if abs(np.subtract(_moments(edges, masses), wanted)).max() <= _MOMENT_ERROR * deviation:
        return np.zeros(len(masses), bool)
    harm = abs(areas) * (1 + abs(0.5 * edges[:-1] + 0.5 * edges[1:] - mean) / deviation)
    return np.asarray(harm >= 0.25 * harm.max())


def _farthest(distances: Floats, bins: Indices, chosen: Mask) -> Indices:
    """In each chosen bin, the first point at the greatest distance."""
    greatest = np.zeros(len(chosen))
    np.maximum.at(greatest, bins, distances)
    points = np.flatnonzero(chosen[bins] & (distances == greatest[bins]))
    return points[np.diff(bins[points], prepend=-1) > 0]


def _without_plateaus(
    edges: Floats, masses: Floats, allowed: Floats, step: float
) -> tuple[Floats, Floats]:
    """Without the edges at which the density moves by less than this share, and the CDF hardly
    bends. The table's own error and rounding would make peaks there."""
    while len(masses) > 1:
        widths = np.diff(edges)
        pairs, spans = masses[:-1] + masses[1:], widths[:-1] + widths[1:]
        bends = abs(masses[:-1] * (widths[1:] / spans) - masses[1:] * (widths[:-1] / spans))
        steps = bends / pairs * (spans / widths[:-1]) * (spans / widths[1:])
        costs = np.fmax(bends / (_IDLE * allowed[1:-1]), steps / step)
        # Never two neighbours at once: each may be idle only beside the other.
        idle = costs < 1
        idle &= np.arange(len(idle)) % 2 == costs.argmin() % 2
        if not idle.any():
            break
        kept = np.r_[True, ~idle, True]
        masses = np.add.reduceat(masses, np.flatnonzero(kept[:-1]))
        edges, allowed = edges[kept], allowed[kept]
    return edges, masses


def _rounded(edges: Floats, masses: Floats) -> Histograms:
    """With no more digits than matter, which halves the literal. The ends keep theirs."""
    widths = np.diff(edges)
    # Moving the edge of a heavy bin must not take a share of a light tail beside it.
    tails = np.minimum(masses.cumsum(axis=1)[:, :-1], masses[:, ::-1].cumsum(axis=1)[:, -2::-1])
    shares = 100 * tails.clip(_LEAST_TAIL) / np.maximum(masses[:, :-1], masses[:, 1:])
    sizes = np.minimum(widths[:, :-1], widths[:, 1:]) * np.fmin(shares, 1)
    unit = _unit(np.pad(sizes, ((0, 0), (1, 1))), 4)
    steps = np.rint(edges * unit)
    steps[:, [0, -1]] = np.nan
    edges = np.where(abs(steps) < 1e15, steps / unit, edges)
    masses = masses / total(masses)[:, None]
    unit = _unit(masses, 5)
    masses = np.where(unit > 0, np.rint(masses * unit) / unit, masses)
    masses[np.arange(len(masses)), masses.argmax(axis=1)] += 1 - total(masses)
    return Histograms((masses.shape[1],), np.hstack([edges, masses]))


def _unit(sizes: Floats, digits: int) -> Floats:
    """The power of ten that brings this many more digits of each size before the point, or NaN."""
    places = np.nan_to_num(digits - np.floor(np.log10(sizes)), nan=99).clip(0, 99).astype(np.intp)
    return np.asarray(np.append(_POWERS, np.nan).take(places, mode="clip"))

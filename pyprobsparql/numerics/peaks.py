"""The local maxima of Gaussian mixtures."""

import math
from typing import Protocol

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.numerics.arrays import (
    EPSILON,
    Floats,
    Indices,
    Mask,
    blocks,
    find_roots,
    fold,
    log_total,
    quiet,
    total,
)

_TERMS = 12
_CRAMER = 1.09  # |He_n(z)| <= 1.09 sqrt(n!) exp(z^2 / 4)
_STEPS = 500
_MIDPOINTS_UP_TO = 16


class Gaussians(Protocol):
    """n mixtures of K Gaussians in d dimensions, with the members of `families.mixture`."""

    @property
    def weights(self) -> Floats: ...
    @property
    def means(self) -> Floats: ...
    @property
    def variances(self) -> Floats: ...
    @property
    def covariances(self) -> Floats: ...
    def mean(self) -> Floats: ...
    def logpdf(self, x: Floats) -> Floats: ...
    def component_logpdf(self, x: Floats) -> Floats: ...


def _terms(stack: Gaussians, rows: Indices, x: Floats) -> tuple[Floats, Floats, Floats]:
    """[points, K]: z, 1 / sd, and log(weight / sd) relative to the density's largest term."""
    rates = 1 / np.sqrt(stack.variances[rows, :, 0])
    z = ((x[:, None] - stack.means[rows, :, 0]) * rates).clip(-1e100, 1e100)
    heights = np.log(stack.weights[rows] * rates)
    return z, rates, heights - fold(np.maximum, heights - 0.5 * z * z)[:, None]


def _descent(stack: Gaussians, rows: Indices, x: Floats) -> tuple[Floats, Floats]:
    """-f' and -f'' up to a common positive factor. A slope that is only rounding is 0."""
    slopes, bends = np.empty(len(x)), np.empty(len(x))
    for run in blocks(len(x), stack.weights.shape[1]):
        z, rates, heights = _terms(stack, rows[run], x[run])
        terms = np.exp(np.minimum(heights - 0.5 * z * z, 0)) * rates
        slope = total(terms * z)
        slopes[run] = np.where(abs(slope) > 16 * EPSILON * total(terms * abs(z)), slope, 0)
        bends[run] = total(terms * rates * (1 - z * z))
    return slopes, bends


def _settled(stack: Gaussians, rows: Indices, x: Floats, reach: Floats) -> Mask:
    """Whether f' is certain to change sign at most once within `reach` of x.

    That holds if f is convex there, as it is beyond one deviation from every mean, or if Taylor's
    series with its remainder keeps f' or f'' from zero, or if f' is nothing but rounding.
    """
    z, rates, heights = _terms(stack, rows, x)
    h = reach[:, None] * rates
    nearest = np.maximum(abs(z) - h, 0)
    convex = ((nearest > 1) | (heights == -np.inf)).all(axis=1)
    tail = np.exp(heights - 0.25 * nearest**2 + (_TERMS + 1) * np.log(h))
    remainder = (
        total(tail) * _CRAMER * math.sqrt(math.factorial(_TERMS + 1)) / math.factorial(_TERMS)
    )
    # term j is h^(j + 1) He_(j + 1)(z) exp(-z^2 / 2) / j!, by Hermite's recurrence
    before = np.exp(heights - 0.5 * z * z)
    term = before * h * z
    noise = 64 * EPSILON * total(abs(term) + before * h)
    sizes = []
    for j in range(_TERMS):
        sizes.append(abs(total(term)) / math.factorial(j))
        before, term = term, h * (z * term - (j + 1) * h * before)
    change = sum(sizes[1:]) + remainder
    bending = sum(j * sizes[j] for j in range(2, _TERMS)) + _TERMS * remainder
    return np.asarray(convex | (sizes[0] > change) | (sizes[1] > bending) | (change < noise))


@quiet
def peaks_on_line(stack: Gaussians) -> tuple[Indices, Floats]:
    """Every local maximum of mixtures in one dimension: its row and its place, both ascending."""
    means, deviations = stack.means[..., 0], np.sqrt(stack.variances[..., 0])
    present, rows = stack.weights > 0, np.arange(len(means))
    lo = np.nextafter(np.where(present, means - deviations, np.inf).min(axis=1), -np.inf)
    hi = np.nextafter(np.where(present, means + deviations, -np.inf).max(axis=1), np.inf)
    owners, points = [rows, rows], [lo, hi]
    while len(rows):
        middle = 0.5 * lo + 0.5 * hi
        cut = (lo < middle) & (middle < hi)
        for run in blocks(len(rows), 4 * stack.weights.shape[1]):
            cut[run] &= ~_settled(stack, rows[run], middle[run], 0.5 * hi[run] - 0.5 * lo[run])
        rows, lo, middle, hi = rows[cut], lo[cut], middle[cut], hi[cut]
        owners.append(rows)
        points.append(middle)
        rows, lo, hi = np.append(rows, rows), np.append(lo, middle), np.append(middle, hi)
    rows, x = np.concatenate(owners), np.concatenate(points)
    order = np.lexsort([x, rows])
    signs = np.sign(_descent(stack, rows[order], x[order])[0])
    order, signs = order[signs != 0], signs[signs != 0]
    turns = np.flatnonzero(np.diff(signs) > 0)  # each row starts by rising and ends by falling
    rows, lo, hi = rows[order[turns]], x[order[turns]], x[order[turns + 1]]
    unit = deviations.min(axis=1)[rows]
    return rows, find_roots(lambda which, at: _descent(stack, rows[which], at), lo, hi, unit)


@quiet
def peaks_in_space(stack: Gaussians, most_starts: int | None = None) -> Floats:
    """[peaks, d]: the distinct maxima of one mixture that ascent reaches.

    It starts from each mean, and from the midpoints between means if there are few. With
    `most_starts`, it starts from only that many of the densest.
    """
    starts = stack.means[0, stack.weights[0] > 0]
    if len(starts) <= _MIDPOINTS_UP_TO:
        i, j = np.triu_indices(len(starts))
        starts = np.vstack([0.5 * starts[i] + 0.5 * starts[j], stack.mean()])
    starts = np.unique(starts, axis=0)
    starts = starts[(-stack.logpdf(starts[None])[0]).argsort(kind="stable")[:most_starts]]
    d = stack.means.shape[2]
    precisions = np.linalg.inv(stack.covariances[0])
    found = np.empty((0, d))
    for run in blocks(len(starts), d * (stack.weights.shape[1] + d)):
        for peak, curvature in zip(*_ascend(stack, precisions, starts[run]), strict=True):
            gaps = found - peak
            if not (((gaps @ curvature) * gaps).sum(axis=1) < 1e-5).any():
                found = np.vstack([found, peak])
    return found


def _ascend(stack: Gaussians, precisions: Floats, starts: Floats) -> tuple[Floats, Floats]:
    """Climb log f. Gives the summits, and the components' mean precision at each.

    The Hessian is C - A, with A that mean precision and C the covariance of the components' pulls.
    The step A^-1 g never descends (Carreira-Perpinan, 2000); Newton's is taken if it climbs more.
    """
    x, d = starts.copy(), stack.means.shape[2]
    metrics, going = np.empty((len(x), d, d)), np.arange(len(x))
    for _ in range(_STEPS):
        checkpoint()
        logs = stack.component_logpdf(x[None, going])[0]
        shares = np.exp(logs - log_total(logs)[:, None])
        pulls = np.einsum("kij,skj->ski", precisions, stack.means - x[going, None])
        gradient = np.einsum("sk,ski->si", shares, pulls)
        metrics[going] = np.einsum("sk,kij->sij", shares, precisions)
        whiten = np.linalg.inv(np.linalg.cholesky(metrics[going]))
        scatter = ((pulls - gradient[:, None]) * np.sqrt(shares)[..., None]) @ whiten.mT
        spread, axes = np.linalg.eigh(scatter.mT @ scatter)
        basis = axes.mT @ whiten
        safe = (basis @ gradient[..., None])[..., 0]
        bold = (safe / np.maximum(1 - spread, 1e-9)).clip(-0.25, 0.25)
        # Where f curves upwards, step off even if the slope is zero: this is a saddle.
        bold = np.where(spread > 1 + 1e-9, np.where(safe < 0, -0.05, 0.05), bold)
        steps = np.stack([bold, 0.25 * bold, safe], axis=1)
        trials = x[going, None] + steps @ basis
        heights = stack.logpdf(trials.reshape(1, -1, d)).reshape(-1, 3)
        heights[:, 0] += 8 * EPSILON * (1 + abs(heights[:, 0]))
        best = np.arange(len(going)), heights.argmax(axis=1)
        x[going] = trials[best]
        going = going[abs(steps[best]).max(axis=1) > 1e-11]
        if not len(going):
            break
    return x, metrics

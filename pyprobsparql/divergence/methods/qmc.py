"""Measures of Gaussian mixtures in many dimensions, by randomised quasi-Monte Carlo.

Every component of both operands gets Sobol points of its own, so none is missed however narrow or
far. Independent shifts of one point set give a standard error, and a pair gets more points until
that is small enough. The points are fixed, so every run gives the same value.

JSD and Hellinger's distance have a control variate, `affinity.stand_in`. Its integral is known,
and the same points miss it much as they miss theirs.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from pyprobsparql.deferred import special, stats
from pyprobsparql.divergence.methods import affinity
from pyprobsparql.divergence.methods.draws import (
    Gaussians,
    allot,
    log_densities,
    log_density_at,
    stratified_mean,
)
from pyprobsparql.divergence.methods.integrands import (
    ENTROPY,
    HELLINGER,
    JSD,
    KL,
    Measure,
    draw_terms,
)
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats, Indices, slices
from pyprobsparql.numerics.compiled import spread

SHIFTS = 16
_BITS = 30
_LARGEST_TABLE = 2**21
_MOST_POINTS = 2**17
_POOLED_FROM = 2**9
_MOST_CONTROLLED = 16  # components, since the closed form takes every pair of them
STANDARD_ERRORS = 5

Goal = Callable[[Floats, Indices], Floats]
"""From estimates and their rows: the standard error that would be small enough."""


def divergence(measure: Measure, a: Mixtures, b: Mixtures | None) -> Floats:
    """The measure of each pair, to 1e-4 in the plane and 2e-3 beyond. ENTROPY has no `b`."""
    error = (1e-4 if a.dimensions == 2 else 2e-3) / (STANDARD_ERRORS + 0.5)

    def goal(values: Floats, rows: Indices) -> Floats:
        if measure == HELLINGER:
            # The root moves by error / (2 root). Half of that allows for the terms' heavy tail.
            return np.asarray(error * (np.sqrt(values) + error))
        return np.full(len(rows), error)

    # A region that no point hits adds nothing to the standard error, so start with enough.
    first = 2**12 if a.dimensions == 2 else 2**7 if measure == JSD else 2**9
    return _refine(measure, a, a if b is None else b, goal, first, _MOST_POINTS)[0]


def rough_jsd(a: Mixtures, b: Mixtures, eps: Floats) -> tuple[Floats, Floats]:
    """JSD from few points, more where it is near eps, and an allowance of five standard errors."""

    def goal(values: Floats, rows: Indices) -> Floats:
        return np.abs(values - eps[rows]) / (STANDARD_ERRORS + 1)

    values, errors, points = _refine(JSD, a, b, goal, 2**4, 2**8)
    # The second term is the mass of a region that all points may have missed.
    return values, STANDARD_ERRORS * (errors + 1 / (SHIFTS * points))


def _refine(
    measure: Measure, a: Mixtures, b: Mixtures, goal: Goal, first: int, last: int
) -> tuple[Floats, Floats, Indices]:
    """Estimates, their standard errors, and the points a shift that each pair took."""
    many = measure == JSD and max(a.components, b.components) > _POOLED_FROM
    if many and len(a) > 1:

        def alone(row: slice) -> tuple[Floats, Floats, Indices]:
            def its_goal(values: Floats, rows: Indices) -> Floats:
                return goal(values, rows + row.start)

            return _refine(measure, a.take(row), b.take(row), its_goal, first, last)

        values, errors, due = map(np.concatenate, zip(*map(alone, slices(len(a), 1)), strict=True))
        return values, errors, due
    p, q = Gaussians.of(a), Gaussians.of(b)
    values, errors = np.empty((2, len(a)))
    known = np.full(len(a), np.nan)
    if measure in (JSD, HELLINGER) and max(a.components, b.components) <= _MOST_CONTROLLED:
        known = affinity.stand_in(a, b)
    # JSD's terms are bounded, so a component that no point falls on matters no more than its
    # weight. Many light ones may then share points, and the time need not grow as their square.
    pooled = many and _resolved(a, b)
    if pooled:
        p, q, first = p.shuffled(), q.shuffled(), max(first, _POOLED_FROM)
    else:  # Every component takes a point, so a smaller start would save no time.
        first = max(first, 1 << (max(a.components, b.components) // 4).bit_length())
    last = max(first, last)
    due = np.full(len(a), first)
    points = first
    while points <= last:
        rows = np.flatnonzero(due == points)
        if len(rows):
            estimates, controls = _estimates(measure, p.take(rows), q.take(rows), points, pooled)
            values[rows], errors[rows] = _controlled(estimates, controls, known[rows])
            excess = errors[rows] / np.maximum(goal(values[rows], rows), 1e-300)
            # The error falls about as points^(-2/3).
            doublings = np.ceil(1.5 * np.log2(np.clip(np.nan_to_num(excess), 1, 6))).astype(np.intp)
            due[rows] = np.minimum(points << doublings, last)
        points *= 2
    return values, errors, due


def _controlled(estimates: Floats, controls: Floats, known: Floats) -> tuple[Floats, Floats]:
    """The mean over the shifts and its standard error, less what the control's own errors explain.

    The slope is fitted to the shifts, as Hickernell, Lemieux and Owen (2005) advise. Neither
    measure exceeds the squared distance that the control stands for, so the slope is at most 1.
    """
    misses = np.where(np.isfinite(known)[:, None], controls - known[:, None], 0)
    x = misses - misses.mean(axis=1, keepdims=True)
    slopes = (x * estimates).sum(axis=1) / np.maximum((x * x).sum(axis=1), 1e-20)
    corrected = estimates - slopes.clip(0, 1)[:, None] * misses
    return corrected.mean(axis=1), corrected.std(axis=1, ddof=2) / np.sqrt(SHIFTS)


def _resolved(a: Mixtures, b: Mixtures) -> bool:
    """Whether offsets from one origin have digits to spare for the narrowest component."""
    extent = np.ptp(np.hstack([a.means, b.means]), axis=1)
    return all((np.sqrt(m.variances).min(axis=1) > 1e-6 * extent).all() for m in (a, b))


def _estimates(measure: Measure, p: Gaussians, q: Gaussians, points: int, pooled: bool) -> Floats:
    """Estimates [2, n, shifts] of measure and control, from at least that many points a side."""
    dimensions = p.means.shape[2]
    size = min(points, 1 << ((_LARGEST_TABLE // (SHIFTS * dimensions)).bit_length() - 1))
    sides = [(p, q)] if measure in (KL, ENTROPY) else [(p, q), (q, p)]
    tables = range(points // size)
    if not pooled:
        size = max(size, size // 2 + max(p.weights.shape[1], q.weights.shape[1]))
    make = _kept_normals if size * SHIFTS * dimensions <= _LARGEST_TABLE else _normals
    total = np.zeros((2, len(p.weights), SHIFTS))
    for table in tables:
        normals = make(dimensions, size, table)
        for source, target in sides:
            if pooled:
                phase = (table + 0.5) / len(tables)
                total[0] += _pooled_expectations(source, target, normals, phase)
            else:
                total += _expectations(measure, source, target, normals)
    return total / (len(tables) * len(sides))


def _expectations(
    measure: Measure, source: Gaussians, target: Gaussians, normals: Floats
) -> Floats:
    """The mean under `source` of the measure's terms and the control's, for each pair and shift."""
    points = normals.shape[2] // SHIFTS
    counts = allot(source.weights, points)
    cost = SHIFTS * points * (source.nanoseconds + target.nanoseconds)

    def terms(rows: slice, runs: Indices, at: slice) -> list[Floats]:
        columns = normals[..., at.start * SHIFTS : at.stop * SHIFTS]
        logs = log_densities(source.take(rows), target.take(rows), runs * SHIFTS, columns)
        return [each.reshape(len(runs), -1, SHIFTS) for each in _terms(measure, *logs)]

    means = np.zeros((2, len(counts), SHIFTS))

    def by_pairs(rows: slice) -> None:
        step = max(1, 2**15 // (SHIFTS * points))  # The terms should stay in the cache.
        for start in range(rows.start, rows.stop, step):
            part = slice(start, min(start + step, rows.stop))
            for i, values in enumerate(terms(part, counts[part], slice(0, points))):
                means[i, part] = stratified_mean(values, source.weights[part], counts[part])

    def by_points(row: slice) -> None:
        values = np.zeros((2, 1, points, SHIFTS))
        ends: Indices = np.cumsum(counts[row], axis=1)

        def work(at: slice) -> None:
            runs = np.diff(ends.clip(at.start, at.stop), axis=1, prepend=at.start)
            for i, each in enumerate(terms(row, runs, at)):
                values[i, :, at] = each

        spread(work, points, cost / points)
        means[:, row] = [stratified_mean(each, source.weights[row], counts[row]) for each in values]

    if cost < 50e6:
        spread(by_pairs, len(counts), cost)
    else:  # One pair is too long a wait for a query that is being cancelled.
        for row in slices(len(counts), 1):
            by_points(row)
    return means


def _terms(measure: Measure, logs: Floats, crowding: Floats) -> list[Floats]:
    """The measure's terms from `log_densities`, and the control's if it has one."""
    if measure == ENTROPY:
        return [-logs[0]]
    ratios = logs[0] - logs[1]
    if measure == KL:
        return [ratios]
    return [draw_terms(measure, ratios), affinity.stand_in_terms(ratios, crowding)]


def _pooled_expectations(
    source: Gaussians, target: Gaussians, normals: Floats, phase: float
) -> Floats:
    """`_expectations` of JSD for one pair, with the points dealt out along the weights."""
    draws, origin = normals.shape[2], source.means[0, 0]
    owners = np.cumsum(source.weights[0, :-1]).searchsorted((np.arange(draws) + phase) / draws)
    values = np.empty(draws)

    def work(at: slice) -> None:
        factors, z = source.factors[0, owners[at]], normals[0, :, at].T[..., None]
        offsets = (factors * z if factors.shape[2] == 1 else factors @ z)[..., 0]
        offsets += source.means[0, owners[at]] - origin
        own, other = (log_density_at(side, origin, offsets.T) for side in (source, target))
        values[at] = draw_terms(JSD, own - other)

    spread(work, draws, source.nanoseconds + target.nanoseconds)
    return np.asarray(values.reshape(-1, SHIFTS).mean(axis=0))


def uniforms(dimensions: int, points: int, seed: int = 0) -> Floats:
    """[d, points * shifts]: each Sobol point under every digital shift."""
    rng = np.random.default_rng([dimensions, seed])
    net = stats.qmc.Sobol(dimensions, bits=_BITS, seed=rng).random_base2((points - 1).bit_length())
    digits = (net[:points].T * 2**_BITS).astype(np.int32)
    shifted = digits[..., None] ^ rng.integers(2**_BITS, size=(dimensions, 1, SHIFTS))
    return np.ascontiguousarray((shifted + 0.5) / 2**_BITS).reshape(dimensions, -1)


def _normals(dimensions: int, points: int, seed: int) -> Floats:
    return special.ndtri(uniforms(dimensions, points, seed))[None]


_kept_normals = lru_cache(maxsize=12)(_normals)

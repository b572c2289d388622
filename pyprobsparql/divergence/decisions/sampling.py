"""The paper's estimators of JSD: plain sampling, stratified sampling and Wald's sequential test.

Half of the draws come from each operand. Every pair has a generator of its own, seeded from the
operands' values, so that its estimate does not depend on the rows around it.
"""

from collections.abc import Iterator

import numpy as np

from pyprobsparql.divergence.methods.draws import Gaussians, allot, log_densities, stratified_mean
from pyprobsparql.divergence.methods.integrands import JSD, NO_DENSITY, draw_terms
from pyprobsparql.divergence.methods.shares import log_density_ratios
from pyprobsparql.divergence.operands import finish, ordered
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.shares import Shares
from pyprobsparql.numerics.arrays import Floats, Indices, Mask, blocks
from pyprobsparql.numerics.elementary import LN2
from pyprobsparql.stacks.equality import digests
from pyprobsparql.stacks.stack import Stack

SAMPLES = 10_000
_BATCH = 500
_INDIFFERENCE = 0.01
"""Wald's test is between JSD = eps - this and JSD = eps + this."""


def plain(a: Stack, b: Stack, seed: int, samples: int = SAMPLES) -> Floats:
    """The mean over independent draws."""
    values = np.empty(len(a))
    for part, pairs in _in_blocks(a, b, seed, samples):
        values[part] = pairs.terms(np.arange(len(pairs.a)), samples).mean(axis=1)
    return finish(values, a, b, LN2)


def stratified(a: Stack, b: Stack, seed: int) -> Floats:
    """The mean over draws that are allotted to the components by their weights."""
    values = np.empty(len(a))
    for part, pairs in _in_blocks(a, b, seed, SAMPLES):
        values[part] = pairs.stratified_mean(SAMPLES)
    return finish(values, a, b, LN2)


def sequential(a: Stack, b: Stack, eps: Floats, alpha: Floats, seed: int) -> tuple[Floats, Mask]:
    """The estimate at which Wald's test stopped, and whether it did so before its budget ended.

    The mean of n terms is about normal, so the log likelihood ratio of the two hypotheses is
    2 n indifference (mean - eps) / variance. Its sign, and so the verdict, is that of mean - eps.
    """
    limits = np.log((1 - alpha) / alpha)
    values, concluded = np.empty(len(a)), np.ones(len(a), dtype=bool)
    for part, pairs in _in_blocks(a, b, seed, _BATCH):
        sums, squares = np.zeros((2, len(pairs.a)))
        rows = np.arange(len(pairs.a))
        for count in range(_BATCH, SAMPLES + 1, _BATCH):
            terms = pairs.terms(rows, _BATCH)
            sums[rows] += terms.sum(axis=1)
            squares[rows] += np.square(terms).sum(axis=1)
            values[part][rows] = mean = sums[rows] / count
            evidence = 2 * count * _INDIFFERENCE * np.abs(mean - eps[part][rows])
            rows = rows[evidence < limits[part][rows] * (squares[rows] / count - mean**2)]
            if len(rows) == 0:
                break
        concluded[part][rows] = False
    return finish(values, a, b, LN2), concluded


class _Pairs:
    """Some pairs, each with its stream of random numbers."""

    def __init__(self, a: Stack, b: Stack, seed: int) -> None:
        self.a, self.b = ordered(a, b)
        keys = zip(digests(self.a).tolist(), digests(self.b).tolist(), strict=True)
        self._streams = [np.random.default_rng([seed, *key]) for key in keys]
        self._mixtures = [Gaussians.of(s) for s in (self.a, self.b) if isinstance(s, Mixtures)]

    def terms(self, rows: Indices, samples: int) -> Floats:
        """The terms [rows, samples] of each pair's next draws."""
        ratios = [self._log_ratios(side, rows, samples // 2) for side in (0, 1)]
        return draw_terms(JSD, np.hstack(ratios))

    def stratified_mean(self, samples: int) -> Floats:
        rows = np.arange(len(self.a))
        if len(self._mixtures) < 2:  # Only mixtures have components.
            return np.asarray(self.terms(rows, samples).mean(axis=1))
        total = np.zeros(len(rows))
        for side, source in enumerate(self._mixtures):
            counts = allot(source.weights, max(samples // 2, source.weights.shape[1]))
            terms = draw_terms(JSD, self._of_components(side, rows, counts))
            total += stratified_mean(terms, source.weights, counts)
        return total / 2

    def _log_ratios(self, side: int, rows: Indices, draws: int) -> Floats:
        """ln(own density / the other's) at draws from one side."""
        streams = [self._streams[row] for row in rows]
        if len(self._mixtures) == 2:
            weights = zip(streams, self._mixtures[side].weights[rows], strict=True)
            counts = np.array([rng.multinomial(draws, w) for rng, w in weights], dtype=np.intp)
            return self._of_components(side, rows, counts)
        source, target = (s.take(rows) for s in ((self.a, self.b), (self.b, self.a))[side])
        if isinstance(source, Shares) and isinstance(target, Shares):
            return log_density_ratios(source.alphas, target.alphas, streams, draws)
        x = np.stack([source.take(slice(i, i + 1)).sample(s, draws) for i, s in enumerate(streams)])
        own, other = (np.clip(s.logpdf(x), NO_DENSITY, -NO_DENSITY) for s in (source, target))
        return np.asarray(own - other)

    def _of_components(self, side: int, rows: Indices, counts: Indices) -> Floats:
        normals = np.empty((len(rows), self.a.dimensions, counts[0].sum()))
        for row, out in zip(rows, normals, strict=True):
            self._streams[row].standard_normal(out=out)
        source, target = self._mixtures[side].take(rows), self._mixtures[1 - side].take(rows)
        (own, other), _ = log_densities(source, target, counts, normals)
        return np.asarray(own - other)


def _in_blocks(a: Stack, b: Stack, seed: int, samples: int) -> Iterator[tuple[slice, _Pairs]]:
    size = max(a.dimensions, (a.data.shape[1] + b.data.shape[1]) // 16)
    for part in blocks(len(a), samples * size):
        yield part, _Pairs(a.take(part), b.take(part), seed)

"""Gaussian mixtures."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Self

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.deferred import special
from pyprobsparql.errors import DistributionError
from pyprobsparql.families.registry import register
from pyprobsparql.numerics import mixture_scores
from pyprobsparql.numerics.arrays import (
    EPSILON,
    Floats,
    Indices,
    Mask,
    blocks,
    find_roots,
    fold,
    groups,
    log_total,
    pick,
    quiet,
    require,
    side_by_side,
    total,
)
from pyprobsparql.numerics.gaussian import LOG_ROOT_TAU, log_box, log_interval
from pyprobsparql.numerics.peaks import peaks_in_space, peaks_on_line
from pyprobsparql.numerics.quadrature import bell_knots
from pyprobsparql.stacks import fields, limits
from pyprobsparql.stacks.fields import Document
from pyprobsparql.stacks.stack import (
    TIE,
    TOLERANCE,
    Canonical,
    Counts,
    Stack,
    agree,
    highest,
    pointwise,
)
from pyprobsparql.stacks.writing import json_objects
from pyprobsparql.vocabulary import UQ

_ASYMMETRY = 1e-6
_STARTS = 512
_SHORT_KEYS = frozenset(("K", "k", "d"))


@register()
class Mixtures(Stack):
    """Mixtures of K Gaussians in d dimensions.

    The shape is (K, d, 1 if covariances are stored in full, else 0), and a row is
    weights | means | variances or covariance matrices. One dimension is never stored in full.
    """

    family = "mixture"
    datatype = UQ + "gmmLiteral"

    @classmethod
    def of(cls, weights: Floats, means: Floats, spread: Floats) -> Self:
        """Validate weights [n, K], means [n, K, d] and variances or matrices [n, K, d(, d)]."""
        _, k, d = means.shape
        full = spread.ndim == 4 and d > 1
        if full:
            spread = _positive_definite(spread)
        else:
            require(spread > 0, "covariances must be greater than 0")
        data = side_by_side(fields.normalised(weights), means, spread)
        require(np.isfinite(data), "means or covariances overflow")
        return cls((k, d, int(full)), data)

    @property
    def components(self) -> int:
        return self.shape[0]

    @property
    def dimensions(self) -> int:
        return self.shape[1]

    @property
    def diagonal(self) -> bool:
        """Whether only variances are stored."""
        return not self.shape[2]

    @property
    def weights(self) -> Floats:
        """[n, K]."""
        return self.data[:, : self.components]

    @property
    def means(self) -> Floats:
        """[n, K, d]."""
        k, d, _ = self.shape
        return self.data[:, k : k + k * d].reshape(-1, k, d)

    @property
    def spread(self) -> Floats:
        """As stored: variances [n, K, d] or covariances [n, K, d, d]."""
        k, d, full = self.shape
        return self.data[:, k + k * d :].reshape((-1, k, d, d) if full else (-1, k, d))

    @property
    def variances(self) -> Floats:
        """[n, K, d]."""
        return self.spread if self.diagonal else self.spread.diagonal(axis1=2, axis2=3)

    @property
    def covariances(self) -> Floats:
        """[n, K, d, d]."""
        return self.spread[..., None] * np.eye(self.dimensions) if self.diagonal else self.spread

    @cached_property
    def cholesky(self) -> Floats:
        """[n, K, d, d], lower triangular."""
        if self.diagonal:
            return np.sqrt(self.covariances)
        return np.linalg.cholesky(self.spread).astype(np.float64, copy=False)

    @cached_property
    def correlations(self) -> Floats:
        """[n, K, d, d]."""
        deviations = np.sqrt(self.variances)
        return self.covariances / deviations[..., None] / deviations[..., None, :]

    @classmethod
    def layout(cls, document: Document) -> Hashable:
        get = document.get
        k, d, kind = get("n_components"), get("dimensions"), get("covariance_type")
        if type(k) is not int or type(d) is not int or not _SHORT_KEYS.isdisjoint(document):
            k, d = _sizes(document)
        if type(kind) is not str and "covariance_type" in document:
            raise DistributionError("covariance_type is not a string")
        depths = fields.depth(get("means")), fields.depth(get("covariances"))
        return k, d, kind, depths, kind is None and _unnamed_column(document, d)

    @classmethod
    def read(cls, documents: Sequence[Document]) -> Self:
        first, n = documents[0], len(documents)
        k, d = _sizes(first)
        depth = fields.depth(fields.field(first, "covariances"))
        kind = first.get("covariance_type", {1: "spherical", 2: "diag"}.get(depth, "full")).lower()
        shapes = {"full": (k, d, d), "diag": (k, d), "spherical": (k,), "tied": (d, d)}
        if kind not in shapes:
            raise DistributionError("covariance_type is not full, diag, spherical or tied")
        shape = shapes[kind]
        if d == 1 and 0 < depth < len(shape):
            shape = shape[:depth]
        elif (depth == 2 and kind == "spherical") or _unnamed_column(first, d):
            kind, shape = "spherical", (k, 1)
        matrices = kind in ("full", "tied")
        limits.check_mixture(k, d, not matrices)
        flat = d == 1 and fields.depth(first.get("means")) == 1
        weights = fields.column(documents, "weights", (k,))
        means = fields.column(documents, "means", (k,) if flat else (k, d)).reshape(n, k, d)
        spread = fields.column(documents, "covariances", shape)
        if matrices:
            spread = np.broadcast_to(spread.reshape(n, -1, d, d), (n, k, d, d))
        else:
            spread = np.broadcast_to(spread.reshape(n, k, -1), (n, k, d))
        return cls.of(weights, means, spread)

    def lexical_forms(self) -> list[str]:
        k, d, full = self.shape
        kind = "full" if full else "diag"
        return json_objects(
            {"n_components": k, "dimensions": d, "covariance_type": kind},
            {"weights": self.weights, "means": self.means, "covariances": self.spread},
        )

    def landmark(self) -> Floats:
        return fold(np.maximum, np.where(self.weights > 0, self.means[..., 0], -np.inf))

    def canonical(self) -> list[Canonical]:
        """Components sorted, with empty ones dropped and coinciding ones merged."""
        n, (k, d, full) = len(self), self.shape
        spread, correlated = self.variances, np.zeros(n, bool)
        if full:
            above = np.triu_indices(d, 1)
            rho = self.correlations[:, :, above[0], above[1]]
            correlated |= ((abs(rho) > TOLERANCE) & (self.weights[..., None] > 0)).any(axis=(1, 2))
            spread = np.concatenate([spread, 2 + rho], axis=2)
        # Sorting on the leading digits keeps rounding in one variance from deciding the order.
        leading = (np.ascontiguousarray(spread).view(np.int64) + 0x9E377) >> 20
        if full:  # one key stands for all the correlations, of which there may be 500,000
            odd = 2 * np.arange(leading.shape[2] - d) * 0x9E3779B1 + 1
            leading = np.dstack([leading[..., :d], (leading[..., d:] * odd).sum(axis=2)])
        keys = [*np.moveaxis(leading, 2, 0)[::-1], *np.moveaxis(self.means, 2, 0)[::-1]]
        order = np.lexsort([*keys, self.weights == 0], axis=1)
        weights, means, spread = (pick(x, order) for x in (self.weights, self.means, spread))
        starts = weights > 0
        same = fold(np.logical_and, means[:, 1:] == means[:, :-1])
        starts[:, 1:] &= ~(same & fold(np.logical_and, agree(spread[:, 1:], spread[:, :-1])))
        slots = starts.cumsum(axis=1)
        cells = (slots - 1 + k * np.arange(n)[:, None]).ravel()
        merged = np.bincount(cells, weights.ravel(), n * k).reshape(n, k).astype(np.float64)
        forms = []
        for rows in groups(2 * slots[:, -1] + correlated):
            count, kept = int(slots[rows[0], -1]), starts[rows]
            close = spread[rows][kept][:, : None if correlated[rows[0]] else d]
            forms.append(
                Canonical(
                    rows,
                    (self.datatype, count, d, int(correlated[rows[0]])),
                    means[rows][kept].reshape(len(rows), -1),
                    side_by_side(merged[rows, :count], close.reshape(len(rows), -1)),
                )
            )
        return forms

    def require_measurable(self) -> None:
        require(np.abs(self.data) < 1e305, "means and covariances must be below 1e305")
        require(self.variances > 1e-305, "variances must be above 1e-305")

    def _standard(self, x: Floats) -> Floats:
        """[n, m, K, d]: the points in each component's standard units."""
        return (x[:, :, None] - self.means[:, None]) / np.sqrt(self.variances)[:, None]

    @quiet
    def component_logpdf(self, x: Floats) -> Floats:
        """[n, m, K]: the log of each component's density times its weight."""
        if self.diagonal:
            z, scales = self._standard(x), np.sqrt(self.variances)
        else:
            z, scales = x[:, :, None] - self.means[:, None], self.cholesky.diagonal(0, 2, 3)
            for j in range(self.dimensions):  # forward substitution
                checkpoint()
                z[..., j] /= scales[:, None, :, j]
                z[..., j + 1 :] -= z[..., j, None] * self.cholesky[:, None, :, j + 1 :, j]
            z[np.isnan(z)] = np.inf
        peaks = np.log(self.weights) - total(np.log(scales)) - self.dimensions * LOG_ROOT_TAU
        result: Floats = peaks[:, None] - 0.5 * total(z * z)
        return result

    @pointwise
    def logpdf(self, x: Floats) -> Floats:
        return log_total(self.component_logpdf(x))

    def _weighted(self, masses: Floats) -> Floats:
        # Dividing by the weights' own sum makes certainty exactly 1.
        return total(masses * self.weights[:, None]) / total(self.weights)[:, None]

    @pointwise
    def cdf(self, x: Floats) -> Floats:
        if not self.diagonal:
            return super().cdf(x)
        return self._weighted(fold(np.multiply, special.ndtr(self._standard(x))))

    @pointwise
    def sf(self, x: Floats) -> Floats:
        if not self.diagonal:
            return super().sf(x)
        return self._weighted(fold(np.multiply, special.ndtr(-self._standard(x))))

    @pointwise
    def logcdf(self, x: Floats) -> Floats:
        logs = self._log_boxes(np.full(x.shape, -np.inf), x)
        rest = self._weighted(np.expm1(logs))
        return np.where(
            rest > -0.5, np.log1p(rest), log_total(logs + np.log(self.weights)[:, None])
        )

    @pointwise
    def between(self, lo: Floats, hi: Floats) -> Floats:
        return self._weighted(np.exp(self._log_boxes(lo, hi)))

    def _log_boxes(self, lo: Floats, hi: Floats) -> Floats:
        """[n, m, K]: the log of each component's mass in the boxes."""
        width = (hi - lo)[:, :, None] / np.sqrt(self.variances)[:, None]
        sides = self._standard(lo), self._standard(hi), width
        if self.diagonal:
            return total(log_interval(*sides))
        d = self.dimensions
        correlations = np.broadcast_to(self.correlations[:, None], (*width.shape, d))
        a, b, c = (side.reshape(-1, d) for side in sides)
        return log_box(a, b, c, correlations.reshape(-1, d, d)).reshape(width.shape[:3])

    @pointwise
    def quantile(self, p: Floats) -> Floats:
        m = p.shape[1]
        means, deviations = self.means[..., 0], np.sqrt(self.variances[..., 0])
        # The mixture's quantile lies among those of its components.
        each = means[:, None] + deviations[:, None] * special.ndtri(p)[..., None]
        present = self.weights[:, None] > 0
        lo = fold(np.minimum, np.where(present, each, np.inf)).ravel()
        hi = fold(np.maximum, np.where(present, each, -np.inf)).ravel()
        levels = p.ravel()

        def excess(which: Indices, x: Floats) -> tuple[Floats, Floats]:
            rows = which // m
            z = (x[:, None] - means[rows]) / deviations[rows]
            return _log_excess(self.weights[rows], z, deviations[rows], levels[which])

        return find_roots(excess, lo, hi, fold(np.minimum, deviations).repeat(m)).reshape(p.shape)

    def at_scores(self, z: Floats) -> Floats:
        means, deviations = self.means[..., 0], np.sqrt(self.variances[..., 0])
        if self.components == 1:
            return np.asarray(means + deviations * z)
        return mixture_scores.at_scores(self.weights, means, deviations, z)

    def knots(self) -> Floats:
        return bell_knots(self.means[..., 0], np.sqrt(self.variances[..., 0]))

    def mode(self) -> Floats:
        if self.components == 1:
            return np.array(self.means[:, 0])
        if self.dimensions > 1:
            modes = []
            for i in range(len(self)):
                one = self.take(slice(i, i + 1))
                peaks = np.unique(one._peaks(_STARTS), axis=0)
                modes.append(peaks[highest(one.logpdf(peaks[None])).item()])
            return np.array(modes)
        rows, x = peaks_on_line(self)
        logs = np.empty(len(x))
        for run in blocks(len(x), self.data.shape[1]):
            logs[run] = self.take(rows[run]).logpdf(x[run, None, None])[:, 0]
        greatest = np.full(len(self), -np.inf)
        np.maximum.at(greatest, rows, logs)
        require(greatest > -np.inf, "the density has no peak that a double can resolve")
        top = logs >= greatest[rows] - TIE
        return np.asarray(x[top][np.unique(rows[top], return_index=True)[1], None])

    def mode_count(self) -> Counts:
        if self.components == 1:
            return np.ones(len(self), np.int64)
        if self.dimensions == 1:
            return np.bincount(peaks_on_line(self)[0], minlength=len(self)).astype(np.int64)
        rows = (self.take(slice(i, i + 1)) for i in range(len(self)))
        return np.array([len(one._peaks()) for one in rows], np.int64)

    @quiet
    def _peaks(self, most_starts: int | None = None) -> Floats:
        """[peaks, d] for a stack of one, sought around its heaviest component to keep digits."""
        limits.check_mixture(self.components, self.dimensions, diagonal=False)
        origin = self.means[0, self.weights[0].argmax()]
        centred = self.of(self.weights, self.means - origin, self.spread)
        return np.asarray(peaks_in_space(centred, most_starts) + origin)

    def _centred(self) -> tuple[Floats, Floats]:
        """The mean, and each component's offset from it, which a large mean does not blur."""
        weights = self.weights[..., None]
        rough = total(weights * self.means, axis=1)
        offsets = np.where(weights > 0, self.means - rough[:, None], 0.0)
        return rough, offsets - total(weights * offsets, axis=1)[:, None]

    def mean(self) -> Floats:
        return total(self.weights[..., None] * self.means, axis=1)

    @quiet
    def variance(self) -> Floats:
        return total(self.weights[..., None] * (self.variances + self._centred()[1] ** 2), axis=1)

    @quiet
    def covariance(self) -> Floats:
        d, offsets = self.dimensions, self._centred()[1]
        matrix = np.empty((len(self), d, d))
        for j in range(d):
            checkpoint()
            within = self.spread * (np.arange(d) == j) if self.diagonal else self.spread[:, :, j]
            scatter = within + offsets * offsets[..., j, None]
            matrix[:, j] = total(self.weights[..., None] * scatter, axis=1)
        return matrix

    def marginal(self, axes: tuple[int, ...]) -> Self:
        kept = list(axes)
        spread = self.spread[:, :, kept]
        spread = spread if self.diagonal else spread[..., kept]
        return self.of(self.weights, self.means[..., kept], spread)

    @quiet
    def stretch(self, k: Floats, v: Floats) -> Self:
        k, v = k[:, None], v[:, None]
        rows, columns = (k, k) if self.diagonal else (k[..., None], k[:, :, None])
        return self.of(self.weights, self.means * k + v, self.spread * rows * columns)

    def project(self, matrix: Floats, offset: Floats) -> Self:
        m, d = matrix.shape[1:]
        limits.check_mixture(self.components, m, diagonal=m == 1)
        matrix = np.ascontiguousarray(matrix)[:, None]
        deviations = np.sqrt(self.variances)[:, :, None]
        factor = matrix * deviations if self.diagonal else matrix @ self.cholesky
        lengths = np.linalg.norm(factor, axis=3, keepdims=True)
        require(np.isfinite(lengths), "covariances overflow")
        require(lengths > 0, "the result is singular")
        least = np.linalg.svd(factor / lengths, compute_uv=False)[..., -1]
        require(least**2 > 4 * d * EPSILON, "the result is singular")
        means = (matrix @ np.ascontiguousarray(self.means)[..., None])[..., 0] + offset[:, None]
        scaled = (
            matrix * self.variances[:, :, None] if self.diagonal else matrix @ self.spread.copy()
        )
        return self.of(self.weights, means, scaled @ matrix.swapaxes(2, 3))

    def sample(self, rng: np.random.Generator, m: int) -> Floats:
        chosen = rng.choice(self.components, m, p=self.weights[0])
        z = rng.standard_normal((m, self.dimensions))
        if self.diagonal:
            z *= np.sqrt(self.variances[0, chosen])
        else:
            for rows in groups(chosen):
                z[rows] = np.einsum("ij,mj->mi", self.cholesky[0, chosen[rows[0]]], z[rows])
        draws: Floats = self.means[0, chosen] + z
        return draws


def _sizes(document: Document) -> tuple[int, int]:
    return fields.count(document, "n_components", "K", "k"), fields.count(
        document, "dimensions", "d"
    )


def _unnamed_column(document: Document, d: int) -> bool:
    """Whether covariances of no named type are [K][1] in several dimensions, and so spherical."""
    written = document.get("covariances")
    unnamed = d > 1 and "covariance_type" not in document
    return unnamed and fields.depth(written) == 2 and len(document["covariances"][0]) == 1


@quiet
def _positive_definite(matrices: Floats) -> Floats:
    """Covariance matrices [n, K, d, d], made exactly symmetric."""
    mirrored = matrices.swapaxes(2, 3)
    require(np.isfinite(matrices), "covariances overflow")
    largest = abs(matrices).max(axis=(2, 3), keepdims=True)
    require(abs(matrices - mirrored) <= _ASYMMETRY * largest, "covariances are not symmetric")
    matrices = np.where(matrices == mirrored, matrices, 0.5 * matrices + 0.5 * mirrored)
    require(_factorable(matrices), "covariances are not positive definite")
    return matrices


def _factorable(matrices: Floats) -> Mask:
    """Whether each row's matrices have Cholesky pivots that are more than rounding."""
    with suppress(np.linalg.LinAlgError):
        pivots = np.linalg.cholesky(matrices).diagonal(0, 2, 3) ** 2
        floor = 4 * matrices.shape[2] * EPSILON * matrices.diagonal(0, 2, 3)
        return np.asarray((pivots > floor).all(axis=(1, 2)))
    if len(matrices) == 1:
        return np.zeros(1, bool)
    return np.concatenate([_factorable(half) for half in np.array_split(matrices, 2)])


def _log_excess(weights: Floats, z: Floats, deviations: Floats, p: Floats) -> tuple[Floats, Floats]:
    """A function with the sign of cdf - p, and its slope.

    cdf - p is (the weight of the components passed - p) + the lower tails of the others - the
    upper tails of those passed. Comparing its positive and negative terms in logs keeps every
    digit, in the far tails and in the gap between distant components.
    """
    passed = z > 0
    behind, ahead = total(weights * passed), total(weights * ~passed)
    whole = np.where(p > 0.5, (1 - p) - ahead, behind - p)
    whole[
        abs(whole) < 2 * EPSILON * np.minimum(p, np.where(ahead > 0, ahead, 0) * (behind > 0))
    ] = 0
    log_weights = np.log(weights)
    tails = log_weights + special.log_ndtr(-abs(z))
    gain = np.logaddexp(np.log(whole.clip(0)), log_total(np.where(passed, -np.inf, tails)))
    loss = np.logaddexp(np.log((-whole).clip(0)), log_total(np.where(passed, tails, -np.inf)))
    densities = log_weights - 0.5 * z * z - LOG_ROOT_TAU
    relative = densities - np.where(passed, loss[:, None], gain[:, None])
    return gain - loss, total(np.where(weights > 0, np.exp(relative) / deviations, 0.0))

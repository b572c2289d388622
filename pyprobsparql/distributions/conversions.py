"""Distributions to and from the objects of NumPy, SciPy, scikit-learn and uncertainties."""

import warnings
from functools import reduce
from typing import Any

import numpy as np

from pyprobsparql.deferred import stats, uncertainties
from pyprobsparql.distributions.arguments import from_fields, plain
from pyprobsparql.errors import DistributionError
from pyprobsparql.extras import require
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.stacks.stack import Stack

_BINS = 500
_TAIL = np.geomspace(1e-9, 1 / _BINS, 64)[:-1]
_CDF_NOISE = 1e-12


def _gaussian(mean: Any, covariance: Any) -> Stack:
    return from_fields(
        Mixtures, K=1, d=len(mean), weights=[1], means=[mean], covariances=[covariance]
    )


def _histogram(edges: Any, weights: Any) -> Stack:
    return from_fields(Histograms, edges=edges, weights=weights)


def from_numpy(counts: Any, edges: tuple[Any, ...], density: bool) -> Stack:
    """The histogram of counts or densities. With no `edges`, `counts` is NumPy's whole result."""
    if not edges:
        items = list(counts) if np.iterable(counts) else []
        counts, *rest = items or [counts]
        edges = tuple(rest)
    if edges and _is_drawing(edges[-1]):
        raise DistributionError(
            "the last item is what Matplotlib drew; pass only the counts and the edges,"
            " as in from_numpy(plt.hist(x)[:2])"
        )
    try:
        grid = plain(edges[0] if np.ndim(edges[0][0]) and len(edges) == 1 else edges)
        masses = np.ma.filled(np.ma.asarray(counts, np.float64), 0)
        widths = [np.diff(np.asarray(axis, np.float64)) for axis in grid]
        fits = masses.shape == tuple(map(len, widths))
    except (TypeError, ValueError, IndexError):
        raise DistributionError("these are not counts and edges, as np.histogram gives") from None
    if fits:
        as_densities = masses * reduce(np.multiply.outer, widths)
        if density:
            masses = as_densities
        elif _mistaken(masses, as_densities):
            warnings.warn(
                f"these counts integrate to 1 and sum to {masses.sum():g};"
                " if they are densities, pass density=True",
                stacklevel=3,
            )
    elif density:
        raise DistributionError(f"counts of shape {masses.shape} do not fit the edges")
    if not 0 < masses.sum() < np.inf:
        raise DistributionError(f"the counts sum to {masses.sum():g}")
    return _histogram(grid, masses / masses.sum())


def _is_drawing(item: Any) -> bool:
    first = item[0] if type(item) is list and item else item
    return any(kind.__module__.startswith("matplotlib.") for kind in type(first).__mro__)


def _mistaken(counts: Floats, as_densities: Floats) -> bool:
    """Whether the counts look like densities, and would then mean another distribution."""
    gap = abs(as_densities.sum() - 1)
    return bool(
        gap <= 1e-3
        and abs(counts.sum() - 1) > max(gap, 1e-9)
        and not np.allclose(counts * as_densities.sum(), as_densities * counts.sum(), 1e-4, 0)
    )


def from_scipy(frozen: Any) -> Stack:
    """The distribution itself where a family holds it, and otherwise a histogram of it."""
    kind = type(frozen).__name__
    if kind == "multivariate_normal_frozen":
        return _gaussian(frozen.mean, frozen.cov)
    if kind == "dirichlet_frozen":
        return from_fields(Dirichlets, alphas=frozen.alpha)
    generator = getattr(frozen, "dist", frozen)
    quantile = getattr(frozen, "ppf", None) or getattr(frozen, "icdf", None)
    if (
        quantile is None
        or getattr(frozen, "numargs", None)
        or isinstance(generator, stats.rv_discrete)
    ):
        raise DistributionError(f"a {kind} is not a frozen continuous distribution of scipy.stats")
    if np.ndim(median := quantile(0.5)) or not np.isfinite(median):
        raise DistributionError("the parameters are not those of one valid distribution")
    if hasattr(frozen, "pmf") and frozen.pmf(median) > 0:
        raise DistributionError(f"a {kind} is discrete, so it has no density")
    name, (lo, hi) = getattr(generator, "name", kind).lower(), frozen.support()
    if name in ("norm", "normal", "standardnormal"):
        return _gaussian([frozen.mean()], frozen.var() if name == "norm" else frozen.variance())
    if name == "beta" and (lo, hi) == (0, 1) and hasattr(frozen, "kwds"):
        given = dict(zip("ab", frozen.args, strict=False)) | frozen.kwds
        return from_fields(Betas, alpha=given["a"], beta=given["b"])
    if name == "uniform":
        return _histogram([lo, hi], [1])
    if not isinstance(generator, stats.rv_histogram):
        edges = quantile(np.concatenate([np.linspace(0, 1, _BINS + 1), _TAIL, 1 - _TAIL]))
        edges = np.unique(edges[np.isfinite(edges)])
        return _through(edges, np.maximum.accumulate(frozen.cdf(edges)))
    edges = generator._hbins  # SciPy has no public way to them
    if generator is not frozen:
        edges = lo + (edges - edges[0]) * ((hi - lo) / (edges[-1] - edges[0]))
    return _histogram(edges, np.diff([0, *np.maximum.accumulate(frozen.cdf(edges[1:-1])), 1]))


def _through(edges: Floats, levels: Floats) -> Stack:
    """The histogram whose CDF has these levels at the edges, and no peak that the levels lack.

    What lies beyond the edges is left out, since the outer bins would peak under it. An edge at
    which the CDF bends by no more than its rounding goes too.
    """
    if not levels[-1] - levels[0] > 1 - 1 / _BINS:
        raise DistributionError("the distribution has too much mass beyond a double's range")
    while True:
        widths, masses = np.diff(edges), np.diff(levels)
        chords = (masses[:-1] + masses[1:]) * (widths[:-1] / (widths[:-1] + widths[1:]))
        straight = np.flatnonzero(abs(masses[:-1] - chords) <= _CDF_NOISE) + 1
        if not len(straight):
            return _histogram(edges, masses / masses.sum())
        # Never two neighbours at once: each may be straight only beside the other.
        dropped = straight[straight % 2 == straight[0] % 2]
        edges, levels = np.delete(edges, dropped), np.delete(levels, dropped)


def from_uncertainties(value: Any) -> Stack:
    """The joint Gaussian of one value or several."""
    _refuse_units(value)
    values = np.ravel(np.asarray(value, object)).tolist()
    if not values or not all(hasattr(v, "nominal_value") for v in values):
        raise DistributionError(f"a {type(value).__name__} does not hold values of uncertainties")
    covariance = uncertainties.covariance_matrix(values)
    return _gaussian([v.nominal_value for v in values], covariance)


def _refuse_units(value: Any) -> None:
    if hasattr(value, "units") and hasattr(value, "magnitude"):
        raise DistributionError(
            f"a pint {type(value).__name__} has a unit ({value.units}), and a distribution has"
            " none; pass its .magnitude"
        )
    if isinstance(value, list | tuple | np.ndarray) and np.iterable(value):
        for item in value:
            _refuse_units(item)


def to_sklearn(mixture: Mixtures, covariance_type: str) -> Any:
    """A `GaussianMixture` with the attributes that fitting would have given it."""
    full, identity = mixture.covariances[0], np.eye(mixture.dimensions)
    variances = full.diagonal(0, 1, 2)
    encodings = {
        "full": (full, full),
        "tied": (full[0], full[:1]),
        "diag": (variances, variances[..., None] * identity),
        "spherical": (variances[:, 0], variances[:, :1, None] * identity),
    }
    if covariance_type not in encodings:
        raise DistributionError("covariance_type is not full, diag, spherical or tied")
    covariances, meaning = encodings[covariance_type]
    if (meaning != full).any():
        raise DistributionError(f"these covariances are not {covariance_type}; use full")
    model = require("sklearn.mixture", "sklearn").GaussianMixture(
        len(full), covariance_type=covariance_type
    )
    model.weights_, model.means_ = mixture.weights[0].copy(), mixture.means[0].copy()
    model.covariances_ = covariances.copy()
    if covariance_type in ("full", "tied"):
        model.precisions_ = np.linalg.inv(covariances)
        model.precisions_cholesky_ = np.linalg.inv(np.linalg.cholesky(covariances)).mT
    else:
        model.precisions_, model.precisions_cholesky_ = 1 / covariances, covariances**-0.5
    model.n_features_in_, model.converged_, model.n_iter_ = mixture.dimensions, True, 0
    return model

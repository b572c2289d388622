"""Distributions to and from the objects of SciPy, scikit-learn and uncertainties."""

from importlib import import_module
from typing import Any

import numpy as np

from pyprobsparql.distributions.distribution import Distribution
from pyprobsparql.distributions.families import GMM, Beta, Dirichlet, Histogram
from pyprobsparql.errors import DistributionError
from pyprobsparql.extras import require

_BINS = 500
_TAIL = np.geomspace(1e-9, 1 / _BINS, 64)[:-1]


def from_scipy(frozen: Any) -> Distribution:
    """The distribution itself where a family holds it, and otherwise a histogram of it."""
    stats = import_module("scipy.stats")
    kind = type(frozen).__name__
    if kind == "multivariate_normal_frozen":
        return GMM([1], [frozen.mean], [frozen.cov])
    if kind == "dirichlet_frozen":
        return Dirichlet(frozen.alpha)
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
        return GMM([1], [frozen.mean()], [frozen.var() if name == "norm" else frozen.variance()])
    if name == "beta" and (lo, hi) == (0, 1) and hasattr(frozen, "kwds"):
        given = dict(zip("ab", frozen.args, strict=False)) | frozen.kwds
        return Beta(given["a"], given["b"])
    if name == "uniform":
        return Histogram([lo, hi], [1])
    if isinstance(generator, stats.rv_histogram):
        edges = generator._hbins  # SciPy has no public way to them
        if generator is not frozen:
            edges = lo + (edges - edges[0]) * ((hi - lo) / (edges[-1] - edges[0]))
    else:
        edges = quantile(np.concatenate([np.linspace(0, 1, _BINS + 1), _TAIL, 1 - _TAIL]))
        edges = np.unique(edges[np.isfinite(edges)])
    return Histogram(edges, np.diff([0, *np.maximum.accumulate(frozen.cdf(edges[1:-1])), 1]))


def from_uncertainties(value: Any) -> GMM:
    """The joint Gaussian of one value or several."""
    values = np.ravel(np.asarray(value, object)).tolist()
    if not values or not all(hasattr(v, "nominal_value") for v in values):
        raise DistributionError(f"a {type(value).__name__} does not hold values of uncertainties")
    covariance = import_module("uncertainties").covariance_matrix(values)
    return GMM([1], [[v.nominal_value for v in values]], [covariance])


def to_sklearn(mixture: GMM, covariance_type: str) -> Any:
    """A `GaussianMixture` with the attributes that fitting would have given it."""
    full, identity = mixture.covariances, np.eye(mixture.dimensions)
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
    model.weights_, model.means_ = mixture.weights.copy(), mixture.means.copy()
    model.covariances_ = covariances.copy()
    if covariance_type in ("full", "tied"):
        model.precisions_ = np.linalg.inv(covariances)
        model.precisions_cholesky_ = np.linalg.inv(np.linalg.cholesky(covariances)).mT
    else:
        model.precisions_, model.precisions_cholesky_ = 1 / covariances, covariances**-0.5
    model.n_features_in_, model.converged_, model.n_iter_ = mixture.dimensions, True, 0
    return model

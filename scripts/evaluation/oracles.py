"""The divergence of two literals by sampling with SciPy, to check the product's answers with."""

import json
from collections.abc import Callable

import numpy as np
from scipy import stats

from scripts.evaluation.baselines import Diagonal, sampled_jsd
from scripts.evaluation.pairs import Floats

_SAMPLES = 40_000
JSD_TOLERANCE = 0.015
"""Five standard errors, for log-ratios whose deviation stays below 0.6."""


def jsd(left: str, right: str) -> float:
    """Of two mixtures, two one-dimensional histograms or two Dirichlets."""
    documents = json.loads(left), json.loads(right)
    if "means" in documents[0]:
        return sampled_jsd(Diagonal.parse([left]), Diagonal.parse([right]), _SAMPLES)[0]
    (x, p), (y, q) = map(_samples_and_density, documents)
    return np.log(2) + np.mean(np.log([p(x) / (p(x) + q(x)), q(y) / (p(y) + q(y))]))


def _samples_and_density(document: dict) -> tuple[Floats, Callable[[Floats], Floats]]:
    if "alphas" in document:
        shares = stats.dirichlet(document["alphas"])
        return shares.rvs(_SAMPLES // 2, random_state=0).T, shares.pdf
    bins = stats.rv_histogram((document["weights"], np.ravel(document["edges"])), density=False)
    return bins.rvs(size=_SAMPLES // 2, random_state=0), bins.pdf

"""A family that gives only its three formulas, against SciPy."""

import numpy as np
import pytest
from scipy import special, stats

from pyprobsparql.divergence.measures import entropy
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.stacks import fields


class Logistics(Scalars):
    family, datatype, parameters = "logistic", "urn:logistic", ("location", "scale")

    def check(self):
        fields.positive(self.data[:, 1], "scale")

    def _standard(self, x):
        return (x[..., 0] - self.data[:, :1]) / self.data[:, 1:]

    def logpdf(self, x):
        z = abs(self._standard(x))
        return -z - 2 * np.log1p(np.exp(-z)) - np.log(self.data[:, 1:])

    def cdf(self, x):
        return special.expit(self._standard(x))

    def quantile(self, p):
        return self.data[:, :1] + self.data[:, 1:] * special.logit(p)


def test_the_other_values_follow_for_a_whole_column():
    location, scale = np.array([-3.0, 0, 1e4]), np.array([1e-3, 1, 50])
    ours, theirs = Logistics.of(location, scale), stats.logistic(location, scale)
    lo, hi = theirs.ppf(0.6)[:, None, None], theirs.ppf(0.9)[:, None, None]
    assert ours.between(lo, hi).ravel() == pytest.approx([0.3] * 3)
    assert ours.mean().ravel() == pytest.approx(location, abs=1e-10)
    assert ours.variance().ravel() == pytest.approx(theirs.var(), rel=1e-9)
    assert (ours.mode().ravel() - location) / scale == pytest.approx([0] * 3, abs=1e-6)
    assert ours.mode_count().tolist() == [1] * 3
    assert entropy(ours) == pytest.approx(theirs.entropy(), abs=1e-6)

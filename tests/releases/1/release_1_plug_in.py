"""A plug-in: Weibull lifetimes, the hazard rate of any lifetime, and an exact divergence."""

import math

import numpy as np

from pyprobsparql import (
    Distribution,
    DistributionError,
    Univariate,
    register_datatype,
    register_function,
    register_operator,
)


@register_datatype("http://example.org/reliability#weibullLiteral")
class Weibull(Univariate):
    """Its literals look like {"shape": 1.5, "life": 1000}."""

    shape: float
    life: float

    def _check(self):
        if self.shape <= 0 or self.life <= 0:
            raise DistributionError("shape and life must be greater than 0")

    def _pdf(self, t):
        age = t / self.life
        return self.shape / self.life * age ** (self.shape - 1) * np.exp(-(age**self.shape))

    def _cdf(self, t):
        return -np.expm1(-((t / self.life) ** self.shape))

    def _quantile(self, p):
        return self.life * (-np.log1p(-p)) ** (1 / self.shape)


@register_function("hazard")
def hazard(d: Distribution, t: float) -> float:
    """The rate of failure at age t among the survivors."""
    if d.sf(t) == 0:
        raise DistributionError("nothing survives to t")
    return d.pdf(t) / d.sf(t)


@register_operator("kldivergence", Weibull, Weibull)
def weibull_kl(a: Weibull, b: Weibull) -> float:
    shapes, lives = b.shape / a.shape, (a.life / b.life) ** b.shape
    logs = np.euler_gamma * (shapes - 1) - math.log(shapes * lives)
    return logs + lives * math.gamma(1 + shapes) - 1

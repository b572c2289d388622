"""The classes of the built-in families. Pickles name this module."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from operator import index
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from pyprobsparql.distributions import conversions
from pyprobsparql.distributions.arguments import as_row, masked_numbers, plain, scalar
from pyprobsparql.distributions.distribution import Distribution, stack_of, view
from pyprobsparql.distributions.univariate import Univariate
from pyprobsparql.errors import DistributionError
from pyprobsparql.families import constructors
from pyprobsparql.families.arcsine import Arcsines
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.dirichlet import Dirichlets
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.gamma import Gammas
from pyprobsparql.families.gumbel import Gumbels
from pyprobsparql.families.histogram import Histograms
from pyprobsparql.families.lognormal import LogNormals
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.families.split_normal import SplitNormals
from pyprobsparql.families.student import StudentTs
from pyprobsparql.families.triangular import Triangulars
from pyprobsparql.families.weibull import Weibulls
from pyprobsparql.numerics.arrays import Floats
from pyprobsparql.operators import fitting, unary
from pyprobsparql.stacks import fields
from pyprobsparql.stacks.stack import Stack


class GMM(Distribution):
    """A mixture of K Gaussians in d dimensions.

    `means` is [K][d], or [K] in one dimension. `covariances` holds variances, not deviations:
    [K][d][d] (`full`), [K][d] (`diag`) or [K] (`spherical`), or [d][d] if the type is `tied`.

    >>> GMM(weights=[0.3, 0.7], means=[9.7, 9.9], covariances=[0.01, 0.02]).mean()
    9.84
    """

    _family = Mixtures
    _stack: Mixtures

    def __init__(
        self,
        weights: ArrayLike,
        means: ArrayLike,
        covariances: ArrayLike,
        covariance_type: str | None = None,
    ) -> None:
        centres = plain(means, "means")
        if not fields.depth(centres):
            raise DistributionError("means is not an array with an entry for each component")
        super().__init__(
            n_components=len(centres),
            dimensions=len(centres[0]) if fields.depth(centres) > 1 else 1,
            weights=weights,
            means=centres,
            covariances=covariances,
            **({} if covariance_type is None else {"covariance_type": covariance_type}),
        )

    @classmethod
    def normal(cls, mean: float, sd: float) -> Self:
        """The Gaussian with this mean and standard deviation."""
        return cls._expect(view(unary.normal(scalar(mean, "mean"), scalar(sd, "sd"))))

    @classmethod
    def multinormal(cls, mean: ArrayLike, covariance: ArrayLike) -> Self:
        """The Gaussian vector with this mean and covariance matrix, or with these variances."""
        moments = as_row(mean, "mean"), as_row(covariance, "covariance", 2)
        return cls._expect(view(constructors.multinormal(*moments)))

    @classmethod
    def correlate(cls, a: Distribution, b: Distribution, r: float) -> Self:
        """The Gaussian pair whose coordinates are the Gaussians a and b, with the correlation r."""
        return cls._expect(view(constructors.correlate(stack_of(a), stack_of(b), scalar(r, "r"))))

    @classmethod
    def fit(cls, numbers: ArrayLike, k: int | None = None) -> Self:
        """A mixture of k Gaussians fitted to numbers, as `prob:fit` gives it.

        Masked numbers do not count.
        """
        return cls._expect(_from_numbers(fitting.fit, numbers, k))

    @classmethod
    def from_sklearn(cls, model: Any) -> Self:
        """Convert a fitted `GaussianMixture` or `BayesianGaussianMixture`."""
        if not hasattr(model, "covariances_"):
            raise DistributionError(f"this {type(model).__name__} is not a fitted Gaussian mixture")
        return cls(model.weights_, model.means_, model.covariances_, model.covariance_type)

    def to_sklearn(self, covariance_type: str = "full") -> Any:
        """This mixture as a fitted `GaussianMixture`. The type must be able to hold it exactly."""
        return conversions.to_sklearn(self._stack, covariance_type)

    @property
    def weights(self) -> Floats:
        """[K]."""
        return _first(self._stack.weights)

    @property
    def means(self) -> Floats:
        """[K, d]."""
        return _first(self._stack.means)

    @property
    def covariances(self) -> Floats:
        """[K, d, d], whichever way they were given."""
        return _first(self._stack.covariances)

    def _arguments(self) -> dict[str, Any]:
        means, spread = self.means, self._stack.spread[0]
        if self.dimensions == 1:
            means, spread = means[:, 0], spread[:, 0]
        return {"weights": self.weights, "means": means, "covariances": spread}


class Histogram(Distribution):
    """Masses in the half-open bins of a grid, uniform within each.

    `edges` holds an increasing array for each axis, or is that array in one dimension. `weights`
    has an axis for each, or is flat in row-major order.

    >>> Histogram(edges=[0, 10, 20], weights=[0.3, 0.7]).cdf(10)
    0.3
    """

    _family = Histograms
    _stack: Histograms

    def __init__(self, edges: ArrayLike | Sequence[ArrayLike], weights: ArrayLike) -> None:
        super().__init__(edges=edges, weights=weights)

    @classmethod
    def uniform(cls, lo: float, hi: float) -> Self:
        """Equally likely anywhere from lo to hi: one bin."""
        return cls._expect(view(constructors.uniform(scalar(lo, "lo"), scalar(hi, "hi"))))

    @classmethod
    def fit(cls, numbers: ArrayLike, bins: int | None = None) -> Self:
        """Equal bins from the least number to the greatest, as `prob:histogram` gives them.

        Masked numbers do not count.
        """
        return cls._expect(_from_numbers(fitting.histogram, numbers, bins))

    @classmethod
    def from_numpy(cls, counts: Any, *edges: Any, density: bool = False) -> Self:
        """Convert what `np.histogram`, `histogram2d` or `histogramdd` returned, unpacked or not.

        Pass `density=True` if you passed it to NumPy.
        """
        return cls._expect(view(conversions.from_numpy(counts, edges, density)))

    @property
    def edges(self) -> tuple[Floats, ...]:
        """[bins + 1] for each axis."""
        return tuple(map(_first, self._stack.edges))

    @property
    def weights(self) -> Floats:
        """The bins' masses, with an axis for each dimension."""
        return _first(self._stack.weights)

    def _arguments(self) -> dict[str, Any]:
        return {
            "edges": self.edges if self.dimensions > 1 else self.edges[0],
            "weights": self.weights,
        }


class Dirichlet(Distribution):
    """A distribution of K shares that sum to one, with a positive alpha for each."""

    _family = Dirichlets
    _stack: Dirichlets

    def __init__(self, alphas: ArrayLike) -> None:
        super().__init__(alphas=alphas)

    @property
    def alphas(self) -> Floats:
        """[K]."""
        return _first(self._stack.alphas)

    def _arguments(self) -> dict[str, Any]:
        return {"alphas": self.alphas}


class Beta(Univariate):
    """A distribution of one share, with density proportional to x^(alpha-1) (1-x)^(beta-1)."""

    _family = Betas

    alpha: float
    beta: float

    @property
    def parameters(self) -> dict[str, float]:
        """The constructor's arguments, which are the keys of the literal."""
        return self._arguments()


class _Parametric(Distribution):
    """A built-in scalar family. Its parameters are no attributes, since `scale` is a method."""

    _stack: Scalars

    @property
    def parameters(self) -> dict[str, float]:
        """The constructor's arguments, which are the keys of the literal."""
        return dict(zip(self._stack.parameters, self._stack.data[0].tolist(), strict=True))

    def _arguments(self) -> dict[str, Any]:
        return self.parameters


class Triangular(_Parametric):
    """A density that rises in a straight line from `lo` to `mode`, and falls in one to `hi`."""

    _family = Triangulars

    def __init__(self, lo: float, mode: float, hi: float) -> None:
        super().__init__(lo=lo, mode=mode, hi=hi)


class Arcsine(_Parametric):
    """Where a sine wave between `lo` and `hi` is found."""

    _family = Arcsines

    def __init__(self, lo: float, hi: float) -> None:
        super().__init__(lo=lo, hi=hi)


class StudentT(_Parametric):
    """Student's t with `dof` degrees of freedom, times `scale`, plus `location`."""

    _family = StudentTs

    def __init__(self, location: float, scale: float, dof: float) -> None:
        super().__init__(location=location, scale=scale, dof=dof)


class LogNormal(_Parametric):
    """ln(X - location) is Gaussian, with the mean `mu` and the deviation `sigma`."""

    _family = LogNormals

    def __init__(self, mu: float, sigma: float, location: float = 0.0) -> None:
        super().__init__(mu=mu, sigma=sigma, location=location)


class Gamma(_Parametric):
    """The gamma distribution, whose mean is location + shape * scale."""

    _family = Gammas

    def __init__(self, shape: float, scale: float, location: float = 0.0) -> None:
        super().__init__(shape=shape, scale=scale, location=location)


class Weibull(_Parametric):
    """P(X > x) = exp(-((x - location) / scale)^shape)."""

    _family = Weibulls

    def __init__(self, shape: float, scale: float, location: float = 0.0) -> None:
        super().__init__(shape=shape, scale=scale, location=location)


class Gumbel(_Parametric):
    """The Gumbel distribution of the maximum: P(X <= x) = exp(-exp(-(x - location) / scale))."""

    _family = Gumbels

    def __init__(self, location: float, scale: float) -> None:
        super().__init__(location=location, scale=scale)


class SplitNormal(_Parametric):
    """Two half Gaussians that meet at one height, with the deviations `below` and `above`."""

    _family = SplitNormals

    def __init__(self, mode: float, below: float, above: float) -> None:
        super().__init__(mode=mode, below=below, above=above)


class Exact(_Parametric):
    """A constant among measurements. It has no density and no entropy."""

    _family = Exacts

    def __init__(self, value: float) -> None:
        super().__init__(value=value)


def _first(rows: Floats) -> Floats:
    return np.asarray(rows[0])


def _from_numbers(
    fit: Callable[[Floats, int | None], Stack], numbers: ArrayLike, size: int | None
) -> Distribution:
    x = masked_numbers(numbers)
    if x.ndim != 1:
        raise DistributionError(f"the numbers have the shape {x.shape}, not one axis")
    x = np.asarray(x.compressed())
    return view(fit(x, None if size is None else index(size)))

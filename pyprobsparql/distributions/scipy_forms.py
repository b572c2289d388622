"""Each family in SciPy's parameters, both ways."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from pyprobsparql.deferred import stats
from pyprobsparql.errors import DistributionError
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
from pyprobsparql.stacks.stack import Stack

# From SciPy's shapes, loc and scale to our parameters, for each name that a family holds exactly.
_FROM: dict[type[Stack], dict[str, Callable[..., tuple[float, ...]]]] = {
    Arcsines: {"arcsine": lambda loc, scale: (loc, loc + scale)},
    Gammas: {
        "gamma": lambda a, loc, scale: (a, scale, loc),
        "erlang": lambda a, loc, scale: (a, scale, loc),
        "chi2": lambda df, loc, scale: (df / 2, 2 * scale, loc),
        "expon": lambda loc, scale: (1, scale, loc),
    },
    Gumbels: {"gumbel_r": lambda loc, scale: (loc, scale)},
    LogNormals: {"lognorm": lambda s, loc, scale: (np.log(scale), s, loc)},
    SplitNormals: {"norm": lambda loc, scale: (loc, scale, scale)},
    StudentTs: {
        "t": lambda df, loc, scale: (loc, scale, df),
        "cauchy": lambda loc, scale: (loc, scale, 1),
    },
    Triangulars: {"triang": lambda c, loc, scale: (loc, loc + c * scale, loc + scale)},
    Weibulls: {
        "weibull_min": lambda c, loc, scale: (c, scale, loc),
        "rayleigh": lambda loc, scale: (2, np.sqrt(2) * scale, loc),
        "expon": lambda loc, scale: (1, scale, loc),
    },
}

_TO: dict[type[Stack], Callable[..., Any]] = {
    Arcsines: lambda lo, hi: stats.arcsine(lo, hi - lo),
    Betas: lambda alpha, beta: stats.beta(alpha, beta),
    Dirichlets: lambda *alphas: stats.dirichlet(alphas),
    Exacts: lambda value: stats.rv_discrete(values=([value], [1.0]))(),
    Gammas: lambda shape, scale, location: stats.gamma(shape, location, scale),
    Gumbels: lambda location, scale: stats.gumbel_r(location, scale),
    LogNormals: lambda mu, sigma, location: stats.lognorm(sigma, location, np.exp(mu)),
    StudentTs: lambda location, scale, dof: stats.t(dof, location, scale),
    Triangulars: lambda lo, mode, hi: stats.triang((mode - lo) / (hi - lo), lo, hi - lo),
    Weibulls: lambda shape, scale, location: stats.weibull_min(shape, location, scale),
}


def as_family(frozen: Any, family: type[Stack] | None) -> Stack | None:
    """SciPy's distribution in the family that was asked for, if that one takes SciPy's own."""
    generator = getattr(frozen, "dist", None)
    ours = getattr(generator, "stack", None)  # if `to_scipy` made it
    if isinstance(ours, Stack) and family in (None, type(ours)) and _arguments(frozen) == [0, 1]:
        return ours
    if family is Exacts:
        lo, hi = frozen.support() if hasattr(frozen, "support") else (0, 1)
        if np.ndim(lo) or lo != hi:
            raise DistributionError("an Exact takes a distribution that has one value")
        return Exacts.of(np.array([lo]))
    if family not in _FROM:
        return None
    assert issubclass(family, Scalars)
    for name, convert in _FROM[family].items():
        if type(generator) is type(getattr(stats, name)):
            arguments = _arguments(frozen)
            if any(map(np.ndim, arguments)) or np.isnan(frozen.support()).any():
                raise DistributionError("the parameters are not those of one valid distribution")
            return family.of(*np.array(convert(*arguments), np.float64)[:, None])
    given, names = getattr(generator, "name", type(frozen).__name__), " or ".join(_FROM[family])
    raise DistributionError(f"a {family.family} comes from a frozen {names}, not from {given}")


def _arguments(frozen: Any) -> list[Any]:
    """The shapes, loc and scale, however they were passed."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return [given[name] for name in names]


def to_scipy(stack: Stack) -> Any:
    """A stack of one as a frozen distribution: SciPy's own, where it has one."""
    if type(stack) in _TO:
        return _TO[type(stack)](*stack.data[0].tolist())
    if isinstance(stack, Mixtures) and stack.components == 1:
        if stack.dimensions == 1:
            return stats.norm(stack.means.item(), np.sqrt(stack.variances.item()))
        return stats.multivariate_normal(stack.means[0, 0].copy(), stack.covariances[0, 0].copy())
    if stack.dimensions > 1:
        raise DistributionError(f"SciPy has nothing like {stack.describe()}; take a marginal first")
    if isinstance(stack, Histograms):
        edges, masses = stack.edges[0][0].copy(), stack.masses[0].copy()
        if len(masses) == 1:
            return stats.uniform(edges[0], edges[1] - edges[0])
        return stats.rv_histogram((masses, edges), density=False)()
    return import_module("pyprobsparql.distributions.scipy_adapter").Adapter(stack)()

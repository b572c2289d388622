"""The built-in functions, one entry each, in the order of the manual."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pyprobsparql.cancellation import checkpoint
from pyprobsparql.distributions import limits, transforms, values
from pyprobsparql.distributions.arrays import Floats, Indices, Mask
from pyprobsparql.distributions.column import Column, Stacks, row_by_row
from pyprobsparql.distributions.equality import equal
from pyprobsparql.distributions.late import late
from pyprobsparql.distributions.stack import Stack
from pyprobsparql.distributions.writing import json_rows
from pyprobsparql.divergence.settings import Settings
from pyprobsparql.errors import DistributionError, EngineError
from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.function import Function
from pyprobsparql.functions.parameters import Parameter

_D, _A, _B = (Parameter(name, kinds.distribution) for name in "dab")
_T = Parameter("t", kinds.vector)
_CLOSED_FORM = "1e-9 relative"
_AS_CDF, _AS_JSD = "as `cdf`", "as `jsd`"


def _at_points(validated: Callable[..., Floats], name: str) -> Callable[..., Floats]:
    return lambda d, *points: validated(d, name, *(x[:, None] for x in points))[:, 0]


def _per_dimension(compute: Callable[[Stack], Floats]) -> Callable[[Stack], Floats]:
    return lambda d: compute(d)[:, 0] if d.dimensions == 1 else compute(d)


def _sample(settings: Settings, d: Stack, n: int, seeds: Floats | None = None) -> list[str]:
    values.check_draws(d, n)
    limits.check_batch(len(d) * n * d.dimensions)
    texts = []
    for row in range(len(d)):
        checkpoint()
        seed = None if seeds is None else int(seeds[row])
        texts += json_rows(values.sample(d.take(slice(row, row + 1)), n, seed, settings.seed)[None])
    return texts


def _same_distribution(a: Stack, b: Stack) -> Mask:
    values.check_same_dimensions(a, b)
    return equal(a, b)


def _same_term(a: Any, b: Any) -> Mask:
    raise EngineError("prob:sameTerm compares terms, so only Jena can evaluate it")


def _from_numbers(name: str, size: str) -> Callable[..., Stacks]:
    build = late("distributions.fitting", name)

    def compute(groups: Indices, *columns: Column[Any]) -> Stacks:
        numbers = np.empty((len(columns), len(groups)))
        for column, flat in zip(columns, numbers, strict=True):
            for rows, found in column.parts:
                flat[rows] = found
        bounds = groups.searchsorted(np.arange(groups[-1] + 2))

        def of_group(group: Indices) -> Any:
            x, *sizes = numbers[:, bounds[group[0]] : bounds[group[0] + 1]]
            if sizes and (sizes[0] != sizes[0][0]).any():
                raise DistributionError(f"{size} is not the same throughout the group")
            return build(x, int(sizes[0][0]) if sizes else None)

        return row_by_row(len(bounds) - 1, of_group)

    return compute


def _measure(name: str) -> Callable[..., Any]:
    return late("divergence.measures", name)


def _decision(name: str) -> Callable[..., Any]:
    compute = late("divergence.decision", name)
    return lambda settings, *arguments: compute(*arguments, settings)


def _section(title: str, *entries: Function, **shared: Any) -> list[Function]:
    return [replace(entry, section=title, **shared) for entry in entries]


_VALUES = _section(
    "Values from a distribution",
    Function("pdf", (_D, _T), _at_points(values.density, "pdf"), "The density at t.", _CLOSED_FORM),
    Function(
        "logpdf",
        (_D, _T),
        _at_points(values.density, "logpdf"),
        "The log of the density: -INF for zero, and finite however far out in a Gaussian's tail.",
        _CLOSED_FORM,
    ),
    Function(
        "cdf",
        (_D, _T),
        _at_points(values.probability, "cdf"),
        "P(X <= t), jointly over all dimensions. For a Dirichlet, a scalar t refers to its first "
        "share.",
        "1e-9 relative; 1e-4 absolute for correlated Gaussians and a Dirichlet's joint CDF",
    ),
    Function(
        "logcdf", (_D, _T), _at_points(values.probability, "logcdf"), "The log of cdf.", _AS_CDF
    ),
    Function(
        "sf",
        (_D, _T),
        _at_points(values.probability, "sf"),
        "P(X > t) in every dimension, with all its digits in the upper tail.",
        _AS_CDF,
    ),
    Function(
        "between",
        (_D, Parameter("lo", kinds.vector), Parameter("hi", kinds.vector)),
        _at_points(values.probability, "between"),
        "P(lo < X <= hi), a box in several dimensions. An empty box gives 0.",
        "as `cdf`, in both tails",
    ),
    Function(
        "greaterThan", (_A, _B), _measure("greater_than"), "P(A > B), in one dimension.", "1e-6"
    ),
    Function(
        "mean",
        (_D,),
        _per_dimension(lambda d: d.mean()),
        "The mean of each dimension.",
        _CLOSED_FORM,
    ),
    Function(
        "std",
        (_D,),
        _per_dimension(values.std),
        "The standard deviation of each dimension.",
        _CLOSED_FORM,
    ),
    Function(
        "variance",
        (_D,),
        _per_dimension(lambda d: d.variance()),
        "The variance of each dimension.",
        _CLOSED_FORM,
    ),
    Function("covariance", (_D,), lambda d: d.covariance(), "The covariance matrix.", _CLOSED_FORM),
    Function(
        "quantile",
        (_D, Parameter("p", kinds.number)),
        lambda d, p: values.quantile(d, p[:, None])[:, 0],
        "The least x with cdf >= p, in one dimension. p = 0 and 1 give the ends of the support.",
        "1e-9",
    ),
    Function(
        "map",
        (_D,),
        _per_dimension(late("distributions.modes", "mode")),
        "The point of greatest density, or the centre of the densest bin. An error for a Beta or "
        "Dirichlet whose density is unbounded or flat.",
        "1e-6",
    ),
    Function(
        "modeCount",
        (_D,),
        late("distributions.modes", "mode_count"),
        "How many local maxima the density has. A plateau counts once.",
        "exact in one dimension",
    ),
    Function("entropy", (_D,), _measure("entropy"), "The differential entropy in nats.", _AS_JSD),
    Function(
        "dimensions",
        (_D,),
        lambda d: np.full(len(d), d.dimensions, np.int64),
        "How many numbers a draw has.",
    ),
    Function(
        "sample",
        (_D, Parameter("n", kinds.count), Parameter("seed", kinds.whole, optional=True)),
        _sample,
        "n draws, as a JSON array [n][d]. The same seed gives the same draws; with none, they "
        "follow from d's value and the query's seed.",
        takes_settings=True,
    ),
)

_DISTRIBUTIONS = _section(
    "Distributions from distributions",
    Function(
        "normal",
        (Parameter("mean", kinds.number), Parameter("sd", kinds.number)),
        transforms.normal,
        "The Gaussian with this mean and standard deviation.",
    ),
    Function(
        "scale",
        (_D, Parameter("k", kinds.vector)),
        transforms.scale,
        "Of kX, for a mixture or histogram. k is not 0, and may hold a factor for each dimension.",
    ),
    Function(
        "shift",
        (_D, Parameter("v", kinds.vector)),
        transforms.shift,
        "Of X + v, for a mixture or histogram. A scalar v moves every dimension.",
    ),
    Function(
        "linearTransform",
        (_D, Parameter("A", kinds.matrix), Parameter("b", kinds.vector)),
        transforms.linear_transform,
        "Of AX + b, where A is a scalar or an m x d matrix (diagonal, for a histogram). A singular "
        "result is an error.",
    ),
    Function(
        "marginal",
        (_D, Parameter("S", kinds.indices)),
        transforms.marginal,
        "Of the dimension S, or of an array of distinct ones in its order, counted from 0. One "
        "share of a Dirichlet is a Beta; several are a Dirichlet of those shares and the rest.",
    ),
    Function(
        "joint",
        (_A, _B),
        late("distributions.algebra", "joint"),
        "Of the independent pair (A, B), for two mixtures or two histograms.",
    ),
    Function(
        "mix",
        (_A, _B, Parameter("w", kinds.number)),
        late("distributions.algebra", "mix"),
        "a with probability w and otherwise b, for two mixtures or two histograms on any grids.",
    ),
    Function(
        "fuse",
        (_A, _B),
        late("distributions.algebra", "fuse"),
        "The normalised product of two densities of one datatype. Disjoint ones are an error.",
    ),
    Function(
        "convolve",
        (_A, _B),
        late("distributions.algebra", "convolve"),
        "Of A + B. Two histograms give a histogram, and any other pair a mixture. Only mixtures "
        "may have several dimensions.",
        "exact for two mixtures; otherwise the CDF within 0.005",
    ),
    Function(
        "multiply",
        (_A, _B, Parameter("tol", kinds.number, optional=True)),
        late("distributions.algebra", "multiply"),
        "Of AB, as a mixture. Two mixtures of several dimensions multiply dimension by dimension.",
        "exact mean and covariance; in one dimension the CDF within tol, by default 0.005",
    ),
    Function(
        "reduce",
        (_D, Parameter("k", kinds.count)),
        late("distributions.reduction", "reduce"),
        "A mixture of at most k components that is close to d.",
        "exact mean and covariance",
    ),
    returns_distribution=True,
)

_EACH, _X = Parameter("?d", kinds.distribution), Parameter("?x", kinds.number)
_REDUCED = "reduced on the way past 256 components"
_AGGREGATES = _section(
    "Aggregates",
    Function(
        "fuseAll",
        (_EACH,),
        late("distributions.folds", "fuse_all"),
        "fuse over a group.",
        "exact up to 256 components; past that, in one dimension, the CDF within 0.005",
    ),
    Function(
        "sum", (_EACH,), late("distributions.folds", "sum_all"), "convolve over a group.", _REDUCED
    ),
    Function(
        "mixAll",
        (_EACH,),
        late("distributions.folds", "mix_all"),
        "An equal mix over a group.",
        _REDUCED,
    ),
    Function(
        "histogram",
        (_X, Parameter("bins", kinds.whole, optional=True)),
        _from_numbers("histogram", "bins"),
        "A histogram of n numbers, in equal bins from the least to the greatest, both counted. By "
        "default there are 1 + log2(n), rounded up.",
    ),
    Function(
        "fit",
        (_X, Parameter("k", kinds.whole, optional=True)),
        _from_numbers("fit", "k"),
        "A mixture of k Gaussians fitted to numbers, with a fixed seed. By default the Bayesian "
        "information criterion picks k from 1 to 5.",
    ),
    returns_distribution=True,
    aggregate=True,
)

_COMPARISONS = _section(
    "Comparing",
    Function(
        "jsd",
        (_A, _B),
        _measure("jsd"),
        "The Jensen-Shannon divergence in nats, from 0 to ln 2.",
        "1e-9 for two histograms; otherwise 1e-6 in one dimension, 1e-4 for mixtures in two, and "
        "2e-3 beyond",
    ),
    Function(
        "kldivergence",
        (_A, _B),
        _measure("kldivergence"),
        "The Kullback-Leibler divergence of A from B in nats: INF where A has mass and B has none.",
        _AS_JSD,
    ),
    Function(
        "hellinger",
        (_A, _B),
        _measure("hellinger"),
        "The Hellinger distance, from 0 to 1.",
        _AS_JSD,
    ),
    Function(
        "wasserstein",
        (_A, _B),
        _measure("wasserstein"),
        "The Wasserstein distance W1, in one dimension.",
        _AS_JSD,
    ),
    Function(
        "divergenceTest",
        (_A, _B, Parameter("eps", kinds.number), Parameter("alpha", kinds.number)),
        _decision("decide"),
        "True when jsd <= eps is not rejected by the query's strategy; eps >= 0, 0 < alpha < 1.",
        "under `auto`, right unless the divergence lies within `jsd`'s error of eps",
        takes_settings=True,
    ),
    Function(
        "sameDistribution",
        (_A, _B),
        _same_distribution,
        "Whether both denote the same distribution. Unlike =, an error for different dimensions.",
    ),
)

_CURRENT = [*_VALUES, *_DISTRIBUTIONS, *_AGGREGATES, *_COMPARISONS]


def _alias(name: str, meaning: str) -> Function:
    original = next(function for function in _CURRENT if function.name == meaning)
    return replace(
        original, name=name, summary=f"The same as {meaning}.", accuracy=f"as `{meaning}`"
    )


_PROTOTYPE = _section(
    "From the prototype",
    _alias("jsdivergence", "jsd"),
    _alias("histjsd", "jsd"),
    _alias("histcdf", "cdf"),
    _alias("histmean", "mean"),
    Function(
        "sameTerm",
        (Parameter("a", kinds.anything), Parameter("b", kinds.anything)),
        _same_term,
        "The same as SPARQL's sameTerm.",
    ),
    Function(
        "jsdMode",
        (_A, _B, Parameter("mode", kinds.text)),
        _decision("estimate"),
        "One strategy's estimate of jsd at eps 0.3. The mode is a strategy's name, or V1_MC, "
        "V2_STRATIFIED, V3_SPRT, V4_BOUNDS or V5_ADAPTIVE; GT_100, GT_1K, GT_5K and GT_10K sample "
        "plainly.",
        "that of the strategy",
        takes_settings=True,
    ),
)

FUNCTIONS = (*_CURRENT, *_PROTOTYPE)

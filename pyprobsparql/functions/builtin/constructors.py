"""Distributions from their parameters."""

from pyprobsparql.families import constructors
from pyprobsparql.families.arcsine import Arcsines
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.exact import Exacts
from pyprobsparql.families.gamma import Gammas
from pyprobsparql.families.gumbel import Gumbels
from pyprobsparql.families.lognormal import LogNormals
from pyprobsparql.families.scalar import Scalars
from pyprobsparql.families.split_normal import SplitNormals
from pyprobsparql.families.student import StudentTs
from pyprobsparql.families.triangular import Triangulars
from pyprobsparql.families.weibull import Weibulls
from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.function import Function, section
from pyprobsparql.functions.parameters import A, B, Parameter


def _of(name: str, family: type[Scalars], summary: str) -> Function:
    parameters = (Parameter(key, kinds.number, key in family.optional) for key in family.parameters)
    return Function(name, tuple(parameters), family.of, summary)


FUNCTIONS = section(
    "Distributions from parameters",
    Function(
        "uniform",
        (Parameter("lo", kinds.number), Parameter("hi", kinds.number)),
        constructors.uniform,
        "Equally likely anywhere from lo to hi: a histogram of one bin.",
    ),
    _of("triangular", Triangulars, "A density that rises from lo to the mode, and falls to hi."),
    _of("arcsine", Arcsines, "Where a sine wave between lo and hi is found: U-shaped."),
    _of("studentT", StudentTs, "Student's t with dof degrees of freedom, scaled and moved."),
    _of("lognormal", LogNormals, "ln(X - location) is Gaussian, with mean mu and deviation sigma."),
    _of("gamma", Gammas, "The gamma distribution, whose mean is location + shape * scale."),
    _of("weibull", Weibulls, "P(X > x) = exp(-((x - location) / scale)^shape)."),
    _of("gumbel", Gumbels, "Of the maximum: P(X <= x) = exp(-exp(-(x - location) / scale))."),
    _of(
        "splitNormal",
        SplitNormals,
        "Two half Gaussians that meet at one height, with the deviations below and above the mode.",
    ),
    _of("beta", Betas, "The Beta distribution of a share."),
    _of("exact", Exacts, "A constant among measurements. It has no density and no entropy."),
    Function(
        "multinormal",
        (Parameter("mean", kinds.vector), Parameter("covariance", kinds.matrix)),
        constructors.multinormal,
        "The Gaussian vector with this mean and covariance matrix, or with these variances.",
    ),
    Function(
        "correlate",
        (A, B, Parameter("r", kinds.number)),
        constructors.correlate,
        "The Gaussian pair whose coordinates are the Gaussians a and b, with the correlation r.",
    ),
    returns_distribution=True,
)

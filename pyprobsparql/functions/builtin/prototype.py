"""The names that the paper's prototype uses."""

from dataclasses import replace
from typing import Any

from pyprobsparql.divergence.decisions.strategies import estimate
from pyprobsparql.errors import EngineError
from pyprobsparql.functions import parameters as kinds
from pyprobsparql.functions.builtin import comparing, values
from pyprobsparql.functions.function import Function, section
from pyprobsparql.functions.parameters import A, B, Parameter
from pyprobsparql.numerics.arrays import Mask


def _same_term(a: Any, b: Any) -> Mask:
    raise EngineError("prob:sameTerm compares terms, so only Jena can evaluate it")


def _alias(name: str, meaning: str) -> Function:
    original = next(
        each for each in (*values.FUNCTIONS, *comparing.FUNCTIONS) if each.name == meaning
    )
    return replace(
        original, name=name, summary=f"The same as {meaning}.", accuracy=f"as `{meaning}`"
    )


FUNCTIONS = section(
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
        (A, B, Parameter("mode", kinds.text)),
        lambda settings, a, b, mode: estimate(a, b, mode, settings),
        "One strategy's estimate of jsd at eps 0.3. The mode is a strategy's name, or V1_MC, "
        "V2_STRATIFIED, V3_SPRT, V4_BOUNDS or V5_ADAPTIVE; GT_100, GT_1K, GT_5K and GT_10K sample "
        "plainly.",
        "that of the strategy",
        takes_settings=True,
    ),
)

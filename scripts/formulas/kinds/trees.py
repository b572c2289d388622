"""Formulas that are drawn operation by operation, and checked against Sobol points."""

import numpy as np

from scripts.formulas.cases import Formula, Quantity, named, run
from scripts.formulas.laws import any_law, pick, spread
from scripts.formulas.oracles import Sample
from scripts.formulas.trials import Kind

SMOOTH = [
    *["({} + {})", "({} - {})", "({} * {})"] * 3,
    "({} / (1 + {}**2))",
    "np.sqrt(1 + {}**2)",
    "np.log(0.5 + {}**2)",
    "np.exp(np.arctan({}))",
    "np.sin({} / 2)",
    "np.cos({} / 3)",
]
ROUGH = [
    *SMOOTH,
    "abs({})",
    "np.maximum({}, {})",
    "np.minimum({}, {})",
    "np.arctan2({}, {})",
    "np.where({} < {}, {}, {})",
]


def tree(rng, names, operations, depth):
    """A formula that is defined for all draws."""
    if not depth:
        name = pick(rng, names)
        return pick(rng, [name, name, f"({spread(rng, 0.2, 3)} * {name})"])
    template = pick(rng, operations)
    depths = [depth - 1, *rng.integers(depth, size=template.count("{}") - 1)]
    return template.format(*(tree(rng, names, operations, d) for d in rng.permutation(depths)))


def _sampled(rng, operations, conditional=False):
    laws = {name: any_law(rng) for name in "abcde"[: rng.integers(2, 6)]}
    text = " + ".join(tree(rng, list(laws), operations, depth) for depth in rng.integers(1, 4, 2))
    formula, given = Formula(named(**laws), text), None
    if conditional:
        other = f"a + {tree(rng, list(laws), SMOOTH, 1)} / 7"
        pilot = run(formula.function(other))(*(law.draw(rng.random(99)) for law in laws.values()))
        given = f"{other} > {np.median(pilot):.6g}"
    functions = (run(formula.function(each)) for each in (text, given) if each)
    return Quantity(formula.inputs, text, Sample(rng, list(laws.values()), *functions), given=given)


@Kind
def smooth(rng):
    return _sampled(rng, SMOOTH)


@Kind
def rough(rng):
    return _sampled(rng, ROUGH)


@Kind
def conditional(rng):
    return _sampled(rng, ROUGH, conditional=True)

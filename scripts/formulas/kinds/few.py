"""Formulas of one to three inputs, whose truth takes one integral at most."""

import math

import numpy as np
from scipy import stats

from scripts.formulas import laws
from scripts.formulas.cases import Event, Quantity, named, outside, run
from scripts.formulas.laws import any_law, heavy_law, pick, positive_law, short, spread
from scripts.formulas.oracles import Integral, Truth, exactly
from scripts.formulas.trials import Kind


def at_most(y, limit, flipped=False):
    """Both tails of y at a limit, exchanged where the formula falls as y rises."""
    below, above = y.cdf(limit), y.sf(limit)
    return np.where(flipped, above, below), np.where(flipped, below, above)


def inverse_at_most(y, t):
    """Both tails of 1 / y."""
    inside, beyond = y.within(np.minimum(1 / t, 0), np.maximum(1 / t, 0))
    return np.where(t < 0, inside, beyond), np.where(t < 0, beyond, inside)


def around(y, centre, radius):
    return y.within(centre - radius, centre + radius)


TAILS = {
    "{x} + {y}": lambda x, y, t: at_most(y, t - x),
    "{x} - {y}": lambda x, y, t: at_most(y, x - t, True),
    "{x} * {y}": lambda x, y, t: at_most(y, np.nan_to_num(t / x), x < 0),
    "np.hypot({x}, {y})": lambda x, y, t: around(y, 0, np.sqrt((t.clip(0) ** 2 - x * x).clip(0))),
    "abs({x} - {y})": lambda x, y, t: around(y, x, t.clip(0)),
    "np.sin({x}) + {y}": lambda x, y, t: at_most(y, t - np.sin(x)),
    "{x} * {x} / 4 - {x} + {y}": lambda x, y, t: at_most(y, t + x - x * x / 4),
    "({x} + {y}) / (1 + {x}**2)": lambda x, y, t: at_most(y, t * (1 + x * x) - x),
    "{y} / {x}": lambda x, y, t: at_most(y, t * x, x < 0),
}
"""Formulas, and their tails at t once x is known."""
TAME = list(TAILS)[:-1]


def pair(text, x, y):
    """One of `TAILS`, of two inputs."""
    voids = outside(0) if text.startswith(("abs", "np.hypot")) else ()
    if text in TAME[:3]:
        corners = [
            eval(text.format(x="a", y="b"), {"a": a, "b": b}) for a in x.support for b in y.support
        ]
        voids = outside(np.nanmin(corners), np.nanmax(corners))
    truth = Integral(x.nodes(), lambda at, t: TAILS[text](at, y, t))
    return Quantity(named(x=x, y=y), text.format(x="x", y="y"), truth, voids)


@Kind
def one_input(rng):
    x = any_law(rng)
    c, (lo, hi) = x.typical(rng), x.support
    options = [
        (f"abs(x - {c})", lambda t: around(x, c, t.clip(0)), outside(0)),
        (f"(x - {c})**2", lambda t: around(x, c, np.sqrt(t.clip(0))), outside(0)),
        ("x**3", lambda t: at_most(x, np.cbrt(t)), outside(lo**3, hi**3)),
        ("3 - 2 * x", lambda t: at_most(x, (3 - t) / 2, True), outside(3 - 2 * hi, 3 - 2 * lo)),
        (f"np.log(abs(x - {c}))", lambda t: around(x, c, np.exp(t)), ()),
        (
            "np.arctan(x)",
            lambda t: at_most(x, np.tan(t.clip(-math.pi / 2, math.pi / 2))),
            outside(math.atan(lo), math.atan(hi)),
        ),
    ]
    text, tails, voids = pick(rng, options)
    return Quantity(named(x=x), text, Truth(tails), voids)


@Kind
def two_inputs(rng):
    return pair(pick(rng, TAME), any_law(rng), any_law(rng))


@Kind
def smooth(rng):
    """Three measurements, each good to some percent. The widest is solved for."""
    shares = sorted(spread(rng, 0.003, 0.08) for _ in range(3))
    means = [spread(rng, 0.1, 1000) for _ in shares]
    z, y, x = (laws.normal(m, short(m * s)) for m, s in zip(means, shares, strict=True))
    (ys, y_weights), (zs, z_weights) = (each.nodes(np.linspace(-8.4, 8.4, 57)) for each in (y, z))
    nodes = np.outer(1 / ys, zs).ravel(), np.outer(y_weights, z_weights).ravel()
    truth = Integral(nodes, lambda ratio, t: at_most(x, t * ratio))
    return Quantity(named(x=x, y=y, z=z), "x * y / z", truth)


@Kind
def bends(rng):
    """A smooth boundary with a step, a ripple or a kink that coarse rules may agree to miss."""
    x, y = pick(rng, [laws.normal(0, 1), any_law(rng)]), laws.normal(0, 1)
    shape = pick(rng, ["np.arctan({})"] * 3 + ["np.sin({})", "np.exp(-{}**2)", "np.hypot(1, {})"])
    operand = f"({spread(rng, 0.4, 10)} * (x - {short(rng.uniform(-4, 4))}))"
    bend = f"{spread(rng, 0.05, 4)} * {shape.format(operand)}"
    points, weights = x.nodes()
    heights = run(f"lambda x: {bend}")(points)
    limit = short(heights @ weights + pick(rng, [rng.normal(), rng.uniform(-7, 0)]))
    (p,), _, (slack,) = Integral((heights, weights), lambda h, t: at_most(y, t - h)).tails(limit)
    return Event(named(x=x, y=y), f"y + {bend} < {limit}", p, slack)


@Kind
def used_twice(rng):
    x, y = positive_law(rng), positive_law(rng)
    if rng.random() < 0.5:
        text, voids = "x * y / (x + y)", outside(0)
        limit = lambda at, t: np.where(t < at, t.clip(0) * at / (at - t), np.inf)  # noqa: E731
    else:
        text, voids = "y / (x + y)", outside(0, 1)
        limit = lambda at, t: np.where(t < 1, t.clip(0) * at / (1 - t), np.inf)  # noqa: E731
    truth = Integral(x.nodes(), lambda at, t: at_most(y, limit(at, t)))
    return Quantity(named(x=x, y=y), text, truth, voids)


@Kind
def poles(rng):
    x, y = any_law(rng), pick(rng, [any_law(rng), laws.normal(short(rng.uniform(0, 7)), 1)])
    if rng.random() < 0.3:
        return Quantity(named(y=y), "1 / y", Truth(lambda t: inverse_at_most(y, t)))

    def tails(at, t):
        below, above = inverse_at_most(y, np.nan_to_num(t / at))
        return np.where(at < 0, above, below), np.where(at < 0, below, above)

    return Quantity(named(x=x, y=y), "x / y", Integral(x.nodes(), tails))


@Kind
def heavy_tails(rng):
    return pair(pick(rng, TAME[:5]), pick(rng, [any_law, heavy_law])(rng), heavy_law(rng))


@Kind
def rare_component(rng):
    weight, far = spread(rng, 1e-10, 1e-2), pick(rng, [-1, 1]) * spread(rng, 6, 1000)
    x = laws.mixture([1 - weight, weight], [2.0, far], [0.5, spread(rng, 1e-3, 3)])
    return pair(pick(rng, TAME), x, any_law(rng))


@Kind
def waves(rng):
    k, x = spread(rng, 0.3, 30), laws.normal(short(rng.normal()), 1)
    turns = 2 * math.pi * np.arange(-60, 61)

    def tails(t):
        angle = np.arccos(t.clip(-1, 1))[:, None]
        below = x.within((turns + angle) / k, (turns + 2 * math.pi - angle) / k)[0]
        return below.sum(axis=1), around(x, turns / k, angle / k)[0].sum(axis=1)

    return Quantity(named(x=x), f"np.cos({k} * x)", Truth(tails), outside(-1, 1))


@Kind
def atoms(rng):
    x, y = any_law(rng), any_law(rng)
    c = x.typical(rng)
    below, above = float(x.cdf(c)), float(x.sf(c))
    lo, hi = sorted([y.typical(rng), y.typical(rng)])

    def clipped(t):
        return at_most(y, np.where(t < lo, -np.inf, np.where(t < hi, t, np.inf)))

    def switched(t):
        return above * y.cdf(t) + below * (t >= lo), above * y.sf(t) + below * (t < lo)

    def stepped(t):
        return np.transpose(np.transpose([at_most(y, t), at_most(y, t - 20)]) @ [below, above])

    inputs, gap = named(x=x, y=y), (y.support[1], y.support[0] + 20)
    options = [
        Quantity(inputs, f"np.clip(y, {lo}, {hi})", Truth(clipped), outside(lo, hi)),
        Quantity(inputs, f"np.where(x > {c}, y, {lo})", Truth(switched)),
        Quantity(inputs, f"y + np.where(x > {c}, 20, 0)", Truth(stepped), (gap,)),
        Quantity(
            inputs | {"k": "Exact(2)"}, "k * y / 2 + (x - x)", exactly(y), outside(*y.support)
        ),
        Event(inputs, f"np.maximum(x, {c}) <= {c}", below),
        Event(inputs, f"np.maximum(x, {c}) < {c}", 0.0),
        Event(inputs, "np.minimum(x, y) >= x", *_ordered(x, y)),
    ]
    return pick(rng, options)


def _ordered(x, y):
    (p,), _, (slack,) = pair(TAME[1], x, y).truth.tails(0)
    return p, slack


@Kind
def scales(rng):
    """Huge and tiny units, and a small deviation on a large value."""
    a, b = (10.0 ** rng.integers(-60, 61) for _ in range(2))
    offset = spread(rng, 1e3, 1e9)
    if rng.random() < 0.5:
        x, y = laws.normal(short(3 * a), short(a)), laws.uniform(short(b), short(2 * b))
        return pair("{x} * {y}", y, x)
    y, x = laws.normal(short(offset * a), short(a)), laws.uniform(short(-a), short(2 * a))
    return pair(pick(rng, TAME[:2] + TAME[3:5]), x, y)


@Kind
def undefined(rng):
    """Draws with no value are ignored up to a probability of 1e-6, and an error past it."""
    x = laws.normal(short(stats.norm.isf(spread(rng, 1e-8, 1e-4))), 1)
    text, inverse = pick(rng, [("np.sqrt({})", lambda t: t.clip(0) ** 2), ("np.log({})", np.exp)])
    inputs, operand = named(x=x), "x"
    if rng.random() < 0.5:
        inputs, operand = inputs | named(y=laws.normal(0, 1)), "0.6 * (x + y) + 0.4 * x - 0.6 * y"
    defined = laws.Between(x.parts[0][1], 0, math.inf)
    truth = Truth(lambda t: at_most(defined, inverse(t)))
    truth.rarest = 1e-3  # Ignored draws may count for either side.
    return Quantity(inputs, text.format(operand), truth, undefined=float(x.cdf(0)))

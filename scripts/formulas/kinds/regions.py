"""Conditions that hold on thin, remote or disconnected regions, where first points all miss."""

import math

import numpy as np
from scipy import special, stats

from scripts.formulas import laws
from scripts.formulas.cases import Event, listed, named
from scripts.formulas.laws import any_law, pick, short, spread
from scripts.formulas.trials import Kind

STANDARD = laws.normal(0, 1)


def frame(rng, size):
    """Inputs, and `size` formulas that are independent standard normals. Half of the time each
    of those mixes all of the inputs."""
    if rng.random() < 0.5:
        return listed([STANDARD] * size), [f"v[{i}]" for i in range(size)]
    n = size + pick(rng, [0, 0, 1, 4])
    rows = stats.ortho_group.rvs(n, random_state=rng)[:size]
    return listed([STANDARD] * n), [f"(v @ {row.tolist()})" for row in rows]


def ball(axes, centre, radius):
    """A condition and its probability."""
    distance = " + ".join(f"({axis} - {c})**2" for axis, c in zip(axes, centre, strict=True))
    return f"({distance} < {radius}**2)", stats.ncx2.cdf(radius**2, len(axes), centre @ centre)


def somewhere(rng, size, distance):
    direction = rng.normal(size=size)
    return np.round(direction * distance / np.linalg.norm(direction), 3)


@Kind
def remote_ball(rng):
    inputs, axes = frame(rng, pick(rng, [2, 2, 3, 5]))
    return Event(
        inputs, *ball(axes, somewhere(rng, len(axes), rng.uniform(0.1, 6)), spread(rng, 0.02, 2))
    )


@Kind
def islands(rng):
    """Discs that do not meet, far apart and of like probability."""
    inputs, axes = frame(rng, 2)
    n, distance = rng.integers(2, 6), rng.uniform(2, 6)
    angles = rng.uniform(0, 7) + 2 * math.pi * np.arange(n) / n
    centres = np.round(distance * np.transpose([np.cos(angles), np.sin(angles)]), 3)
    texts, chances = zip(*(ball(axes, c, spread(rng, 0.05, 0.5)) for c in centres), strict=True)
    return Event(inputs, " | ".join(texts), sum(chances))


@Kind
def shell(rng):
    inputs, axes = frame(rng, pick(rng, [2, 3, 6]))
    radius, width = short(rng.uniform(0.3, 6)), spread(rng, 1e-7, 0.1)
    length = "np.sqrt(" + " + ".join(f"{axis}**2" for axis in axes) + ")"
    p, _ = laws.law(stats.chi(len(axes))).within(radius - width, radius + width)
    return Event(inputs, f"abs({length} - {radius}) < {width}", float(p))


@Kind
def thin_curve(rng):
    inputs, (x, y) = frame(rng, 2)
    bend, offset, width = short(rng.normal()), short(rng.uniform(-4, 4)), spread(rng, 1e-8, 0.1)
    points, weights = STANDARD.nodes()
    middle = offset + bend * points**2
    p = STANDARD.within(middle - width, middle + width)[0] @ weights
    return Event(inputs, f"abs({y} - {offset} - {bend} * {x}**2) < {width}", p)


@Kind
def box(rng):
    inputs, axes = frame(rng, pick(rng, [2, 3, 4]))
    sides = [(short(rng.uniform(-3, 3)), spread(rng, 0.01, 5)) for _ in axes]
    text = " & ".join(f"(abs({x} - {c}) < {w})" for x, (c, w) in zip(axes, sides, strict=True))
    return Event(inputs, text, math.prod(float(STANDARD.within(c - w, c + w)[0]) for c, w in sides))


@Kind
def systems(rng):
    """Failure in any of several ways, or in all at once."""
    inputs, axes = frame(rng, pick(rng, [2, 3, 5, 10]))
    if rng.random() < 0.5:
        limits = np.round(rng.uniform(1, 6.5) + rng.uniform(0, 0.3, len(axes)), 2)
        sign, p = " | ", -math.expm1(special.log_ndtr(limits).sum())
    else:
        limits = np.round(rng.uniform(0, 5.5 / len(axes) ** 0.7, len(axes)), 2)
        sign, p = " & ", special.ndtr(-limits).prod()
    return Event(inputs, sign.join(f"({x} > {c})" for x, c in zip(axes, limits, strict=True)), p)


@Kind
def chequers(rng):
    inputs, (x, y) = frame(rng, 2)
    k, level = spread(rng, 1, 20), 1 - spread(rng, 1e-6, 1)
    turns, angle = 2 * math.pi * np.arange(-50, 51), math.acos(level)
    p = STANDARD.within((turns - angle) / k, (turns + angle) / k)[0].sum()
    return Event(inputs, f"(np.cos({k} * {x}) > {level}) & (np.cos({k} * {y}) > {level})", p * p)


@Kind
def hidden_pocket(rng):
    """A tail that a search finds at once, and on the other side a disc that matters as much."""
    inputs, axes = frame(rng, 2)
    centre = np.round([-rng.uniform(0.6, 4), rng.uniform(-3, 3)], 3)
    text, p = ball(axes, centre, spread(rng, 0.003, 0.3))
    limit = short(stats.norm.isf(p))
    return Event(inputs, f"({axes[0]} > {limit}) | {text}", p + special.ndtr(-limit))


@Kind
def decision_risk(rng):
    """JCGM 106: a part is out of tolerance, and is measured as inside the acceptance limit."""
    x, e = any_law(rng), laws.normal(0, spread(rng, 0.02, 0.5))
    limit = x.typical(rng)
    accepted = short(limit - rng.uniform(-1, 5) * e.parts[0][1].std())
    points, weights = laws.law(laws.Between(e.parts[0][1], -math.inf, accepted - limit)).nodes()
    terms = x.within(limit, accepted - points)[0] * weights * e.cdf(accepted - limit)
    slack = 2 * abs(terms[::2].sum() - terms[1::2].sum())
    return Event(named(x=x, e=e), f"(x > {limit}) & (x + e < {accepted})", terms.sum(), slack)

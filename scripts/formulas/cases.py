"""A formula with its truth, and the judging of our answer against each promise."""

import math
import time
import warnings
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy import special

import pyprobsparql
from pyprobsparql import DistributionError
from scripts.formulas.laws import pick, spread
from scripts.formulas.oracles import Truth

LARGEST_LITERAL = 10_000
_TAIL = special.ndtr(np.linspace(-6.5, -2, 46))
LEVELS = np.concatenate([_TAIL, np.linspace(0.002, 0.998, 300), 1 - _TAIL])
_NAMES = {name: getattr(pyprobsparql, name) for name in pyprobsparql.__all__}


def run(code):
    """The value of Python code that a kind wrote."""
    return eval(code, {"np": np, "reduce": reduce, "inf": math.inf, **_NAMES})


class Outcome(NamedTuple):
    """`share` is the worst error over its promise, and `code` repeats the case."""

    function: str
    share: float
    finding: str
    code: str
    seconds: float
    notice: str = ""

    @property
    def is_quiet_miss(self):
        return not self.share <= 1 and not self.notice


@dataclass
class Formula:
    """`inputs` has the code of each input under its name in `text` and `given`."""

    inputs: dict[str, str]
    text: str
    given: str | None = field(default=None, kw_only=True)
    undefined: float = field(default=0.0, kw_only=True)
    """The probability that the formula has no value."""

    def function(self, text):
        return f"lambda {', '.join(self.inputs)}: {text}"

    def ask(self, name, text, judge):
        """`judge` gives the errors of an answer as shares of their promises, by what they say."""
        arguments = [self.function(text), *self.inputs.values()]
        arguments += [f"given={self.function(self.given)}"] if self.given else []
        code = f"{name}({', '.join(arguments)})"
        start, answer = time.perf_counter(), None
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                answer = run(code)
            except Exception as error:
                refused = isinstance(error, DistributionError) and self.undefined > 0.8e-6
                errors = {f"{type(error).__name__}: {error}": 0 if refused else math.inf}
        seconds = time.perf_counter() - start
        if answer is not None:
            errors = judge(answer)
            if self.undefined > 1.25e-6:
                errors[f"no error, though undefined with probability {self.undefined:.3g}"] = np.inf
        errors |= {repr(w.message): math.inf for w in caught if w.category is not UserWarning}
        notice = "; ".join(str(w.message) for w in caught if w.category is UserWarning)
        finding = max(errors, key=lambda key: np.nan_to_num(errors[key], nan=math.inf))
        return Outcome(name, float(errors[finding]), finding, code, seconds, notice)

    def ask_probability(self, text, p, q, slack):
        def judge(found):
            error = abs(found - p) if p < q else abs(1 - found - q)
            promise = min(5e-4, 0.05 * min(p, q)) if min(p, q) >= 1e-12 else 1.05e-12
            share = max(error - slack - 2e-16, 0) / promise if 0 <= found <= 1 else math.inf
            shown = (
                f"{found:.6g}, not {p:.6g}" if p < q else f"1 - {1 - found:.6g}, not 1 - {q:.6g}"
            )
            return {shown: share}

        return self.ask("probability", text, judge)


@dataclass
class Event(Formula):
    """A condition that holds with probability p."""

    p: float
    slack: float = 0.0

    def outcomes(self, rng):
        if rng.random() < 0.25:
            yield self.ask_probability(f"~({self.text})", 1 - self.p, self.p, self.slack)
        else:
            yield self.ask_probability(self.text, self.p, 1 - self.p, self.slack)


@dataclass
class Quantity(Formula):
    """A number, which cannot lie inside any of the intervals in `voids`."""

    truth: Truth
    voids: tuple = ()

    def outcomes(self, rng):
        rare = special.ndtri(spread(rng, self.truth.rarest, 1e-2))
        for score in rng.normal(), pick(rng, [rare, -rare]):
            yield self._limit(rng, score)
        yield self._band(rng, pick(rng, [rng.normal(), rare, -rare]))
        yield self.ask("propagate", self.text, self._judge)

    def _limits(self, scores):
        """Beside the jumps, where rounding does not decide."""
        t, step = self.truth.quantile(scores), 1e-4 * np.ptp(self.truth.quantile([-3, 3]))
        return np.sort(t + 2 * step * (abs(t[:, None] - self.truth.jumps) < step).any(1)).tolist()

    def _limit(self, rng, score):
        (t,) = self._limits([score])
        (below,), (above,), (slack,) = self.truth.rounded_tails(t)
        if rng.random() < 0.5:
            return self.ask_probability(f"({self.text}) <= {t!r}", below, above, slack)
        return self.ask_probability(f"({self.text}) > {t!r}", above, below, slack)

    def _band(self, rng, score):
        lo, hi = self._limits([score, score + spread(rng, 1e-3, 10)])
        below, above, slack = self.truth.rounded_tails([lo, hi])
        inside = below[1] - below[0] if below[0] < 0.5 else above[0] - above[1]
        text = f"(({self.text}) > {lo!r}) & (({self.text}) <= {hi!r})"
        return self.ask_probability(text, inside, below[0] + above[1], slack.sum())

    def _judge(self, result):
        size = len(result.lexical_form)
        errors = {f"a literal of {size:,} bytes": size / LARGEST_LITERAL * (size > LARGEST_LITERAL)}
        return errors | self._judge_cdf(result) | self._judge_moments(result) | self._stray(result)

    def _judge_cdf(self, result):
        truth = self.truth
        t = np.concatenate([result.quantile(LEVELS), truth.quantile(np.linspace(-4.75, 4.75, 96))])
        margin = 1e-3 * np.ptp(truth.quantile([-3, 3])) + 1e-12 * abs(truth.jumps)
        t = np.concatenate([t, truth.jumps - 2 * margin, truth.jumps + 2 * margin])
        t = t[(abs(t[:, None] - truth.jumps) >= margin).all(axis=1)]
        below, above, slack = truth.rounded_tails(t)
        true, ours = np.minimum(below, above), np.where(below < above, result.cdf(t), result.sf(t))
        shares = (abs(ours - true) - slack).clip(0) / np.minimum(1e-3, 0.1 * true)
        shares[true < 1e-6] = (ours - slack)[true < 1e-6].clip(1e-6) / 1e-7 - 10
        i = np.argmax(shares)
        name = "cdf" if below[i] < above[i] else "sf"
        return {f"{name}({float(t[i])!r}) is {ours[i]:.6g}, not {true[i]:.6g}": shares[i]}

    def _judge_moments(self, result):
        if (moments := self.truth.moments()) is None:
            return {}
        promise = 1e-3 * moments.deviations[1] + 1e-13 * abs(moments.means[0]) + 1e-270
        errors = {}
        for name, (lo, hi) in zip(("mean", "std"), moments, strict=True):
            try:
                found = getattr(result, name)()
            except DistributionError:  # A family that lacks this moment; its tails are judged.
                continue
            share = max(lo - found, found - hi, 0) / promise
            errors[f"{name}() is {found:.8g}, not from {lo:.8g} to {hi:.8g}"] = share
        return errors

    def _stray(self, result):
        errors, width = {}, np.ptp(self.truth.quantile([-1, 1]))
        for lo, hi in self.voids:
            margin = 1e-9 * width + 1e-14 * max(abs(np.nan_to_num([lo, hi], posinf=0, neginf=0)))
            if lo + margin < hi - margin:
                mass = result.between(lo + margin, hi - margin)
                errors[f"a mass of {mass:.3g} from {lo:.6g} to {hi:.6g}"] = mass / 1e-12
        return errors


def outside(lo=-math.inf, hi=math.inf):
    """The voids around a range."""
    return tuple(
        void for void in ((-math.inf, float(lo)), (float(hi), math.inf)) if void[0] < void[1]
    )


def named(**laws):
    return {name: law.code for name, law in laws.items()}


def listed(laws):
    """One input, v, that is a list of draws."""
    codes = [law.code for law in laws]
    same = len(set(codes)) == 1
    return {"v": f"[{codes[0]}] * {len(codes)}" if same else f"[{', '.join(codes)}]"}

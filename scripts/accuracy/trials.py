"""A check of one promise, and its seeded trials."""

import math
import pkgutil
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import NamedTuple

import numpy as np

from pyprobsparql import DistributionError
from scripts.accuracy import checks

Outcome = tuple[float, object]
"""The error of one case, and the operands that show it."""
Trial = Callable[[np.random.Generator], Outcome]


class Finding(NamedTuple):
    error: float
    case: int
    operands: object


@dataclass(frozen=True)
class Check:
    trial: Trial
    promise: float
    cases: int

    @property
    def name(self) -> str:
        return f"{self.trial.__module__.rpartition('.')[2]}.{self.trial.__name__}"

    def run(self, seed: int, case: int) -> Finding:
        """One case, which depends on no other. A refusal or a NaN is an infinite error."""
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode()), case])
        try:
            error, operands = self.trial(rng)
        except DistributionError as refusal:
            return Finding(math.inf, case, refusal)
        return Finding(math.inf if math.isnan(error) else abs(float(error)), case, operands)

    def worst(self, seed: int, cases: int | None = None) -> Finding:
        findings = (self.run(seed, case) for case in range(cases or self.cases))
        return max(findings, key=lambda finding: finding.error)


def check(promise: float, cases: int = 20) -> Callable[[Trial], Check]:
    """Declare that a trial's error is at most `promise`. The test suite runs `cases` of it."""
    return lambda trial: Check(trial, promise, cases)


def all_checks() -> list[Check]:
    names = (f"{checks.__name__}.{found.name}" for found in pkgutil.iter_modules(checks.__path__))
    members = (member for name in names for member in vars(import_module(name)).values())
    return [member for member in members if isinstance(member, Check)]

"""The kinds of case, and their seeded trials."""

import pkgutil
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module

import numpy as np

from scripts.formulas import kinds


@dataclass(frozen=True)
class Kind:
    """Marks a function that draws a case from a generator of random numbers."""

    draw: Callable

    @property
    def name(self):
        return f"{self.draw.__module__.rpartition('.')[2]}.{self.draw.__name__}"

    def case(self, seed, number):
        """A case, which depends on no other, and the generator for its questions."""
        rng = np.random.default_rng([seed, zlib.crc32(self.name.encode()), number])
        with np.errstate(all="ignore"):
            return self.draw(rng), rng

    def outcomes(self, seed, number):
        case, rng = self.case(seed, number)
        with np.errstate(all="ignore"):
            return list(case.outcomes(rng))


def all_kinds():
    names = (f"{kinds.__name__}.{found.name}" for found in pkgutil.iter_modules(kinds.__path__))
    members = (member for name in names for member in vars(import_module(name)).values())
    return [member for member in members if isinstance(member, Kind)]

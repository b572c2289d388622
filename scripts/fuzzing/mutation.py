"""Changes to a text that keep most of its structure, so that it gets deep into a parser."""

import random
import re
from collections.abc import Sequence

_NUMBER = re.compile(rb"-?\d+(?:\.\d+)?(?:e-?\d+)?")
_WORD = re.compile(rb'"\w*"|\w+|.', re.DOTALL)
_NUMBERS = b"""0 -0.0 1 -1 2 3 0.5 0.999 1e-3 1e-9 1e-17 1e-160 1e-300 5e-324 40 1e4 1e9 -1e9 1e17
    1e155 1e300 -1e308 1.7e308 1e999 1.0000000000000002 99999999999999999999""".split()


def mutate(data: bytes, words: Sequence[bytes], rng: random.Random) -> bytes:
    """Put awkward numbers in place of numbers, and insert, replace or copy words."""
    for _ in range(rng.randint(1, 3)):
        of_number = rng.random() < 0.75
        spans = [found.span() for found in (_NUMBER if of_number else _WORD).finditer(data)]
        start, end = rng.choice(spans or [(0, 0)])
        if of_number:
            new = rng.choice(_NUMBERS)
        else:
            copied = data[rng.randint(0, len(data)) :][: rng.randint(1, 30)]
            new = rng.choice([b"", copied, rng.choice(words), rng.choice(words) + data[start:end]])
        data = data[:start] + new + data[end:]
    return data

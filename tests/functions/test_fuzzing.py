"""The targets of scripts/fuzz, on a fixed series of mutations."""

import random

import pytest

from scripts.fuzzing import cells, literals, queries, tables
from scripts.fuzzing.mutation import mutate


@pytest.mark.parametrize(
    ("target", "runs"), [(literals, 500), (queries, 3000), (tables, 300), (cells, 600)]
)
def test_only_our_own_errors_come_out(target, runs):
    rng = random.Random(0)
    for _ in range(runs):
        data = mutate(rng.choice(target.SEEDS), target.WORDS, rng)
        try:
            target.check(data)
        except Exception as error:
            error.add_note(f"the input was {data!r}")
            raise

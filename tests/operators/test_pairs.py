import numpy as np
import pytest

from pyprobsparql import DistributionError
from pyprobsparql.families.beta import Betas
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.families.shares import Shares
from pyprobsparql.operators.pairs import Pairs
from pyprobsparql.operators.unary import normal
from pyprobsparql.stacks.stack import Stack

SHARE, BELL = Betas.of(np.ones(1), np.ones(1)), normal(np.zeros(1), np.ones(1))


def test_the_nearest_classes_choose_the_method():
    table = Pairs("name")
    table.register(Stack, Stack)(lambda a, b: "any")
    table.register(Shares, Stack)(lambda a, b: "a share first")
    assert [table(SHARE, BELL), table(BELL, SHARE)] == ["a share first", "any"]


def test_a_symmetric_table_gives_a_method_its_own_order():
    table = Pairs("name", symmetric=True)
    table.register(Shares, Mixtures)(lambda a, b, extra: (a, b, extra))
    assert table(BELL, SHARE, 3) == (SHARE, BELL, 3)


def test_a_plug_in_comes_first_and_a_missing_pair_names_both():
    table = Pairs("name")
    table.register(Betas, Betas)(lambda a, b: "ours")
    table.plug_in(Betas, Betas, lambda a, b: "theirs")
    assert table(SHARE, SHARE) == "theirs"
    with pytest.raises(DistributionError, match="name is not defined for a Beta and a mixture"):
        table(SHARE, BELL)

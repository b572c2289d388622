import numpy as np
import pytest

from pyprobsparql.formulas.operations import OPERATIONS, look_up

NUMERIC = {name: each for name, each in OPERATIONS.items() if "c" not in each.types[:-1]}
NUMERIC["look up"] = look_up(np.random.default_rng(0).normal(size=9))


@pytest.mark.parametrize("name", NUMERIC)
def test_bounds_hold_every_value_that_is_defined(name):
    operation, rng = NUMERIC[name], np.random.default_rng(1)
    ends = np.sort(rng.normal(0, 4, (len(operation.types) - 1, 2, 4000)), axis=1)
    ends[..., ::2] = ends[..., ::2].round()  # ends at 0, and whole exponents
    ends[-1, 1, ::4] = ends[-1, 0, ::4]
    points = ends[:, :1] + np.diff(ends, axis=1) * rng.random((len(ends), 50, 4000))
    with np.errstate(all="ignore"):
        values = operation.values(*points).astype(float)
        lo, hi = (np.asarray(end, float) for end in operation.bounds(*map(tuple, ends)))
        slack = 1e-12 * abs(values)
        escapes = np.isfinite(values) & ((values + slack < lo) | (values - slack > hi))
    assert not escapes.any()
    assert np.isfinite(lo).mean() > 0.2  # bounds that are all unknown would hold anything

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import count

import numpy as np
import pytest

from pyprobsparql.cancellation import cancellable
from pyprobsparql.divergence.measures import jsd, kldivergence
from pyprobsparql.divergence.methods import line as sweep
from pyprobsparql.errors import DistributionError, QueryCancelledError
from pyprobsparql.families.mixture import Mixtures
from pyprobsparql.numerics.compiled import kernel
from pyprobsparql.numerics.elementary import exp, log
from tests.divergence import oracles
from tests.divergence.cases import line, normal, random_pairs


@kernel
def _exp_and_log(x, exps, logs):
    for i in range(len(x)):
        exps[i] = exp(x[i])
        logs[i] = log(exps[i])


def run_python(script, **environment):
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_exp_and_log_agree_with_numpy():
    x = np.linspace(-699, 708, 100_001)
    exps, logs = np.empty((2, len(x)))
    _exp_and_log(x, exps, logs)
    np.testing.assert_allclose(exps, np.exp(x), rtol=1e-13)
    np.testing.assert_allclose(logs, np.log(exps), rtol=1e-14, atol=1e-14)


def test_importing_loads_neither_numba_nor_scipys_slow_modules():
    script = """
import sys, pyprobsparql.divergence.joins.index
print([name for name in ("numba", "scipy.special", "scipy.stats") if name in sys.modules])
"""
    assert run_python(script) == "[]"


def test_a_cdf_of_literals_needs_only_scipys_special_functions():
    script = """
import sys, pyprobsparql.functions.evaluate, pyprobsparql.functions.table
from pyprobsparql import GMM
slow = {"numba", "rdflib", "scipy.integrate", "scipy.optimize", "scipy.stats"}
d = GMM([1], [0], [1])
unused = {"numpy.ma", "numpy.polynomial", "numpy.random", "scipy"}
print(sorted((slow | unused) & set(sys.modules)), d.cdf(0))
print(sorted(slow & set(sys.modules)))
"""
    assert run_python(script).splitlines() == ["[] 0.5", "[]"]


def test_a_read_only_install_keeps_its_kernels_in_the_users_cache(tmp_path):
    script = """
import numpy as np
from numba.core import caching
from pyprobsparql.divergence.methods.integrands import HELLINGER, _cell_terms, cell_terms

def ensure(locator, built_in=caching._CacheLocator.ensure_cache_path):
    if locator.get_cache_path().endswith("__pycache__"):
        raise PermissionError("read-only")
    built_in(locator)

caching._CacheLocator.ensure_cache_path = ensure
cell_terms(HELLINGER, np.ones(1), np.zeros(1))
print(len(_cell_terms._dispatcher.stats.cache_hits))
"""
    home = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(tmp_path)) | {"NUMBA_CACHE_DIR": ""}
    assert [run_python(script, **home) for _ in range(2)] == ["0", "1"]


def test_a_kernel_runs_where_no_cache_can_be_written():
    script = """
import numpy as np
from numba.core import caching
from pyprobsparql.divergence.methods.integrands import HELLINGER, cell_terms

def refuse(locator):
    raise PermissionError("read-only")

caching._CacheLocator.ensure_cache_path = refuse
print(cell_terms(HELLINGER, np.array([1.0]), np.array([0.0]))[0])
"""
    assert run_python(script) == "0.5"


CELL = """
import numpy as np
from pyprobsparql.divergence.methods.integrands import HELLINGER, _cell_terms, cell_terms
print(cell_terms(HELLINGER, np.ones(1), np.zeros(1))[0])
print(len(_cell_terms._dispatcher.stats.cache_hits))
"""


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbc", 0), ("nbc", 0.5)])
def test_a_damaged_cache_is_made_anew(tmp_path, suffix, kept):
    def run():
        return run_python(CELL, NUMBA_CACHE_DIR=str(tmp_path)).split()

    run()
    (file,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(file, int(file.stat().st_size * kept))
    assert [run(), run()] == [["0.5", "0"], ["0.5", "1"]]


EVERY_KERNEL = """
from pyprobsparql import GMM, Histogram
a, b = GMM([0.5, 0.5], [0, 3], [1, 2]), GMM([1], [1], [1])
h, g = Histogram([0, 1, 2], [0.5, 0.5]), Histogram([0, 1, 3], [1, 0])
wide = [GMM([1], [[shift, 0, 0]], [[1, 1, 1]]) for shift in (0, 1)]
print(a.jsd(b), a.hellinger(b), a.kldivergence(b), a.entropy(), h.jsd(g), wide[0].jsd(wide[1]))
"""


def test_kernels_run_as_python_where_compiling_is_turned_off():
    compiled, plain = (
        list(map(float, run_python(EVERY_KERNEL, NUMBA_DISABLE_JIT=off).split())) for off in "01"
    )
    assert plain == pytest.approx(compiled, rel=1e-9)


def test_a_thread_may_outlive_the_main_one():
    script = """
import threading, pyprobsparql

def work():
    threading.main_thread().join()
    from pyprobsparql.divergence.measures import jsd
    from tests.divergence.cases import random_pairs
    print(len(jsd(*random_pairs(["mixture"] * 2, 0, 5000))))

threading.Thread(target=work).start()
"""
    assert run_python(script) == "5000"


def test_cancelling_does_not_wait_for_the_compiler(monkeypatch):
    finished = threading.Event()
    slow = kernel(lambda: None)
    monkeypatch.setattr(slow, "_compile", lambda arguments: finished.wait())
    try:
        with cancellable(lambda: True), pytest.raises(QueryCancelledError):
            slow()
    finally:
        finished.set()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this platform cannot fork")
def test_a_forked_child_gets_threads_of_its_own():
    script = """
import os, signal
from pyprobsparql.numerics.compiled import spread

spread(lambda rows: None, 100, 1e7)
if os.fork() == 0:
    signal.alarm(60)
    spread(lambda rows: None, 100, 1e7)
    os._exit(0)
print(os.wait()[1])
"""
    assert run_python(script) == "0"


def test_read_only_and_strided_rows_need_no_second_compilation():
    a, b = random_pairs(["mixture"] * 2, 0, 6)
    expected = jsd(a, b)[::2].tolist()
    a.data.flags.writeable = False
    assert jsd(*(Mixtures(m.shape, m.data[::2]) for m in (a, b))).tolist() == expected
    assert len(sweep._sweep._dispatcher.signatures) == 1


def test_concurrent_callers_get_the_same_values():
    a, b = random_pairs(["mixture"] * 2, 0, 5000)
    with ThreadPoolExecutor(8) as pool:
        assert len({values.tobytes() for values in pool.map(jsd, [a] * 16, [b] * 16)}) == 1


def comb(teeth, shift):
    return line(np.full(teeth, 1 / teeth), 100.0 * np.arange(teeth) + shift, np.ones(teeth))


def test_a_long_sweep_resumes_where_it_paused():
    expected = oracles.jsd(normal(0, 1), normal(1, 1))
    assert jsd(comb(1500, 0), comb(1500, 1))[0] == pytest.approx(expected, abs=1e-6)


def test_cancelling_reaches_inside_one_long_pair():
    asked = count()
    with cancellable(lambda: next(asked) > 5), pytest.raises(QueryCancelledError):
        kldivergence(comb(10_000, 0), comb(10_000, 1))


@pytest.mark.parametrize("extreme", [normal(1e308, 1), normal(0, 1e-160)])
def test_parameters_that_would_overflow_are_refused(extreme):
    with pytest.raises(DistributionError, match="must be"):
        jsd(extreme, normal(0, 1))

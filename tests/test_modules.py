import pkgutil
import warnings
from importlib import import_module

import pytest

import pyprobsparql


def test_every_module_imports():
    modules = pkgutil.walk_packages(pyprobsparql.__path__, "pyprobsparql.")
    names = [module.name for module in modules if not module.name.endswith("__main__")]
    assert [import_module(name).__name__ for name in names] == names != []


@pytest.mark.parametrize("category", [DeprecationWarning, FutureWarning])
def test_a_deprecated_call_of_ours_fails_a_test(category):
    with pytest.raises(category):
        warnings.warn_explicit("old", category, "store.py", 1, "pyprobsparql.engine.store")

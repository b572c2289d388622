import pytest

from pyprobsparql.engine.dataset import Dataset


@pytest.fixture(params=["memory", "disk"])
def dataset(request, tmp_path):
    with Dataset(tmp_path / "store" if request.param == "disk" else None) as opened:
        yield opened

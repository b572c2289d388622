"""What a crash can leave in a store's directory. tests/test_faults.py causes real ones."""

import shutil

import pytest

from pyprobsparql.engine.dataset import Dataset
from tests.engine.storage.statements import add, fact, quads


@pytest.mark.parametrize("length", [7, 16])
def test_a_journal_entry_that_was_cut_short_is_dropped(tmp_path, length):
    with Dataset(tmp_path) as dataset:
        add(dataset, "a")
    (tmp_path / "Data-0001/journal.jrnl").write_bytes((24).to_bytes(4).ljust(length, b"\1"))
    with Dataset(tmp_path) as dataset:
        add(dataset, "b")
        assert quads(dataset) == {fact("a"), fact("b")}


@pytest.mark.parametrize("earlier", [[], ["a"]], ids=["creation", "compaction"])
def test_files_that_were_being_made_are_dropped(tmp_path, earlier):
    with Dataset(tmp_path) as dataset:
        add(dataset, *earlier)
    draft = tmp_path / f"Data-000{len(earlier) + 1}"
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    (draft / "SPO.idn").write_bytes(b"half")
    (tmp_path / "jena-tdb-temp-files").write_text(f"/before/a/move/{draft.name}\n")
    with Dataset(tmp_path) as dataset:
        assert quads(dataset) == set(map(fact, earlier))

"""An acknowledged write survives, and no other is half applied."""

import random
import shutil
import subprocess
import time

import pytest

from pyprobsparql.engine.dataset import Dataset
from tests.engine.storage.statements import add, fact, quads, spawn

WRITER = """
import itertools
with Dataset(sys.argv[1]) as dataset:
    for step in itertools.count(len(quads(dataset)) // 2):
        add(dataset, f"left{step}", f"right{step}")
        print(step)
        if step % 4 == 3:
            dataset.compact()
"""

FILLER = """
import os, subprocess
from pyprobsparql.errors import StoreError
def refused(action, *arguments):
    try:
        action(*arguments)
    except StoreError as error:
        return "is full" in str(error) or str(error)
disk = Path(sys.argv[1])
subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "none", disk], check=True)
(disk / "ballast").write_bytes(bytes(4 << 20))
with Dataset(disk / "store") as dataset:
    add(dataset, "a")
    print(refused(add, dataset, *range(100_000)), quads(dataset) == {fact("a")})
    print(refused(add, dataset, "b"), refused(dataset.compact))
with Dataset(disk / "store") as dataset:
    print(quads(dataset) == {fact("a")})
    (disk / "ballast").unlink()
    add(dataset, "c")
    dataset.compact()
with Dataset(disk / "store") as dataset:
    print(quads(dataset) == {fact("a"), fact("c")})
"""


def test_a_kill_among_writes_and_compactions_loses_nothing(tmp_path):
    draw = random.Random(1)
    for _ in range(3):
        with spawn(WRITER, tmp_path) as writer:
            first = writer.stdout.readline()
            time.sleep(draw.uniform(0, 0.8))
            writer.kill()
            acknowledged = int((first + writer.stdout.read()).split()[-1]) + 1
        with Dataset(tmp_path, create=False) as dataset:
            found = quads(dataset)
        steps = range(len(found) // 2)
        assert len(steps) in (acknowledged, acknowledged + 1)
        assert found == {fact(f"{side}{step}") for step in steps for side in ("left", "right")}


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


def test_a_full_disk_refuses_writes_and_loses_nothing(tmp_path):
    private_mounts = ["unshare", "--map-root-user", "--mount"]
    probe = [*private_mounts, "mount", "-t", "tmpfs", "none", tmp_path]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("a small disk needs a mount namespace")
    with spawn(FILLER, tmp_path, prefix=private_mounts) as filler:
        assert filler.stdout.read().split() == ["True"] * 6

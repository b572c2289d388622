import os
import shutil
import signal
import subprocess
import sys

import pytest

from pyprobsparql.engine import jvm, locks
from pyprobsparql.engine.calls import call
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.errors import StoreError
from tests.engine.storage.statements import add, fact, quads, spawn

pytestmark = pytest.mark.skipif(os.name != "posix", reason="takes POSIX locks")

OURS = "from pyprobsparql.engine import locks; assert locks.acquire(sys.argv[1])"
# The lock that Java takes for stock TDB2, and for our first release.
JENAS = "f = open(sys.argv[1] + '/tdb.lock', 'a'); fcntl.lockf(f, fcntl.LOCK_EX | fcntl.LOCK_NB)"


def is_free(folder, lock):
    command = [sys.executable, "-c", f"import fcntl, sys; {lock}", folder]
    complaint = subprocess.run(command, capture_output=True, text=True, check=False).stderr
    assert not complaint or "AssertionError" in complaint or "BlockingIOError" in complaint
    return not complaint


def test_the_lock_outlasts_a_copy_of_the_directory(tmp_path):
    folder = tmp_path / "store"
    with Dataset(folder) as dataset:
        add(dataset, "a")
        shutil.copytree(folder, tmp_path / "copy")
        assert (folder / "tdb.lock").read_text() == f"{os.getpid()}\n"
        assert not is_free(folder, OURS)
        assert not is_free(folder, JENAS)
        with Dataset(tmp_path / "copy") as copy:
            assert quads(copy) == {fact("a")}
    assert is_free(folder, OURS)
    assert is_free(folder, JENAS)


def test_the_lock_outlasts_its_file(tmp_path):
    with Dataset(tmp_path):
        (tmp_path / "tdb.lock").unlink()
        assert not is_free(tmp_path, OURS)


def test_jenas_lock_keeps_us_out(tmp_path):
    with spawn(f"import fcntl; {JENAS}; print(); input()", tmp_path) as holder:
        holder.stdout.readline()
        with pytest.raises(StoreError, match="locked by another process"):
            Dataset(tmp_path)
        print(file=holder.stdin, flush=True)
    Dataset(tmp_path).close()


def test_jena_in_this_process_is_kept_out_and_keeps_us_out(tmp_path):
    location = jvm.java("org.apache.jena.dboe.base.file.Location").create(str(tmp_path))
    jenas = jvm.java("org.apache.jena.tdb2.sys.DatabaseConnection").lockForLocation
    with Dataset(tmp_path):
        assert not call(lambda: jenas(location).tryLock())
    lock = call(lambda: jenas(location))
    assert lock.tryLock()
    with pytest.raises(StoreError, match="other Jena code in this process"):
        Dataset(tmp_path)
    assert not is_free(tmp_path, JENAS)
    type(lock).release(lock)


def test_a_forked_child_neither_ends_the_lock_nor_keeps_it(tmp_path):
    script = f"import os\n{OURS}\nif not os.fork(): print()\ninput()"
    with spawn(script, tmp_path) as holder:
        holder.stdout.readline()
        assert not locks.acquire(str(tmp_path))
        holder.send_signal(signal.SIGKILL)
        holder.wait()
        assert is_free(tmp_path, OURS)
        print(file=holder.stdin, flush=True)

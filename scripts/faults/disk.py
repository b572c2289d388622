"""A disk that fills up under writes, compaction and backups."""

import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from scripts.faults.ledger import Ledger
from tests.live import Server, serve

_ROOT = Path(__file__).resolve().parents[2]
_ROUNDS_A_START = 5


def on_small_disk(folder: str | Path) -> list[str]:
    """What to put before a command, for it alone to see 32 MB of memory mounted at `folder`."""
    mount = 'mount -t tmpfs -o size=32m none "$0" && exec "$@"'
    return ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, str(folder)]


def measure(rounds: int, seed: int) -> dict[str, int]:
    """Run `fill` in a process that has a small disk. That takes Linux's mount namespaces."""
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", __name__, folder, str(rounds), str(seed)]
        output = subprocess.check_output([*on_small_disk(folder), *command], cwd=_ROOT)
    return json.loads(output)


def fill(disk: Path, rounds: int, seed: int) -> Counter[str]:
    """Each round leaves a random amount of room, works until refused, and then makes room again.

    Every few rounds the server is killed, and has to start while the disk is still full.
    """
    draw, tally = Random(seed), Counter[str]()
    ledger, ballast = Ledger("writer", draw, 3000), disk / "ballast"
    flags = ("--loc", disk / "store", "--update", "--quiet", "/ds")
    for start in range(0, rounds + _ROUNDS_A_START, _ROUNDS_A_START):
        with serve(*flags) as server:
            tally["starts on a full disk"] += ballast.exists()
            ledger.audit(server)
            _recover(server, ledger, ballast)
            for number in range(start, min(start + _ROUNDS_A_START, rounds)):
                if number > start:
                    _recover(server, ledger, ballast)
                _leave_room(ballast, draw.randrange(3 << 20))
                _work_until_refused(server, ledger, draw, tally)
                _leave_room(ballast, 0)
                assert not server.task("backup")["success"]
                assert server.request("GET", "/$/backups-list").json() == {"backups": []}
                ledger.audit(server)
    return tally


def _leave_room(ballast: Path, room: int) -> None:
    with suppress(OSError), ballast.open("ab") as file:
        os.posix_fallocate(file.fileno(), file.tell(), shutil.disk_usage(ballast).free - room)


def _work_until_refused(server: Server, ledger: Ledger, draw: Random, tally: Counter[str]) -> None:
    task = server.task("compact")
    assert task["success"] or "is full" in task["error"], task
    tally["finished compactions" if task["success"] else "refused compactions"] += 1
    refusals = 0
    while refusals < 2:
        reply = draw.choice((ledger.update, ledger.upload))(server)
        refused = reply.status >= 300
        assert not refused or (reply.status == 500 and "is full" in reply.text), reply.text
        tally["refused writes" if refused else "acknowledged writes"] += 1
        if refused:
            refusals += 1
            ledger.audit(server)


def _recover(server: Server, ledger: Ledger, ballast: Path) -> None:
    """With room again, the same server must write and compact."""
    ballast.unlink(missing_ok=True)
    reply, task = ledger.update(server), server.task("compact")
    assert reply.status < 300, reply.text
    assert task["success"], task
    ledger.audit(server)


if __name__ == "__main__":
    print(json.dumps(fill(Path(sys.argv[1]), *map(int, sys.argv[2:]))))

"""SIGKILL at random moments of updates, uploads and compaction."""

import sys
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from http.client import HTTPException
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from scripts.faults.ledger import Ledger
from tests.live import Reply, Server, eventually, serve

_WRITES = (Ledger.update, Ledger.upload)


def measure(rounds: int, seed: int) -> Counter[str]:
    """Each round restarts the server on the same store, audits it, and kills it at work."""
    draw, tally = Random(seed), Counter[str]()
    ledgers = [Ledger(f"writer{n}", Random(draw.random()), 300) for n in range(2)]
    with TemporaryDirectory() as store:
        for number in range(rounds + 1):
            with serve("--loc", store, "--update", "--quiet", "/ds") as server:
                for ledger in ledgers:
                    if ledger.pending is not None:
                        tally["writes without a reply"] += 1
                    tally["of those, applied whole"] += ledger.audit(server)
                print(f"{number} kills survived", file=sys.stderr)
                if number == rounds:
                    break
                kind = ("compaction", "updates", "uploads")[number % 3]
                writes = {"updates": _WRITES[:1] * 2, "uploads": _WRITES[1:] * 2}.get(kind, _WRITES)
                jobs = [
                    partial(_write, server, *each) for each in zip(writes, ledgers, strict=True)
                ]
                if kind == "compaction":
                    jobs.append(partial(_compact, server))
                tally += _kill_during(server, jobs, draw)
                tally[f"kills during {kind}"] += 1
            tally["kills that left a compaction unfinished"] += Path(
                store, "jena-tdb-temp-files"
            ).exists()
    return tally


def _kill_during(server: Server, jobs: list[Callable[[], str]], draw: Random) -> Counter[str]:
    """Repeat the jobs side by side, and kill at a random moment after each has succeeded once."""
    done: list[list[str]] = [[] for _ in jobs]

    def repeat(job: Callable[[], str], outcomes: list[str]) -> None:
        with suppress(OSError, HTTPException):
            while True:
                outcomes.append(job())

    with ThreadPoolExecutor(len(jobs)) as pool:
        try:
            running = [pool.submit(repeat, *each) for each in zip(jobs, done, strict=True)]
            eventually(lambda: all(done) or any(each.done() for each in running))
            time.sleep(draw.uniform(0, 1.5))
            stopped_early = any(each.done() for each in running)
        finally:
            server.process.kill()
    for each in running:
        each.result()
    assert not stopped_early, f"the server hung up before the kill:\n{server.log()}"
    return Counter(outcome for outcomes in done for outcome in outcomes)


def _write(server: Server, write: Callable[[Ledger, Server], Reply], ledger: Ledger) -> str:
    reply = write(ledger, server)
    assert reply.status < 300, reply.text
    return "acknowledged writes"


def _compact(server: Server) -> str:
    task = server.task("compact")
    assert task["success"], task
    return "finished compactions"

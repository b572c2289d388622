"""The time and the memory of `probsparql import`, as a whole process."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

from scripts.evaluation.findings import Row
from scripts.evaluation.processes import PeakMemory
from scripts.evaluation.trial import Trial, expect

_IMPORT = (sys.executable, "-m", "pyprobsparql", "import")
_READINGS = 30
_FEW = 2 * _READINGS  # rows, whose import shows what a process takes in any case
_NORMAL = ("--id", "gear", "--normal", "length=mean,sd", "--unit", "mm")
_AT_EVERY_SIZE = {"two columns": _NORMAL, "two columns, into a store": (*_NORMAL, "--loc")}
_AT_THE_SMALLEST = {
    "one cell, and a plain column": ("--id", "gear", "--normal", "length=both", "--column", "lot"),
    "a mixture for each 30 rows": ("--id", "lot", "--mixture", "length=mean"),
}


def tables(trial: Trial) -> None:
    rows: list[Row] = []
    cases, sizes = _AT_THE_SMALLEST | _AT_EVERY_SIZE, trial.plan.table_rows
    least = {case: _run(trial, flags, _FEW)[2] for case, flags in cases.items()}
    for size in sizes:
        for case, flags in (cases if size == sizes[0] else _AT_EVERY_SIZE).items():
            seconds, cpu, peak = _run(trial, flags, size)
            memory = f"{least[case]:.0f} to {peak:.0f} MB"
            trial.say(f"{case}, {size:,} rows: {seconds:.1f} s, CPU {cpu:.1f} s, {memory}")
            rows.append(
                {
                    "import": case,
                    "rows": size,
                    "s": seconds,
                    "CPU s": cpu,
                    "peak MB": peak,
                    "bytes a row": 1e6 * max(0, peak - least[case]) / size,
                }
            )
    caption = (
        f"One run each. Bytes are resident ones beyond those of {_FEW} rows. With a store they "
        "include the JVM's heap and the store's mapped files."
    )
    trial.table("import", caption, rows, keys=2, plotted=["s", "peak MB"])


def _run(trial: Trial, flags: tuple[str, ...], size: int) -> tuple[float, float, float]:
    """Seconds by the clock and of the processor, and megabytes at the peak."""
    store = trial.scratch / "imported.tdb2"
    command = [*_IMPORT, str(_table(trial, size)), *flags, *[str(store)] * ("--loc" in flags)]
    start, before = time.perf_counter(), sum(os.times()[2:4])
    with (
        subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process,
        PeakMemory(process.pid) as peak,
    ):
        said = process.communicate()[1].decode()
    seconds = time.perf_counter() - start
    shutil.rmtree(store, ignore_errors=True)
    parts = -(-size // _READINGS) if "--mixture" in flags else size
    expect("the counts", said.splitlines()[-1], f"parts: {parts:,}, measurements: {parts:,}")
    return seconds, sum(os.times()[2:4]) - before, peak.megabytes


def _table(trial: Trial, size: int) -> Path:
    path = trial.scratch / f"gears-{size}.csv"
    if not path.exists():
        rng = np.random.default_rng(0)
        numbers = zip(rng.normal(9.8, 0.1, size), rng.integers(10, 60, size), strict=True)
        with path.open("w") as file:
            file.write("gear,lot,mean,sd,both\n")
            for i, (mean, sd) in enumerate(numbers):
                file.write(f"G-{i},L{i // _READINGS},{mean:.3f},0.0{sd},{mean:.3f}({sd})\n")
    return path

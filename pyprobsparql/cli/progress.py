"""Shows on stderr how far a long load or import has come."""

import shutil
import sys
from time import monotonic
from typing import Self

from pyprobsparql.engine.sources import Progress


class ProgressDisplay:
    """Silent for a short job. A terminal gets one line that changes, and a log a line at times."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._start = monotonic()
        self._due = self._start + (0.5 if self._terminal else 2)
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.clear()

    def __call__(self, progress: Progress) -> None:
        self._show(progress.name, "statements", progress.statements, progress.fraction)

    def rows(self, name: str, doing: str, count: int, fraction: float) -> None:
        """Of one pass over a table."""
        if not count:
            self._start = monotonic()
        self._show(name, f"rows {doing}", count, fraction)

    def _show(self, name: str, things: str, count: int, fraction: float | None) -> None:
        now = monotonic()
        if now < self._due or now == self._start:
            return
        self._due = now + (0.2 if self._terminal else 5)
        share = "" if fraction is None else f"{fraction:.0%} of "
        line = f"{count:,} {things}, {count / (now - self._start):,.0f} a second; {share}{name}"
        if self._terminal:
            line = line[: shutil.get_terminal_size().columns - 1]
            print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
            self._width = len(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Make room on the terminal for other output."""
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)
            self._width = 0

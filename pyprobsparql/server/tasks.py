"""Backups and compactions, which run in the background, one at a time."""

import itertools
import logging
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

from werkzeug.exceptions import ServiceUnavailable

from pyprobsparql.errors import ProbSPARQLError

_MAX_UNFINISHED = 32
_MAX_REMEMBERED = 100

_log = logging.getLogger(__name__)

Record = dict[str, str | bool]


def timestamp() -> str:
    """The time now, as an xsd:dateTime."""
    return datetime.now(UTC).isoformat(timespec="milliseconds")


class Tasks:
    """Runs tasks in order, and remembers the latest in the form that /$/tasks gives."""

    def __init__(self) -> None:
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="probsparql-task")
        self._lock = threading.Lock()
        self._numbers = itertools.count(1)
        self._records: dict[str, Record] = {}

    def submit(self, kind: str, work: Callable[[], object]) -> str:
        """Queue `work`, and give its task's id."""
        with self._lock:
            if sum("finished" not in each for each in self._records.values()) >= _MAX_UNFINISHED:
                raise ServiceUnavailable(f"{_MAX_UNFINISHED} tasks are waiting already")
            if len(self._records) >= _MAX_REMEMBERED:
                del self._records[next(iter(self._records))]  # the oldest, so it has finished
            task_id = str(next(self._numbers))
            record: Record = {"task": kind, "taskId": task_id, "started": timestamp()}
            self._records[task_id] = record
            self._executor.submit(self._run, record, work)
        return task_id

    def records(self) -> dict[str, Record]:
        with self._lock:
            return {task_id: dict(record) for task_id, record in self._records.items()}

    def close(self) -> None:
        """Finish the task that is running, and drop the others."""
        self._executor.shutdown(cancel_futures=True)

    def _run(self, record: Record, work: Callable[[], object]) -> None:
        outcome: Record = {"success": True}
        try:
            work()
        except Exception as error:
            expected = isinstance(error, ProbSPARQLError | OSError)
            _log.error("task %s failed: %s", record["taskId"], error, exc_info=not expected)
            outcome = {"success": False, "error": str(error)}
        with self._lock:
            record.update(outcome, finished=timestamp())

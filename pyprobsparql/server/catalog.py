"""The services of a server, and the state folder that keeps those made over HTTP.

The folder is laid out as Fuseki's: configuration/NAME.ttl, databases/NAME and backups/.
"""

import logging
import os
import shutil
import threading
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from werkzeug.exceptions import Conflict, NotFound

from pyprobsparql import textfiles
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.errors import DataError, ProbSPARQLError
from pyprobsparql.server.assembler import assembler_text, read_plans
from pyprobsparql.server.services import Plan, Service, Storage

_log = logging.getLogger(__name__)


class Catalog:
    """Opens, finds, adds and removes services. The state folder is made when first needed."""

    def __init__(self, state: Path, *, writable: bool) -> None:
        self.state = state.absolute()
        self._writable = writable
        self._changing = threading.Lock()
        self._services: dict[str, Service] = {}  # replaced and never changed, so reads need no lock
        self._datasets: dict[Storage, Dataset] = {}
        self._made: set[str] = set()

    def services(self) -> list[Service]:
        return list(self._services.values())

    def find(self, name: str) -> Service | None:
        return self._services.get(name)

    def get(self, name: str) -> Service:
        service = self.find(name)
        if service is None:
            raise NotFound(f"there is no dataset {name!r}")
        return service

    def open(self, plans: Iterable[Plan]) -> None:
        """Serve `plans`, and then the datasets that were made over HTTP before."""
        for plan in plans:
            self._open(plan)
        for path in sorted((self.state / "configuration").glob("*.ttl")):
            try:
                self._open_made(path)
            except (ProbSPARQLError, OSError) as error:
                # Another server that was started in the same folder may hold it.
                _log.warning("warning: the dataset of %s is not served: %s", path, error)

    def create(self, name: str, *, on_disk: bool) -> None:
        """Add an empty dataset that comes back after a restart. `name` is one path segment."""
        path, database = self._places(name)
        with self._changing:
            # Some file systems ignore case.
            taken = {each.casefold() for each in self._services}
            if f"/{name}".casefold() in taken or path.exists() or database.exists():
                raise Conflict(f"there is already a dataset /{name}")
            try:
                location = f"../databases/{name}" if on_disk else None
                _write_durably(path, assembler_text(name, location))
                self._open_made(path)
            except BaseException:
                path.unlink(missing_ok=True)
                shutil.rmtree(database, ignore_errors=True)
                raise

    def remove(self, name: str) -> None:
        """Stop serving a dataset. Only one that was made over HTTP loses its files."""
        with self._changing:
            service = self.get(name)
            self._services = {key: each for key, each in self._services.items() if key != name}
            if name in self._made:
                self._made.remove(name)
                path, database = self._places(name[1:])
                with suppress(FileNotFoundError):
                    path.unlink()
                    textfiles.sync_folder(path.parent)
                self._datasets.pop(service.storage).close()
                if database.exists() and not database.is_symlink():
                    shutil.rmtree(database)

    def backup(self, service: Service) -> None:
        """Write a dataset's quads to a new file among the backups."""
        folder = self.state / "backups"
        _make_folder(folder)
        stem = f"{service.name[1:].replace('/', '_')}_{datetime.now():%Y-%m-%d_%H-%M-%S}"
        paths = (folder / f"{stem}{f'_{n}' if n else ''}.nq.gz" for n in count())
        service.dataset.backup(next(path for path in paths if not path.exists()))

    def backups(self) -> list[str]:
        return sorted(path.name for path in (self.state / "backups").glob("*.nq.gz"))

    def close(self) -> None:
        with self._changing:
            self._services = {}
            while self._datasets:
                self._datasets.popitem()[1].close()

    def _places(self, name: str) -> tuple[Path, Path]:
        return self.state / "configuration" / f"{name}.ttl", self.state / "databases" / name

    def _open_made(self, path: Path) -> None:
        plans = read_plans(path)
        if [plan.name for plan in plans] != [f"/{path.stem}"]:
            raise DataError(f"{path} must describe the one service /{path.stem}")
        self._open(plans[0])
        self._made.add(plans[0].name)

    def _open(self, plan: Plan) -> None:
        if plan.name in self._services:
            raise DataError(f"two services are named {plan.name}")
        storage = plan.storage
        if storage not in self._datasets:
            dataset = Dataset(storage.location, union_default_graph=storage.union_default_graph)
            self._datasets[storage] = dataset
            for content in (each for each in storage.contents if each.sources):
                for warning in dataset.load(content.sources, graph=content.graph).warnings:
                    _log.warning("warning: %s", warning)
        dataset = self._datasets[storage]
        service = Service(plan, dataset, writable=self._writable)
        self._services = self._services | {plan.name: service}


def _make_folder(folder: Path) -> None:
    """A new folder survives a power cut only once its parent is synced."""
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        textfiles.sync_folder(folder.parent)


def _write_durably(path: Path, text: str) -> None:
    _make_folder(path.parent)
    draft = path.with_suffix(".draft")
    with draft.open("w", encoding="utf-8") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    textfiles.rename(draft, path)

"""What the operator allows: every safe default, in one place."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from pyprobsparql.divergence.decisions.settings import Settings

TOKEN_VARIABLE = "PROBSPARQL_TOKEN"


@dataclass(frozen=True, kw_only=True)
class Policy:
    """Each field is the flag of `probsparql serve` with that name, except for the token."""

    update: bool = False
    token: str = field(default_factory=lambda: os.environ.get(TOKEN_VARIABLE, ""), repr=False)
    host: str = "127.0.0.1"
    public_url: Sequence[str] = ()
    cors: Sequence[str] = ()
    allow_service: Sequence[str] = ()
    allow_load: Sequence[str] = ()
    strategy: str = Settings.strategy
    seed: int = Settings.seed
    timeout: float = 60
    max_query: int = 10 * 2**20
    max_upload: int = 2**30
    max_nesting: int = 200
    workers: int = 8
    queue: int = 64

    def __post_init__(self) -> None:
        Settings(self.strategy, self.seed)
        for name in ("timeout", "max_query", "max_upload", "max_nesting", "workers"):
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} is {getattr(self, name)}, not a positive number")
        if not 0 <= self.queue < math.inf:
            raise ValueError(f"queue is {self.queue}, not a number of requests")
        for name in ("public_url", "cors", "allow_service", "allow_load"):
            if isinstance(getattr(self, name), str):
                raise ValueError(f"{name} is one string, not a list of them")
        for url in (*self.public_url, *(url for url in self.cors if url != "*")):
            origin(url)

    @property
    def max_form(self) -> int:
        """The size of a form with the longest query: escapes triple it, and it has other fields."""
        return 3 * self.max_query + 2**16


def origin(url: str) -> str:
    """The origin of a URL, as a browser spells it."""
    parts = urlsplit(url.lower())
    default_port = {"http": ":80", "https": ":443"}.get(parts.scheme)
    if default_port is None or not parts.hostname:
        raise ValueError(f"{url!r} is not an address like https://example.org")
    return f"{parts.scheme}://{parts.netloc.removesuffix(default_port)}"

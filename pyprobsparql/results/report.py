"""What a query or an update says about its own run."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class QueryWarning:
    """The warnings, or the notices, of one kind.

    A warning is an expression error, which dropped a row or left a variable unbound. A notice says
    that an answer may mislead, and changed nothing.
    """

    function: str
    reason: str
    count: int
    example: str

    def __str__(self) -> str:
        times = "once" if self.count == 1 else f"{self.count:,} times"
        example = f", as where {self.example}" if self.example else ""
        return f"{self.function}: {self.reason} ({times}{example})"


@dataclass(frozen=True)
class Report:
    """The warnings and notices of a run, and its counts of batches, cache hits and pairs."""

    warnings: tuple[QueryWarning, ...] = ()
    stats: dict[str, int] = field(default_factory=dict)
    notices: tuple[QueryWarning, ...] = ()  # also the value in a pickle that has none

"""The choices of a query that its mathematics depends on."""

from dataclasses import dataclass

STRATEGIES = ("auto", "mc", "stratified", "sprt", "bound", "cascade")


@dataclass(frozen=True)
class Settings:
    """How `divergenceTest` decides, and the seed that all sampling starts from."""

    strategy: str = "auto"
    seed: int = 0

    def __post_init__(self) -> None:
        if self.strategy not in STRATEGIES:
            raise ValueError(f"strategy is {self.strategy!r}, not one of {', '.join(STRATEGIES)}")
        if not 0 <= self.seed < 2**63:
            raise ValueError(f"seed is {self.seed}, not an integer from 0 to 2^63 - 1")

"""What an experiment found, and the targets that it is judged by."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

Row = dict[str, Any]


class Target(NamedTuple):
    measure: str
    must: float
    aim: float | None
    unit: str = "×"
    higher_is_better: bool = False

    def reached(self, value: float, bar: float) -> bool:
        return value >= bar if self.higher_is_better else value <= bar


TARGETS = {
    "retrieval": Target("retrieval at S4, any K, warm, over the scalar query", 1.25, 1),
    "filter": Target("CDF filter at S4, any K, warm, over the scalar query", 1.25, 1),
    "all mixtures": Target("CDF filter on all 120,000 mixtures, over the scalar query", 1.6, None),
    "multiply": Target("`multiply` of narrow factors, K = 3, over the scalar query", 2, 1.2),
    "load": Target("load S4 and answer R1 once, over stock Jena", 1.5, 1.1),
    "plain": Target("a query with no distribution, over stock ARQ", 1.05, 1),
    "pushdown": Target("pushdown at 1% passing, speed over a SciPy client", 5, 10, "×", True),
    "wrong": Target("`auto` on Hard, K = 5: wrong decisions", 0, 0, ""),
    "decision": Target("`auto` on Hard, speed over the NumPy estimator", 100, 1000, "×", True),
    "jsd": Target("`jsd` at d = 8, speed over that estimator, no greater error", 3, 10, "×", True),
    "join growth": Target("`DIVJOIN`: time for ten times the rows on both sides", 13, 10),
    "join memory": Target("`DIVJOIN` of 100,000 × 100,000 rows: peak memory", 4, None, " GB"),
    "probability": Target("`probability`, speed over a million draws a row", 300, 3000, "×", True),
    "propagate": Target("`propagate`, speed over a million draws a row", 100, 1000, "×", True),
    "rows": Target("a million result rows over HTTP, over Fuseki's time", 1.25, 1),
    "clients": Target("small queries a second from 8 clients, over Fuseki's", 0.4, 1, "×", True),
    "start": Target("`probsparql query` on a small file, over `arq.sparql`", 2, 1),
    "memory": Target("peak memory at S4, over stock Jena's", 1.5, 1.2),
}


@dataclass
class Verdict:
    """The worst case of a target. It is not `valid` if a condition of the target failed."""

    target: str
    value: float
    case: str = ""
    valid: bool = True

    def reaches(self, bar: float) -> bool:
        return self.valid and TARGETS[self.target].reached(self.value, bar)


@dataclass
class Table:
    """The first `keys` columns name a row, and the columns in `plotted` make its chart."""

    name: str
    caption: str
    rows: list[Row]
    keys: int = 1
    plotted: list[str] = field(default_factory=list)

    def label(self, row: Row) -> str:
        cells = list(row.items())[: self.keys]
        return ", ".join(v if isinstance(v, str) else f"{name} = {v:,}" for name, v in cells)


@dataclass
class Findings:
    """One run of one experiment. `samples` holds every timed run, and `failure` what ended it."""

    experiment: str
    plan: str
    machine: str = ""
    version: str = ""
    failure: str = ""
    seconds: float = 0
    peak_megabytes: float = 0
    tables: list[Table] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)
    samples: list[Row] = field(default_factory=list)

    def save(self, folder: Path) -> None:
        path = folder / f"{self.experiment}.json"
        path.write_text(json.dumps(asdict(self), indent=1), "utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        findings = cls(**(saved := json.loads(path.read_text("utf-8"))))
        findings.tables = [Table(**table) for table in saved["tables"]]
        findings.verdicts = [Verdict(**verdict) for verdict in saved["verdicts"]]
        return findings

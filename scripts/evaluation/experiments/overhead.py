"""What a distribution costs a query, over the same query on plain numbers."""

from pyprobsparql import Store
from pyprobsparql.examples.generator import Fleet
from scripts.evaluation import arq, graphs, queries
from scripts.evaluation.findings import Row
from scripts.evaluation.graphs import Readings
from scripts.evaluation.trial import BRIEF, Trial

STORAGES = ("memory", "TDB2")

# The filter comes first, so that its cold run is the one that parses the literals.
_QUERIES = {
    "filter": queries.worn_teeth_last,
    "retrieval": queries.retrieval,
    "multiply": queries.power,
}
_BARE = "CDF filter with no join"
_PAPER = {"retrieval": "1.25-1.42", "filter": "1.43-1.60", "multiply": "1.70-1.95"}
_PAPER_R2_MS = {1: 1853, 10: 10744}
_PAPER_AT_S4 = {"retrieval": 213 / 171, "filter": 246 / 172}

_PLAIN = {
    "one measurement": "SELECT * { ex:tooth1-1-m1 om:hasValue ?value ; om:hasUnit ?unit }",
    "scan": "SELECT ?m ?value { ?m om:hasValue ?value }",
    "join and filter": """SELECT ?gear ?value { ?gear a ag:CrownGear ;
        im:hasLengthCharacteristic/im:isMeasuredBy/om:hasValue ?value FILTER(?value < 9.75) }""",
    "optional": """SELECT ?part ?hardness { ?grinder ag:hasPart ?part
        OPTIONAL { ?part im:hasHardCharacteristic/im:isMeasuredBy/om:hasValue ?hardness } }""",
    "group and sort": """SELECT ?station (AVG(?value) AS ?mean) { ?m om:hasUnit om:millimetre ;
        ex:station ?station ; om:hasValue ?value } GROUP BY ?station ORDER BY ?mean""",
}


def by_components(trial: Trial) -> None:
    grinders = trial.plan.largest
    rows: list[Row] = []
    comparisons: list[Row] = []

    def measure(store: Store, storage: str, k: int, readings: Readings) -> None:
        case = {"K": k, "storage": storage}
        for name, query in _QUERIES.items():
            label = f"{name}, K={k}, {storage}"
            effort = BRIEF if name == "multiply" and k != Fleet.components else 1
            figures = arq.against_scalar(trial, store, label, query(readings), effort)
            rows.append({"query": name} | case | figures | {"paper ×": _PAPER[name]})
        figures = compare_teeth(trial, store, f"K={k}, {storage}", readings)
        comparisons.append(case | figures | {"paper ms, S3": _PAPER_R2_MS.get(k)})

    with graphs.open_store(trial, Fleet(grinders)) as store:
        for k in sorted(trial.plan.components, key=lambda k: k != Fleet.components):
            readings = Readings.of(Fleet(grinders, k))
            if k != Fleet.components:
                readings.swap_into(store)
            measure(store, "memory", k, readings)
    with graphs.open_store(trial, Fleet(grinders), "TDB2") as store:
        measure(store, "TDB2", Fleet.components, Readings.of(Fleet(grinders)))

    for table in (rows, comparisons):
        table.sort(key=lambda row: (row.get("query"), STORAGES.index(row["storage"]), row["K"]))
    caption = f"{grinders:,} grinders. The paper's ratios are its range over all K, at 1,000."
    table = trial.table("overhead", caption, rows, keys=3, plotted=["× scalar"])
    trial.table("overhead-r2", "R2, which has no scalar counterpart.", comparisons, keys=2)
    for name in ("retrieval", "filter"):
        trial.judge(name, table, "× scalar", query=name)
    trial.judge("multiply", table, "× scalar", query="multiply", K=3)


def by_size(trial: Trial) -> None:
    rows, comparisons = [], []
    for grinders in trial.plan.sizes:
        fleet = Fleet(grinders, seed=grinders)  # or the literals of a smaller graph would be warm
        readings, case, at_s4 = Readings.of(fleet), {"triples": fleet.triples}, grinders == 5000
        with graphs.open_store(trial, fleet) as store:
            for name in ("filter", "retrieval"):
                label = f"{name}, {grinders} grinders"
                figures = arq.against_scalar(trial, store, label, _QUERIES[name](readings), BRIEF)
                paper = {"paper ×": _PAPER_AT_S4[name] if at_s4 else None}
                rows.append({"query": name} | case | figures | paper)
            figures = compare_teeth(trial, store, str(grinders), readings)
            comparisons.append(case | figures | {"paper ms": 4340 if at_s4 else None})
    rows.sort(key=lambda row: row["query"])
    trial.table("size", "K = 3, in memory.", rows, keys=2, plotted=["warm ms", "scalar ms"])
    trial.table("size-r2", "R2 on the same graphs.", comparisons)


def like_for_like(trial: Trial) -> None:
    fleet = Fleet(trial.plan.largest)
    readings = Readings.of(fleet)
    filters = {"CDF filter after R1's joins": queries.worn_teeth_last, _BARE: queries.bare_filter}
    others = {"`multiply`, R3": queries.power, "retrieval of every tooth": queries.retrieval}
    rows = []
    for storage, cases in zip(STORAGES, (filters | others, filters), strict=True):
        with graphs.open_store(trial, fleet, storage) as store:
            for name, query in cases.items():
                figures = arq.against_scalar(trial, store, f"{name}, {storage}", query(readings))
                rows.append({"query": name, "storage": storage} | figures)
    caption = f"{fleet.triples:,} triples, with {len(readings.values):,} mixtures of K = 3."
    table = trial.table("filter", caption, rows, keys=2, plotted=["× scalar", "× scalar, unread"])
    trial.judge("all mixtures", table, "× scalar", query=_BARE)


def plain(trial: Trial) -> None:
    fleet = Fleet(trial.plan.middle)
    rows = []
    for storage in STORAGES:
        with graphs.open_store(trial, fleet, storage) as store:
            for name, text in _PLAIN.items():
                query = graphs.PROLOGUE + text
                count = len(arq.stock(trial, store, query).work())
                contenders = {
                    "ours": arq.ours(store, query, count),
                    "stock": arq.stock(trial, store, query, count),
                }
                ours, stock = trial.compare(f"{name}, {storage}", contenders).values()
                rows.append(
                    {
                        "query": name,
                        "storage": storage,
                        "rows": count,
                        "ms": ours.ms,
                        "stock ms": stock.ms,
                        "× stock": ours.ms / stock.ms,
                        "read ms": arq.with_reading(ours),
                        "runs": len(ours.runs),
                    }
                )
    for storage in STORAGES:
        ms, stock_ms = (
            sum(row[column] for row in rows if row["storage"] == storage)
            for column in ("ms", "stock ms")
        )
        total = {"ms": ms, "stock ms": stock_ms, "× stock": ms / stock_ms}
        rows.append({"query": "all five", "storage": storage} | total)
    caption = f"{fleet.grinders:,} grinders. The target is judged on the five queries together."
    table = trial.table("plain", caption, rows, keys=2, plotted=["× stock"])
    trial.judge("plain", table, "× stock", query="all five")


def compare_teeth(trial: Trial, store: Store, label: str, readings: Readings) -> Row:
    """Time R2."""
    (timing,) = trial.compare(f"R2, {label}", {"ours": arq.ours(store, queries.R2)}, BRIEF).values()
    queries.check_disagreements(timing.outcome, readings)
    pairs = int(readings.named("tooth.*-m1-").sum())
    return {
        "pairs": pairs,
        "rows": timing.rows,
        "cold ms": timing.first_ms,
        "warm ms": timing.ms,
        "ms a pair": timing.ms / pairs,
    }

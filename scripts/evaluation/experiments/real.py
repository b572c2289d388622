"""The four use cases on the measurements that the paper's authors published."""

from pyprobsparql import Store
from scripts.evaluation import arq
from scripts.evaluation.trial import Trial, WrongAnswerError

_PROLOGUE = """PREFIX ex: <https://w3id.org/probsparql/examples/real-manufacturing/>
PREFIX im: <https://w3id.org/circular-factory/ontology/inspection-measurement#>
"""
_MEASURED = "im:isMeasuredBy/uq:representedBy/uq:hasDistribution"
_RMS = f"ex:hasRMSCharacteristic/{_MEASURED}"
_QUERIES = {
    "R1: P(RMS > 700) >= 0.9": f"SELECT ?s {{ ?s {_RMS} ?a FILTER(prob:sf(?a, 700) >= 0.9) }}",
    "R2: replicates with jsd > 0.2": f"""SELECT ?s ?t {{ ?condition ex:hasReplicate ?s, ?t .
        ?s {_RMS} ?a . ?t {_RMS} ?b FILTER(STR(?s) < STR(?t) && prob:jsd(?a, ?b) > 0.2) }}""",
    "R3: RMS times residual stress": f"""SELECT ?s (prob:multiply(?a, ?b) AS ?product) {{
        ?s {_RMS} ?a ; ex:hasResidualStressCharacteristic/{_MEASURED} ?b }}""",
    "R4: pairs by RMS at eps 0.1": f"""SELECT ?s ?t {{ ?s {_RMS} ?a DIVJOIN(?a, ?b, 0.1, 0.05)
        {{ ?t {_RMS} ?b FILTER(STR(?s) < STR(?t)) }} }}""",
}


def real(trial: Trial) -> None:
    rows = []
    with Store() as store:
        triples = store.load(trial.real_data)
        for name, query in _QUERIES.items():
            (timing,) = trial.compare(name, {"ours": arq.ours(store, _PROLOGUE + query)}).values()
            if not timing.rows:
                raise WrongAnswerError(f"{name} finds nothing in {trial.real_data}")
            figures = {"rows": timing.rows, "cold ms": timing.first_ms, "warm ms": timing.ms}
            rows.append({"query": name} | figures)
    caption = (
        f"{triples:,} triples. Hardness is there only as plain numbers, so R4 pairs by RMS. "
        "The paper reports that its queries run, and no times."
    )
    trial.table("real", caption, rows)

"""Things that users pickle, made through the public surface alone.

`specimens.py write FILE` pickles them with whichever version is installed, and
`specimens.py check FILE` compares such a file with what this version makes.
"""

import pickle
import sys
import threading
from importlib import import_module
from pathlib import Path

from rdflib import Literal
from werkzeug.serving import make_server

from pyprobsparql import GMM, Beta, Client, Dirichlet, Distribution, Histogram, Store
from pyprobsparql.server import create_app

UQ = "http://example.org/ontology/uncertainty#"
SELECT = """SELECT ?s ?d ?mean ?unbound {
    VALUES (?s ?x) { (<urn:a> 9.8) ("Maß"@de "text") (true 1e-300) }
    BIND(prob:normal(?x, 0.5) AS ?d) BIND(prob:mean(?d) AS ?mean)
}"""


def distributions():
    sys.path.insert(0, str(Path(__file__).with_name("1")))
    plug_in = import_module("release_1_plug_in")
    respelt = Literal('{ "bins": [0, 1, 4], "weights": [0.25, 0.75] }', datatype=UQ + "histLiteral")
    return [
        GMM([0.3, 0.7], [9.7, 9.9], [0.01, 0.02]),
        GMM([1], [[1, 2]], [[[2, 0.5], [0.5, 1]]]),
        Histogram([[0, 1, 2], [0, 5]], [[0.4], [0.6]]),
        Distribution.from_literal(respelt),
        Dirichlet([2, 3, 5]),
        Beta(2, 0.5),
        plug_in.Weibull(shape=1.5, life=1000),
    ]


def results():
    with Store() as store:
        found = [
            store.query(SELECT),
            store.query("ASK {}"),
            store.query("CONSTRUCT { <urn:a> <urn:p> ?d } { BIND(prob:normal(1, 2) AS ?d) }"),
        ]
    app = create_app(name="/ds")
    server = make_server("127.0.0.1", 0, app)
    threading.Thread(target=server.serve_forever).start()
    try:
        return [*found, Client(f"http://127.0.0.1:{server.port}/ds").query(SELECT)]
    finally:
        server.shutdown()
        app.close()


def seen(specimens):
    """All that a program can observe of them."""
    return [
        [(type(d), d, d.datatype, d.lexical_form, str(d)) for d in specimens["distributions"]],
        [
            (each.kind, each.variables, list(each), each.warnings, str(each), each._repr_html_())
            for each in specimens["results"]
        ],
        [each.notices for each in specimens["results"]],
        dict(specimens["row"]),
    ]


if __name__ == "__main__":
    answers, file = results(), Path(sys.argv[2])
    made = {"distributions": distributions(), "results": answers, "row": answers[0][0]}
    if sys.argv[1] == "write":
        file.write_bytes(pickle.dumps(made))
    else:
        for stored, fresh in zip(seen(pickle.loads(file.read_bytes())), seen(made), strict=True):
            assert stored == fresh, f"{stored} is not {fresh}"

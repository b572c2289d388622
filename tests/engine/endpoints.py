"""Endpoints on loopback for SERVICE and LOAD to call."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from pyprobsparql.engine import jvm

RESULTS = {"Content-Type": "application/sparql-results+json"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        self.query = parse_qs(f"{urlsplit(self.path).query}&{body}").get("query", [""])[0]
        self.server.requests.append(self)
        if not (answer := self.server.answer(self)):
            return
        status, headers, content = answer
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *arguments):
        pass


@contextmanager
def endpoint(answer, tls=None):
    """`answer` gives a request its status, headers and body, or None to hang up."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}/sparql"
        server.answer, server.requests = answer, []
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()


def stock_jena(trig):
    """Answers as a plain endpoint: standard SPARQL, by term, and without the optimiser's faults."""

    def jena(name):
        return jvm.java(f"org.apache.jena.{name}")

    dataset = jena("riot.RDFParser").fromString(trig, jena("riot.Lang").TRIG).toDatasetGraph()

    def answer(request):
        query = jena("query.QueryFactory").create(
            request.query, jena("query.Syntax").syntaxSPARQL_12
        )
        run = jena("sparql.exec.QueryExec").dataset(dataset).query(query)
        rows = run.set(jena("query.ARQ").optimization, False).select()
        out = jvm.java("java.io.ByteArrayOutputStream")()
        json = jena("riot.resultset.ResultSetLang").RS_JSON
        jena("sparql.resultset.ResultsWriter").create().lang(json).build().write(out, rows)
        return 200, RESULTS, bytes(out.toByteArray())

    return answer

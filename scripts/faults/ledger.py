"""A client that writes to graphs of its own, and so knows every quad that they must hold."""

from random import Random

from tests.live import Reply, Server

Graphs = dict[str, frozenset[str]]


class Ledger:
    """`pending` is what the graphs would hold after the write that got no reply, if any."""

    def __init__(self, name: str, draw: Random, most_triples: int) -> None:
        self.acknowledged: Graphs = {f"urn:{name}:{n}": frozenset() for n in range(3)}
        self.pending: Graphs | None = None
        self._draw = draw
        self._most_triples = most_triples

    def update(self, server: Server) -> Reply:
        """Replace two graphs, in four operations of one request."""
        change = {graph: self._triples() for graph in self._draw.sample([*self.acknowledged], 2)}
        text = " ; ".join(
            f"DELETE WHERE {{ GRAPH <{graph}> {{ ?s ?p ?o }} }} ; "
            f"INSERT DATA {{ GRAPH <{graph}> {{ {_document(triples)} }} }}"
            for graph, triples in change.items()
        )
        return self._write(server, change, "POST", "/ds/update", text, "application/sparql-update")

    def upload(self, server: Server) -> Reply:
        """Replace a graph, add to it, or delete it."""
        graph, method = self._draw.choice([*self.acknowledged]), self._draw.choice(("PUT", "POST"))
        path, old, new = f"/ds/data?graph={graph}", self.acknowledged[graph], self._triples()
        if len(old) > self._most_triples:
            return self._write(server, {graph: frozenset()}, "DELETE", path, "", "text/turtle")
        change = {graph: old | new if method == "POST" else new}
        return self._write(server, change, method, path, _document(new), "text/turtle")

    def audit(self, server: Server) -> bool:
        """Check the graphs, and say whether they hold the pending write."""
        found = {graph: _read(server, graph) for graph in self.acknowledged}
        assert found in (self.acknowledged, self.pending), (
            f"a write was lost or half applied: found {_sizes(found)}, "
            f"acknowledged {_sizes(self.acknowledged)}, pending {_sizes(self.pending or {})}"
        )
        applied = found != self.acknowledged
        self.acknowledged, self.pending = found, None
        return applied

    def _write(
        self, server: Server, change: Graphs, method: str, path: str, body: str, media_type: str
    ) -> Reply:
        self.pending = self.acknowledged | change
        reply = server.request(method, path, body, {"Content-Type": media_type})
        if reply.status < 300:
            self.acknowledged = self.pending
        self.pending = None
        return reply

    def _triples(self) -> frozenset[str]:
        mark, size = self._draw.getrandbits(64), self._draw.randint(1, self._most_triples)
        return frozenset(f'<urn:s:{n}> <urn:p> "{mark:x} {n}" .' for n in range(size))


def _document(triples: frozenset[str]) -> str:
    return "\n".join(sorted(triples))


def _read(server: Server, graph: str) -> frozenset[str]:
    reply = server.request("GET", "/ds/get", params={"graph": graph, "output": "nt"})
    assert reply.status in (200, 404), reply.text
    return frozenset(reply.text.splitlines() if reply.status == 200 else ())


def _sizes(graphs: Graphs) -> list[int]:
    return [len(triples) for triples in graphs.values()]

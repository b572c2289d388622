import gzip
import re

import pytest

from tests.live import eventually, receive, serve
from tests.server.samples import ENDLESS, TURTLE, multipart


@pytest.fixture(scope="module")
def small():
    sizes = ("--max-query", "8K", "--max-upload", "64K", "--max-nesting", "20")
    with serve(
        "--update", "--workers", "2", "--queue", "2", "--timeout", "inf", *sizes, "/ds"
    ) as server:
        yield server


def load(server):
    """How many requests are running, and how many are waiting."""
    text = server.request("GET", "/$/metrics").text
    return tuple(map(int, re.findall(r"^probsparql_requests_\w+ (\d+)", text, re.MULTILINE)))


def test_a_full_queue_is_a_503_ping_answers_and_leaving_cancels(small):
    clients = [small.send("POST", "/ds", form={"query": ENDLESS}) for _ in range(4)]
    eventually(lambda: load(small) == (2, 2))
    refused = small.query("ASK {}")
    assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
    assert small.request("GET", "/$/ping").status == 200

    clients.pop().close()
    eventually(lambda: load(small) == (2, 1))
    assert "in the server's queue" in small.query("ASK {}", timeout=0.1).text
    waiting = small.send("POST", "/ds", form={"query": "ASK {}"})
    for connection in clients:
        connection.close()
    assert receive(waiting).status == 200
    eventually(lambda: load(small) == (0, 0))


def test_waiting_writers_leave_the_workers_to_readers(small):
    update = {"update": f"INSERT DATA {{ <urn:s> <urn:p> 0 }} ; DELETE {{}} WHERE {{ {ENDLESS} }}"}
    writers = [small.send("POST", "/ds", form=update) for _ in range(3)]
    eventually(lambda: load(small) == (1, 2))
    assert small.rows("SELECT * { ?s ?p 0 }") == []
    for connection in writers:
        connection.close()
    eventually(lambda: load(small) == (0, 0))
    assert small.rows("SELECT * { ?s ?p 0 }") == []


@pytest.mark.parametrize(("size", "status"), [(8192, 200), (8193, 413)])
def test_the_query_limit_counts_the_text_and_not_its_escapes(small, size, status):
    text = "ASK {} #".ljust(size, "#")
    assert small.query(text).status == status
    direct = {"Content-Type": "application/sparql-query"}
    assert small.request("POST", "/ds", text, direct).status == status


def test_an_upload_is_measured_after_decompression(small):
    text = b"<urn:s> <urn:p> 1 ." + b" " * 2**16
    packed = gzip.compress(text)
    uploads = [
        (text, TURTLE),
        (packed, TURTLE),
        (packed, TURTLE | {"Content-Encoding": "gzip"}),
        multipart(("a.ttl.gz", "application/gzip", packed)),
    ]
    replies = [small.request("POST", "/ds", *upload) for upload in uploads]
    assert {(reply.status, reply.media_type) for reply in replies} == {(413, "text/plain")}
    assert small.rows("SELECT * { ?s ?p 1 }") == []


def test_nesting_is_limited(small):
    assert small.query(f"ASK {'{' * 20}{'}' * 20}").status == 200
    assert small.query(f"ASK {'{' * 21}{'}' * 21}").status == 400


def test_a_client_cannot_forge_a_line_of_the_log(small):
    small.request("GET", "/marked%0Aforged%20%1B?x=%0Aforged")
    [line] = [line for line in small.log().splitlines() if "forged" in line]
    assert re.fullmatch(
        r"\S+ 127.0.0.1 GET /marked%0Aforged%20%1B\?x=%0Aforged 404 \d+ \S+ms", line
    )

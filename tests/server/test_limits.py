import gzip
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.live import eventually, receive, serve
from tests.server.samples import ENDLESS, SLOW_KERNEL, TURTLE, cross_product, multipart, normal


@pytest.fixture(scope="module")
def small():
    sizes = ("--max-query", "8K", "--max-upload", "64K", "--max-nesting", "20")
    with serve(
        "--update", "--workers", "2", "--queue", "2", "--timeout", "inf", *sizes, "/ds"
    ) as server:
        yield server


def test_a_full_queue_is_a_503_ping_answers_and_leaving_cancels(small):
    clients = [small.send("POST", "/ds", form={"query": ENDLESS}) for _ in range(4)]
    eventually(lambda: small.load() == (2, 2))
    refused = small.query("ASK {}")
    assert (refused.status, refused.headers["Retry-After"]) == (503, "1")
    assert small.request("GET", "/$/ping").status == 200

    clients.pop().close()
    eventually(lambda: small.load() == (2, 1))
    assert "in the server's queue" in small.query("ASK {}", timeout=0.1).text
    waiting = small.send("POST", "/ds", form={"query": "ASK {}"})
    for connection in clients:
        connection.close()
    assert receive(waiting).status == 200
    eventually(lambda: small.load() == (0, 0))


def test_waiting_writers_leave_the_workers_to_readers(small):
    update = {"update": f"INSERT DATA {{ <urn:s> <urn:p> 0 }} ; DELETE {{}} WHERE {{ {ENDLESS} }}"}
    writers = [small.send("POST", "/ds", form=update) for _ in range(3)]
    eventually(lambda: small.load() == (1, 2))
    assert small.rows("SELECT * { ?s ?p 0 }") == []
    for connection in writers:
        connection.close()
    eventually(lambda: small.load() == (0, 0))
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
        multipart(*[("half.ttl.gz", "application/gzip", gzip.compress(text[:40_000]))] * 2),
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


@pytest.fixture(scope="module")
def tight():
    """A server with every default limit, and a heap of 512 MB."""
    with serve("--update", "/ds", env={"PROBSPARQL_JAVA_OPTS": "-Xmx512m"}) as server:
        yield server
        assert server.query("ASK {}").json()["boolean"]
        assert "Traceback" not in server.log()


@pytest.mark.parametrize(
    ("template", "link", "separator"),
    [
        ("SELECT (%s AS ?n) {}", "1", "+"),
        ("ASK { %s }", "{}", "UNION"),
        ("ASK { FILTER(%s) }", "?a", "||"),
        ("ASK { ?s %s ?o }", "a", "/"),
    ],
)
def test_a_chain_may_have_a_thousand_links_but_not_100_000(tight, template, link, separator):
    assert tight.query(template % f" {separator} ".join([link] * 1000)).status == 200
    reply = tight.query(template % f" {separator} ".join([link] * 100_000))
    assert reply.status == 400
    assert "chain" in reply.text


def test_the_longest_query_may_be_one_literal(tight):
    size = 10 * 2**20 - 100
    assert tight.rows(f"SELECT (STRLEN('{'x' * size}') AS ?n) {{}}") == [(str(size),)]


@pytest.mark.parametrize(
    ("media_type", "text"),
    [
        ("text/turtle", "<urn:s> <urn:p> " + "[ <urn:p> " * 100_000),
        ("text/turtle", "<urn:s> <urn:p> " + "<<( <urn:s> <urn:p> " * 100_000),
        ("application/ld+json", '{"urn:p":' * 100_000),
    ],
    ids=["brackets", "triple terms", "JSON-LD"],
)
def test_deeply_nested_data_is_refused(tight, media_type, text):
    reply = tight.request("POST", "/ds", text, {"Content-Type": media_type})
    assert (reply.status, reply.text) == (400, "the upload: the data is too deeply nested\n")


def test_a_megabyte_that_expands_past_a_gigabyte_is_refused(tight):
    reply = tight.request("POST", "/ds", gzip.compress(b" " * 2**20) * 1025, TURTLE)
    assert reply.status == 413
    assert "--max-upload" in reply.text


def test_parameters_and_files_are_limited_in_number(tight):
    file = ("a.ttl", "text/turtle", b"")
    assert tight.query("ASK {}", unknown=[1] * 9999).status == 200
    assert tight.query("ASK {}", unknown=[1] * 10_000).status == 400
    assert tight.request("POST", "/ds", *multipart(*[file] * 500)).status == 200
    reply = tight.request("POST", "/ds", *multipart(*[file] * 501))
    assert reply.status == 413
    assert "500 files" in reply.text


SLOW_KEY = f"SHA512(CONCAT(STR(?v0), STR(?v1), '{'x' * 2_000_000}'))"  # a sort of half an hour


@pytest.mark.parametrize(
    "query",
    [SLOW_KERNEL, f"SELECT * {{ {cross_product(2)} }} ORDER BY {SLOW_KEY}"],
    ids=["kernel", "sort"],
)
def test_a_timeout_reaches_inside_long_loops(tight, query):
    assert tight.query(query, timeout=1.5).text == "the query timed out after 1.5 s\n"


WIDE_ROWS = f"{cross_product(4)} BIND(CONCAT(STR(?v0), '{'x' * 10_000}') AS ?text)"
ALL_PAIRS = f"""{{ {cross_product(2)} BIND(prob:shift({normal(0)}, ?v0 / 1000) AS ?a) }}
    DIVJOIN(?a, ?b, 0.3, 0.05) {{ SELECT ?b ?text {{ {WIDE_ROWS} BIND({normal(0)} AS ?b) }} }}"""


@pytest.mark.parametrize(
    ("parameter", "text"),
    [
        ("query", f"SELECT (GROUP_CONCAT(?text) AS ?all) {{ {WIDE_ROWS} }}"),
        ("query", f"SELECT (COUNT(*) AS ?n) {{ {ALL_PAIRS} }}"),
        ("update", f"INSERT {{ [] <urn:p> ?text }} WHERE {{ {WIDE_ROWS} }}"),
    ],
    ids=["GROUP_CONCAT", "DIVJOIN", "INSERT"],
)
def test_running_out_of_memory_is_a_500_that_changes_nothing(tight, parameter, text):
    reply = tight.request("POST", "/ds", form={parameter: text})
    assert reply.status == 500
    assert reply.text.startswith("out of memory")
    assert tight.rows("SELECT * { ?s ?p ?o }") == []


def test_a_request_that_runs_out_of_memory_fails_alone(tight):
    """Its neighbour allocates just as fast, but holds nothing."""
    streaming = f"SELECT (SUM(STRLEN(?text)) AS ?n) {{ SELECT * {{ {WIDE_ROWS} }} LIMIT 30000 }}"
    with ThreadPoolExecutor() as pool:
        hog = pool.submit(tight.query, f"SELECT * {{ {WIDE_ROWS} }} ORDER BY ?v3")
        totals = set()
        while not hog.done():
            totals.update(tight.rows(streaming))
    assert len(totals) == 1
    assert hog.result().text.startswith("out of memory")

"""The workbench under a proxy's path, on a server with a token and two datasets."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from tests.live import serve
from tests.workbench.actions import cell, drop, gaussian, open_literal, run, start, upload

TOKEN = "sésame"
PATH = "/lab/sparql"
CONFIG = """
PREFIX fuseki: <http://jena.apache.org/fuseki#>
PREFIX ja: <http://jena.hpl.hp.com/2005/11/Assembler#>

[] a fuseki:Service ; fuseki:name "archive" ; fuseki:dataset [ a ja:MemoryDataset ] ;
    fuseki:endpoint [ fuseki:operation fuseki:query ; fuseki:name "ask" ] .

[] a fuseki:Service ; fuseki:name "lab/gears" ; fuseki:dataset [ a ja:MemoryDataset ] ;
    fuseki:endpoint [ fuseki:operation fuseki:query ], [ fuseki:operation fuseki:update ],
        [ fuseki:operation fuseki:gsp-rw ] .
"""


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            headers = {**self.headers, "X-Forwarded-For": self.client_address[0]}
            reply = server.request(self.command, self.path.removeprefix(PATH), body, headers)
            self.send_response_only(reply.status)
            for name, value in reply.headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply.body)

        do_POST = do_GET

    config = tmp_path_factory.mktemp("deployed") / "config.ttl"
    config.write_text(CONFIG)
    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as proxy:
        public = f"http://127.0.0.1:{proxy.server_port}{PATH}/"
        flags = ("--config", config, "--update", "--public-url", public)
        with serve(*flags, env={"PROBSPARQL_TOKEN": TOKEN}) as server:
            threading.Thread(target=proxy.serve_forever, args=(0.02,), daemon=True).start()
            yield public
            proxy.shutdown()


def give_token(page, token):
    page.get_by_label("Token", exact=True).fill(token)
    page.keyboard.press("Enter")


def test_reading_and_plotting_need_no_token(page):
    page.get_by_label("Dataset").select_option("/archive")
    open_literal(page, gaussian([0], [1]))
    expect(page.locator(".probability")).to_have_text(["0.5000", "0.5000"])
    expect(page.locator("#upload")).to_be_hidden()
    run(page, "CLEAR ALL")
    expect(page.get_by_role("alert")).to_have_text("/archive takes no updates")


def test_the_token_is_asked_for_until_it_is_right_and_is_not_stored(page):
    page.get_by_label("Dataset").select_option("/lab/gears")
    start(page, "INSERT DATA { <urn:s> <urn:p> 0 }")
    expect(page.locator("#token-dialog")).to_be_visible()
    page.keyboard.press("Escape")
    expect(page.locator("#results")).to_contain_text("Cancelled.")

    start(page, "INSERT DATA { <urn:s> <urn:p> 1 }")
    give_token(page, "wrong")
    expect(page.get_by_role("alert")).to_have_text("The server refused that token.")
    give_token(page, TOKEN)
    expect(page.locator("#results")).to_have_text("The update was applied to /lab/gears.")

    page.locator("#upload").click()
    upload(page, "more.ttl", b"<urn:s> <urn:p> 2 .")
    expect(page.locator("#upload-outcome")).to_contain_text("Loaded 1 statement")
    page.keyboard.press("Escape")
    run(page, "SELECT ?o { ?s ?p ?o } ORDER BY ?o")
    expect(page.get_by_role("gridcell")).to_have_text(["1", "2"])
    assert TOKEN not in page.evaluate("JSON.stringify([localStorage, sessionStorage, location])")

    drop(page, "gears.csv", "gear,length\nG1,5 ± 1\n".encode())
    page.get_by_role("button", name="Import", exact=True).click()
    expect(page.locator("#questions-body")).to_contain_text("Imported 1 measurement of 1 part")
    page.keyboard.press("Escape")

    page.get_by_label("Dataset").select_option("/archive")
    run(page, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")
    expect(cell(page, 0, 0)).to_have_text("0")

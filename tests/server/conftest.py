import threading
from contextlib import ExitStack, closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from pyprobsparql.server import create_app
from tests.live import serve


@pytest.fixture(scope="session")
def running_server():
    with serve("--mem", "--update", "/ds") as server:
        yield server


@pytest.fixture
def server(running_server):
    """A writable server with every default, whose /ds is empty."""
    assert running_server.update("DROP ALL").status == 200
    return running_server


@pytest.fixture
def client(tmp_path):
    """Makes an application in this process, which is quicker, and gives its test client."""
    with ExitStack() as apps:

        def make(**options):
            options = {"token": "", "state": tmp_path / "state", **options}
            if "config" not in options:
                options.setdefault("name", "/ds")
            return apps.enter_context(closing(create_app(**options))).test_client()

        yield make


@pytest.fixture
def web():
    """A web server on loopback that notes in `paths` what it is asked for."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mock.paths.append(self.path)
            if self.path.startswith("/open/away"):
                self.send_response(302)
                self.send_header("Location", "/closed/data.ttl")
                self.end_headers()
                return
            self.send_response(200)
            self.send_header("Content-Type", "text/turtle")
            self.end_headers()
            self.wfile.write(b"<urn:s> <urn:p> 'fetched' .")

        do_POST = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.paths = []
        mock.url = f"http://127.0.0.1:{mock.server_port}"
        threading.Thread(target=mock.serve_forever, args=(0.02,), daemon=True).start()
        yield mock
        mock.shutdown()

import os
import socket
import subprocess

import pytest

from pyprobsparql.cli import main
from tests.live import PATIENCE, SERVE, eventually, receive, serve
from tests.server.samples import ENDLESS, TURTLE

posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no SIGTERM to send")


@posix
def test_sigterm_lets_requests_finish_and_a_second_one_cancels_the_rest(tmp_path):
    flags = ("--loc", tmp_path, "--update", "--grace", "inf", "--timeout", "inf", "/ds")
    with serve(*flags) as server:
        body = b"<urn:s> <urn:p> 1 ."
        upload = server.send("POST", "/ds", body[:5], TURTLE | {"Content-Length": str(len(body))})
        endless = server.send("POST", "/ds", form={"query": ENDLESS})
        eventually(lambda: server.load() == (1, 0))

        server.process.terminate()
        eventually(lambda: "Stopping" in server.log())
        with pytest.raises(ConnectionError):
            server.request("GET", "/$/ping")
        upload.send(body[5:])
        assert receive(upload).json()["count"] == 1

        server.process.terminate()
        assert receive(endless).status == 503
        assert server.process.wait(PATIENCE) == 0
        assert "Traceback" not in server.log()


@posix
def test_the_demo_has_the_default_name_logs_to_a_file_and_stops(tmp_path):
    with serve("--demo", "--access-log", tmp_path / "access.log") as server:
        assert server.query("ASK { ?s uq:hasDistribution ?d }", "/probsparql").json()["boolean"]
        server.process.terminate()
        assert server.process.wait(PATIENCE) == 0
        assert server.log() == f"Serving {server.url}/probsparql (read-only)\nStopping\n"
    assert " POST /probsparql/sparql 200 " in (tmp_path / "access.log").read_text()


def test_a_port_in_use_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = subprocess.run([*SERVE, "--port", str(port)], capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr == f"error: port {port} on 127.0.0.1 is in use: choose another with --port\n"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--mem", "--demo"], "not allowed with"),
        (["--config", "a.ttl", "/ds"], "give no name"),
        (["/a b"], "'a b'"),
        (["--timeout", "0"], "timeout is 0"),
        (["--strategy", "guess"], "'guess'"),
        (["--max-upload", "lots"], "'lots'"),
        (["--cors", "example.org"], "'example.org'"),
        (["--allow-service", "example.org"], "example.org"),
        (["--port", "70000"], "65535"),
    ],
)
def test_bad_usage_names_the_cause(capsys, flags, cause):
    with pytest.raises(SystemExit, match="2"):
        main(["serve", "--port", "0", *flags])
    assert cause in capsys.readouterr().err.splitlines()[-1]

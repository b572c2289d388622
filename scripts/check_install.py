#!/usr/bin/env python3
"""Install the package into a new environment outside the checkout, and use it as a newcomer would.

The place is unkind: its path has spaces and accents, the install folder is read-only, the locale is
German, and neither Java nor Maven is on the path.
"""

import argparse
import json
import os
import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
import venv
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 180
GERMAN = "de_DE.UTF-8"

GEAR = """<gear> <length> '{"K": 1, "d": 1, "weights": [1], "means": [9.5], "covariances": [0.25]}'
    ^^<http://example.org/ontology/uncertainty#gmmLiteral> ."""
HALF = "SELECT (prob:cdf(?d, 9.5) AS ?p) { ?gear ?length ?d }"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--git", action="store_true", help="install the last commit by its URL")
    from_git = parser.parse_args().git
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch, "Prüfstand für Zahnräder")
        home.mkdir()
        source = f"git+{ROOT.as_uri()}" if from_git else build_wheel(home)
        newcomer = Newcomer(home, install(source, home / "venv"))
        for check in check_demo, check_store, check_workbench:
            print(f"{check.__doc__} ...", flush=True)
            check(newcomer)
    print("The installed package works.")


def build_wheel(folder: Path) -> str:
    print("Building the wheel ...", flush=True)
    pip(sys.executable, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    return str(wheel)


def install(source: str, folder: Path) -> Path:
    """Make a read-only environment, and give its folder of commands."""
    print("Installing ...", flush=True)
    venv.create(folder)
    commands = folder / ("Scripts" if os.name == "nt" else "bin")
    pip(sys.executable, "--python", folder, "install", "--no-compile", source)
    for path in [folder, *folder.rglob("*")]:
        if not path.is_symlink():
            path.chmod(path.stat().st_mode & ~0o222)
    return commands


def pip(python: str, *arguments: str | Path) -> None:
    options = ["--quiet", "--disable-pip-version-check"]
    subprocess.run([python, "-m", "pip", *options, *arguments], check=True)


class Newcomer:
    """Runs `probsparql` in `home`, with nothing else on the path."""

    def __init__(self, home: Path, commands: Path) -> None:
        self.home = home
        self._command = [shutil.which("probsparql", path=commands)]
        if hasattr(os, "geteuid") and os.geteuid() == 0:  # root could write anywhere
            self._command[:0] = [shutil.which("setpriv"), "--bounding-set=-dac_override"]
        kept = {name: os.environ[name] for name in ["SYSTEMROOT"] if name in os.environ}
        self._environment = kept | {"PATH": str(commands), "HOME": str(home), "LC_ALL": GERMAN}
        if shutil.which("localedef"):  # the locale may not be installed
            locale = ["localedef", "-i", "de_DE", "-f", "UTF-8", home / GERMAN]
            subprocess.run(locale, check=True)
            self._environment["LOCPATH"] = str(home)

    def run(self, *arguments: str) -> str:
        """The output of a command that must succeed without a word on stderr."""
        with self.start(*arguments, stderr=subprocess.PIPE) as process:
            output, complaint = process.communicate(timeout=PATIENCE)
        expect(process.returncode == 0, complaint)
        expect(not re.search("warning|error", complaint, re.IGNORECASE), complaint)
        return output

    @contextmanager
    def start(self, *arguments: str, stderr: int | None = None) -> Iterator[subprocess.Popen[str]]:
        with subprocess.Popen(
            [*self._command, *arguments],
            cwd=self.home,
            env=self._environment,
            stdout=subprocess.PIPE,
            stderr=stderr,
            encoding="utf-8",
        ) as process:
            try:
                yield process
            finally:
                process.kill()


def check_demo(newcomer: Newcomer) -> None:
    """Running the demo"""
    output = newcomer.run("demo")
    expect(re.findall(r"\((\d+) rows\)", output) == ["3", "2", "4", "4", "4"], output)
    expect("9.81 ± 0.04" in output and "1051 ± 37" in output, output)


def check_store(newcomer: Newcomer) -> None:
    """Filling and asking a store on disk"""
    (newcomer.home / "Maße #1.ttl").write_text(GEAR, encoding="utf-8")
    newcomer.run("load", "--loc", "Lager süd", "Maße #1.ttl")
    output = newcomer.run("query", "--loc", "Lager süd", "--results", "json", HALF)
    (row,) = json.loads(output)["results"]["bindings"]
    expect(float(row["p"]["value"]) == 0.5, output)


def check_workbench(newcomer: Newcomer) -> None:
    """Fetching the workbench and all that its page names"""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    url = f"http://127.0.0.1:{port}/"
    with newcomer.start("serve", "--demo", "--port", str(port), stderr=subprocess.DEVNULL):
        page = first_answer(url)
        files = re.findall(r'"([^":\s]+\.(?:js|css))"', page)
        expect(any("vendor" in file for file in files), page)
        for file in files:
            expect(bool(fetch(urllib.parse.urljoin(url, file))), file)
        answer = fetch(f"{url}probsparql/sparql?output=json&query={urllib.parse.quote(HALF)}")
        expect(bool(json.loads(answer)["results"]["bindings"]), answer)


def first_answer(url: str) -> str:
    deadline = time.monotonic() + PATIENCE
    while time.monotonic() < deadline:
        try:
            return fetch(url)
        except urllib.request.HTTPError:
            raise
        except OSError:
            time.sleep(0.2)
    sys.exit("The server did not start.")


def fetch(url: str) -> str:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(url, timeout=PATIENCE) as response:
        return response.read().decode()


def expect(holds: bool, seen: str) -> None:
    if not holds:
        raise AssertionError(f"the installed package gave:\n{seen}")


if __name__ == "__main__":
    main()

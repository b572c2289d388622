"""Every code block of the manual runs: page by page, in order, in a folder of its own.

    python      in one process a page
    sh          under bash; `probsparql serve` stays up, on a free port that replaces 3030
    sparql      as a query or an update, on the demo graph
    turtle      is loaded;  json is parsed
    LANG NAME   is written to the file NAME

Any other language is output, or another program's configuration. Lines that install the package or
run the checkout's scripts are left to CI, which does just that.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from pyprobsparql import Store, examples
from tests.live import PATIENCE, free_port, running

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

BLOCK = re.compile(r"^```(\S*) ?(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\((?!https?:)([^)#\s]*)(?:#([^)\s]+))?\)")
SET_UP = re.compile(r"\s*(pip install|git clone|cd pyprobsparql|scripts/|\.ci/)")
SERVE = re.compile(r"(?:\w+=\S+ )*probsparql serve\b")
UPDATE = re.compile(r"^\s*(INSERT|DELETE|WITH|LOAD|CLEAR|DROP|CREATE)\b", re.MULTILINE)

INTERPRETER = """
import json, sys
namespace = {"__name__": "__main__"}
answers, sys.stdout = sys.stdout, sys.stderr
for line in sys.stdin:
    exec(json.loads(line), namespace)
    print(file=answers, flush=True)
"""


class Reader:
    """Someone who types in one page's examples."""

    def __init__(self, folder, stack):
        self.folder = folder
        self.stack = stack
        self.server = stack.enter_context(ExitStack())
        self.port = free_port()
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        self.env = {"PATH": path, "MPLBACKEND": "Agg", "no_proxy": "*"}
        self.exports = ""
        self.interpreter = None

    def python(self, code):
        self.interpreter = self.interpreter or self.stack.enter_context(
            subprocess.Popen(
                [sys.executable, "-c", INTERPRETER],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                cwd=self.folder,
                env=os.environ | self.env,
                text=True,
            )
        )
        print(json.dumps(self.on_our_port(code)), file=self.interpreter.stdin, flush=True)
        assert self.interpreter.stdout.readline(), f"this failed:\n{code}"

    def sh(self, code):
        pending = []
        for line in code.replace("\\\n", " ").splitlines():
            if SERVE.match(line):
                self.bash(pending)
                self.serve(line)
            elif not SET_UP.match(line):
                pending.append(line)
        self.bash(pending)

    def bash(self, lines):
        script = self.on_our_port("\n".join(lines))
        lines.clear()
        command = ["bash", "-euo", "pipefail", "-c", self.exports + script]
        subprocess.run(
            command, cwd=self.folder, env=os.environ | self.env, check=True, timeout=PATIENCE
        )
        self.exports += "".join(re.findall(r"^export .*\n", script + "\n", re.MULTILINE))

    def serve(self, line):
        self.server.close()
        self.port = free_port()
        line = line.replace("probsparql serve", f"exec probsparql serve --port {self.port}")
        command = ["bash", "-c", self.exports + self.on_our_port(line.removesuffix("&"))]
        self.server.enter_context(running(command, self.port, env=self.env, cwd=self.folder))

    def on_our_port(self, code):
        return code.replace("3030", str(self.port))

    def sparql(self, text):
        with Store() as store:
            store.load(examples.GRAPH)
            assert not (store.update if UPDATE.search(text) else store.query)(text).warnings

    def turtle(self, text):
        with Store() as store:
            assert store.load(data=text) > 0

    def json(self, text):
        json.loads(text)


def has_examples(page):
    return any(hasattr(Reader, block[1]) for block in BLOCK.finditer(page.read_text("utf-8")))


@pytest.mark.parametrize("page", [*filter(has_examples, PAGES)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "docs" / "examples", tmp_path, dirs_exist_ok=True)
    shutil.copytree(ROOT / "fuseki-config", tmp_path / "fuseki-config")
    with ExitStack() as stack:
        reader = Reader(tmp_path, stack)
        for language, file_name, code in BLOCK.findall(page.read_text("utf-8")):
            assert language, f"this block names no language:\n{code}"
            if file_name:
                (tmp_path / file_name).write_text(code, "utf-8")
            elif hasattr(Reader, language):
                getattr(reader, language)(code)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(BLOCK.sub("", page.read_text("utf-8"))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_readme_lists_every_page():
    linked = {ROOT / path for path, _ in LINK.findall(PAGES[0].read_text("utf-8"))}
    assert set(PAGES[1:]) <= linked

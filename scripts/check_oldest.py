#!/usr/bin/env python3
"""Run the short set of tests on this Python, with the lowest versions that pyproject.toml allows.

Arguments go to pytest.
"""

import re
import subprocess
import sys
import tomllib
import venv
from itertools import chain
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / "build" / "oldest"
PYTHON = HOME / ("Scripts" if sys.platform == "win32" else "bin") / "python"
SHORT = [
    "--short",
    "--ignore=tests/evaluation",  # not the product, and one of its tests costs as much as all
    "--quiet",
    "--numprocesses",
    "auto",
    "--maxprocesses",
    "4",
    "--dist",
    "loadfile",
]


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    requirements = chain(project["dependencies"], *project["optional-dependencies"].values())
    bounds = (re.match(r"([\w.-]+)(?:\[.*\])?>=([\d.]+)", each) for each in requirements)
    return [f"{bound[1]}=={bound[2]}" for bound in bounds if bound]


def main() -> int:
    venv.create(HOME, with_pip=True)
    pip = [PYTHON, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--no-compile"]
    subprocess.run([*pip, "--editable", f"{ROOT}[dev]", *lowest_versions()], check=True)
    return subprocess.run([PYTHON, "-m", "pytest", *(sys.argv[1:] or SHORT)], cwd=ROOT).returncode


if __name__ == "__main__":
    sys.exit(main())

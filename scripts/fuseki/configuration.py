"""Check that stock Fuseki gives the answers that the tests expect of a configuration file.

.venv/bin/python -m scripts.fuseki.configuration
"""

import sys
import tempfile
from pathlib import Path

from scripts.fuseki.stock import fuseki
from tests.server.configuration import STEPS, answer, write_files


def main() -> int:
    differences = 0
    with (
        tempfile.TemporaryDirectory() as folder,
        fuseki("--config", write_files(Path(folder))) as server,
    ):
        for path, text, expected in STEPS:
            if (got := answer(server, path, text)) != expected:
                differences += 1
                print(f"{path}: {text}\n  Fuseki {got}, the tests {expected}")
    print(f"{len(STEPS) - differences} of {len(STEPS)} agree")
    return 1 if differences else 0


if __name__ == "__main__":
    sys.exit(main())

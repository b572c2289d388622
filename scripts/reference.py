"""Write the function reference in docs/functions.md from the function table."""

from itertools import groupby
from pathlib import Path

from pyprobsparql.functions.builtin import FUNCTIONS

PAGE = Path(__file__).resolve().parents[1] / "docs" / "functions.md"
START = "<!-- scripts/reference.py writes from here ... -->"
END = "<!-- ... to here -->"


def reference() -> str:
    lines = []
    for section, functions in groupby(FUNCTIONS, lambda function: function.section):
        lines += ["", f"## {section}", "", "| function | result | accuracy |", "|---|---|---|"]
        lines += [f"| `{f.signature}` | {f.summary} | {f.accuracy} |" for f in functions]
    return "\n".join([*lines, "", ""])


def current(page: str) -> str:
    """The page with today's reference between its two marks."""
    return page[: page.index(START)] + START + "\n" + reference() + page[page.index(END) :]


if __name__ == "__main__":
    PAGE.write_text(current(PAGE.read_text("utf-8")), "utf-8", newline="\n")

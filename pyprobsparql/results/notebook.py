"""A result as a table for notebooks, where each distribution is a small curve."""

from html import escape

from pyprobsparql.distributions.distribution import Distribution, stack_of
from pyprobsparql.distributions.drawing import svg
from pyprobsparql.errors import DistributionError
from pyprobsparql.results.rows import Table
from pyprobsparql.results.text import printable

_ROWS = 50
_CHARACTERS = 120
# Jupyter typesets what stands between dollar signs, except in elements of these classes.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"


def html(result: Table) -> str:
    """The first rows, the count of all, the warnings and the notices. Every text is escaped."""
    if result.kind == "ask":
        parts = [f"<p>{'yes' if result else 'no'}</p>"]
    else:
        head = "".join(_cell("th", escape(name)) for name in result.variables)
        rows = (f"<tr>{''.join(map(_value, row))}</tr>" for row in result[:_ROWS])
        count = f"{len(result):,} {'row' if len(result) == 1 else 'rows'}"
        parts = [
            f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>",
            f"<p>{f'the first {_ROWS} of ' if len(result) > _ROWS else ''}{count}</p>",
        ]
    for noun, kinds in ("warning", result.warnings), ("notice", result.notices):
        parts += (f"<p>{noun}: {escape(printable(str(each)))}</p>" for each in kinds)
    return f'<div class="{_NO_MATHS}">{"".join(parts)}</div>'


def _value(value: object) -> str:
    if isinstance(value, Distribution):
        try:
            return _cell("td", svg(stack_of(value)))
        except DistributionError:  # a plug-in need not have quantiles or marginals
            pass
    if isinstance(value, int | float) and not isinstance(value, bool):
        return _cell("td", _text(f"{value:.6g}" if isinstance(value, float) else value), "right")
    return _cell("td", _text("" if value is None else value))


def _text(value: object) -> str:
    text = str(value)
    return escape(printable(text if len(text) <= _CHARACTERS else f"{text[:_CHARACTERS]}..."))


def _cell(tag: str, content: str, side: str = "left") -> str:
    return f'<{tag} style="text-align:{side};vertical-align:middle">{content}</{tag}>'

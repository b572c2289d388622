"""The headers that carry a request's warnings, notices and statistics, as ASCII JSON."""

import json
from collections.abc import Mapping, Sequence

from flask import Response

from pyprobsparql.results import QueryWarning

_MAX_HEADERS = 3000  # nginx allows 4 kB for all of a response's headers
_MAX_TEXT = 500

_json = json.JSONEncoder(separators=(",", ":")).encode


def annotate(
    response: Response,
    warnings: Sequence[QueryWarning],
    stats: Mapping[str, int] | None = None,
    notices: Sequence[QueryWarning] = (),
) -> Response:
    """Warnings and notices share the room. Each gets half, and what the other leaves."""
    room = _MAX_HEADERS
    if notices:
        share = max(room // 2, room - len(warnings_header(warnings)))
        header = _header(notices, "notice", share)
        response.headers.add("ProbSPARQL-Notices", header)
        room -= min(len(header), share)  # the entry that counts the rest comes on top
    if warnings:
        response.headers.add("ProbSPARQL-Warnings", warnings_header(warnings, room))
    if stats is not None:
        response.headers.add("ProbSPARQL-Stats", _json(stats))
    return response


def warnings_header(warnings: Sequence[QueryWarning], room: int = _MAX_HEADERS) -> str:
    return _header(warnings, "warning", room)


def _header(kinds: Sequence[QueryWarning], noun: str, room: int) -> str:
    """As many as fit. A last entry counts the rest."""
    entries: list[str] = []
    for index, kind in enumerate(kinds):
        entry = _entry(kind)
        room -= len(entry) + 1
        if room < 0:
            rest = kinds[index:]
            reason = f"{len(rest)} more kinds of {noun} did not fit in the header"
            entries.append(_entry(QueryWarning("", reason, sum(each.count for each in rest), "")))
            break
        entries.append(entry)
    return f"[{','.join(entries)}]"


def _entry(warning: QueryWarning) -> str:
    return _json(
        {
            "function": _shortened(warning.function),
            "reason": _shortened(warning.reason),
            "count": warning.count,
            "example": _shortened(warning.example),
        }
    )


def _shortened(text: str) -> str:
    kept = text[:_MAX_TEXT]
    while len(_json(kept)) > _MAX_TEXT:  # an escape takes up to 12 characters
        kept = kept[: len(kept) * 9 // 10]
    return text if kept == text else f"{kept}..."

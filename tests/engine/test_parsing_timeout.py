"""A timeout covers the reading of a request's text."""

import pytest

from pyprobsparql import QuerySyntaxError, QueryTimeoutError
from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.execution import Query, Update


@pytest.mark.parametrize(
    ("kind", "head", "piece", "tail"),
    [
        (Query, "ASK { ", "FILTER(1) ", "}"),
        (Query, "ASK { ", "DIVJOIN(?a, ?b, 1, 0.1) {} ", "}"),
        (Query, "ASK { ", "?s ?p ?o . ", "}"),
        (Query, "ASK { FILTER(", "7", ") }"),
        (Update, "INSERT DATA { ", "<a:s> <a:p> 1 . ", "}"),
    ],
)
def test_a_timeout_stops_the_parsing(kind, head, piece, tail):
    with pytest.raises(QueryTimeoutError):
        kind(head + piece * 400_000 + tail, None, Cancellation(0.05))


def test_a_long_text_has_the_errors_of_a_short_one():
    with pytest.raises(QuerySyntaxError, match="line 5001, column 1"):
        Query("ASK { " + "?s ?p ?o .\n" * 5000 + ") }")

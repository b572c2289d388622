import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pyprobsparql import QuerySyntaxError
from pyprobsparql.engine.execution import Query
from pyprobsparql.engine.scanner import scan

JOIN = "DIVJOIN(?a, ?b, 0.3, 0.05) {"
HIDDEN = [
    *(f"{q}{JOIN}{q}" for q in ("'", '"', "'''", '"""')),
    f"'''it's\n{JOIN}'''",
    f'"\\" {JOIN}"',
    f"# {JOIN}\n",
    "<urn:x#DIVJOIN(a)>",
    "?divjoin",
    "$FUSEJOIN",
    ":DIVJOIN",
    "ex:a.DIVJOIN",
    "ex:a\\#DIVJOIN",
    "divjoin:x",
    "_:divjoin",
    '"a"@divjoin',
]
PLAIN = ["SELECT", "{", "}", "(", ")", ".", ",", "?a", "<", ">", "1.5", "ex:p", "é", "\n"]


@settings(derandomize=True)
@given(st.lists(st.sampled_from(HIDDEN + PLAIN)).map(" ".join) | st.text())
def test_a_query_without_our_keywords_is_untouched(text):
    assert scan(text, 200).standard() == text


@pytest.mark.parametrize("before", ["?s ?p 1.", "?s ?p ?a.", "?s ?p true.", "FILTER(?a<?b)", "{}"])
def test_the_keyword_needs_no_space_before_it(before):
    assert Query(f"SELECT * {{ {before}{JOIN} }} }}").kind == "select"


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (f"SELECT * {{ {{}} {JOIN} ?s ?p ?o }} ?x ?y ►}}", "unexpected '}'"),
        (
            f"SELECT * {{\r\n\t'😀' ?p ?a {JOIN}\r\n}} FUSEJOIN(?a,?b,1,?f) {{}} ►) }}",
            "unexpected ')'",
        ),
        ("SELECT * { DIVJOIN(?a, ?b, 0.3, ►1) {} }", "alpha is 1"),
        ("SELECT * { DIVJOIN(?a, ?b, ►-1e-3, 0.05) {} }", "eps is -1e-3"),
        ("SELECT * { ►DIVJOIN(?a, ?b, 0.3) {} }", "four arguments"),
        ("SELECT * { ►DIVJOIN(?a, ?b, 0.3, 0.05) ?s ?p ?o }", "needs a group"),
        ("SELECT * { FUSEJOIN(?a, ?b, 0.3, ►0.05) {} }", "a variable"),
        ("SELECT * { ?s ►ex:p ?o }", "ex:p"),
        ("SELECT * { ?s ?p ►“text” }", "typographic quote"),
        ("SELECT *►\u00a0{ }", "non-breaking space"),
        ("►SELEKT * { }", "unknown word 'SELEKT'"),
        ("SELECT * { ?s ?p ►'open\n}", "not closed"),
        ("SELECT * { ?s ?p ?o►\n", "ends too soon"),
        ("SELECT * { ?s ?p '►\udcfc' }", "not Unicode"),
        ("ASK " + "{" * 200 + "►{", "deeper than 200"),
    ],
)
def test_a_syntax_error_points_into_the_text_as_written(text, reason):
    lines = text.partition("►")[0].split("\n")
    with pytest.raises(QuerySyntaxError) as caught:
        Query(text.replace("►", ""))
    assert reason in str(caught.value)
    assert (caught.value.line, caught.value.column) == (len(lines), len(lines[-1]) + 1)


def test_brackets_in_strings_are_not_nesting():
    assert Query(f"ASK {{ FILTER('{'(' * 500}') }}").kind == "ask"

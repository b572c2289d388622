import gzip
import io
import warnings

import pytest

from pyprobsparql import Store
from pyprobsparql.engine import formats
from pyprobsparql.engine.dataset import Dataset, Source
from pyprobsparql.errors import DataError
from tests.engine.storage.statements import PREFIXES, quads, read, trig


def stream(text):
    return io.BytesIO((PREFIXES + text).encode())


@pytest.mark.parametrize("format", ["ttl", "trig", "n3"])
@pytest.mark.parametrize(
    "value", ["12", "-1.5", "1e1", ":na", ":", r":a\.", "_:b", "true", '"x"@en', '"1"^^xsd:int']
)
def test_an_end_inside_a_value_is_refused_unless_the_text_is_whole(format, value):
    text = f":a :p 1 .\n:b :p {value}"
    with Store() as store:
        with pytest.raises(DataError, match=r"line 3, column 7: .* cut short"):
            store.load(stream(text), format=format)
        assert not store.query("ASK { ?s ?p ?o }")
        with pytest.warns(UserWarning, match="line 3: a dot is missing"):
            assert store.load(data=PREFIXES + text, format=format) == 2


@pytest.mark.parametrize("format", ["ttl", "trig"])
@pytest.mark.parametrize(
    "text",
    [
        *(f":a :p {end}" for end in ["12\n", "12 ", "12#c", "12 # .", "1;", '"x"', "<x:y>", "[]"]),
        ':a :p "1"^^<x:y>',
        ":a :p (1)",
        "[ :p 1 ]",
        ":a :p 1 . @prefix b: <x:y>",
        "@prefix b: <x:y> :a :p 1 .",
        "@base <http://e/> PREFIX b: <x:y> :a :p 1 .",
    ],
)
def test_any_other_missing_dot_loads_with_a_warning(format, text):
    with Store() as store, pytest.warns(UserWarning, match="a dot is missing") as caught:
        assert store.load(stream(text), format=format) >= 1
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize(
    "text",
    [
        "",
        ":a :p 12.",
        ":a :p :b.",
        ":a :p 1 . # 12",
        ":a :p 1 . PREFIX b: <x:y>",
        ":a :p 1 . base <http://e/>",
        'VERSION "1.2"',
        '@version "1.2" .',
        ':a :p "x"@prefix, "y"@base .',
        ":g { :a :p 12}",
        ':a :p "x"^^xsd:integer .',
    ],
)
def test_a_valid_document_loads_without_a_word(text):
    with Store() as store, warnings.catch_warnings(action="error"):
        assert store.load(stream(text), format="trig") == text.count(":p") + text.count(",")


@pytest.mark.parametrize(
    "save", [lambda t: gzip.compress(t.encode()), lambda t: t.encode("utf-16")]
)
def test_the_end_is_judged_after_unpacking_and_decoding(tmp_path, save):
    path = tmp_path / "cut.ttl"
    path.write_bytes(save(PREFIXES + ":b :length 12"))
    with Store() as store:
        with pytest.raises(DataError, match="cut short"):
            store.load(path)
        with pytest.raises(DataError, match="cut short"):
            store.update(f"LOAD <{path.as_uri()}>")


def test_other_warnings_do_not_crowd_out_a_missing_dot():
    doubtful = "".join(f':a :p "x{n}"^^xsd:integer .\n' for n in range(30))
    with Store() as store, pytest.warns(UserWarning, match="a dot is missing"):
        store.load(stream(doubtful + ':a :p "x"'), format="ttl")


@pytest.mark.parametrize("format", [each.name for each in formats.FORMATS])
def test_no_cut_of_any_format_gives_a_wrong_statement_in_silence(format):
    document = io.BytesIO()
    with Dataset() as dataset:
        dataset.load([trig(':a :p 120993, "x"@en-GB, :name . :b :p true, "1"^^xsd:integer .')])
        dataset.dump(document, format)
    whole = document.getvalue()
    statements = read(Source(whole, format))
    packed = gzip.compress(whole)
    cuts = [whole[:n] for n in range(1, len(whole))] + [packed[:n] for n in (1, 2, 30, -9, -1)]
    with Dataset() as dataset:
        for cut in cuts:
            try:
                loaded = dataset.load([Source(io.BytesIO(cut), format)], replace=True)
            except DataError:
                continue
            assert not packed.startswith(cut)
            assert formats.missing_dots(loaded.warnings) or quads(dataset) <= statements, cut
            if format in ("rdfxml", "jsonld", "rdfjson", "trix"):
                assert quads(dataset) == statements, cut


def test_load_in_an_update_warns_of_a_missing_dot_even_in_strict_mode(tmp_path):
    path = tmp_path / "a.ttl"
    path.write_text(PREFIXES + ":b :length 12\n")
    with Store() as store, pytest.warns(UserWarning, match="a dot is missing"):
        assert len(store.update(f"LOAD <{path.as_uri()}>", strict=True).warnings) == 1

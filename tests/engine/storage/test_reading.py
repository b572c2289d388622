import gzip
import io
import subprocess
import sys

import pytest

from pyprobsparql.engine import formats
from pyprobsparql.engine.dataset import DEFAULT_GRAPH, Dataset, Source
from pyprobsparql.errors import DataError, StoreError
from tests.engine.storage.statements import add, fact, quads, read, trig

TRIPLES = r"""
:größe :p "📏 é"@de, "two\nlines", "a\r\nb <&>", 1.50, +7, 1E0, "01"^^xsd:int, "x"^^xsd:integer,
    "{ \"alphas\" : [1.0,2e0] }"^^<http://example.org/ontology/uncertainty#dirichletLiteral> .
"""
TEXT_FORMATS = [format for format in formats.FORMATS if format.content != "binary"]
every_format = pytest.mark.parametrize("format", formats.FORMATS, ids=lambda format: format.name)
RDF = 'xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e/"'


def written(text, format):
    stream = io.BytesIO()
    with Dataset() as dataset:
        dataset.load([trig(text)])
        dataset.dump(stream, format)
    return stream.getvalue()


def rdfxml(value, prologue="", about="http://e/s"):
    description = f'<rdf:Description rdf:about="{about}"><e:p>{value}</e:p></rdf:Description>'
    return f"{prologue}<rdf:RDF {RDF}>{description}</rdf:RDF>"


def test_the_table_of_formats_needs_no_jvm():
    script = "import jpype, pyprobsparql.engine.formats; assert not jpype.isJVMStarted()"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_formats_are_found_as_people_spell_them():
    assert formats.by_name("Turtle") is formats.by_name("TTL") is formats.by_file_name("A.TTL.GZ")
    assert formats.by_media_type("Application/N-Quads; charset=utf-8") is formats.by_name("nquads")
    assert formats.by_file_name("ttl") is formats.by_media_type("text/html") is None


@every_format
def test_each_format_keeps_every_lexical_form(format):
    text = TRIPLES + (":g { :a :b 2 }" if format.quads else "")
    assert read(Source(written(text, format), format)) == read(trig(text))


@every_format
def test_odd_names_and_gzip_change_nothing(format, tmp_path):
    content = written(TRIPLES, format)
    extension = format.extensions[0].upper()
    files = {f"Maß #1 50%20.{extension}": content, f"packed.{extension}": gzip.compress(content)}
    for name, saved in files.items():
        (tmp_path / name).write_bytes(saved)
        assert read(tmp_path / name) == read(trig(TRIPLES))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("format", TEXT_FORMATS, ids=lambda format: format.name)
def test_unicode_from_windows_changes_nothing(format, encoding):
    saved = written(TRIPLES, format).decode().replace("\n", "\r\n").encode(encoding)
    assert read(Source(saved, format)) == read(trig(TRIPLES))


@pytest.mark.parametrize("format", TEXT_FORMATS, ids=lambda format: format.name)
def test_an_undeclared_code_page_is_refused(format):
    saved = written(':s :p "Größe" .', format).decode().encode("cp1252")
    with pytest.raises(DataError, match=r"line \d+: .* save the file as UTF-8"):
        read(Source(saved, format))


@pytest.mark.parametrize(
    ("declared", "actual"), [("windows-1252", "cp1252"), ("UTF-8", "utf-16"), ("UTF-16", "utf-8")]
)
def test_xml_is_read_in_its_true_encoding(declared, actual):
    saved = rdfxml("5 € größer", f'<?xml version="1.0" encoding="{declared}"?>').encode(actual)
    assert read(Source(saved, "rdfxml")) == {'<http://e/s> <http://e/p> "5 € größer" .'}


@pytest.mark.parametrize(
    ("extension", "text"),
    [
        ("ttl", '<#s> <http://e/p> "v" .'),
        ("nt", '<#s> <http://e/p> "v" .'),
        ("nq", '<#s> <http://e/p> "v" .'),
        ("trig", '{ <#s> <http://e/p> "v" }'),
        ("rdf", rdfxml("v", about="#s")),
        ("jsonld", '{"@id": "#s", "http://e/p": "v"}'),
        ("rj", '{"#s": {"http://e/p": [{"type": "literal", "value": "v"}]}}'),
        (
            "trix",
            '<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph><triple><uri>#s</uri>'
            "<uri>http://e/p</uri><plainLiteral>v</plainLiteral></triple></graph></TriX>",
        ),
    ],
    ids=lambda value: value[:6],
)
def test_relative_iris_resolve_against_the_file(extension, text, tmp_path):
    file = tmp_path / f"é #1.{extension}"
    file.write_text(text)
    assert read(file) == {f'<{file.as_uri()}#s> <http://e/p> "v" .'}


@every_format
def test_a_file_that_is_cut_short_loads_nothing(format, dataset):
    content = written(':a :p "first" . :b :p "the second value" .', format)
    cut = content[: content.index(b"second")]
    with pytest.raises(DataError, match=r"^cut"):
        dataset.load([trig(fact("good")), Source(cut, format, name="cut")])
    assert quads(dataset) == set()


@pytest.mark.parametrize(
    ("format", "text", "place"),
    [
        ("ttl", "<a> <b> <c> .\n<a> <b> nope:c .", "line 2, column 9: Undefined prefix"),
        ("nt", '\n\n<x:a> <x:b> "open .\n', "line [34], column"),
        ("rdfxml", f"<rdf:RDF {RDF}>\n<e:a></e:b>", "line 2, column"),
        ("jsonld", '{"@id":\n oops}', "line 2, column"),
        ("rdfjson", '{"x:s":\n [', "line 2, column"),
    ],
)
def test_a_syntax_error_is_one_line_with_its_place(format, text, place):
    with pytest.raises(DataError, match=f"^f, {place}[^\n]*$"):
        read(Source(text.encode(), format, name="f"))


@pytest.mark.parametrize(
    ("format", "text"),
    [("ttl", "<a> <b> " + "[ <b> " * 200_000), ("jsonld", "[" * 200_000 + "]" * 200_000)],
    ids=["ttl", "jsonld"],
)
def test_deep_nesting_is_bad_data(format, text):
    with pytest.raises(DataError, match="nested"):
        read(Source(text.encode(), format))


def test_an_unknown_extension_names_the_remedy(tmp_path):
    (tmp_path / "data.txt").write_text(fact("a"))
    with pytest.raises(DataError, match=r"data\.txt: .* give the format \(ttl, nt"):
        read(tmp_path / "data.txt")
    assert read(Source(tmp_path / "data.txt", "nt")) == {fact("a")}


def test_xml_entities_read_no_file(tmp_path):
    (tmp_path / "secret").write_text("classified")
    prologue = f'<!DOCTYPE r [<!ENTITY x SYSTEM "{(tmp_path / "secret").as_uri()}">]>'
    trix = (
        '<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/"><graph><triple><uri>x:s</uri>'
        "<uri>x:p</uri><plainLiteral>&x;</plainLiteral></triple></graph></TriX>"
    )
    for format, text in {"rdfxml": rdfxml("&x;", prologue), "trix": prologue + trix}.items():
        try:
            outcome = read(Source(text.encode(), format))
        except DataError as error:
            outcome = error
        assert "classified" not in str(outcome)


def test_xml_entities_do_not_expand_without_bound():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    text = rdfxml("&e9;", f'<!DOCTYPE r [<!ENTITY e0 "ha">{entities}]>')
    with pytest.raises(DataError, match="entity"):
        read(Source(text.encode(), "rdfxml"))


def test_an_ontology_may_use_its_entities_often():
    text = rdfxml("&e;" * 200_000, '<!DOCTYPE r [<!ENTITY e "x">]>')
    assert read(Source(text.encode(), "rdfxml")) == {
        f'<http://e/s> <http://e/p> "{"x" * 200_000}" .'
    }


def test_rdfxml_may_hold_many_escaped_characters():
    text = f':a :p "{"<&" * 100_000}" .'
    assert read(Source(written(text, "rdfxml"), "rdfxml")) == read(trig(text))


def test_jsonld_finds_a_context_beside_it_and_drops_no_odd_iri(tmp_path):
    folder = tmp_path / "Maße 1"
    folder.mkdir()
    (folder / "c.jsonld").write_text('{"@context": {"p": "http://e/p"}}')
    (folder / "d.jsonld").write_text('{"@context": "c.jsonld", "@id": "http://e/a b", "p": 1}')
    with Dataset() as dataset:
        loaded = dataset.load([folder / "d.jsonld"])
    assert loaded.triples == 1
    assert "Spaces are not legal" in loaded.warnings[0]


def test_warnings_have_a_place_and_are_bounded(dataset):
    loaded = dataset.load([trig("\n".join(f':s :p "x{n}"^^xsd:integer .' for n in range(25)))])
    assert loaded.triples == 25
    assert loaded.warnings[0].startswith("the data, line 2, column 7: ")
    assert loaded.warnings[20:] == ("and 5 more warnings",)


def test_blank_nodes_of_two_sources_stay_apart():
    assert len(read(trig("_:a :p 1 ."), trig("_:a :p 1 ."))) == 2


def test_a_load_counts_and_says_whether_its_graph_is_new(dataset):
    loaded = dataset.load([trig(":a :p 1 . :g { :a :p 1, 2 }")])
    assert (loaded.triples, loaded.quads, loaded.count, loaded.created) == (1, 2, 3, False)
    assert dataset.load([trig(fact("a"))], graph="http://e/h").created
    assert not dataset.load([trig(fact("b"))], graph="http://e/h", replace=True).created
    assert quads(dataset, "http://e/h") == {fact("b")}
    assert len(quads(dataset)) == 4


@pytest.mark.parametrize("graph", [DEFAULT_GRAPH, "http://e/h"])
def test_named_graphs_are_not_dropped_on_the_way_into_one_graph(dataset, graph):
    dataset.load([trig(fact("old"))], graph=graph)
    with pytest.raises(DataError, match="<http://e/g> cannot go into another graph"):
        dataset.load([trig(":a :p 1 . :g { :a :p 2 }")], graph=graph, replace=True)
    assert quads(dataset, graph) == {fact("old")}


def test_graphs_are_dropped_one_by_one_or_all_at_once(dataset):
    dataset.load([trig(":a :p 1 . :g { :a :p 2 } :h { :a :p 3 }")])
    assert dataset.drop_graph("http://e/g")
    assert not dataset.has_graph("http://e/g")
    assert not dataset.drop_graph("http://e/g")
    assert dataset.drop_graph(DEFAULT_GRAPH)
    assert dataset.has_graph(DEFAULT_GRAPH)
    assert len(quads(dataset)) == 1
    dataset.drop_graph(None)
    assert quads(dataset) == set()


@pytest.mark.parametrize("graph", ["relative", "http://e/a b", "urn:x-arq:UnionGraph"])
def test_a_graph_that_cannot_be_written_is_refused(graph):
    with pytest.raises(DataError, match="graph"):
        read(trig(fact("a")), graph=graph)


def test_progress_runs_to_the_end_of_each_source():
    seen = []
    content = "\n".join(map(fact, range(20_000))).encode()
    read(Source(content, "nt", name="big"), progress=seen.append)
    assert 0 < seen[0].statements < seen[-1].statements <= 20_000
    assert (seen[-1].name, seen[-1].fraction) == ("big", 1)


def test_a_format_that_cannot_hold_the_data_leaves_the_old_file(tmp_path):
    (tmp_path / "out.ttl").write_text("old")
    with Dataset() as dataset:
        dataset.load([trig(":g { :a <http://e/1> 1 }")])
        with pytest.raises(DataError, match="Turtle cannot hold named graphs"):
            dataset.dump(tmp_path / "out.ttl")
        with pytest.raises(DataError, match="RDF/XML cannot hold this data"):
            dataset.dump(tmp_path / "out.ttl", "rdfxml", graph="http://e/g")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@every_format
def test_a_triple_term_is_written_or_refused_but_never_dropped(format):
    text = ':a :p <<( :b :q 1 )>>, "rtl"@ar--rtl .'
    try:
        content = written(text, format)
    except DataError as error:
        assert "cannot hold" in str(error)
    else:
        assert read(Source(content, format)) == read(trig(text))


def test_a_backup_restores_the_same_quads(dataset, tmp_path):
    dataset.load([trig(f"{TRIPLES} :g {{ {TRIPLES} }}")])
    dataset.backup(tmp_path / "backup.nq.gz")
    assert gzip.decompress((tmp_path / "backup.nq.gz").read_bytes()).count(b"\n") == 18
    assert read(tmp_path / "backup.nq.gz") == quads(dataset)
    with pytest.raises(StoreError, match=r"cannot write .*nowhere"):
        dataset.backup(tmp_path / "nowhere" / "backup.nq.gz")


@every_format
def test_an_error_of_the_output_stream_comes_back_as_it_is(format):
    class Closed:
        def write(self, chunk):
            raise BrokenPipeError

    with Dataset() as dataset, pytest.raises(BrokenPipeError):
        add(dataset, *range(3000))
        dataset.dump(Closed(), format)

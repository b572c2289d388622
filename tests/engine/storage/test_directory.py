import os
import tarfile
from pathlib import Path

import pytest

from pyprobsparql.engine import jvm
from pyprobsparql.engine.calls import Cancellation, call
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.engine.execution import Query
from pyprobsparql.errors import QueryCancelledError, StoreError
from tests.engine.storage.statements import add, fact, quads, spawn, trig

HERE = Path(__file__).parent


def names(folder):
    return sorted(entry.name for entry in folder.iterdir())


def with_stock_jena(folder, update):
    """Run an update through Jena's own TDB2, and return how many triples it then finds."""

    def work():
        dataset = jvm.java("org.apache.jena.tdb2.DatabaseMgr").connectDatasetGraph(str(folder))
        execution = jvm.java("org.apache.jena.sparql.exec.UpdateExec").dataset(dataset)
        dataset.executeWrite(lambda: execution.update(update).execute())
        size = dataset.calculateRead(lambda: dataset.getDefaultGraph().size())
        jvm.java("org.apache.jena.tdb2.sys.TDBInternal").expel(dataset)
        return size

    return call(work)


def test_a_new_store_is_marked_and_keeps_its_data(tmp_path):
    folder = tmp_path / "new" / "Maße #1"
    with Dataset(folder) as dataset:
        add(dataset, "a")
    assert names(folder) == ["Data-0001", "probsparql.format", "tdb.lock"]
    assert (folder / "probsparql.format").read_text() == "1\n"
    with Dataset(folder, create=False) as dataset:
        assert quads(dataset) == {fact("a")}


def test_a_store_written_by_the_first_release_still_opens(tmp_path):
    with tarfile.open(HERE / "format-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    expected = set((HERE / "format-1.nq").read_text(encoding="utf-8").splitlines())
    with Dataset(tmp_path, create=False) as dataset:
        assert quads(dataset) == expected
        dataset.load([HERE / "format-1.nq"])  # adds nothing only if every term is found again
        dataset.compact()
        assert quads(dataset) == expected


def test_jena_and_we_open_each_others_directories(tmp_path):
    with_stock_jena(tmp_path, f"INSERT DATA {{ {fact('a')} }}")
    with Dataset(tmp_path, create=False) as dataset:
        assert quads(dataset) == {fact("a")}
        assert names(tmp_path) == ["Data-0001", "tdb.lock"]
        dataset.load([trig(f":b :p {2**70} .")])
        dataset.compact()
    assert "probsparql.format" in names(tmp_path)
    assert with_stock_jena(tmp_path, f"DELETE WHERE {{ ?s ?p {2**70} }}") == 1


def test_no_term_that_jena_stored_is_taken_for_damage(tmp_path):
    types = "long unsignedLong negativeInteger decimal double float gYear hexBinary token string"
    values = [
        *(
            f'"{text}"^^<http://www.w3.org/2001/XMLSchema#{name}>'
            for name in types.split()
            for text in (f"+0{2**62}", "1.50", " x ")
        ),
        *("''", r"'\u0000 😀'", "'x'@EN-gb", "'x'@ar--rtl", "[]", "<http://e/é%41/../b>"),
        "'<a  b=\"1\"/>'^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#XMLLiteral>",
        "'[1,  _:b]'^^<http://w3id.org/awslabs/neptune/SPARQL-CDTs/List>",
        f"<<( <http://e/a> <http://e/p> +0{2**62} )>>",
    ]
    triples = (f"<http://e/a> <http://e/p{n}> {value} ." for n, value in enumerate(values))
    with_stock_jena(tmp_path, f"INSERT DATA {{ {' '.join(triples)} }}")
    with Dataset(tmp_path) as dataset:
        assert len(quads(dataset)) == len(values)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"probsparql.format": "2\n"}, "format 2, newer than the format 1 .* upgrade"),
        ({"probsparql.format": "?"}, "no format version"),
        ({"thesis.tex": ""}, "not a store, and holds other files such as thesis.tex"),
        ({"nodes.dat": "", "node2id.dat": ""}, "TDB1"),
        ({"nodes-data.obj": ""}, "the directory above it"),
    ],
)
def test_a_directory_of_something_else_is_refused_and_left_alone(tmp_path, files, message):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.raises(StoreError, match=message):
        Dataset(tmp_path)
    assert names(tmp_path) == sorted(files)


def test_a_store_is_made_only_when_asked_for(tmp_path):
    for folder in tmp_path, tmp_path / "missing":
        with pytest.raises(StoreError, match="there is no store at"):
            Dataset(folder, create=False)
    assert names(tmp_path) == []
    with pytest.raises(StoreError, match="is a file"):
        Dataset(__file__)


def test_a_locked_store_names_its_holder_until_that_closes(tmp_path):
    script = "with Dataset(sys.argv[1]): print('open'); input()\nprint('closed'); input()"
    with spawn(script, tmp_path) as holder:
        assert holder.stdout.readline() == "open\n"
        with pytest.raises(StoreError, match=f"locked by process {holder.pid} "):
            Dataset(tmp_path)
        print(file=holder.stdin, flush=True)
        assert holder.stdout.readline() == "closed\n"
        Dataset(tmp_path).close()
        print(file=holder.stdin, flush=True)


def test_two_datasets_on_one_directory_share_it(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "store", target_is_directory=True)
    first, second = Dataset(tmp_path / "store"), Dataset(tmp_path / "link")
    with first.transaction():
        add(second, "a")
    with pytest.raises(StoreError, match="already open without a union default graph"):
        Dataset(tmp_path / "store", union_default_graph=True)
    first.close()
    first.close()
    add(second, "b")
    assert quads(second) == {fact("a"), fact("b")}
    second.close()


@pytest.mark.parametrize("on_disk", [False, True])
def test_queries_can_see_the_union_of_the_graphs(tmp_path, on_disk):
    with Dataset(tmp_path if on_disk else None, union_default_graph=True) as dataset:
        dataset.load([trig(f":a :p 0 . :g {{ :a :p 1 }} :h {{ :a :p 1, {2**70} }}")])
        dataset.compact()
        rows = Query("SELECT ?o { ?s ?p ?o } ORDER BY ?o").collect(dataset)
        assert [row["o"] for row in rows] == [1, 2**70]


def test_compaction_frees_the_old_files_and_keeps_data_and_prefixes(tmp_path):
    with Dataset(tmp_path / "store") as dataset:
        add(dataset, "kept")
        dataset.load([trig(f':a :p "{"x" * 500_000}" .')], graph="http://e/g")
        dataset.drop_graph("http://e/g")
        dataset.compact()
        dataset.dump(tmp_path / "out.ttl")
    assert ":kept" in (tmp_path / "out.ttl").read_text()
    assert names(tmp_path / "store") == ["Data-0002", "probsparql.format", "tdb.lock"]
    assert (tmp_path / "store/Data-0002/nodes-data.obj").stat().st_size < 1000


def test_a_cancelled_compaction_changes_nothing(tmp_path):
    with Dataset(tmp_path) as dataset:
        add(dataset, "a")
        cancellation = Cancellation()
        cancellation.cancel()
        with pytest.raises(QueryCancelledError):
            dataset.compact(cancellation)
        add(dataset, "b")
        assert quads(dataset) == {fact("a"), fact("b")}
    assert names(tmp_path) == ["Data-0001", "probsparql.format", "tdb.lock"]


@pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="counts descriptors in /proc")
def test_closing_leaves_no_file_open(tmp_path):
    with Dataset(tmp_path) as dataset:
        add(dataset, "a")
        dataset.compact()
    targets = [os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()]
    assert [target for target in targets if target.startswith(str(tmp_path))] == []

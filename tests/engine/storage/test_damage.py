import io
import os
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
import rdflib

from pyprobsparql import Store
from pyprobsparql.engine import jvm
from pyprobsparql.errors import StoreError

DATA = "".join(f'<http://e/s{n}> <http://e/p> "reading {n:03}" .\n' for n in range(300))


def overwrite(path, offset, content):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(content)


def garble_terms(files):
    overwrite(files / "nodes-data.obj", 5000, b"\xff" * 500)


def blank_terms(files):
    overwrite(files / "nodes-data.obj", 5000, bytes(500))


def change_a_digit(files):
    terms = files / "nodes-data.obj"
    overwrite(terms, terms.read_bytes().index(b"reading 123"), b"reading 723")


def cut_terms(files):
    os.truncate(files / "nodes-data.obj", 5000)


def garble_indexes(files):
    for name in "SPO", "POS", "OSP":
        overwrite(files / f"{name}.dat", 0, b"\x7f" * 2**17)


def lose_an_index(files):
    (files / "SPO.bpt").unlink()


READS = [
    lambda store: store.query("SELECT * { ?s ?p ?o }"),
    lambda store: store.query("SELECT ?o { ?s ?p ?o } ORDER BY ?o LIMIT 1"),
    lambda store: store.query("SELECT (COUNT(*) AS ?n) { ?s ?p ?o FILTER(STRLEN(?o) > 0) }"),
    lambda store: store.query("SELECT (prob:mean(?o) AS ?m) { ?s ?p ?o }"),
    lambda store: store.query("ASK { FILTER EXISTS { ?s ?p ?o FILTER(STR(?o) = '') } }"),
    lambda store: store.query("CONSTRUCT WHERE { ?s ?p ?o }"),
    lambda store: store.query("DESCRIBE ?s { ?s ?p ?o }"),
    lambda store: store.update("INSERT { ?s <http://e/q> ?o } WHERE { ?s ?p ?o }"),
    lambda store: store.update("COPY SILENT DEFAULT TO <http://e/g>"),
    lambda store: store.dump(io.BytesIO()),
    lambda store: store.dump(io.BytesIO(), format="jsonld"),
    lambda store: store.compact(),
]


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sound")
    with Store(folder) as store:
        store.load(data=DATA)
    return folder


@pytest.fixture
def folder(sound, tmp_path):
    def sparse_copy(source, target):
        with open(source, "rb") as old, open(target, "wb") as new:  # noqa: PTH123
            new.write(old.read(2**17))
            new.truncate(os.fstat(old.fileno()).st_size)

    return shutil.copytree(sound, tmp_path / "store", copy_function=sparse_copy)


def test_a_sound_store_passes_every_read(folder):
    with Store(folder) as store:
        for read in READS:
            read(store)
        assert len(store.query("SELECT * { ?s ?p ?o }")) == 600


@pytest.mark.parametrize(
    "harm", [garble_terms, blank_terms, change_a_digit, cut_terms, garble_indexes]
)
def test_every_way_of_reading_reports_damage(folder, harm):
    harm(folder / "Data-0001")
    with Store(folder) as store:
        for read in READS:
            with pytest.raises(StoreError, match="is damaged"):
                read(store)
    graph = rdflib.Graph(store="ProbSPARQL")
    with pytest.raises(StoreError, match="is damaged"):
        graph.open(str(folder))
        list(graph)
    graph.close()
    assert [each.name for each in folder.glob("Data-*")] == ["Data-0001"]


def test_a_lost_index_is_not_replaced_by_an_empty_one(folder):
    lose_an_index(folder / "Data-0001")
    for _ in range(2):
        with pytest.raises(StoreError, match=r"is damaged .*SPO\.bpt"):
            Store(folder)


def test_what_is_sound_can_be_read_and_a_failed_update_leaves_nothing(folder):
    change_a_digit(folder / "Data-0001")
    with Store(folder) as store:
        with pytest.raises(StoreError, match="is damaged"):
            store.update("DELETE { ?s ?p ?o } WHERE { ?s ?p ?o }")
        assert store.query("SELECT ?o { <http://e/s7> ?p ?o }")[0]["o"] == "reading 007"
        assert store.query("SELECT (COUNT(*) AS ?n) { ?s ?p ?o }")[0]["n"] == 300


def test_a_term_that_is_newer_than_a_snapshot_is_no_damage(tmp_path):
    settings = jvm.java("org.apache.jena.tdb2.params.StoreParams").builder("forgetful")
    jvm.java("org.apache.jena.tdb2.params.StoreParamsCodec").write(
        jvm.java("org.apache.jena.dboe.base.file.Location").create(str(tmp_path)),
        settings.nodeId2NodeCacheSize(1).build(),
    )
    newer = DATA.replace("reading", "later")
    with Store(tmp_path) as store, ThreadPoolExecutor(1) as writer:
        store.load(data=DATA)
        with store.transaction(write=False):
            writer.submit(store.load, data=newer).result()
            rows = store.query("SELECT ?x ?o { VALUES ?x { 'later 005' } ?s ?p ?o }")
    assert [row["x"] for row in rows] == ["later 005"] * 300


def test_damaged_prefixes_are_not_blamed_on_the_format(tmp_path):
    with Store(tmp_path) as store:
        store.load(data="@prefix e: <http://e/> . e:a e:p 1 .")
    os.truncate(tmp_path / "Data-0001/prefixes-data.obj", 3)
    with Store(tmp_path) as store, pytest.raises(StoreError, match="is damaged"):
        store.dump(io.BytesIO(), format="ttl")

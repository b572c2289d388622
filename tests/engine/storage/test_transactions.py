import threading
from concurrent.futures import ThreadPoolExecutor, wait

import pytest

from pyprobsparql.engine.calls import Cancellation
from pyprobsparql.engine.dataset import Dataset
from pyprobsparql.errors import DataError, QueryCancelledError, QueryTimeoutError, StoreError
from tests.engine.storage.statements import add, fact, quads, trig


@pytest.fixture
def other_thread():
    with ThreadPoolExecutor(1) as pool:
        yield pool


def test_a_transaction_sees_its_writes_and_others_do_once_it_commits(dataset, other_thread):
    with dataset.transaction():
        add(dataset, "a")
        assert quads(dataset) == {fact("a")}
        assert other_thread.submit(quads, dataset).result() == set()
    assert other_thread.submit(quads, dataset).result() == {fact("a")}


def test_an_exception_aborts(dataset):
    with pytest.raises(KeyError), dataset.transaction():
        add(dataset, "a")
        raise KeyError
    add(dataset, "b")
    assert quads(dataset) == {fact("b")}


def test_a_swallowed_failure_is_never_committed(dataset):
    with pytest.raises(StoreError, match="none of its changes"), dataset.transaction():
        add(dataset, "a")
        with pytest.raises(DataError):
            dataset.load([trig(fact("half") + " oops")])
        with pytest.raises(StoreError, match="none of its changes"):
            quads(dataset)
    assert quads(dataset) == set()


def test_a_nested_block_is_part_of_the_outer_one(dataset):
    with pytest.raises(KeyError), dataset.transaction():
        with dataset.transaction():
            add(dataset, "a")
        raise KeyError
    assert quads(dataset) == set()


def test_a_reader_keeps_its_snapshot_and_cannot_write(dataset, other_thread):
    add(dataset, "a")
    with dataset.transaction(write=False):
        other_thread.submit(add, dataset, "b").result()
        with pytest.raises(StoreError, match="read-only"):
            add(dataset, "c")
        assert quads(dataset) == {fact("a")}
    assert quads(dataset) == {fact("a"), fact("b")}


def test_an_old_snapshot_does_not_hide_a_new_term_from_later_readers(dataset, other_thread):
    graphs = [f"http://e/g{number}" for number in range(5000)]
    source = trig(" ".join(f"<{graph}> {{ {fact('a')} }}" for graph in graphs))
    with dataset.transaction(write=False):
        other_thread.submit(dataset.load, [source]).result()
        assert not any(map(dataset.has_graph, graphs[:100]))
    assert all(map(dataset.has_graph, graphs[:100]))


def test_the_wait_for_another_writer_can_time_out(dataset, other_thread):
    with dataset.transaction():
        waiting = other_thread.submit(dataset.drop_graph, None, Cancellation(0.1))
        assert isinstance(waiting.exception(), QueryTimeoutError)
        add(dataset, "a")
    other_thread.submit(add, dataset, "b").result()
    assert quads(dataset) == {fact("a"), fact("b")}


def test_a_cancelled_load_leaves_nothing(dataset):
    cancellation = Cancellation()
    source = trig("\n".join(map(fact, range(20_000))))
    with pytest.raises(QueryCancelledError):
        dataset.load([source], progress=lambda _: cancellation.cancel(), cancellation=cancellation)
    assert quads(dataset) == set()


def test_close_waits_for_running_work_and_refuses_later_work(dataset):
    started, finish = threading.Event(), threading.Event()

    def work():
        started.set()
        finish.wait()
        return add(dataset, "a").triples

    with ThreadPoolExecutor(2) as pool:
        running = pool.submit(dataset.write, work)
        started.wait()
        closing = pool.submit(dataset.close)
        closed_early = wait([closing], timeout=0.1).done
        finish.set()
    assert (running.result(), closing.result(), closed_early) == (1, None, set())
    dataset.close()
    with pytest.raises(StoreError, match="closed"):
        quads(dataset)


@pytest.mark.parametrize("action", [Dataset.close, Dataset.compact])
def test_what_would_wait_for_its_own_transaction_is_refused(dataset, action):
    with dataset.transaction(), pytest.raises(StoreError, match="inside"):
        action(dataset)


def test_readers_see_whole_writes_beside_writers_and_compaction(dataset):
    def write(writer):
        for step in range(8):
            add(dataset, f"{writer}-{step}-left", f"{writer}-{step}-right")

    with ThreadPoolExecutor(4) as pool:
        jobs = [pool.submit(write, 0), pool.submit(dataset.compact), pool.submit(write, 1)]
        jobs.append(pool.submit(dataset.compact))
        while not all(job.done() for job in jobs):
            assert len(quads(dataset)) % 2 == 0
    assert [job.result() for job in jobs] == [None] * 4
    assert len(quads(dataset)) == 32

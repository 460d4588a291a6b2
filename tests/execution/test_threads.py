import threading
import time

import pytest

from mghdist.execution import threads
from mghdist.execution.threads import ThreadPool


def test_results_keep_their_order_and_few_wait(monkeypatch):
    monkeypatch.setattr(threads, "_WAITING_BYTES_PER_THREAD", 1000)
    made = []

    def task(item):
        for part in range(50):
            made.append(item)
            yield bytes([item, part]) * 500

    for taken, result in enumerate(ThreadPool(3).stream(task, range(9), ahead=64)):
        assert tuple(result[:2]) == divmod(taken, 50)
        assert len(made) < taken + 12
    assert len(made) == taken + 1 == 450


def test_an_error_does_not_wait_for_earlier_tasks():
    release = threading.Event()

    def task(item):
        yield release.wait(60) if item == 0 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        next(ThreadPool(2).stream(task, range(2), ahead=1))
    release.set()


def test_only_idle_threads_are_lent():
    seen = []

    def in_turn(chunk):
        seen.append(chunk[0])
        return chunk[0]

    def then(number):
        time.sleep(0.001 * (number % 3))
        return number, threading.get_ident()

    pool, chunks = ThreadPool(2), (bytes([i]) * 40_000 for i in range(40))
    with pool.task():
        numbers, helpers = zip(*pool.share_out(chunks, in_turn, then), strict=True)
        assert list(numbers) == seen == list(range(40))
        assert len(set(helpers)) == 2
        with pool.task():
            assert pool.offer(print) is None

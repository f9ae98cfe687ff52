import itertools
import os
import signal
import time
from functools import partial

import pytest

from hmmrec.batch import ordered_map
from hmmrec.errors import HmmrecError, ModelError


def slow_at_first(number):
    time.sleep(0.2 * (number == 0))
    return number, os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS")


def fail_at(wrong, number):
    if number == wrong:
        raise ModelError("damaged")
    return number


def die(_):
    os.kill(os.getpid(), signal.SIGTERM)


def test_results_keep_their_order_and_come_from_single_threaded_workers(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    numbers, processes, threads = zip(*ordered_map(slow_at_first, range(100), jobs=2), strict=True)
    assert numbers == tuple(range(100))
    assert os.getpid() not in processes and set(threads) == {"1"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("jobs", [1, 2])
def test_an_endless_batch_streams(jobs):
    items = itertools.count()
    results = ordered_map(abs, items, jobs)
    assert list(itertools.islice(results, 50)) == list(range(50))
    results.close()
    assert next(items) < 300


def test_one_item_starts_no_process():
    assert list(ordered_map(lambda _: os.getpid(), [0], jobs=8)) == [os.getpid()]
    assert list(ordered_map(abs, [], jobs=8)) == []


@pytest.mark.parametrize("wrong", [3, 200, 201])  # later items are sent in lots
def test_an_error_in_a_worker_is_raised_in_its_turn(wrong):
    results = ordered_map(partial(fail_at, wrong), range(300), jobs=2)
    assert list(itertools.islice(results, wrong)) == list(range(wrong))
    with pytest.raises(ModelError, match="damaged"):
        next(results)


def test_a_killed_worker_is_reported():
    with pytest.raises(HmmrecError, match="worker process was killed"):
        list(ordered_map(die, range(9), jobs=2))

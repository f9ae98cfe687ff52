import gc
import itertools
import os
import signal
import subprocess
import sys
import threading
import time
from functools import partial

import pytest

from hmmrec.batch.processes import AUTOMATIC, OwnShare, ordered_map
from hmmrec.errors import HmmrecError, ModelError, warn, warnings_to
from hmmrec.pages.threads import side_by_side


def slow_at_first(number):
    time.sleep(0.2 * (number == 0))
    return number, os.getpid(), os.environ.get("OPENBLAS_NUM_THREADS")


def opencv_threads_and_frozen_objects(_):
    import cv2

    return cv2.getNumThreads(), gc.get_freeze_count()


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


def test_workers_keep_opencv_to_one_thread_and_do_not_search_what_they_loaded_for_garbage(monkeypatch):
    monkeypatch.setenv("OPENCV_FOR_THREADS_NUM", "8")
    threads, frozen = zip(*ordered_map(opencv_threads_and_frozen_objects, range(3), jobs=2), strict=True)
    assert set(threads) == {1} and max(frozen) > 10_000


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


def test_one_item_gets_two_threads_unless_one_job_was_asked_for():
    def meeting(_):
        both = threading.Barrier(2, timeout=30)
        return sorted(side_by_side(lambda _: both.wait(), range(2)))

    assert list(ordered_map(meeting, [0], jobs=2)) == [[0, 1]]
    (threads,) = ordered_map(lambda _: side_by_side(lambda _: threading.get_ident(), range(4)), [0], jobs=1)
    assert threads == [threading.get_ident()] * 4


@pytest.mark.parametrize(("cores", "jobs"), [(1, 1), (2, 2), (64, 4)])
def test_unasked_processes_start_only_once_the_work_has_proved_long(monkeypatch, cores, jobs):
    clock = [0.0]
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    monkeypatch.setattr(time, "perf_counter", lambda: clock[-1])
    here = OwnShare(AUTOMATIC)
    here.do(clock.append, 0.5)
    assert here.takes_more
    here.do(clock.append, 20.0)
    assert (here.takes_more, here.jobs) == (jobs == 1, jobs)


@pytest.mark.parametrize("wrong", [3, 200, 201])  # later items are sent in lots
def test_an_error_in_a_worker_is_raised_in_its_turn(wrong):
    results = ordered_map(partial(fail_at, wrong), range(300), jobs=2)
    assert list(itertools.islice(results, wrong)) == list(range(wrong))
    with pytest.raises(ModelError, match="damaged"):
        next(results)


def test_a_killed_worker_is_reported():
    with pytest.raises(HmmrecError, match="worker process was killed"):
        list(ordered_map(die, range(9), jobs=2))


INTERRUPTED_WITH_A_LOCK = """
import _thread, signal, sys, time, traceback
from hmmrec.batch.processes import ordered_map

def interrupt(frame, event, called):
    if event == "c_return" and called.__name__ in ("acquire", "__enter__"):
        callers = [own.f_code for own, _ in traceback.walk_stack(frame)]
        if any(code.co_name == sys.argv[1] and "concurrent" in code.co_filename for code in callers):
            sys.setprofile(None)
            _thread.interrupt_main()  # as when another thread takes the signal

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.setprofile(interrupt)
try:
    list(ordered_map(time.sleep, [0.2] * 50, jobs=2))
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize("caller", ["done", "wait", "result"])
def test_ctrl_c_just_as_a_futures_lock_is_taken_ends_the_batch(caller):
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_WITH_A_LOCK, caller], capture_output=True, timeout=60)
    assert (done.returncode, done.stderr) == (130, b"")


@pytest.mark.skipif(not hasattr(signal, "pthread_sigmask"), reason="needs signal masks")
def test_the_first_workers_of_a_process_start_with_ctrl_c_blocked():
    code = """
import functools, signal
from hmmrec.batch.processes import ordered_map
masks = ordered_map(functools.partial(signal.pthread_sigmask, signal.SIG_BLOCK), [()] * 4, jobs=2)
print([signal.SIGINT in mask for mask in masks])
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == str([True] * 4)


def test_a_warning_from_several_workers_is_reported_once_by_the_parent(capfd):
    reported = []
    with warnings_to(reported.append):
        assert list(ordered_map(warn, ["same"] * 5 + ["other"], jobs=2)) == [None] * 6
    assert (reported, capfd.readouterr().err) == (["same", "other"], "")

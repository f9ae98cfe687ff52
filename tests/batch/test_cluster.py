"""Decoding on a real Dask cluster on loopback, whose workers have a folder and profiles of their own."""

import contextlib
import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import ink_files
import pytest

from hmmrec.batch.processes import ordered_map
from hmmrec.cli import main
from hmmrec.errors import HmmrecError
from hmmrec.profiles import store
from hmmrec.storage.model_folder import SHIPPED
from hmmrec.training.synthesis.pen_font import write

distributed = pytest.importorskip("distributed", reason='needs the "cluster" extra')

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Yield the scheduler's address, and a function that starts a worker and returns its process."""
    folder = tmp_path_factory.mktemp("cluster")
    environment = os.environ | {"HMMREC_HOME": str(folder), "TMPDIR": str(folder)}
    with contextlib.ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL)
            )
            stack.callback(process.kill)
            return process

        def start_worker():
            return start("worker", address, "--nthreads", "1", "--no-nanny")

        scheduler = start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        address = None
        while address is None:
            assert scheduler.poll() is None, "the scheduler did not start"
            time.sleep(0.1)
            with contextlib.suppress(OSError, ValueError):
                address = json.loads((folder / "scheduler.json").read_text())["address"]
        start_worker()
        yield address, start_worker


def test_every_input_gets_one_result_though_a_worker_is_killed(cluster):
    address, start_worker = cluster
    doomed = start_worker()

    def work(number):
        time.sleep(0.002)
        return number, os.getpid()

    def numbers():
        """Go on until the new worker has joined, done some work and died, and then some more."""
        number = 0
        while doomed.poll() is None:
            yield (number := number + 1)
        yield from range(number + 1, number + 100)
        given.append(number + 99)

    given, results = [], []
    for number, process in ordered_map(work, numbers(), scheduler=address):
        results.append(number)
        if process == doomed.pid:
            doomed.kill()
    assert doomed.returncode < 0
    assert results == list(range(1, given[0] + 1))


def test_workers_need_none_of_the_files_and_give_the_same_output(cluster, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HMMREC_HOME", str(tmp_path))
    shutil.copytree(SHIPPED / "neural", "own-model")
    Path("symbols.txt").write_text("1\n2\nx\n+\n")
    ink, layout = write("x+2")
    store.add("ada", [store.Example(tuple(stroke.points for stroke in ink.strokes), layout.symbols)])
    inks = [write(f"x+{number}", seed=number)[0] for number in range(20)]
    lines = [ink_files.labelled([stroke.points.tolist() for stroke in ink.strokes]) for ink in inks]
    Path("inks.jsonl").write_bytes(b"".join(lines) + b"{\n")
    call = ["decode", "inks.jsonl", "--nbest", "3", "--model", "own-model", "--vocabulary", "symbols.txt"]

    assert main([*call, "--profile", "ada"]) == 1
    local = capsys.readouterr()
    assert main([*call, "--profile", "ada", "--scheduler", cluster[0]]) == 1
    assert capsys.readouterr() == local
    assert len({line.split("\t")[0] for line in local.out.splitlines()}) == 20


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        ("patch('distributed.versions.get_system_info', lambda: {'python': '3.9.1.final.0'})", "runs Python 3.9, and"),
        ("patch('hmmrec._version.__version__', '0.0')", "has hmmrec 0.0; install"),
        ("patch.dict('sys.modules', {'hmmrec': None, 'hmmrec._version': None})", "has no hmmrec; install"),
    ],
)
def test_a_worker_with_another_python_or_hmmrec_is_refused_and_gets_no_bytecode(cluster, monkeypatch, change, refusal):
    with distributed.Client(cluster[0], set_as_default=False) as client:
        client.wait_for_workers(1)
        client.run(exec, f"import os; from unittest.mock import patch; os.change = {change}; os.change.start()", {})
        try:
            with monkeypatch.context() as patch, pytest.raises(HmmrecError, match=f"the worker tcp://.* {refusal}"):
                patch.delattr("cloudpickle.dumps")  # which is what sends a function by value
                list(ordered_map(abs, [1], scheduler=cluster[0]))
        finally:
            client.run(exec, "import os; os.change.stop()", {})


def test_a_wrong_address_gets_one_line(tmp_path, capsys):
    (tmp_path / "a.json").write_text("[[[0, 0], [0, 9]]]")
    assert main(["decode", str(tmp_path / "a.json"), "--scheduler", "tcp://127.0.0.1:port"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("tcp://127.0.0.1:port: cannot connect to a Dask scheduler")

"""Load ``hmmrec serve`` with several clients at once, and print its throughput, failures and memory.

    python -m tools.benchmarks.server [PATH...] [--clients 8] [--requests 2000] [--pages 200]

The paths give the ink; without them it is synthetic. The server is started on a free loopback port, and stopped again.
Exits with 1 if a request fails, if fewer than 50 are answered a second, or if memory grows. Needs psutil.

The requests are then sent again while one more client converts a PDF of `--pages` pages, which may at most double their
95th percentile. Last, the queue of conversions is filled, and the next must get 503 with Retry-After.
"""

import argparse
import http.client
import json
import os
import re
import statistics
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from itertools import cycle, islice

import psutil

from hmmrec.formats import read_paths
from hmmrec.ink.ink import Ink
from hmmrec.server.converter import MOST_CONVERSIONS
from tools.benchmarks.notebook import FORMULAS, notebook

LEAST_RATE = 50
MOST_GROWTH = 0.05  # over the second half, by when every thread has made its buffers
INKS = 250  # few enough that the first half has seen them all
MOST_SLOWING = 2  # of the 95th percentile, while a PDF is converted


def bodies(paths: list[str]) -> list[bytes]:
    """Return a request in Mathpix's form for each ink."""
    if paths:
        inks = list(islice((ink for ink in read_paths(paths) if isinstance(ink, Ink)), INKS))
    else:
        from hmmrec.training.synthesis.pen_font import write

        inks = [write(latex, seed)[0] for latex in FORMULAS for seed in range(5)]
    columns = [
        {"xy"[axis]: [stroke.points[:, axis].tolist() for stroke in ink.strokes] for axis in (0, 1)} for ink in inks
    ]
    return [json.dumps({"strokes": {"strokes": one}}).encode() for one in columns]


def client(port: int, requests: list[bytes]) -> list[float | None]:
    """Send requests in turn over one connection. Return the seconds that each took, or None where it failed."""
    times: list[float | None] = []
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as connection:
        for body in requests:
            start = time.perf_counter()
            try:
                connection.request("POST", "/v3/strokes", body, {"content-type": "application/json"})
                answered = bool(json.load(connection.getresponse()).get("latex_styled"))
            except (OSError, ValueError, http.client.HTTPException):
                connection.close()
                answered = False
            times.append(time.perf_counter() - start if answered else None)
    return times


def measure(server: psutil.Process, port: int, requests: list[bytes], clients: int) -> bool:
    """Print the table, and tell whether the targets are met."""
    results, memory = [], []
    start, cpu_start = time.perf_counter(), sum(server.cpu_times()[:2])
    with ThreadPoolExecutor(clients) as pool:
        for quarter in range(4):
            share = requests[quarter * len(requests) // 4 : (quarter + 1) * len(requests) // 4]
            for part in pool.map(client, [port] * clients, [share[one::clients] for one in range(clients)]):
                results += part
            memory.append(server.memory_info().rss / 2**20)
    rate = len(results) / (time.perf_counter() - start)
    times = sorted(seconds for seconds in results if seconds is not None) or [float("nan")]
    rows = {
        "clients": clients,
        "requests": len(results),
        "failures": results.count(None),
        "requests a second": f"{rate:.0f}",
        "server CPU a request": f"{1000 * (sum(server.cpu_times()[:2]) - cpu_start) / len(results):.1f} ms",
        "median wait": f"{1000 * statistics.median(times):.0f} ms",
        "95th percentile": f"{1000 * times[int(0.95 * len(times))]:.0f} ms",
        "memory after each quarter": ", ".join(f"{size:.0f}" for size in memory) + " MB",
    }
    for name, value in rows.items():
        print(f"{name:28}{value}")
    return None not in results and rate >= LEAST_RATE and memory[3] <= (1 + MOST_GROWTH) * memory[1]


def load(port: int, requests: list[bytes], clients: int) -> tuple[float, int]:
    """Return the 95th percentile of the waits in seconds, and the number of failures."""
    with ThreadPoolExecutor(clients) as pool:
        parts = pool.map(client, [port] * clients, [requests[one::clients] for one in range(clients)])
        results = [seconds for part in parts for seconds in part]
    times = sorted(seconds for seconds in results if seconds is not None) or [float("nan")]
    return times[int(0.95 * len(times))], results.count(None)


def start_converting(port: int, pdf: bytes, stack: ExitStack) -> http.client.HTTPResponse:
    """Return the response once its first page is ready. Closing `stack` hangs up."""
    connection = stack.enter_context(closing(http.client.HTTPConnection("127.0.0.1", port, timeout=120)))
    connection.request("POST", "/v1/convert?to=latex", pdf)
    return connection.getresponse()


def keep_converting(port: int, pdf: bytes, begun: threading.Event, done: threading.Event) -> tuple[int, int]:
    """Convert a PDF over and over until `done`. Return the numbers of pages and of failures."""
    pages = failures = 0
    try:
        while not done.is_set():
            with ExitStack() as stack:
                response = start_converting(port, pdf, stack)
                begun.set()
                failures += response.status != 200
                while not done.is_set() and (line := response.readline()):
                    pages += line.startswith(b"% page")
                    failures += b"could not be read" in line
    finally:
        begun.set()
    return pages, failures


def measure_with_conversion(port: int, requests: list[bytes], clients: int, pdf: bytes) -> bool:
    """Print the rows on converting, and tell whether their targets are met."""
    alone, _ = load(port, requests, clients)
    begun, done = threading.Event(), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        converting = pool.submit(keep_converting, port, pdf, begun, done)
        try:
            begun.wait()
            beside, failures = load(port, requests, clients)
        finally:
            done.set()
        pages, failed_pages = converting.result()
    with ExitStack() as stack:
        responses = (start_converting(port, pdf, stack) for _ in range(MOST_CONVERSIONS + 1))
        refused = next((response for response in responses if response.status != 200), None)
    status, wait = (refused.status, refused.getheader("retry-after")) if refused else (200, None)
    rows = {
        "pages converted meanwhile": pages,
        "failures while converting": failures + failed_pages,
        "95th percentile meanwhile": f"{1000 * beside:.0f} ms, {beside / alone:.2f} times {1000 * alone:.0f} ms",
        "a full queue answers": f"{status}, Retry-After: {wait}",
    }
    for name, value in rows.items():
        print(f"{name:28}{value}")
    return not failures + failed_pages and beside <= MOST_SLOWING * alone and status == 503 and wait is not None


@contextmanager
def serving(environment: Mapping[str, str]) -> Iterator[tuple[psutil.Process, int]]:
    """Start the hmmrec that an environment has on a free loopback port, and yield it and the port once it answers."""
    command = [sys.executable, "-P", "-m", "hmmrec", "serve", "--port", "0"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env={**environment, "HMMREC_TOKEN": ""}
    ) as server:
        try:
            address = re.search(r":(\d+)/", server.stdout.readline() if server.stdout else "")
            if not address:
                sys.exit(1)
            client(int(address[1]), bodies([])[:1])
            yield psutil.Process(server.pid), int(address[1])
        finally:
            server.terminate()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", metavar="PATH")
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--requests", type=int, default=2000)
    parser.add_argument("--pages", type=int, default=200, help="of the PDF; 0 converts nothing")
    arguments = parser.parse_args()
    requests = list(islice(cycle(bodies(arguments.paths)), arguments.requests))
    if not requests:
        parser.error("there is no readable ink in those paths")
    with serving(os.environ) as (server, port):
        met = measure(server, port, requests, arguments.clients)
        if arguments.pages:
            met &= measure_with_conversion(port, requests, arguments.clients, notebook(arguments.pages))
    print("targets met" if met else "targets MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

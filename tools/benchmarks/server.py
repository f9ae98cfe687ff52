"""Load ``hmmrec serve`` with several clients at once, and print its throughput, failures and memory.

    python -m tools.benchmarks.server [PATH...] [--clients 8] [--requests 2000]

The paths give the ink; without them it is synthetic. The server is started on a free loopback port, and stopped again.
Exits with 1 if a request fails, if fewer than 50 are answered a second, or if memory grows. Needs psutil.
"""

import argparse
import http.client
import json
import os
import re
import statistics
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import cycle, islice

import psutil

from hmmrec.formats import read_paths
from hmmrec.ink.ink import Ink

LEAST_RATE = 50
MOST_GROWTH = 0.05  # over the second half, by when every thread has made its buffers
INKS = 250  # few enough that the first half has seen them all
FORMULAS = (
    "2+3",
    "x^2+y^2=1",
    r"\frac{a+b}{2}",
    r"\sqrt{b^2-4ac}",
    r"\int_0^1 x^2 dx",
    r"\sum_{i=1}^n i=\frac{n(n+1)}{2}",
)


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


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", metavar="PATH")
    parser.add_argument("--clients", type=int, default=8)
    parser.add_argument("--requests", type=int, default=2000)
    arguments = parser.parse_args()
    requests = list(islice(cycle(bodies(arguments.paths)), arguments.requests))
    if not requests:
        parser.error("there is no readable ink in those paths")
    command = [sys.executable, "-m", "hmmrec", "serve", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | {"HMMREC_TOKEN": ""}) as server:
        try:
            address = re.search(r":(\d+)/", server.stdout.readline() if server.stdout else "")
            if not address:
                return 1
            client(int(address[1]), requests[:1])  # waits until the server is up
            met = measure(psutil.Process(server.pid), int(address[1]), requests, arguments.clients)
        finally:
            server.terminate()
    print("targets met" if met else "targets MISSED")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())

"""Measure how quickly, and in how much memory, ``hmmrec decode`` refuses a file that is past a limit.

    python -m tools.benchmarks.limits [WORD]

Each case is written to a temporary file and decoded in a new process. WORD keeps the cases whose name has it.
The exit status is 1 if a case is not refused for its limit within 2 s of processor time and 500 MB. Needs Unix.
"""

import gzip
import io
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path

SECONDS, MEGABYTES = 2, 500
MB = 2**20
FULL = 64 * MB - 1000
PAST = 2_000_001


def filled(start: bytes, piece: bytes, end: bytes) -> bytes:
    """Return as many pieces as fit in the size limit."""
    return start + piece * (FULL // len(piece)) + end


def docx(part: bytes) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("word/ink/ink1.xml", part)
    return buffer.getvalue()


# Each limit is passed narrowly, where the least can be told in advance, and as widely as 64 MB allow.
CASES: dict[str, Callable[[], bytes]] = {
    "size: InkML of 100 MB": lambda: b"<ink>" + b" " * 100 * MB,
    "size: gzip of 2 GB": lambda: gzip.compress(b" " * MB) * 2048,
    "size: docx of 100 MB": lambda: docx(b" " * 100 * MB),
    "strokes: InkML, 5,001": lambda: b"<ink>" + (b"<trace>" + b"1.5 2.5," * 390 + b"</trace>") * 5001 + b"</ink>",
    "strokes: InkML, 300,000": lambda: b"<ink>" + b'<trace id="a">1 2</trace>' * 300_000 + b"</ink>",
    "strokes: InkML, full": lambda: filled(b"<ink>", b"<trace>1 2</trace>", b"</ink>"),
    "strokes: JSON, 5,001": lambda: (
        b"[" + (b"[" + b'{"x":1.5,"y":2.5,"time":1000},' * 390 + b"[1,2]],") * 5001 + b"[]]"
    ),
    "strokes: JSON, 1 million": lambda: b"[" + b'[{"x":1.5,"y":2.5}],' * 1_000_000 + b"[]]",
    "strokes: JSON, full": lambda: filled(b"[", b"[[1,2]],", b"[]]"),
    "strokes: SCG, full": lambda: filled(b"SCG_INK\n11184644\n", b"1\n1 2\n", b""),
    "strokes: SVG, 5,001": lambda: b"<svg>" + (b'<path d="M0 0' + b"L1.5 2.5" * 390 + b'"/>') * 5001 + b"</svg>",
    "strokes: SVG, full": lambda: filled(b"<svg>", b'<path d="M0 0L1 2"/>', b"</svg>"),
    "strokes: Xournal++, full": lambda: filled(b"<xournal><page>", b"<stroke>1 2</stroke>", b"</page></xournal>"),
    "points: InkML, just past": lambda: b"<ink><trace>" + b"1.5 2.5," * PAST + b"</trace></ink>",
    "points: InkML, full": lambda: filled(b"<ink><trace>", b"1 2,", b"</trace></ink>"),
    "points: InkML in UTF-16": lambda: ("<ink><trace>" + "1 2," * 8_000_000 + "</trace></ink>").encode("utf-16"),
    "points: JSON pairs, just past": lambda: b"[[" + b"[1.5,2.5]," * PAST + b"[1,2]]]",
    "points: JSON objects, just past": lambda: b"[[" + b'{"x":1.5,"y":2.5,"time":1000},' * PAST + b"[1,2]]]",
    "points: JSON columns, just past": lambda: b'{"x":[[%s1]],"y":[[%s1]]}' % ((b"1.5," * PAST,) * 2),
    "points: JSON columns, 4 million": lambda: b'{"x":[[%s1]],"y":[[%s1]]}' % ((b"1.5," * 4_400_000,) * 2),
    "points: JSON columns, full": lambda: b'{"x":[[%s1]],"y":[[%s1]]}' % ((b"1.5," * (FULL // 8),) * 2),
    "points: JSON pairs, full": lambda: filled(b"[[", b"[1,2],", b"[1,2]]]"),
    "points: SCG, just past": lambda: b"SCG_INK\n1\n%d\n" % PAST + b"1 2\n" * PAST,
    "points: SVG, just past": lambda: b'<svg><path d="M0 0' + b"l1 2" * PAST + b'"/></svg>',
    "points: SVG steps, just past": lambda: b'<svg><path d="M0 0' + b"h1v1" * (PAST // 2 + 1) + b'"/></svg>',
    "points: SVG, full": lambda: filled(b'<svg><polyline points="', b"1,2 ", b'"/></svg>'),
    "points: Xournal++, full": lambda: filled(b"<xournal><page><stroke>", b"1 2 ", b"</stroke></page></xournal>"),
    "nesting: InkML, 201": lambda: b"<ink>" + b"<traceGroup>" * 200 + b"</traceGroup>" * 200 + b"</ink>",
    "nesting: InkML, full": lambda: filled(b"<ink>", b"<traceGroup>", b""),
    "nesting: JSON, full": lambda: filled(b"", b"[", b""),
    "nodes: XML, full": lambda: filled(b"<ink>", b"<a/>", b"</ink>"),
}


def write_case(name: str, path: Path) -> None:
    path.write_bytes(CASES[name]())


def measure(path: Path) -> tuple[float, float, float, str]:
    """Return the seconds of processor and of clock, the peak megabytes, and the reason for the refusal."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "hmmrec", "decode", str(path)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        assert process.stderr
        reason = process.stderr.read().strip().removeprefix(f"{path}: ")
        _, _, usage = os.wait4(process.pid, 0)
    peak = usage.ru_maxrss / (MB if sys.platform == "darwin" else 1024)
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, peak, reason


def main() -> int:
    word = sys.argv[1] if len(sys.argv) > 1 else ""
    missed = False
    print(f"{'case':32} {'CPU s':>6} {'clock s':>7} {'MB':>5}  refusal")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case")
        for name in (name for name in CASES if word in name):
            # In a process of its own, because a child's peak memory starts from its parent's.
            writer = multiprocessing.Process(target=write_case, args=(name, path))
            writer.start()
            writer.join()
            seconds, clock, peak, reason = measure(path)
            met = seconds <= SECONDS and peak <= MEGABYTES and "the limit of" in reason
            missed |= not met
            print(f"{name:32} {seconds:6.2f} {clock:7.2f} {peak:5.0f}  {'MISSED: ' * (not met)}{reason}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())

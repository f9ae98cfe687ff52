"""Measure the time and memory that ``hmmrec convert`` takes for long pages and large files.

    python -m tools.benchmarks.sizes [WORD]

Each case repeats the sample page, and is converted in a new process. WORD keeps the cases whose name has it.
The exit status is 1 if a case is refused. Needs Unix, and 1 GB of temporary disk.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

import hmmrec

SAMPLE = Path(__file__).resolve().parents[2] / "corpora" / "sample-page.svg"
ANSWER = r"x=2\pm\sqrt{3}"
WIDTH, HEIGHT = 560, 450  # points, of one copy


def strokes() -> list[np.ndarray]:
    found = [stroke.points for stroke in hmmrec.read(SAMPLE).strokes]
    points = np.concatenate(found)
    scale = (0.85 * np.array([WIDTH, HEIGHT]) / np.ptp(points, axis=0)).min()
    return [(own - points.min(axis=0)) * scale + 30 for own in found]


def picture(across: int, down: int, scale: float) -> np.ndarray:
    copy = Image.new("L", (round(WIDTH * scale), round(HEIGHT * scale)), 255)
    for points in strokes():
        ImageDraw.Draw(copy).line((points * scale).ravel().tolist(), 0, round(1.4 * scale), joint="curve")
    return np.tile(np.asarray(copy), (down, across))


def endless(copies: int, path: Path) -> None:
    sample = strokes()
    moved = (np.add(points, (0, HEIGHT * copy)) for copy in range(copies) for points in sample)
    lines = (f"<stroke>{' '.join(f'{value:.2f}' for value in points.ravel())}</stroke>" for points in moved)
    path.write_text(f"<xournal><page><layer>{''.join(lines)}</layer></page></xournal>")


def endless_pdf(copies: int, path: Path) -> None:
    paths = (" l ".join(f"{x:.2f} {HEIGHT - y:.2f}" for x, y in [points[0], *points]) for points in strokes())
    copy = "".join(f"{path.replace(' l ', ' m ', 1)} l S\n" for path in paths) + f"1 0 0 1 0 {HEIGHT} cm\n"
    pages = f"/Type/Pages/Count 1/Kids[3 0 R]/MediaBox[0 0 {WIDTH} {HEIGHT * copies}]"
    write_pdf(path, [(pages, b""), ("/Type/Page/Parent 2 0 R/Contents 4 0 R", b""), ("", (copy * copies).encode())])


def scan(across: int, down: int, path: Path) -> None:
    Image.fromarray(picture(across, down, 2.5)).save(path, "PNG")


def scanned_pdf(pages: int, path: Path) -> None:
    """Write pages that each have a picture of their own, of 25 MB without compression."""
    pixels = np.repeat(picture(1, 1, 5.8)[..., None], 3, axis=2)
    size = f"/Width {pixels.shape[1]}/Height {len(pixels)}"
    image = f"/Subtype/Image{size}/BitsPerComponent 8/ColorSpace/DeviceRGB", pixels.tobytes()
    kids = " ".join(f"{4 + 2 * page} 0 R" for page in range(pages))
    objects = [
        (f"/Type/Pages/Count {pages}/Kids[{kids}]/MediaBox[0 0 {WIDTH} {HEIGHT}]", b""),
        ("", f"{WIDTH} 0 0 {HEIGHT} 0 0 cm /I Do".encode()),
    ]
    for page in range(pages):
        objects += [
            (f"/Type/Page/Parent 2 0 R/Contents 3 0 R/Resources<</XObject<</I {5 + 2 * page} 0 R>>>>", b""),
            image,
        ]
    write_pdf(path, objects)


def write_pdf(path: Path, objects: list[tuple[str, bytes]]) -> None:
    """objects: the keys and any stream of each. They are numbered from 2, and the first is the list of pages."""
    objects = [("/Type/Catalog/Pages 2 0 R", b""), *objects]
    with open(path, "wb") as file:
        file.write(b"%PDF-1.7\n")
        table = ""
        for number, (keys, stream) in enumerate(objects, 1):
            table += f"{file.tell():010} 00000 n \n"
            body = b"/Length %d>>\nstream\n%s\nendstream" % (len(stream), stream) if stream else b">>"
            file.write(b"%d 0 obj\n<<%s%s\nendobj\n" % (number, keys.encode(), body))
        count = len(objects) + 1
        trailer = f"trailer\n<</Size {count}/Root 1 0 R>>\nstartxref\n{file.tell()}\n%%EOF\n"
        file.write(f"xref\n0 {count}\n0000000000 65535 f \n{table}{trailer}".encode())


# Each has the number of copies that it holds.
CASES: dict[str, tuple[int, Callable[[Path], None]]] = {
    "endless page, 5,000 strokes": (47, partial(endless, 47)),
    "endless page, 50,000 strokes": (470, partial(endless, 470)),
    "endless PDF, 10,000 strokes": (94, partial(endless_pdf, 94)),
    "scan, 50 inches long": (8, partial(scan, 1, 8)),
    "panorama, 62 inches wide": (8, partial(scan, 8, 1)),
    "two facing pages": (4, partial(scan, 2, 2)),
    "PDF of 100 MB": (4, partial(scanned_pdf, 4)),
    "PDF of 1 GB": (40, partial(scanned_pdf, 40)),
}


def main() -> int:
    word, status = sys.argv[1] if len(sys.argv) > 1 else "", 0
    print(f"{'case':30} {'CPU s':>6} {'MB':>5}  answers read")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "case")
        for name, (copies, write) in CASES.items():
            if word not in name:
                continue
            # In a process of its own, because a child's peak memory starts from its parent's.
            writer = multiprocessing.Process(target=write, args=(path,))
            writer.start()
            writer.join()
            command = [sys.executable, "-m", "hmmrec", "convert", str(path), "--out", folder]
            _, code, usage = os.wait4(subprocess.Popen(command).pid, 0)
            status |= bool(code)
            read = 0 if code else path.with_suffix(".md").read_text().count(ANSWER)
            peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
            print(f"{name:30} {usage.ru_utime + usage.ru_stime:6.1f} {peak:5.0f}  {read} of {copies}", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())

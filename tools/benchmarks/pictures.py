"""Draw a corpus as pictures, and compare the `tokens` rate from them with the rate from its strokes.

python -m tools.benchmarks.pictures path/to/crohme-2014
"""

import argparse
import io
import time
from pathlib import Path

import cv2
import numpy as np
from PIL import Image
from tqdm import tqdm

import hmmrec
from hmmrec.errors import HmmrecError, InkError
from hmmrec.evaluation.tokens import read_latex, to_tokens
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.ink.ink import Ink
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pictures import read_picture
from hmmrec.training.synthesis.pictures import render
from tools.guards import read_corpus, run

KINDS = ("strokes", "clean", "rough")
PHOTO = (4000, 3000)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path, help="a folder of annotated InkML")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth file")
    parser.add_argument("--model")
    parser.add_argument("--vocabulary", default="crohme")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()

    samples = list(read_corpus(arguments.corpus, with_tokens, arguments.every).values())
    cv2.setNumThreads(1)
    recognizer = hmmrec.Recognizer(arguments.model, arguments.vocabulary)
    print(f"{len(samples)} files, model {recognizer.name} {recognizer.checksum}, seed {arguments.seed}")
    print("Times are CPU seconds from the file's bytes to LaTeX. A refused picture counts as wrong.\n")
    print("| input | fully right | of the rate from strokes | refused | median time | 95th percentile |")
    print("| --- | --- | --- | --- | --- | --- |")
    rates = {}
    for kind in KINDS:
        results = []
        for number, (ink, _) in enumerate(tqdm(samples, kind, leave=False, disable=None)):
            rng = np.random.default_rng([arguments.seed, number])
            results.append(read(recognizer, ink if kind == "strokes" else saved(render(ink, rng, kind == "rough"))))
        rates[kind] = np.mean([found == truth for (found, _), (_, truth) in zip(results, samples, strict=True)])
        share = f"{rates[kind] / rates['strokes']:.1%}" if rates["strokes"] else "-"
        refused = sum(found is None for found, _ in results)
        median, slow = np.percentile([seconds for _, seconds in results], [50, 95])
        print(f"| {kind} | {rates[kind]:.1%} | {share} | {refused} | {median:.3f} | {slow:.3f} |", flush=True)


def with_tokens(path: Path) -> tuple[Ink, list[str]]:
    """Return a file's ink, and the tokens of its truth."""
    ink, layout = read_annotated(path)
    try:
        return ink, to_tokens(read_latex(to_latex(layout)))
    except HmmrecError as error:
        raise InkError(str(path), str(error)) from None


def read(recognizer: hmmrec.Recognizer, given: Ink | bytes) -> tuple[list[str] | None, float]:
    """Return the tokens of the first reading, or None for a refusal, and the CPU time that it took."""
    start = time.process_time()
    try:
        latex = recognizer.recognize(read_picture(given, "") if isinstance(given, bytes) else given)[0].latex
    except InkError:
        return None, time.process_time() - start
    seconds = time.process_time() - start
    return to_tokens(read_latex(latex)), seconds


def saved(picture: Image.Image) -> bytes:
    """Return a PNG file, which adds no loss to what a rough picture already has."""
    file = io.BytesIO()
    picture.save(file, "PNG", compress_level=1)
    return file.getvalue()


def phone_photo(ink: Ink, rng: np.random.Generator) -> bytes:
    """Return a JPEG file as large as a phone's, of the ink on a sheet, with noise in every pixel."""
    picture = np.asarray(render(ink, rng, rough=True, pen=4))
    height, width = picture.shape[:2]
    wide = max(2 * width, 2 * height * PHOTO[0] // PHOTO[1])
    across, down = (wide - width) // 2, (wide * PHOTO[1] // PHOTO[0] - height) // 2
    page = np.pad(picture, ((down, down), (across, across), (0, 0)), mode="median")
    values = cv2.resize(page, PHOTO) + 4 * rng.standard_normal((*PHOTO[::-1], 1), np.float32)
    file = io.BytesIO()
    Image.fromarray(values.clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=90)
    return file.getvalue()


if __name__ == "__main__":
    run(main)

"""Measure, or tune, what a profile from two corrected pages gains on a writer's other pages.

    python -m tools.benchmarks.page_profiles student-pages/ink/tune student-pages/ink/tune-more
    python -m tools.benchmarks.page_profiles student-pages/{ink,photos}/tune --tune pictures words

`hmmrec adapt` is given each writer's first two pages with their transcriptions. The others are converted one by one,
with and without that profile. Ink and pictures are counted apart. A writer is a file's name up to its last hyphen.

--tune reads those pages again with the profile's evidence at several times its present weight, and writes the best
into the manifests of some shipped models: that of pictured symbols into `pictures` and that of symbols in ink into
`neural`, by their token errors, and that of letters into `words`, by the word errors. The weights in `neural` also
serve single formulas, which `tools.benchmarks.profiles` measures.
"""

import argparse
import contextlib
import io
import os
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from hmmrec import HmmrecError, Recognizer, cli
from hmmrec.batch import processes
from hmmrec.evaluation.entries import Entry
from hmmrec.evaluation.pages.finding import pages_with_markdown, writer_of
from hmmrec.evaluation.pages.matching import PageScore
from hmmrec.evaluation.pages.scoring import PageResult, score_conversion
from hmmrec.formats.pages import pages_of
from hmmrec.formats.parts import Picture
from hmmrec.model import load_model
from hmmrec.model.pictures import PictureModel
from hmmrec.model.scores import Tuning
from hmmrec.profiles import adapted_readers, store
from hmmrec.profiles.adapted_readers import GLYPHS, KERNEL, LETTERS, kernel_of
from hmmrec.profiles.mistakes import Kernel
from hmmrec.storage.model_folder import write_model
from hmmrec.words.reader import shipped_word_reader
from tools.guards import run

TAUGHT, FACTORS = 2, (1.0, 0.1, 0.3, 3.0)
GUEST = 0.0
INK, PICTURES = "ink", "pictures"

Scores = dict[float, PageScore]
"""A writer's counts at each factor of the profile's weight."""


def writers(folders: Sequence[str]) -> dict[tuple[str, str], list[Entry]]:
    """Return the pages of each kind and writer who has more than are taught."""
    found = defaultdict(list)
    for entry in (entry for folder in folders for entry in pages_with_markdown(folder) if entry.has_ink):
        kind = PICTURES if isinstance(next(pages_of(entry.sample.file.path)).content, Picture) else INK
        found[kind, Path(writer_of(entry.source)).name].append(entry)
    if not (found := {key: pages for key, pages in sorted(found.items()) if len(pages) > TAUGHT}):
        raise HmmrecError(f"{', '.join(folders)}: no writer has more than {TAUGHT} transcribed pages")
    return found


def stronger(kernel: Kernel, factor: float) -> Kernel:
    return kernel._replace(strength=kernel.strength * factor)


def weightier(tuning: Tuning, factor: float) -> Tuning:
    """The network's own scores are weighed against these, so they are moved less far than a kernel is."""
    old, factor = tuning.profile, factor**0.5
    new = old._replace(ratio=old.ratio * factor, samples=old.samples * factor, departure=old.departure * factor)
    return replace(tuning, profile=new)


def adapted(name: str, factor: float) -> Recognizer:
    recognizer = Recognizer(profile=name)
    model, lessons, words = recognizer._model, recognizer._lessons, shipped_word_reader()
    model.tuning, pixels = weightier(Tuning.from_manifest(model.folder.manifest), factor), PictureModel(model)
    glyphs, letters = (
        stronger(kernel_of(pixels.folder, GLYPHS), factor),
        stronger(kernel_of(words.folder, LETTERS), factor),
    )
    recognizer._adapted_pictures = adapted_readers.adapted_pictures(model, lessons, glyphs)
    recognizer._word_reader = adapted_readers.adapted_words(words, lessons, letters)
    return recognizer


def scores_of(pages: Sequence[Entry], factors: Sequence[float]) -> Scores:
    def total(recognizer: Recognizer) -> PageScore:
        results = (score_conversion(page, lambda: recognizer) for page in pages[TAUGHT:])
        return sum((result.score for result in results if isinstance(result, PageResult)), PageScore())

    with tempfile.TemporaryDirectory() as os.environ["HMMREC_HOME"]:
        store.add("writer", [])
        with contextlib.redirect_stdout(io.StringIO()):
            cli.main(["adapt", "writer", *(page.sample.file.path for page in pages[:TAUGHT])])
        return {GUEST: total(Recognizer())} | {factor: total(adapted("writer", factor)) for factor in factors}


def errors(score: PageScore) -> tuple[int, int]:
    """Return those of tokens and those of words."""
    return score.errors, score.words - score.read


def report(title: str, hands: Sequence[Scores], factor: float) -> None:
    before, after = (np.array([errors(own[key]) for own in hands]) for key in (GUEST, factor))
    parts = []
    for name, old, new in zip(("token", "word"), before.T, after.T, strict=True):
        left = new.sum() / max(old.sum(), 1)
        spread = f" ± {np.linalg.norm(new - left * old) / max(old.sum(), 1):.1%}" * (len(hands) > 1)
        parts.append(f"{name} errors {old.sum()} to {new.sum()}" + f", {1 - left:.1%}{spread} fewer" * bool(old.any()))
    whole = [sum(own[key].whole for own in hands) for key in (GUEST, factor)]
    print(f"{title}: {'; '.join(parts)}; formulas whole {whole[0]} to {whole[1]}", flush=True)


def tune(name: str, found: dict[tuple[str, str], Scores]) -> None:
    kinds, column = {"neural": ([INK], 0), "pictures": ([PICTURES], 0), "words": ([INK, PICTURES], 1)}[name]
    if not (hands := [scores for (kind, _), scores in found.items() if kind in kinds]):
        raise HmmrecError(f"{name} is tuned on {' or '.join(kinds)}, and the folders have no such writer")
    best = min(FACTORS, key=lambda factor: sum(errors(own[factor])[column] for own in hands))
    if name == "neural":
        folder = load_model(None).folder
        tuned = {"profile": weightier(Tuning.from_manifest(folder.manifest), best).to_manifest()["profile"]}
    else:
        folder = (PictureModel(load_model(None)) if name == "pictures" else shipped_word_reader()).folder
        tuned = {KERNEL: stronger(kernel_of(folder, GLYPHS if name == "pictures" else LETTERS), best)._asdict()}
    write_model(folder.path, folder.manifest | tuned, {})
    print(f"{folder.path}: {tuned}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folders", nargs="+")
    parser.add_argument("--tune", nargs="+", default=[], choices=("neural", "pictures", "words"))
    parser.add_argument("--writers", nargs="+", metavar="NAME", help="only these")
    parser.add_argument("--others", type=int, default=1000, metavar="N", help="the most pages to read of each writer")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    processes.use_one_thread()
    hands = {key: own for key, own in writers(arguments.folders).items() if key[1] in (arguments.writers or key)}
    factors, found = FACTORS if arguments.tune else FACTORS[:1], {}
    with ProcessPoolExecutor(arguments.jobs) as pool:
        pages = (own[: TAUGHT + arguments.others] for own in hands.values())
        for key, found[key] in zip(hands, pool.map(partial(scores_of, factors=factors), pages), strict=True):
            report(" ".join(key), [found[key]], 1.0)
    for kind, factor in ((kind, factor) for kind in (INK, PICTURES) for factor in factors):
        if own := [scores for key, scores in found.items() if key[0] == kind]:
            report(f"{kind}, writers {len(own)}" + f", times {factor:g}" * (factor != 1), own, factor)
    for name in arguments.tune:
        tune(name, found)


if __name__ == "__main__":
    run(main)

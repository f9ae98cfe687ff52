"""Aligning files of pages, each once for each set of networks."""

import contextlib
import json
import sys
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from hmmrec.aligning.aligned import Alignment, Tally, tally_of
from hmmrec.aligning.ink import align_ink
from hmmrec.aligning.picture import align_picture
from hmmrec.aligning.transcription import read_transcription, texts_by_page
from hmmrec.batch.processes import ordered_map
from hmmrec.errors import InkError
from hmmrec.formats.pages import split_pages
from hmmrec.formats.parts import Picture
from hmmrec.ink.arrays import Ints, Points
from hmmrec.model.pictures import JUDGE, PictureModel
from hmmrec.pictures.contrast import grey_of
from hmmrec.pictures.decoding import decode
from hmmrec.pictures.detection import DETECTOR, shipped_folder
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.corpora.cache import DAMAGED, cache_folder, content_key, key_of, networks_key
from hmmrec.training.corpora.compiled import INK_NETWORKS
from hmmrec.training.corpora.material import shared_model
from hmmrec.training.corpora.transcribed import Transcribed
from hmmrec.words.reader import shipped_word_reader

_LEAST_LOCATED = 0.2  # of a transcription's symbols and letters; with less it is another page's


@dataclass(frozen=True)
class AlignedPage:
    """A page as its strokes or as a grey picture, with what was found on it."""

    writer: str
    alignment: Alignment
    strokes: Sequence[Points] = ()
    grey: Ints | None = None


@dataclass(frozen=True)
class Aligner:
    """The models that align: one for ink, by name or folder, and a folder of picture networks, if not that model's."""

    model: str | None = None
    pictures: Path | None = None

    def key(self, is_picture: bool) -> str:
        """Return a digest of the networks that find symbols. The others only help to locate them."""
        folder = ModelFolder.find(self.model)
        if not is_picture:
            return networks_key(folder, *INK_NETWORKS)
        own = ModelFolder(self.pictures, kinds=None) if self.pictures else folder
        return networks_key(own if DETECTOR in own.digests else shipped_folder(), DETECTOR, JUDGE)


def align_pages(
    files: Sequence[Transcribed],
    aligner: Aligner,
    jobs: int,
    skipped: list[InkError],
    ink: bool = True,
    pictures: bool = True,
) -> list[AlignedPage]:
    """Return the pages of `ink`, of `pictures`, or both, and say how much aligned."""
    work = partial(_aligned, aligner=aligner, keys=(ink and aligner.key(False), pictures and aligner.key(True)))
    pages: list[AlignedPage] = []
    tallies = {"ink": Tally(), "pictures": Tally()}
    for results in tqdm(ordered_map(work, files, jobs), "aligning pages", len(files), leave=False, disable=None):
        for result in results:
            if isinstance(result, InkError):
                skipped.append(result)
            else:
                tallies["ink" if result.grey is None else "pictures"] += result.alignment.tally
                pages += [result] if result.alignment.found else []
    for kind, tally in ((kind, tally) for kind, tally in tallies.items() if tally != Tally()):
        print(
            f"aligned {tally.aligned} of {tally.formulas} formulas "
            f"and {tally.located} of {tally.words} words in pages of {kind}",
            file=sys.stderr,
        )
    return pages


def has_pictures(file: Transcribed) -> bool:
    try:
        return any(isinstance(raw.content, Picture) for raw in split_pages(file.path.read_bytes(), str(file.path)))
    except OSError:  # aligning it says why
        return False


@lru_cache(maxsize=1)
def _pixels(aligner: Aligner, key: str) -> PictureModel:
    model = shared_model(aligner.model, ModelFolder.find(aligner.model).checksum)
    return PictureModel(model, ModelFolder(aligner.pictures, kinds=None) if aligner.pictures else None)


def _aligned(file: Transcribed, aligner: Aligner, keys: tuple[str | bool, str | bool]) -> list[AlignedPage | InkError]:
    """keys: the aligner's for ink and for pictures, or False if that kind is not wanted.

    Where comments name a file's pages, each has its own part of the Markdown. Otherwise each has the lines that those
    before it did not.
    """
    source, texts, lines = str(file.path), texts_by_page(file.markdown), read_transcription(file.markdown)
    results: list[AlignedPage | InkError] = []
    try:
        raws = list(split_pages(file.path.read_bytes(), source))
    except OSError as error:
        return [InkError(source, error.strerror or "cannot be read")]
    for raw in raws:
        name, content = source if len(raws) == 1 else f"{source}:{raw.number}", raw.content
        if raw.error or content is None or not (key := keys[isinstance(content, Picture)]):
            results += [InkError(name, raw.error)] if raw.error else []
            continue
        lines = read_transcription(texts.get(raw.number, "")) if texts else lines
        try:
            grey = grey_of(np.asarray(decode(content.data, name).pixels)) if isinstance(content, Picture) else None
        except InkError as error:
            results.append(error)
            continue
        strokes = () if isinstance(content, Picture) else [stroke.points for stroke in content.strokes]
        path = cache_folder() / "pages" / f"{key_of(content_key([file.path]), file.markdown, raw.number, key)}.json"
        alignment = None
        with contextlib.suppress(*DAMAGED, TypeError):
            alignment = Alignment.from_json(json.loads(path.read_bytes()))
        if alignment is None:
            if grey is None:
                model = shared_model(aligner.model, ModelFolder.find(aligner.model).checksum)
                alignment = align_ink(model, shipped_word_reader(), strokes, lines)
            else:
                alignment = align_picture(_pixels(aligner, key), shipped_word_reader(), grey, lines)
            alignment = replace(alignment, number=raw.number)
            write_atomically(path, json.dumps(astuple(alignment)))
        if not texts and raw is not raws[-1]:
            held = {found.place[0] for found in alignment.found}
            later = [line for number, line in enumerate(lines) if number not in held]
            alignment = replace(
                alignment, tally=tally_of([list(line) * (n in held) for n, line in enumerate(lines)], alignment.found)
            )
            lines = later
        elif alignment.tally.lost > (1 - _LEAST_LOCATED) * sum(item.size for line in lines for item in line):
            results.append(InkError(name, "not aligned: the writing does not look like its transcription"))
            alignment = replace(alignment, found=(), tally=tally_of(lines, ()))
        results.append(AlignedPage(file.writer, alignment, strokes, grey))
    return results

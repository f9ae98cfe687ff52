"""Fitting the weights of the models of pages and words, for `build_readers --only-tune`."""

import random
import string
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

import hmmrec
from hmmrec.formats.corpus import Sample, find_samples
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.pages.finding.ink import InkPage
from hmmrec.pages.finding.picture import PicturedPage
from hmmrec.pages.lattice.choosing import INK, PICTURES
from hmmrec.pages.parts import Readers
from hmmrec.pages.writing import Writing, lattice_of
from hmmrec.recognizer import page_reader
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.corpora.lookup_glyphs import detexify_samples
from hmmrec.training.corpora.transcribed import transcribed_pages
from hmmrec.training.recipes.cover_tuning import Lattice, tune_cover
from hmmrec.training.recipes.page_tuning import written_pages
from hmmrec.training.recipes.pages import (
    write_pages,
    write_words,
)
from hmmrec.training.recipes.run import labelled_pictures
from hmmrec.training.recipes.word_tuning import SpeltPage, tune_words
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.photos.writing import load_writing
from hmmrec.training.synthesis.pictures import render
from tools.models.build_recognizer import corpus

_PAGES = "student-pages"
_FUNCTIONS = ("sin", "cos", "tan", "log", "ln")
_SHOWN = 36  # pixels to a unit of a pictured word
_SYNTHETIC, _LONE_SIGNS = 60, (r"\Rightarrow", r"\rightarrow", r"\therefore", r"\checkmark", r"\forall", r"\ast")


def tune_covers(start: ModelFolder, only: list[str], out: Path) -> None:
    """Tune on pages, and on lone formulas and words, which people try first. The shipped networks read them."""
    readers, sections = page_reader(hmmrec.Recognizer()).readers, {}
    for section in only or (INK, PICTURES):
        folders = (f"{_PAGES}/{'ink' if section == INK else 'photos'}/{part}" for part in ("tune", "tune-more"))
        files = [file for folder in folders for file in transcribed_pages(corpus(folder), []) or ()]
        pages = chain(written_pages(files, readers, section == PICTURES), _lone_writing(readers, section))
        sections[section] = tune_cover([Lattice(lattice_of(page)[0], text) for page, text in pages]).to_manifest()
    write_pages(start, {}, sections, out)


def tune_spelling(start: ModelFolder, out: Path) -> None:
    """Tune the weights of the lexicon. The shipped networks read the pages."""
    readers, pages = page_reader(hmmrec.Recognizer()).readers, []
    for folder in ("ink/tune", "ink/tune-languages", "photos/tune"):
        files = transcribed_pages(corpus(f"{_PAGES}/{folder}"), []) or ()
        pages += [SpeltPage.of(*page) for page in written_pages(files, readers, folder.startswith("photos"))]
    write_words({name: start.read(name) for name in start.digests}, tune_words(pages, readers.word_reader), out)


def _lone_writing(readers: Readers, section: str) -> Iterator[tuple[Writing, str]]:
    words = [word for word in load_writing(Path(corpus("unipen-words/tune.jsonl"))) if word.text[1:].isalpha()]
    if section == PICTURES:
        for photograph in labelled_pictures([corpus("school-photos/tune")]).photographs[0][::4]:
            yield PicturedPage(readers, photograph.grey), f"${photograph.latex}$"
        for seed, word in enumerate(words[3 :: len(words) // 80]):
            ink = Ink(tuple(Stroke(points.astype(float), str(n)) for n, points in enumerate(word.shape.strokes())))
            picture = render(ink, np.random.default_rng(seed), rough=True, pen=3, scale=_SHOWN, size=_SHOWN)
            yield PicturedPage(readers, np.asarray(picture)), word.text
        return
    samples = chain([*find_samples(corpus("crohme-2013"))][::6], find_samples(corpus("mathwriting/valid")))
    labelled = (sample.load() for sample in samples if isinstance(sample, Sample))
    inks = [([stroke.points for stroke in formula.ink.strokes], f"${formula.latex}$") for formula in labelled]
    inks += [(word.shape.strokes(), word.text) for word in words[3 :: len(words) // 200]]
    rng, drawings = random.Random(0), detexify_samples(Path(corpus("detexify")).parent)
    signs = [
        (ink, fields["label"]) for ink, fields, held_out in drawings if held_out and fields["label"] in _LONE_SIGNS
    ]
    for seed in range(
        _SYNTHETIC
    ):  # the corpora have few lone products, functions and signs, which look most like words
        product, (ink, sign) = "".join(rng.sample(string.ascii_lowercase, rng.randint(2, 4))), rng.choice(signs)
        for latex in (product, rf"\{rng.choice(_FUNCTIONS)} {rng.choice('abntxy')}"):
            inks.append(([stroke.points for stroke in write(latex, seed, 0.5)[0].strokes], f"${latex}$"))
        word, drawn = rng.choice(words), [stroke.points for stroke in ink.strokes]
        if " " not in word.text:
            corner, size = np.concatenate(drawn).max(axis=0), np.ptp(np.concatenate(drawn), axis=0).max()
            before = [(points - corner) / size + (-0.7, 0.5) for points in drawn]
            inks.append(([*before, *word.shape.strokes()], f"${sign}$ {word.text}"))
    for strokes, text in inks:
        yield InkPage(readers, dict(enumerate(strokes)), {}, True, None), text

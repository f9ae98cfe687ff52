"""Rebuild the shipped models that read pictures, pages and words.

    python -m tools.models.build_readers pictures [--from-shipped] [--steps N] [--photos FOLDER]... [--ink FOLDER]...
    python -m tools.models.build_readers pictures --only-tune
    python -m tools.models.build_readers pages
    python -m tools.models.build_readers words

Each is trained in two stages, and --from-shipped runs only the second. In that one the picture networks and the survey
also learn from what the shipped models read on unlabelled pages of notes.

The corpora are found as `build_recognizer` finds them. --photos and --ink add labelled corpora, such as all of HME100K
and of MathWriting. Run it again after a kill, and it goes on.
"""

import argparse
import shutil
from functools import cached_property, partial
from pathlib import Path

import numpy as np

import hmmrec
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.model import load_model
from hmmrec.model.pictures import SECTION, PictureModel
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pictures.contrast import grey_of
from hmmrec.storage.model_folder import SHIPPED, ModelFolder, write_model
from hmmrec.training.corpora.cache import load_material, save_material
from hmmrec.training.corpora.material import Material, corpus_files, load
from hmmrec.training.corpora.notes import Notes, read_notes, sure_formulas
from hmmrec.training.recipes.pages import PageMaterial, Run, train_survey, train_words
from hmmrec.training.recipes.picture_tuning import tune_pictures
from hmmrec.training.recipes.pictures import PictureMaterial, train_pictures
from hmmrec.training.synthesis.photos.aligning import Photograph, aligned, load_photographs
from hmmrec.training.synthesis.photos.camera import load_grey
from hmmrec.training.synthesis.photos.surroundings import without_writing
from hmmrec.training.synthesis.photos.writing import load_sentences, load_writing
from hmmrec.training.synthesis.pictures import render
from hmmrec.training.synthesis.stream import Stream
from tools.guards import run
from tools.models.build_recognizer import CORPORA, UNPACKED, corpus

_SCHOOL_FORMULAS = 1  # among the lists of formulas, which are loaded in the order of their names
_FURTHER_PICTURE_STEPS = 2600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", choices=("pictures", "pages", "words"))
    parser.add_argument("--out", type=Path, help="default: the shipped model's folder")
    parser.add_argument("--from-shipped", action="store_true", help="go on from the shipped weights")
    parser.add_argument("--only-tune", action="store_true", help="keep the picture networks, and tune their weights")
    parser.add_argument("--photos", action="append", default=[])
    parser.add_argument("--ink", action="append", default=[])
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    out, shipped = arguments.out or SHIPPED / arguments.model, SHIPPED / arguments.model
    work = UNPACKED.parent / f"unfinished-{arguments.model}-{arguments.seed}"
    if arguments.only_tune:
        return _tune(ModelFolder(shipped, kinds=None), out)
    stage = partial(_STAGES[arguments.model], _Corpora(arguments.ink, arguments.photos, work))
    first = shipped if arguments.from_shipped else work / "first-model"
    if not first.exists():
        stage(Run(work / "first", None, arguments.steps, arguments.seed), first)
    stage(Run(work, ModelFolder(first, kinds=None), arguments.steps, arguments.seed + 1), out)
    shutil.rmtree(work)


class _Corpora:
    """Loads each kind of data when it is first needed."""

    def __init__(self, more_ink: list[str], more_photos: list[str], work: Path) -> None:
        self._more_photos, self.model, self.ink = more_photos, load_model(None), _ink(more_ink, work)
        self.papers = [load_grey(path) for path in corpus_files([corpus("school-photos/paper")])]

    @cached_property
    def photographs(self) -> list[Photograph]:
        return load_photographs([corpus("school-photos/train"), *self._more_photos])[0]

    @cached_property
    def notes(self) -> list[Notes]:
        return read_notes(corpus_files([corpus("note-pages/unlabelled")]))

    @cached_property
    def lines(self) -> PageMaterial:
        writing, sentences = Path(corpus("unipen-words/train.jsonl")), Path(corpus("textbooks/sentences.md"))
        stream = Stream(self.ink, self.model.folder.labels)
        return PageMaterial(stream, load_writing(writing), load_sentences(sentences), self.papers)


def _pictures(data: _Corpora, own: Run, out: Path) -> None:
    notes = list(sure_formulas(data.notes if own.start else [], data.model.folder.labels))
    material = PictureMaterial(data.ink, data.photographs, data.papers, _SCHOOL_FORMULAS, notes)
    steps = own.steps or (_FURTHER_PICTURE_STEPS if own.start else None)
    _tune(train_pictures(material, data.model, own.start, own.work, own.seed, steps), out)


def _pages(data: _Corpora, own: Run, out: Path) -> None:
    pixels = PictureModel(data.model)
    real = [crop for photograph in data.photographs if (crop := aligned(pixels, photograph))]
    scenes = [without_writing(load_grey(path)) for path in corpus_files([corpus("photo-pages/unlabelled")])]
    train_survey(data.lines, scenes, real, own, out, data.notes if own.start else [])


def _words(data: _Corpora, own: Run, out: Path) -> None:
    tune = [word for word in load_writing(Path(corpus("unipen-words/tune.jsonl"))) if " " not in word.text]
    train_words(data.lines, tune[::12], own, out)


_STAGES = {"pictures": _pictures, "pages": _pages, "words": _words}


def _ink(more: list[str], work: Path) -> Material:
    if not (cache := work / "corpora.npz").exists():
        save_material(cache, load([*map(corpus, CORPORA["neural"]), *more]))
    return load_material(cache)


def _tune(folder: ModelFolder, out: Path) -> None:
    """Tune on real photographs, and on rendered ink, which stands for screenshots and for other kinds of formula."""
    rendered = []
    for number, path in enumerate(corpus_files([corpus("crohme-2013")])[::3]):
        try:
            ink, layout = read_annotated(path)
            picture = render(ink, np.random.default_rng(number), rough=number % 2 == 1)
            rendered.append(Photograph(grey_of(np.asarray(picture)), to_latex(layout)))
        except hmmrec.HmmrecError:
            continue
    model = load_model(None)
    pixels = PictureModel(model, None if folder.path == SHIPPED / "pictures" else folder)
    section = tune_pictures(model, pixels, [load_photographs([corpus("school-photos/tune")])[0], rendered])
    write_model(
        out, {"kind": "pictures", "labels": [], SECTION: section}, {name: folder.read(name) for name in folder.digests}
    )


if __name__ == "__main__":
    run(main)

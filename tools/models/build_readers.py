"""Rebuild the shipped models that read pictures, pages and words.

    python -m tools.models.build_readers pictures [--from-shipped] [--steps N] [--photos FOLDER]... [--ink FOLDER]...
    python -m tools.models.build_readers pictures --only-tune
    python -m tools.models.build_readers pages
    python -m tools.models.build_readers words

The corpora are found as `build_recognizer` finds them. --photos and --ink add labelled corpora, such as all of HME100K
and of MathWriting. Run it again after a kill, and it goes on.
"""

import argparse
import shutil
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
from hmmrec.training.corpora.notes import sure_formulas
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
    out, work = (
        arguments.out or SHIPPED / arguments.model,
        UNPACKED.parent / f"unfinished-{arguments.model}-{arguments.seed}",
    )
    start = (
        ModelFolder(SHIPPED / arguments.model, kinds=None) if arguments.from_shipped or arguments.only_tune else None
    )
    model = load_model(None)
    if start and arguments.only_tune:
        return _tune(start, out)
    ink, papers = _ink(arguments.ink, work), [load_grey(path) for path in corpus_files([corpus("school-photos/paper")])]
    photographs = (
        [] if arguments.model == "words" else load_photographs([corpus("school-photos/train"), *arguments.photos])[0]
    )
    if arguments.model == "pictures":
        notes = list(sure_formulas(corpus_files([corpus("note-pages/unlabelled")]), model.folder.labels))
        print(f"{len(notes)} formulas of the unlabelled notes were read with confidence")
        material = PictureMaterial(ink, photographs, papers, _SCHOOL_FORMULAS, notes)
        _tune(train_pictures(material, model, start, work, arguments.seed, arguments.steps), out)
    else:
        writing, sentences = Path(corpus("unipen-words/train.jsonl")), Path(corpus("textbooks/sentences.md"))
        lines = PageMaterial(Stream(ink, model.folder.labels), load_writing(writing), load_sentences(sentences), papers)
        own = Run(work, start, arguments.steps, arguments.seed)
        if arguments.model == "words":
            tune = [word for word in load_writing(Path(corpus("unipen-words/tune.jsonl"))) if " " not in word.text]
            train_words(lines, tune[::12], own, out)
        else:
            scenes, pixels = corpus_files([corpus("photo-pages/unlabelled")]), PictureModel(model)
            real = [crop for photograph in photographs if (crop := aligned(pixels, photograph))]
            train_survey(lines, [without_writing(load_grey(path)) for path in scenes], real, own, out)
    shutil.rmtree(work)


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

"""Train the shipped models that read pictures, pages and words.

    python -m tools.models.build_readers pictures [--rounds N] [--only-tune] [--photos FOLDER]... [--ink FOLDER]...
    python -m tools.models.build_readers pages [--only survey|sorter|order|reviser]
    python -m tools.models.build_readers pages --only-tune [--only ink|pictures]
    python -m tools.models.build_readers words [--only pen|pixels|lexicons] [--only-tune]

Each starts from random weights, unless --from-shipped or --from names a model. The shipped models align the pages.
The corpora are found as `build_recognizer` finds them. --photos and --ink add labelled corpora, such as all of HME100K
and of MathWriting. Run it again after a kill, and it goes on.
"""

import argparse
import shutil
from functools import cached_property
from pathlib import Path

import numpy as np

import hmmrec
from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.model import load_model
from hmmrec.model.pictures import SECTION, PictureModel
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pictures.contrast import grey_of
from hmmrec.storage.model_folder import SHIPPED, ModelFolder, write_model
from hmmrec.training.aligning.layouts import passages_of, photo_of, sheet_of
from hmmrec.training.aligning.lessons import bands, by_writer, written_lines
from hmmrec.training.aligning.pages import AlignedPage, Aligner, align_pages
from hmmrec.training.aligning.photographs import Photograph, align_photographs
from hmmrec.training.corpora.cache import cache_folder, content_key, corpus_files, key_of
from hmmrec.training.corpora.compiled import compile_corpora
from hmmrec.training.corpora.documents import load_notes
from hmmrec.training.corpora.material import Material
from hmmrec.training.corpora.transcribed import transcribed_pages
from hmmrec.training.networks.pictures.survey import RealPages
from hmmrec.training.networks.words_task import RealLines
from hmmrec.training.recipes.pages import (
    Layouts,
    PageMaterial,
    lexicon_of,
    train_order,
    train_reviser,
    train_sorter,
    train_survey,
    train_words,
    write_pages,
    write_words,
)
from hmmrec.training.recipes.picture_tuning import tune_pictures
from hmmrec.training.recipes.pictures import PictureMaterial, Pictures, train_pictures
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.recipes.run import labelled_pictures, with_pages
from hmmrec.training.synthesis.photos.bands import load_scans
from hmmrec.training.synthesis.photos.camera import load_grey
from hmmrec.training.synthesis.photos.lines import Part
from hmmrec.training.synthesis.photos.surroundings import without_writing
from hmmrec.training.synthesis.photos.writing import load_writing, sentences_of
from hmmrec.training.synthesis.pictures import render
from hmmrec.training.synthesis.stream import Stream
from hmmrec.words.languages import ENGLISH, LANGUAGES
from hmmrec.words.spelling import Weights
from tools.guards import run
from tools.models.build_recognizer import CORPORA, corpus
from tools.models.page_weights import tune_covers, tune_spelling

_PAGES = "student-pages"
_PAGES_WEIGHT = 20  # how many typed lines each transcribed one counts as, in the lexicon
_EVERYDAY = 1_000_000
_PLANNED = ("only", "steps", "rounds", "seed", "jobs", "minutes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", choices=_RECIPES)
    parser.add_argument("--out", type=Path, help="default: the shipped model's folder")
    parser.add_argument("--from", dest="start", type=Path, help="go on from the model in this folder")
    parser.add_argument("--from-shipped", action="store_true", help="go on from the shipped weights")
    parser.add_argument("--only", action="append", default=[], help="train this network and keep the others")
    parser.add_argument(
        "--only-tune", action="store_true", help="keep the networks, and tune the weights that go with them"
    )
    parser.add_argument("--photos", action="append", default=[])
    parser.add_argument("--ink", action="append", default=[])
    parser.add_argument("--steps", type=int)
    parser.add_argument("--minutes", type=float)
    parser.add_argument("--rounds", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    shipped = SHIPPED / arguments.model
    path = arguments.start or (shipped if arguments.from_shipped or arguments.only_tune else None)
    start, out = path and ModelFolder(path, kinds=(arguments.model,)), arguments.out or shipped
    if arguments.only and not start:
        parser.error("--only needs a model to start from, which supplies the other networks")
    data = _Corpora(arguments.ink, arguments.photos, arguments.jobs)
    if arguments.only_tune and arguments.model == "words":
        return tune_spelling(start, out)
    if arguments.only_tune:
        return _tune(data, start, out) if arguments.model == "pictures" else tune_covers(start, arguments.only, out)
    facts = arguments.model, arguments.only, arguments.seed, start and start.checksum, data.key()
    work = cache_folder() / f"unfinished-{key_of(*facts)}"
    plan = Plan(start, **{name: getattr(arguments, name) for name in _PLANNED})
    _RECIPES[arguments.model](data, plan, work, out)
    shutil.rmtree(work, ignore_errors=True)


class _Corpora:
    """Loads each kind of data when it is first needed."""

    def __init__(self, more_ink: list[str], more_photos: list[str], jobs: int) -> None:
        self.inks, self.photos = (
            [*map(corpus, CORPORA["neural"]), *more_ink],
            [corpus("school-photos/train"), *more_photos],
        )
        self.model, self.jobs = load_model(None), jobs
        self.papers = [load_grey(path) for path in corpus_files([corpus("school-photos/paper")])]

    def key(self) -> str:
        return content_key(corpus_files([*self.inks, *self.photos]))

    @cached_property
    def ink(self) -> Material:
        return with_pages(compile_corpora(self.inks, self.jobs), Aligner(), self.jobs)

    def pages(self, part: str, wanted: bool = True) -> list[AlignedPage]:
        return (
            align_pages(transcribed_pages(corpus(f"{_PAGES}/{part}"), []), Aligner(), self.jobs, []) if wanted else []
        )

    @cached_property
    def textbooks(self) -> str:
        return Path(corpus("textbooks/sentences.md")).read_text("utf-8")

    @cached_property
    def lines(self) -> PageMaterial:
        writing = load_writing(Path(corpus("unipen-words/train.jsonl"))) + load_writing(
            Path(corpus("iam-ink/train.jsonl")), None
        )
        return PageMaterial(
            Stream(self.ink, self.model.folder.labels), writing, sentences_of(self.textbooks), self.papers
        )


def _pictures(data: _Corpora, plan: Plan, work: Path, out: Path) -> None:
    real = labelled_pictures([*data.photos, corpus(f"{_PAGES}/photos/train")])
    _tune(
        data,
        train_pictures(PictureMaterial(data.ink, real, _tuning_pictures(), data.papers), data.model, plan, work),
        out,
    )


def _tuning_pictures() -> Pictures:
    return labelled_pictures(
        [corpus("school-photos/tune"), *(corpus(f"{_PAGES}/photos/{part}") for part in ("tune", "tune-more"))]
    )


def _pages(data: _Corpora, plan: Plan, work: Path, out: Path) -> None:
    files: dict[str, bytes] = {}
    if plan.trains("survey") or plan.trains("sorter"):
        layouts = _layouts(data, plan)
        files |= train_survey(data.lines, layouts, plan, work) if plan.trains("survey") else {}
        files |= train_sorter(data.lines, layouts, plan, work) if plan.trains("sorter") else {}
    if plan.trains("order"):
        train, tune = (data.pages(f"ink/{part}") + data.pages(f"photos/{part}") for part in ("train", "tune"))
        files |= train_order(by_writer(train, lambda page: [passages_of(page)]), [*map(passages_of, tune)], plan, work)
    sections: dict = {}
    if plan.trains("reviser"):
        texts = [load_notes(Path(corpus("lecture-notes/train.jsonl")), []), *map(_transcriptions, ("train", "tune"))]
        reviser, sections = train_reviser(Stream(data.ink, data.model.folder.labels), data.model, texts, plan, work)
        files |= reviser
    write_pages(plan.start, files, sections, out)


def _transcriptions(part: str) -> list[str]:
    corpora = (corpus(f"{_PAGES}/{kind}/{part}") for kind in ("ink", "photos"))
    return [page.markdown for own in corpora for page in transcribed_pages(own, [])]


def _layouts(data: _Corpora, plan: Plan) -> Layouts:
    surveys = plan.trains("survey")
    train, tune = (
        RealPages(
            by_writer(ink, lambda page: [sheet_of(page)]),
            by_writer(data.pages(f"photos/{part}", surveys), lambda page: [photo_of(page)]),
            by_writer(ink, written_lines),
        )
        for part in ("train", "tune")
        for ink in [data.pages(f"ink/{part}")]
    )
    photographs = labelled_pictures(data.photos if surveys else []).photographs
    crops = [crop for own in photographs for crop in align_photographs(PictureModel(data.model), own)]
    scenes = [without_writing(load_grey(path)) for path in corpus_files([corpus("photo-pages/unlabelled")]) if surveys]
    return Layouts(train, tune, scenes, crops)


def _words(data: _Corpora, plan: Plan, work: Path, out: Path) -> None:
    files = {name: plan.start.read(name) for name in plan.start.digests} if plan.start else {}
    if plan.trains("pen") or plan.trains("pixels"):
        files |= _word_networks(data, plan, work)
    for language in LANGUAGES if plan.trains("lexicons") else ():
        files |= lexicon_of(language, _prose(data, language), _usual_words(language))
    write_words(files, Weights(**plan.start.manifest["weights"]) if plan.start else Weights(), out)


def _word_networks(data: _Corpora, plan: Plan, work: Path) -> dict[str, bytes]:
    pictured = plan.trains("pixels")

    def scans(part: str) -> list:
        return load_scans(Path(corpus(f"iam-scans/{part}"))) if pictured else []

    train, on_pages = (
        RealLines(
            by_writer(data.pages(f"ink/{part}"), written_lines),
            by_writer(data.pages(f"photos/{part}", pictured), bands),
            scanned,
        )
        for part, scanned in (("train", scans("train")), ("tune", []))
    )
    words = [word for word in load_writing(Path(corpus("unipen-words/tune.jsonl"))) if " " not in word.text][::20]
    lines = load_writing(Path(corpus("iam-ink/tune.jsonl")), None)[::12]
    tune = {
        "pages": on_pages,
        "UNIPEN": RealLines([[[Part(word.shape, word.text)] for word in words]]),
        "IAM": RealLines([[[Part(line.shape, line.text)] for line in lines]], scanned=scans("tune")[::6]),
    }
    return train_words(data.lines, train, tune, plan, work)


def _prose(data: _Corpora, language: str) -> list[str]:
    """Return the lines of the textbooks, the typed notes and the training pages that are in a language."""
    rows = (row.split("\t") for row in Path(corpus(f"{_PAGES}/pages.tsv")).read_text("utf-8").splitlines())
    names = [page for page, _, written_in, *_ in rows if written_in == language and "/train/" in page]
    texts = [Path(corpus(f"{_PAGES}/{name}.md")).read_text("utf-8") for name in names] * _PAGES_WEIGHT
    notes = load_notes(Path(corpus("lecture-notes/train.jsonl")), [], language)
    texts += [data.textbooks, *notes[::2]] if language == ENGLISH else notes
    return [line for text in texts for line in text.splitlines()]


def _usual_words(language: str) -> dict[str, int]:
    """Return the commonest words of everyday writing, with how often a text of `_EVERYDAY` words has them."""
    import wordfreq

    shares = wordfreq.get_frequency_dict(language)
    return {word: count for word, share in shares.items() if (count := round(share * _EVERYDAY))}


_RECIPES = {"pictures": _pictures, "pages": _pages, "words": _words}


def _tune(data: _Corpora, folder: ModelFolder, out: Path) -> None:
    """Tune on real photographs, and on rendered ink, which stands for screenshots."""
    rendered = []
    for number, path in enumerate(corpus_files([corpus("crohme-2013")])[::3]):
        try:
            ink, layout = read_annotated(path)
            picture = render(ink, np.random.default_rng(number), rough=number % 2 == 1)
            rendered.append(Photograph(grey_of(np.asarray(picture)), to_latex(layout)))
        except hmmrec.HmmrecError:
            continue
    real = _tuning_pictures()
    section = tune_pictures(data.model, folder, Pictures([*real.photographs, rendered], real.pages), data.jobs)
    write_model(
        out, {"kind": "pictures", "labels": [], SECTION: section}, {name: folder.read(name) for name in folder.digests}
    )


if __name__ == "__main__":
    run(main)

"""One run of ``hmmrec train``: loading the corpora, resuming, training and tuning."""

import random
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hmmrec.errors import HmmrecError, InkError
from hmmrec.model import load_model
from hmmrec.model.pictures import JUDGE, SECTION, PictureModel
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pictures.detection import DETECTOR, shipped_folder
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.storage.model_folder import ModelFolder, install_model, write_model
from hmmrec.training.aligning.lessons import by_writer, crops, examples, held_out, joined_up
from hmmrec.training.aligning.pages import Aligner, align_pages, has_pictures
from hmmrec.training.aligning.photographs import Photograph, load_photographs, traced_all
from hmmrec.training.corpora.cache import content_key, corpus_files, key_of
from hmmrec.training.corpora.compiled import compile_corpora
from hmmrec.training.corpora.examples import HeldOut, TuningSet
from hmmrec.training.corpora.material import Material, joined, load_held_out, print_skipped
from hmmrec.training.corpora.shelf import Shelf
from hmmrec.training.corpora.transcribed import Transcribed, transcribed_pages
from hmmrec.training.recipes.neural import FURTHER_STEPS, START, train_neural
from hmmrec.training.recipes.page_tuning import read_open, tune_page
from hmmrec.training.recipes.picture_tuning import tune_pictures
from hmmrec.training.recipes.pictures import PictureMaterial, Pictures, train_pictures
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.recipes.tuning import tune, write_whitening
from hmmrec.training.recipes.version_tuning import tune_versions
from hmmrec.training.synthesis.stream import PAGE_SHARE, Stream

PICTURES = "pictures"
_INK_ROUNDS = 2
_MOST_TRACED = 50  # formulas of a writer; they show the hand, but not how a pen moves
_HELD_OUT_SHARE, _MOST_HELD_OUT, _FEWEST_TO_HOLD_OUT = 0.1, 500, 300
_CARD = """# A {kind} model for hmmrec

Trained on {corpora}, with seed {seed}{start}. It knows {labels} symbols.
Whoever shares it should add those corpora's credits and terms here.
"""


@dataclass(frozen=True)
class Request:
    """The arguments of ``hmmrec train``."""

    corpora: Sequence[str]
    out: Path
    kind: str
    start: str | None = None
    tune: Sequence[str] = ()
    seed: int = 0
    steps: int | None = None
    only: Sequence[str] = ()
    jobs: int = 1
    afresh: Sequence[str] = ()
    rounds: int | None = None
    page_share: float = PAGE_SHARE
    minutes: float | None = None


def train(request: Request) -> None:
    """Train a model into ``request.out``. The same request, made again after a kill, goes on from its checkpoints."""
    start = ModelFolder.find(request.start) if request.start else None
    if start and start.kind != "neural":
        raise HmmrecError(f"{request.start}: only a neural model can be trained further")
    plan = Plan(
        start, request.only, request.afresh, request.steps, request.rounds, request.seed, request.jobs, request.minutes
    )
    work = request.out / f"unfinished-{_fingerprint(request, start)}"
    draft, wants_pictures = work / "model", request.kind == "neural" and plan.trains(PICTURES)
    pictures = labelled_pictures(request.corpora) if wants_pictures else Pictures()
    is_pictured = bool(pictures.photographs or pictures.pages)
    if PICTURES in request.only and not is_pictured:
        raise HmmrecError(f"{', '.join(request.corpora)}: no labelled pictures")
    material = compile_corpora(request.corpora, request.jobs, request.start, not pictures.photographs)
    print_skipped(material.skipped)
    if tried := material.aligned + material.unaligned:
        print(f"aligned {material.aligned} of {tried} inks that have only LaTeX as their truth", file=sys.stderr)
    first = with_pages(material, Aligner(request.start), request.jobs, traced=not is_pictured)
    has_ink = bool(first.expressions or first.writers)
    if not (has_ink or is_pictured):
        raise HmmrecError(f"{', '.join(request.corpora)}: no usable labelled formulas")
    if has_ink and set(request.only) != {PICTURES}:
        held, tuning_set = _tuning(request, first, is_pictured)
        _begin(work)
        _train_ink(request, plan, first, held, tuning_set, work, traced=not is_pictured)
    else:
        _begin(work)
        start = start or ModelFolder.find(None)
        install_model(start.path, draft)
    if is_pictured:
        _train_pictures(
            PictureMaterial(first, pictures, labelled_pictures(request.tune)), replace(plan, start=start), work
        )
    elif start and DETECTOR in start.digests:
        _add_pictures(draft, start, start.manifest[SECTION])
    if not (request.out / "README.md").exists():
        card = _CARD.format(
            kind=request.kind,
            corpora=", ".join(Path(corpus).resolve().name for corpus in request.corpora),
            seed=request.seed,
            start=f", starting from the model {start.name}" if start else "",
            labels=len(ModelFolder(draft).labels),
        )
        write_atomically(request.out / "README.md", card)
    install_model(draft, request.out)
    shutil.rmtree(work)


def _begin(work: Path) -> None:
    write_atomically(work / "README.txt", "The same 'hmmrec train' command goes on from here. Or delete this folder.\n")


def labelled_pictures(corpora: Sequence[str]) -> Pictures:
    """Return the pictures of formulas and of pages that some corpora have."""
    photographs: list[list[Photograph]] = []
    pages: list[Transcribed] = []
    for corpus in corpora:
        if (found := transcribed_pages(corpus, [])) is not None:
            pages += filter(has_pictures, found)
        elif not (Path(corpus).is_file() and Path(corpus).suffix.lower() == ".jsonl"):
            own, skipped = load_photographs([corpus])
            print_skipped(skipped)
            photographs += [own] if own else []
    return Pictures(photographs, pages)


def with_pages(material: Material, aligner: Aligner, jobs: int, traced: bool = False) -> Material:
    """Return a material with the formulas of its pages of ink. traced: and with those of its photographed pages."""
    skipped: list[InkError] = []
    pages = align_pages(material.pages, aligner, jobs, skipped, pictures=traced)
    print_skipped(skipped)
    writers = by_writer(pages, examples)
    if photographed := by_writer(pages, crops):
        pixels = PictureModel(load_model(aligner.model))
        writers += filter(None, (traced_all(pixels, own[:: 1 + len(own) // _MOST_TRACED]) for own in photographed))
    return replace(material, writers=writers, joined=[formula for page in pages for formula in joined_up(page)])


def _train_ink(
    request: Request,
    plan: Plan,
    material: Material,
    held: list[list[HeldOut]],
    tuning_set: TuningSet,
    work: Path,
    traced: bool,
) -> None:
    draft, on_pages = work / "model", [example for own in material.writers for example in own]
    print(
        f"training on {len(material.expressions) + len(on_pages)} expressions, tuning on {sum(map(len, held))}",
        file=sys.stderr,
    )
    everything = joined([material, Material(on_pages, [len(on_pages)])])
    if request.kind == "classic":
        from hmmrec.training.recipes.classic import train_classic

        train_classic(everything, draft, request.seed, request.jobs)
        stream = None
    else:
        stream, steps = Stream(material, page_share=request.page_share), plan.steps_or(FURTHER_STEPS["symbols"])
        usual = _INK_ROUNDS if material.writers and (plan.trains("strokes") or plan.trains("symbols")) else 1
        for until, folder in plan.rounds_of(steps, usual, work / "ink"):
            if not (folder / "manifest.json").exists():
                train_neural(stream, tuning_set, plan, work, folder, until / steps)
            if until < steps:
                material = with_pages(material, Aligner(str(folder)), request.jobs, traced)
                stream = Stream(material, stream.labels, request.page_share)
        install_model(folder, draft)
    write_whitening(draft, everything.expressions)
    tune(draft, held, START.weights if stream else None)
    if stream:
        tune_versions(draft, held, stream.bank)
        model, files = (
            load_model(draft),
            [file for corpus in request.tune for file in transcribed_pages(corpus, []) or ()],
        )
        if page := tune_page(read_open(files, model, None), model):
            write_model(draft, model.folder.manifest | {"page": page.to_manifest()}, {})


def _train_pictures(material: PictureMaterial, plan: Plan, work: Path) -> None:
    """Go on from the picture networks of the plan's start, or else from the shipped ones."""
    model, start = (
        load_model(work / "model"),
        plan.start if plan.start and DETECTOR in plan.start.digests else shipped_folder(),
    )
    folder = train_pictures(material, model, replace(plan, start=None if PICTURES in plan.afresh else start), work)
    _add_pictures(work / "model", folder, tune_pictures(model, folder, material.tune, plan.jobs))


def _add_pictures(draft: Path, source: ModelFolder, section: dict) -> None:
    write_model(
        draft, ModelFolder(draft).manifest | {SECTION: section}, {name: source.read(name) for name in (DETECTOR, JUDGE)}
    )


def _fingerprint(request: Request, start: ModelFolder | None) -> str:
    """Return a digest of all that a checkpoint depends on. The number of steps may change on resuming."""
    files = [path for path in corpus_files([*request.corpora, *request.tune]) if request.out not in path.parents]
    facts = request.kind, request.seed, len(request.tune), request.afresh, request.page_share, start and start.checksum
    return key_of(content_key(files), *facts)[:10]


def _tuning(request: Request, material: Material, is_pictured: bool) -> tuple[list[list[HeldOut]], TuningSet]:
    """Return the formulas to tune weights on, a list for each corpus, and what the networks report on."""
    formulas, on_pages, documents = [], [], []
    for corpus in request.tune:
        skipped: list[InkError] = []
        if (files := transcribed_pages(corpus, skipped)) is None:
            held, skipped = load_held_out(corpus, request.jobs, request.start, not is_pictured)
            formulas.append(held)
        else:
            pages = align_pages(files, Aligner(request.start), request.jobs, skipped, pictures=False)
            on_pages.append(held := [formula for page in pages for formula in held_out(page)])
            documents += [file.markdown for file in files]
        print_skipped(skipped)
        if not (held or files or is_pictured):
            raise HmmrecError(f"{corpus}: no usable labelled formulas")
    formulas = formulas if request.tune else [_hold_out(material, request.seed)]
    alone, written = ([held.example for own in sets for held in own if held.example] for sets in (formulas, on_pages))
    return [own for own in (*formulas, *on_pages) if own], TuningSet(alone, documents, written)


def _hold_out(material: Material, seed: int) -> list[HeldOut]:
    """Take some expressions out of the material to tune on, if there are enough."""
    total = len(material.expressions)
    if total < _FEWEST_TO_HOLD_OUT:
        return []
    taken = set(random.Random(seed).sample(range(total), min(int(_HELD_OUT_SHARE * total), _MOST_HELD_OUT)))
    held, kept = [], Shelf()
    for number, example in enumerate(material.expressions):
        if number in taken:
            held.append(HeldOut(example.paths, to_latex(example.layout()), example))
        else:
            kept.append(example)
    spelt = {own.latex for own in held}
    material.expressions, material.ends = kept, [end - sum(n < end for n in taken) for end in material.ends]
    material.written_formulas = [
        [own for own in lines if own not in spelt] or lines for lines in material.written_formulas
    ]
    return held

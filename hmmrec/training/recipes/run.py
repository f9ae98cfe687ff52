"""One run of ``hmmrec train``: loading the corpora, resuming, training and tuning."""

import hashlib
import json
import random
import shutil
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hmmrec.errors import HmmrecError
from hmmrec.model import load_model
from hmmrec.model.pictures import JUDGE, SECTION, PictureModel
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pictures.detection import DETECTOR, shipped_folder
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.storage.model_folder import ModelFolder, install_model, write_model
from hmmrec.training.corpora.cache import load_material, save_material
from hmmrec.training.corpora.examples import Example, HeldOut
from hmmrec.training.corpora.material import Material, corpus_files, load, load_held_out, skipped_summary
from hmmrec.training.corpora.shelf import Shelf
from hmmrec.training.recipes.picture_tuning import tune_pictures
from hmmrec.training.recipes.pictures import PictureMaterial, train_pictures
from hmmrec.training.recipes.tuning import tune, write_whitening
from hmmrec.training.recipes.version_tuning import tune_versions
from hmmrec.training.synthesis.glyph_bank import GlyphBank
from hmmrec.training.synthesis.photos.aligning import Photograph, load_photographs

PICTURES = "pictures"
_HELD_OUT_SHARE, _MOST_HELD_OUT, _FEWEST_TO_HOLD_OUT = 0.1, 500, 300
_CARD = """# A {kind} model for hmmrec

Trained on {expressions} expressions from {corpora}, with seed {seed}{start}. It knows {labels} symbols.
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


def train(request: Request) -> None:
    """Train a model into ``request.out``. The same request, made again after a kill, goes on from its checkpoints."""
    start = ModelFolder.find(request.start) if request.start else None
    if start and start.kind != "neural":
        raise HmmrecError(f"{request.start}: only a neural model can be trained further")
    work = request.out / f"unfinished-{_fingerprint(request, start)}"
    draft = work / "model"
    write_atomically(work / "README.txt", "The same 'hmmrec train' command goes on from here. Or delete this folder.\n")
    wants_pictures = request.kind == "neural" and PICTURES in (request.only or [PICTURES])
    try:
        photographs = _photographs(request.corpora) if wants_pictures else []
        material = _material(request, work / "corpora.npz", bool(photographs))
        if PICTURES in request.only and not photographs:
            raise HmmrecError(f"{', '.join(request.corpora)}: no labelled pictures")
        trains_ink = bool(material.expressions) and set(request.only) != {PICTURES}
        held = [_held_out(corpus, request, bool(photographs)) for corpus in request.tune] if trains_ink else []
    except HmmrecError:
        shutil.rmtree(work)
        raise
    if trains_ink:
        _train_ink(request, material, held or [_hold_out(material, request.seed)], work, start)
    else:
        start = start or ModelFolder.find(None)
        install_model(start.path, draft)
    if photographs:
        _train_pictures(request, PictureMaterial(material, photographs), work, start)
    elif start and DETECTOR in start.digests:
        _add_pictures(draft, start, start.manifest[SECTION])
    count = len(material.expressions) * trains_ink + len(photographs)
    if not (request.out / "README.md").exists():
        card = _CARD.format(
            kind=request.kind,
            expressions=count,
            corpora=", ".join(Path(corpus).resolve().name for corpus in request.corpora),
            seed=request.seed,
            start=f", starting from the model {start.name}" if start else "",
            labels=len(ModelFolder(draft).labels),
        )
        write_atomically(request.out / "README.md", card)
    install_model(draft, request.out)
    shutil.rmtree(work)


def _train_ink(
    request: Request, material: Material, held: list[list[HeldOut]], work: Path, start: ModelFolder | None
) -> None:
    held, draft = [own for own in held if own], work / "model"
    print(f"training on {len(material.expressions)} expressions, tuning on {sum(map(len, held))}", file=sys.stderr)
    bank = _fit(request, material, [h.example for own in held for h in own if h.example], work, start)
    write_whitening(draft, material.expressions)
    tune(draft, held)
    if bank:
        tune_versions(draft, held, bank)


def _train_pictures(request: Request, material: PictureMaterial, work: Path, start: ModelFolder | None) -> None:
    """Go on from the picture networks of `start`, or else from the shipped ones."""
    print(f"training on {len(material.photographs)} pictures", file=sys.stderr)
    model, own = load_model(work / "model"), start if start and DETECTOR in start.digests else shipped_folder()
    folder = train_pictures(
        material, model, None if PICTURES in request.afresh else own, work, request.seed, request.steps
    )
    held = [_photographs([corpus]) for corpus in request.tune]
    _add_pictures(work / "model", folder, tune_pictures(model, PictureModel(model, folder), held))


def _add_pictures(draft: Path, source: ModelFolder, section: dict) -> None:
    write_model(
        draft, ModelFolder(draft).manifest | {SECTION: section}, {name: source.read(name) for name in (DETECTOR, JUDGE)}
    )


def _photographs(corpora: Sequence[str]) -> list[Photograph]:
    photographs, skipped = load_photographs(corpora)
    for line in skipped_summary(skipped):
        print(line, file=sys.stderr)
    return photographs


def _fit(
    request: Request, material: Material, tuning_set: Sequence[Example], work: Path, start: ModelFolder | None
) -> GlyphBank | None:
    """Write the untuned model. Return the glyphs that a neural one was trained on."""
    if request.kind == "classic":
        from hmmrec.training.recipes.classic import train_classic

        train_classic(material, work / "model", request.seed, request.jobs)
        return None
    from hmmrec.training.recipes.neural import NETWORKS, train_neural
    from hmmrec.training.synthesis.stream import Stream

    stream, only = Stream(material), request.only or [*NETWORKS]
    train_neural(stream, work / "model", work, tuning_set, request.seed, request.steps, start, only, request.afresh)
    return stream.bank


def _fingerprint(request: Request, start: ModelFolder | None) -> str:
    """Return a digest of all that a checkpoint depends on. The number of steps may change on resuming."""
    files = corpus_files([*request.corpora, *request.tune])
    inputs = [(str(path.resolve()), path.stat().st_size) for path in files if request.out not in path.parents]
    facts = [inputs, request.kind, request.seed, request.tune, request.afresh, start and start.checksum]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:10]


def _material(request: Request, cache: Path, has_pictures: bool) -> Material:
    material = (
        load_material(cache) if cache.exists() else load(request.corpora, request.jobs, request.start, not has_pictures)
    )
    for line in skipped_summary(material.skipped):
        print(line, file=sys.stderr)
    if tried := material.aligned + material.unaligned:
        print(f"aligned {material.aligned} of {tried} inks that have only LaTeX as their truth", file=sys.stderr)
    if not (material.expressions or has_pictures):
        raise HmmrecError(f"{', '.join(request.corpora)}: no usable labelled formulas")
    if material.expressions and not cache.exists():
        save_material(cache, material)
    return material


def _held_out(corpus: str, request: Request, has_pictures: bool) -> list[HeldOut]:
    held, skipped = load_held_out(corpus, request.jobs, request.start, not has_pictures)
    for line in skipped_summary(skipped):
        print(line, file=sys.stderr)
    if not (held or has_pictures):
        raise HmmrecError(f"{corpus}: no usable labelled formulas")
    return held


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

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
from hmmrec.formats.atomic_writes import write_atomically
from hmmrec.model.folder import MANIFEST, ModelFolder
from hmmrec.training.corpora.cache import load_material, save_material
from hmmrec.training.corpora.examples import Example
from hmmrec.training.corpora.material import Material, corpus_files, load, skipped_summary
from hmmrec.training.recipes.tuning import tune, write_whitening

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
    tune: str | None = None
    seed: int = 0
    steps: int | None = None
    only: Sequence[str] = ()
    jobs: int = 1


def train(request: Request) -> None:
    """Train a model into ``request.out``. The same request, made again after a kill, goes on from its checkpoints."""
    start = ModelFolder.find(request.start) if request.start else None
    if start and start.kind != "neural":
        raise HmmrecError(f"{request.start}: only a neural model can be trained further")
    work = request.out / f"unfinished-{_fingerprint(request, start)}"
    draft = work / "model"
    write_atomically(work / "README.txt", "The same 'hmmrec train' command goes on from here. Or delete this folder.\n")
    try:
        material = _material(request.corpora, work / "corpora.npz", request.jobs)
        tuning_set = (
            _material([request.tune], work / "tune.npz", request.jobs).expressions
            if request.tune
            else _hold_out(material, request.seed)
        )
    except HmmrecError:
        shutil.rmtree(work)
        raise
    count = len(material.expressions)
    print(f"training on {count} expressions, tuning on {len(tuning_set)}", file=sys.stderr)
    if request.kind == "classic":
        from hmmrec.training.recipes.classic import train_classic

        train_classic(material, draft, request.seed, request.jobs)
    else:
        from hmmrec.training.recipes.neural import NETWORKS, train_neural

        train_neural(material, draft, work, tuning_set, request.seed, request.steps, start, request.only or [*NETWORKS])
    write_whitening(draft, material.expressions)
    tune(draft, tuning_set)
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
    for path in sorted(draft.iterdir(), key=lambda path: path.name == MANIFEST):
        path.replace(request.out / path.name)
    shutil.rmtree(work)


def _fingerprint(request: Request, start: ModelFolder | None) -> str:
    """Return a digest of all that a checkpoint depends on. The number of steps may change on resuming."""
    files = corpus_files([*request.corpora, *filter(None, [request.tune])])
    inputs = [(str(path.resolve()), path.stat().st_size) for path in files if request.out not in path.parents]
    facts = [inputs, request.kind, request.seed, request.tune, start and start.checksum]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:10]


def _material(corpora: Sequence[str], cache: Path, jobs: int) -> Material:
    material = load_material(cache) if cache.exists() else load(corpora, jobs)
    for line in skipped_summary(material.skipped):
        print(line, file=sys.stderr)
    if not material.expressions:
        raise HmmrecError(f"{', '.join(corpora)}: no usable annotated InkML")
    if not cache.exists():
        save_material(cache, material)
    return material


def _hold_out(material: Material, seed: int) -> list[Example]:
    """Take some expressions out of the material to tune on, if there are enough."""
    if len(material.expressions) < _FEWEST_TO_HOLD_OUT:
        return []
    random.Random(seed).shuffle(material.expressions)
    count = min(int(_HELD_OUT_SHARE * len(material.expressions)), _MOST_HELD_OUT)
    held, material.expressions = material.expressions[:count], material.expressions[count:]
    return held

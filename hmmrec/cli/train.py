"""Train a model from labelled ink, pictures or pages.

A corpus is a file or a folder of labelled formulas (annotated InkML, or any ink or picture with its
LaTeX), pages of any input format with a .md of the same stem, labelled symbols (.jsonl), typed notes
(.jsonl), or lists of LaTeX formulas, one a line (.txt). Pages, pictures, and ink that has only LaTeX
are aligned with their truth first.
Broken files are skipped, counted and explained. After a kill, the same command goes on from the
last checkpoint.

examples:
  hmmrec train crohme-train --kind classic --tune crohme-2013 --out my-model
  hmmrec train my-ink crohme-train --from neural --steps 500 --out my-model
  hmmrec train my-pages crohme-train --from neural --steps 500 --out my-model
  hmmrec train my-photos --steps 300 --out my-model
  hmmrec decode page.inkml --model my-model
"""

import argparse
from pathlib import Path

from hmmrec.cli.options import positive_integer
from hmmrec.errors import require_extra

_NETWORKS = ("strokes", "cuts", "symbols", "language", "pictures")


def _seed(text: str) -> int:
    return 0 if text == "0" else positive_integer(text)


def _share(text: str) -> float:
    try:
        if 0 <= (share := float(text)) <= 1:
            return share
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number from 0 to 1, not {text!r}")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("corpora", nargs="+", metavar="CORPUS", help="what to train on")
    parser.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder to write the model to")
    parser.add_argument(
        "--kind",
        choices=("classic", "neural"),
        default="neural",
        help="classic trains in minutes, neural in hours (default: neural)",
    )
    parser.add_argument("--from", dest="start", metavar="MODEL", help="go on from a neural model: a name or a folder")
    parser.add_argument(
        "--tune",
        action="append",
        metavar="CORPUS",
        help="labelled formulas to tune weights on; may be repeated (default: a tenth of the ink, held out)",
    )
    parser.add_argument("--seed", type=_seed, default=0, metavar="N", help="the seed of all randomness (default: 0)")
    parser.add_argument("--steps", type=positive_integer, metavar="N", help="batches to train each network on")
    parser.add_argument("--minutes", type=positive_integer, metavar="N", help="how long to train each network for")
    parser.add_argument(
        "--rounds",
        type=positive_integer,
        metavar="N",
        help="how often to align pages and pictures, by the networks so far (default: 2 for ink, 3 for pictures)",
    )
    parser.add_argument(
        "--page-share", type=_share, metavar="SHARE", help="how much of the ink is by the pages' writers (default: 0.5)"
    )
    parser.add_argument(
        "--only",
        action="append",
        choices=(*_NETWORKS, "weights"),
        help="with --from, train this network and keep the others; may be repeated. 'weights' only tunes",
    )
    parser.add_argument(
        "--afresh",
        action="append",
        choices=_NETWORKS,
        help="with --from, train this network from random weights; may be repeated",
    )
    parser.add_argument("--jobs", type=positive_integer, metavar="N", help="cores to use (default: all)")


def run(arguments: argparse.Namespace) -> int:
    if arguments.kind == "classic" and (arguments.start or arguments.steps):
        arguments.parser.error("--from and --steps go with --kind neural")
    if arguments.kind == "classic" and (arguments.rounds or arguments.page_share is not None):
        arguments.parser.error("--rounds and --page-share go with --kind neural")
    if arguments.minutes and (arguments.kind == "classic" or arguments.rounds):
        arguments.parser.error("--minutes goes with --kind neural, and makes one round")
    if arguments.only and not arguments.start:
        arguments.parser.error("--only needs --from, which supplies the other networks")
    if arguments.only and not set(arguments.afresh or ()) <= set(arguments.only):
        arguments.parser.error("a network that is trained --afresh must be among those given to --only")
    require_extra("train", "training", "torch", "hmmlearn", "pomegranate", "onnx", "matplotlib")
    import joblib
    import torch

    from hmmrec.training.recipes.run import Request, train

    jobs = arguments.jobs or joblib.cpu_count()
    torch.set_num_threads(jobs)
    train(
        Request(
            arguments.corpora,
            arguments.out,
            arguments.kind,
            arguments.start,
            arguments.tune or (),
            arguments.seed,
            arguments.steps,
            arguments.only or (),
            jobs,
            arguments.afresh or (),
            arguments.rounds,
            Request.page_share if arguments.page_share is None else arguments.page_share,
            arguments.minutes,
        )
    )
    return 0

"""Rebuild the model that compares a writer's glyphs, models/hands/, from the training corpora.

    python -m tools.models.build_hands DATA

DATA holds the unpacked corpora. It takes about half an hour on one core, and goes on from its checkpoints if it is
started again. It needs the "train" extra. Then tune its weight with tools/benchmarks/profiles.py.
"""

import argparse
import sys
from pathlib import Path

from hmmrec.training.recipes.hands import STEPS, build
from tools.guards import run

ROOT = Path(__file__).resolve().parents[2]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--work", type=Path, default=ROOT / "runs/hands", help="for the checkpoints")
    parser.add_argument("--out", type=Path, default=ROOT / "models/hands")
    parser.add_argument("--steps", type=int, default=STEPS)
    parser.add_argument("--keep-network", action="store_true", help="fit only the averages, to the network in --out")
    given = parser.parse_args()
    skipped = build(given.data, given.work, given.out, given.steps, given.keep_network)
    for broken in skipped:
        print(f"left out: {broken}", file=sys.stderr)


if __name__ == "__main__":
    run(main)

"""Rebuild the look-up model, models/lookup/, from the training corpora.

    python -m tools.models.build_lookup DATA

DATA holds the unpacked corpora and lookalikes.txt. It takes about an hour on one core, and goes on from
its checkpoints if it is started again. It needs the "dev" extra, and two tables of characters from TeX Live.
It ends by copying the commands' characters to hmmrec/notation/characters.json, for MathML and Typst.
"""

import argparse
import json
from pathlib import Path

from hmmrec.notation import characters
from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.training.recipes.lookup import build
from tools.guards import run

ROOT = Path(__file__).resolve().parents[2]
SHIPPED = ROOT / "models/lookup"


def copy_characters() -> None:
    """Give the notation the shipped model's characters, so that writing a formula needs no model."""
    manifest = json.loads((SHIPPED / "manifest.json").read_text("utf-8"))
    table = {label: text for label, text in zip(manifest["labels"], manifest["unicode"], strict=True) if text}
    write_atomically(characters.TABLE, json.dumps(table, ensure_ascii=False, indent=0, sort_keys=True) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--lookalikes", type=Path, metavar="FILE", help="default: DATA/lookalikes.txt")
    parser.add_argument("--work", type=Path, default=ROOT / "runs/lookup", help="for cleaned ink and the checkpoints")
    parser.add_argument("--out", type=Path, default=SHIPPED)
    parser.add_argument("--steps", type=int, help="of each network, in place of its own number")
    given = parser.parse_args()
    build(given.data, given.lookalikes or given.data / "lookalikes.txt", given.work, given.out, given.steps)
    copy_characters()


if __name__ == "__main__":
    run(main)

"""Rebuild a shipped recognizer from the corpora.

    python -m tools.models.build_recognizer classic
    python -m tools.models.build_recognizer neural [--from neural] [--only symbols] [--steps N] [--seed N]

The corpora, as folders or .tar.xz archives, are read from HMMREC_DATA or else from ../shared/data. Further options go
to `hmmrec train`. Run it again after a kill, and it goes on.
"""

import argparse
import os
import subprocess
import sys
import tarfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
DATA = Path(os.environ.get("HMMREC_DATA", ROOT.parent / "shared" / "data"))
UNPACKED = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "hmmrec" / "corpora"
CROHME = ("crohme-train", "crohme-train-extra", "formulas")
GLYPHS = ("unipen", "detexify", "canvas/symbols.jsonl", "mathwriting/symbols")
ALIGNED = ("mathwriting/train", "mathwriting/synthetic")
TYPED = ("textbooks/formulas.txt", "lecture-notes/train.jsonl")
PAGES = ("student-pages/ink/train", "student-pages/photos/train")
CORPORA = {"classic": CROHME, "neural": (*CROHME, "matrices-train", *ALIGNED, *GLYPHS, *TYPED, *PAGES)}
TUNED_ON = {
    "classic": ("crohme-2013",),
    "neural": ("crohme-2013", "mathwriting/valid", "student-pages/ink/tune", "student-pages/ink/tune-more"),
}


def corpus(path: str) -> str:
    """Return where a corpus, or a file of it, lies unpacked."""
    if (DATA / path).exists():
        return str(DATA / path)
    name = path.split("/")[0]
    archive, done = DATA / f"{name}.tar.xz", UNPACKED / f"{name}.unpacked"
    if not archive.exists():
        sys.exit(f"{archive}: not found; corpora/README.md says where to get it, and HMMREC_DATA where it is")
    if not done.exists():
        with tarfile.open(archive) as tar:
            tar.extractall(UNPACKED, filter="data")
        done.touch()
    return str(UNPACKED / path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=CORPORA)
    parser.add_argument("--out", help="default: the shipped model's folder")
    arguments, options = parser.parse_known_args()
    out, tune = arguments.out or str(ROOT / "models" / arguments.kind), corpus("crohme-2013")
    train = ["-m", "hmmrec", "train", *map(corpus, CORPORA[arguments.kind]), "--kind", arguments.kind]
    commands = [[*train, *(f"--tune={corpus(name)}" for name in TUNED_ON[arguments.kind]), "--out", out, *options]]
    if arguments.kind == "neural":
        commands.append(["-m", "tools.benchmarks.profiles", tune, corpus("detexify/symbols.jsonl"), "--tune", out])
    for command in commands:
        if status := subprocess.call([sys.executable, *command]):
            sys.exit(status)


if __name__ == "__main__":
    main()

"""Measure how far the probabilities of `convert` can be trusted, on transcribed pages.

    python -m tools.benchmarks.doubts CORPUS...

A token of the output is wrong if `evaluate` would edit it, or counts it as surplus. A missing token is charged to the
one beside it. A formula is right if it has no wrong token. Only formulas that `evaluate` scores by their length count.
"""

import argparse
from collections import Counter

import hmmrec
from hmmrec.evaluation.pages.blame import pieces_of, wrong_tokens
from hmmrec.evaluation.pages.matching import is_scored
from hmmrec.notation.document import DOUBTFUL
from hmmrec.training.corpora.transcribed import transcribed_pages
from tools.guards import run
from tools.models.build_recognizer import corpus

_SURE = 0.9


def counted(document: hmmrec.Document, truth: str) -> Counter[str]:
    blocks = [block for page in document.pages for block in page.blocks]
    spans = [span for block in blocks for row in (block.lines, *block.rows) for line in row for span in line]
    wrong = wrong_tokens(spans, truth)
    counts: Counter[str] = Counter()
    for number, span in enumerate(spans):
        is_marked = span.probability < DOUBTFUL
        counts.update(wrong=wrong[number], marked=is_marked * wrong[number], parts=1, marked_parts=is_marked)
        if span.layout and span.probability > _SURE and any(map(is_scored, pieces_of(span))):
            counts.update(sure=1, right=not wrong[number])
    return counts


def described(counts: Counter[str]) -> str:
    return (
        f"{counts['right']} of {counts['sure']} formulas over {_SURE} are right; "
        f"{counts['marked'] / max(counts['wrong'], 1):.1%} of {counts['wrong']} wrong tokens and words are in the "
        f"{counts['marked_parts'] / max(counts['parts'], 1):.1%} of parts that are marked"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpora", nargs="+")
    for name in parser.parse_args().corpora:
        pages = transcribed_pages(corpus(name), []) or ()
        print(f"{name}:", described(sum((counted(hmmrec.convert(own.path), own.markdown) for own in pages), Counter())))


if __name__ == "__main__":
    run(main)

"""Pairing truths with predictions by stem, and by their folders too where a stem recurs."""

from dataclasses import replace
from itertools import takewhile

from hmmrec.evaluation.entries import Entry


def without_repeats(truths: list[Entry]) -> list[Entry]:
    """Mark as unusable each truth whose whole name an earlier one has."""
    first: dict[tuple[str, ...], Entry] = {}
    return [
        truth
        if truth.fault or first.setdefault(truth.key, truth) is truth
        else replace(truth, fault=f"has the same name as {first[truth.key].source}")
        for truth in truths
    ]


def pair(truths: list[Entry], predictions: list[Entry]) -> tuple[list[Entry | None], list[Entry]]:
    """Return each truth's prediction, if any, and the predictions that belong to no one truth."""
    by_ending: dict[tuple[str, ...], list[int]] = {}
    for index, truth in sorted(enumerate(truths), key=lambda item: bool(item[1].fault)):
        for start in range(len(truth.key)):
            rivals = by_ending.setdefault(truth.key[start:], [])
            if not (truth.fault and rivals):
                rivals.append(index)
    for ending, rivals in list(by_ending.items()):  # 'decode --out' gives the ink a.jsonl:3 the file a-3
        by_ending.setdefault((*ending[:-1], ending[-1].replace(":", "-")), rivals)
        stem = ending[-1].removesuffix(":1")
        if stem != ending[-1] and (*ending[:-1], f"{stem}:2") not in by_ending:  # it numbers no ink that is alone
            by_ending.setdefault((*ending[:-1], stem), rivals)
    claims: list[list[Entry]] = [[] for _ in truths]
    unpaired: list[Entry] = []
    for prediction in predictions:
        endings = (prediction.key[start:] for start in range(len(prediction.key)))
        ending = next((ending for ending in endings if ending in by_ending), ())
        fitting = by_ending.get(ending, [])
        if len(fitting) > 1:
            fitting = [index for index in fitting if truths[index].key == ending]
        (claims[fitting[0]] if fitting else unpaired).append(prediction)
    chosen: list[Entry | None] = []
    for truth, claimants in zip(truths, claims, strict=True):
        ranked = sorted(claimants, key=lambda entry: _closeness(truth, entry), reverse=True)
        best = [entry for entry in ranked if _closeness(truth, entry) == _closeness(truth, ranked[0])]
        unpaired += ranked[len(best) :]
        if len(best) > 1 and len({entry.digest() for entry in best}) > 1:
            chosen.append(replace(best[0], fault=f"{best[1].source} is another prediction for the same name"))
        else:
            chosen.append(best[0] if best else None)
    return chosen, unpaired


def _closeness(truth: Entry, prediction: Entry) -> tuple[int, bool]:
    names = zip(reversed(truth.key), reversed(prediction.key), strict=False)
    return len(list(takewhile(lambda both: both[0] == both[1], names))), truth.key == prediction.key

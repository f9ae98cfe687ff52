"""Predictions in the JSON that ``hmmrec decode --format json`` prints."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from hmmrec.errors import InkError
from hmmrec.evaluation.entries import DECODED, Entry, key_of, key_of_file
from hmmrec.formats.corpus_files import INKML_EXTENSIONS, CorpusFile, Name
from hmmrec.formats.inputs import STANDARD_INPUT
from hmmrec.formats.labelled import find_records, has_keys
from hmmrec.notation.layout import KINDS, Layout, Relation, Symbol
from hmmrec.notation.symbols import canonical

_EXPECTED = 'expected "hypotheses", each with "latex", as "hmmrec decode --format json" prints them'


def is_decoded(file: CorpusFile) -> bool:
    head = file.head()
    return has_keys(head, "hypotheses") or (has_keys(head, "source") and has_keys(head, "error"))


def decoded_entries(file: CorpusFile, name: str) -> list[Entry]:
    """Return an entry for each input that was decoded, under that input's name. Raises `InkError`."""
    entries = list(_entries(file, name))
    return [replace(entries[0], source=file.path)] if len(entries) == 1 else entries


def _entries(file: CorpusFile, name: str) -> Iterator[Entry]:
    for record in find_records(file):
        entry = Entry(key_of_file(name + f":{record.number}" * (record.number > 1)), record.source, DECODED)
        try:
            fields = record.value()
        except InkError as error:
            yield replace(entry, fault=error.reason)
            continue
        fields = fields if isinstance(fields, dict) else {}
        source = fields["source"] if isinstance(fields.get("source"), str) else STANDARD_INPUT
        entry = entry if source == STANDARD_INPUT else replace(entry, key=key_of(source))
        hypotheses = fields.get("hypotheses")
        if "error" in fields:
            yield replace(entry, fault=f"was not decoded: {fields['error']}")
        elif not (isinstance(hypotheses, list) and hypotheses and all(map(_has_latex, hypotheses))):
            yield replace(entry, fault=_EXPECTED)
        else:
            entry = replace(entry, latex=tuple((each["latex"], each.get("probability")) for each in hypotheses))
            # The strokes of a picture are traced, and have nothing to do with the truth's.
            if Name.of(source).extension in INKML_EXTENSIONS and all("symbols" in each for each in hypotheses):
                try:
                    entry = replace(entry, layouts=tuple(map(_layout, hypotheses)))
                except (KeyError, TypeError, ValueError):
                    entry = replace(entry, fault='"symbols" or "relations" are not as "hmmrec decode" prints them')
            yield entry


def _has_latex(hypothesis: Any) -> bool:
    if not (isinstance(hypothesis, dict) and isinstance(hypothesis.get("latex"), str)):
        return False
    probability = hypothesis.get("probability")
    return probability is None or (type(probability) in (int, float) and 0 <= probability <= 1 + 1e-9)


def _layout(hypothesis: dict[str, Any]) -> Layout:
    symbols = tuple(Symbol(canonical(str(each["label"])), tuple(each["strokes"])) for each in hypothesis["symbols"])
    relations = tuple(Relation(each["parent"], each["child"], each["kind"]) for each in hypothesis["relations"])
    ends = [end for relation in relations for end in (relation.parent, relation.child)]
    numbers = ends + [stroke for symbol in symbols for stroke in symbol.strokes]
    if any(type(number) is not int or number < 0 for number in numbers) or max(ends, default=-1) >= len(symbols):
        raise ValueError
    if not all(symbol.strokes for symbol in symbols) or any(relation.kind not in KINDS for relation in relations):
        raise ValueError
    return Layout(symbols, relations)

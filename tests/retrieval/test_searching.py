"""Searching notes."""

import json

import numpy as np
import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pages.seen import SeenPage
from hmmrec.retrieval.hits import ranked
from hmmrec.retrieval.index import index_of
from hmmrec.retrieval.tokens import layout_of, terms_of
from hmmrec.training.synthesis.pen_font import write

BOX = (0, 0, 1, 1)


def formula(latex, **rivals):
    layout = layout_of(latex)
    symbols = (Symbol(s.label, (), 0.6, ((rivals[s.label], 0.3),)) if s.label in rivals else s for s in layout.symbols)
    return Span(latex, BOX, Layout(tuple(symbols), layout.relations))


def found(query, *pages):
    """Each page is a list of lines, and each line a list of spans."""
    seen = (SeenPage(BOX, [Findings([Passage(BOX, 0, 1, tuple(line)) for line in page])]) for page in pages)
    hits = ranked([*map(index_of, seen)], terms_of(query), [str(n) for n in range(len(pages))])
    return {number: score for number, score, _ in hits}


@pytest.mark.parametrize("query", [r"$e^{i\theta}$", r"$\sin\theta\le1$", r"$sin \theta \leq 1$", "$e^{i}$"])
def test_a_part_of_a_formula_matches_in_any_spelling(query):
    assert found(query, [[formula("a+b=c")]], [[formula(r"z=e^{i\theta}+\sin\theta\leq1")]]) == {1: 1}


def test_a_misread_formula_is_found_by_its_other_labels_and_ranks_below_an_exact_one():
    misread, other, exact = formula("w=2f", w=r"\omega"), formula("w=2f"), formula(r"\omega=2f")
    scores = found(r"$\omega=2f$", [[misread]], [[other]], [[exact]])
    assert scores[2] == 1 > scores[0] > scores.get(1, 0)


def test_a_formula_does_not_match_across_lines():
    assert not found("$a+b=c+d$", [[formula("a+b")], [formula("=c")], [formula("+d")]])


def test_words_match_whole_whatever_their_accents_and_by_their_other_readings():
    words = [Span("Théorème,", BOX), Span("love", BOX, alternatives=(("dove", 0.2),)), Span("mentor", BOX)]
    assert found("theoreme", [words]) == {0: 1}
    assert found("dove", [words])[0] > found("dove", [[Span("love", BOX)]]).get(0, 0)
    assert not found("ent", [words]) and not found("theoreme banana", [words])


@pytest.mark.parametrize("query", ["", "$x", r"$\frac{1$", "?!", "a" * 2000])
def test_a_query_that_cannot_be_read_is_refused(query):
    with pytest.raises(hmmrec.HmmrecError, match="query"):
        hmmrec.search(query, ".")


def test_a_folder_is_searched_from_python_and_the_command_line(tmp_path, capsys):
    for name, lines in {"a.json": ["2x+3=11", "x=4"], "<b>.json": ["y=5", "a^{2}+b^{2}=25"]}.items():
        strokes = [s.points + np.array([0, 130 * n]) for n, line in enumerate(lines) for s in write(line)[0].strokes]
        (tmp_path / name).write_text(json.dumps([points.tolist() for points in strokes]))
    (hit,) = hmmrec.search("$b^2=25$", tmp_path)
    assert (hit.source, hit.text) == (str(tmp_path / "<b>.json"), "$a^{2}+b^{2}=25$") and hit.box[1] > 60
    (tmp_path / "c.json").write_text("[[")
    assert main(["search", "$b^2=25$", str(tmp_path), "--format", "json"]) == 1
    out, err = capsys.readouterr()
    assert json.loads(out) == {**vars(hit), "box": list(hit.box)} and "c.json" in err
    main(["search", "$b^2=25$", str(tmp_path), "--to", "html"])
    page = capsys.readouterr().out
    assert "&lt;b&gt;.json" in page and "<image" in page

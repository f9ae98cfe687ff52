"""Searching notes."""

import json
import zlib

import numpy as np
import pytest

import hmmrec
from hmmrec.cli import main
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Layout, Symbol
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pages.seen import SeenPage
from hmmrec.retrieval.index import index_of, index_of_lines
from hmmrec.retrieval.matching import ranked, ranked_lines, scores_at
from hmmrec.retrieval.slots import BARRIER, unpacked
from hmmrec.retrieval.tokens import is_structure, layout_of, terms_of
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


def test_the_scores_are_those_of_the_textbook_recurrence_however_pages_are_batched(monkeypatch):
    pages = [[[formula(r"\frac{a+b}{w}=b^{2}", w="a"), Span("bab", BOX)], [formula("a+b+a=w")]], [[formula("b=a+w")]]]
    (term,), (slots, _) = terms_of("$a+b=b^2$"), unpacked(index_of_lines(pages[0]))
    lacking = [40 if is_structure(token) else 100 for token in term.tokens]
    options, start = iter(zip(slots.tokens.tolist(), slots.costs.tolist(), strict=True)), np.cumsum([0, *lacking])
    column, expected = start, []
    for count, wrong in zip(slots.counts.tolist(), slots.wrong.tolist(), strict=True):
        own, new = [next(options) for _ in range(count)], [0]
        for at, token in enumerate(term.tokens):
            here = min([wrong, *(cost for option, cost in own if option == token)])
            new.append(min(column[at] + here, column[at + 1] + wrong, new[-1] + lacking[at]))
        column = start if wrong == BARRIER else new
        expected.append(1 - column[-1] / sum(lacking))
    assert scores_at(slots, term) == pytest.approx(expected) and max(expected) > 0.7
    assert found("$a+b=b^2$", pages[0]) == {0: pytest.approx(max(expected))}
    together = found("$a+b$", *pages, *pages)
    monkeypatch.setattr("hmmrec.retrieval.matching._AT_ONCE", 1)
    assert found("$a+b$", *pages, *pages) == together and together[0] == together[2] == 1


def test_each_line_with_the_longest_term_is_a_hit_on_a_page_with_every_term():
    lines = [[formula("a+b=w", w="c")], [Span("so", BOX), formula("2=a+b=c")], [formula("x")]]
    hits = ranked_lines([index_of_lines(lines[:1]), index_of_lines(lines)], terms_of("so $a+b=c$"))
    assert [hit[:3] for hit in hits] == [(1, 1, 1), (1, 0, 0)] and hits[0].score == 1 > hits[1].score


@pytest.mark.parametrize("index", [b"", b"junk", zlib.compress(bytes(8)), zlib.compress(b"\x09" * 40)])
def test_a_damaged_index_is_refused(index):
    with pytest.raises(hmmrec.HmmrecError, match="index is damaged"):
        ranked_lines([index], terms_of("word"))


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

"""Covers of a lattice, languages, and what one page says about the next."""

import itertools
import random

import numpy as np
import pytest

import hmmrec
from hmmrec.decoder.hand import packed
from hmmrec.evaluation.pages.matching import score_page
from hmmrec.notation.document import Span
from hmmrec.notation.formula import to_layout
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.layout import Layout, Look, Symbol
from hmmrec.pages.across.document import OneDocument
from hmmrec.pages.across.questions import questions, with_labels
from hmmrec.pages.lattice.cover import CoverEvidence, Proposal, best_covers
from hmmrec.pages.parts import Findings, Passage
from hmmrec.pages.seen import SeenPage
from hmmrec.recognizer import page_reader
from hmmrec.words.languages import UNKNOWN, likeliest
from hmmrec.words.reader import shipped_word_reader

BOX = (0, 0, 1, 1)


@pytest.mark.parametrize("seed", range(20))
def test_the_best_covers_are_those_of_a_search_through_all_sets(seed):
    rng = random.Random(seed)
    inks = [1 << n for n in range(5)] + [rng.randrange(1, 32) for _ in range(6)]
    proposals = [Proposal(ink, (0,), (), CoverEvidence(formulas=rng.gauss(0, 1))) for ink in inks]
    sets = (some for size in range(1, 6) for some in itertools.combinations(proposals, size))
    exact = [some for some in sets if sum(p.ink for p in some) == 31 and sum(p.ink.bit_count() for p in some) == 5]

    def score(cover):
        return sum(proposal.evidence.formulas for proposal in cover)

    best = best_covers(proposals, CoverEvidence(formulas=1), 3)
    assert [*map(score, best)] == pytest.approx(sorted(map(score, exact), reverse=True)[:3])


def frames(text):
    columns = [column for letter in text for column in (*shipped_word_reader().speller.columns(letter), 0)]
    scores = np.full((len(columns), 1 + len(shipped_word_reader().folder.labels)), -12.0, np.float32)
    scores[np.arange(len(columns)), columns] = 0
    return scores


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("en", "find the roots of the equation and then check each answer"),
        ("it", "trovare le soluzioni della equazione quindi abbiamo che"),
        ("de", "bestimme die Nullstellen der Gleichung und berechne dann ihre Summe"),
        ("es", "hallar las soluciones de la ecuacion entonces tenemos que"),
        ("fr", "trouver les solutions de cette equation donc nous avons"),
        ("pt", "encontre as solucoes da equacao entao temos que nao existe"),
        (UNKNOWN, "ratkaise yhtalon juuret tarkista sitten jokainen vastaus sijoittamalla takaisin " * 2),
    ],
)
def test_a_language_is_told_by_its_words(language, text):
    assert likeliest(shipped_word_reader().fits([frames(text)])) == language


def test_accents_come_from_the_lexicon_and_a_user_adds_words():
    reader = shipped_word_reader()
    assert [word.text for word in reader.speller_of("es", ()).read(frames("ecuacion"), "$")] == ["ecuación"]
    known = [reader.speller_of("en", words).read(frames("zorblax"), "$")[0].known for words in ((), ("Zorblax",))]
    assert known == [False, True]
    with pytest.raises(hmmrec.HmmrecError, match="no language"):
        hmmrec.convert([[(0, 0), (1, 1)]], language="fi")


def glyph(shape, label, probability=0.99, rival="z"):
    look = Look(BOX, packed(np.random.default_rng(shape).normal(size=192)))
    symbol = Symbol(label, (0,), probability, ((rival, 1 - probability),), look)
    return Span(label, BOX, Layout((symbol,), to_layout(parse_latex(label)).relations), (0,), probability)


def page(*spans):
    return SeenPage(BOX, [Findings([Passage(BOX, 0, 1, (span,)) for span in spans])])


def test_a_doubtful_glyph_follows_its_twins_on_earlier_pages(recognizer):
    document = OneDocument(page_reader(recognizer).readers)
    document.in_its_hand(page(*[glyph(1, r"\omega")] * 5))
    later = document.in_its_hand(page(glyph(1, "w", 0.55, r"\omega"), glyph(2, "w", 0.55, r"\omega")))
    assert [span.text for span in later.spans()] == [r"\omega", "w"]


def test_earlier_pages_that_say_nothing_leave_a_label_that_was_chosen_with_its_formula(recognizer):
    document = OneDocument(page_reader(recognizer).readers)
    document.in_its_hand(page(glyph(1, "a")))
    assert [span.text for span in document.in_its_hand(page(glyph(2, "K", 0.2, "k"))).spans()] == ["K"]


def test_the_first_question_is_about_the_shape_with_most_at_stake_and_is_asked_once():
    twins = [glyph(1, "w", 0.6 + n / 100, r"\omega") for n in range(3)]
    first, second = questions([twins[:2], [twins[2], glyph(2, "w", 0.6, "W")]], 5)
    assert (first.labels, len(first.members), second.labels) == (("w", r"\omega"), 3, ("w", "W"))
    answered = [with_labels(member.span, {member.place: r"\omega"}) for member in first.settled(r"\omega")]
    assert [span.text for span in answered] == [r"\omega"] * 3 and not questions([answered], 5)


def test_reading_order_counts_the_lines_that_are_in_place():
    lines = ["$a+b=12$", "first words", "$x-y=34$", "$p+q=56$"]
    moved = score_page("\n".join(lines), "\n".join([lines[3], *lines[:3]]))
    assert (moved.lines, moved.in_order) == (4, 3)

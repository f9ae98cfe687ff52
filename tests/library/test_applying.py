"""A correction finds its ink however that was read. The readings here are made by hand, with a stroke for each sign."""

from dataclasses import replace

import pytest
from made_pages import formula, png

from hmmrec.library.applying import apply
from hmmrec.library.corrections import Anchor, Change, Correction
from hmmrec.library.draft import Draft
from hmmrec.library.span_ink import together
from hmmrec.notation.document import Block, Kind, Page, Span, union
from hmmrec.notation.documents import WRITERS
from hmmrec.notation.layout import Look, Symbol


@pytest.fixture(params=["ink", "picture"])
def reading(request):
    """Return a function that gives a page's Markdown after some corrections. Stroke 103 is the fourth of line 1."""
    has_strokes = request.param == "ink"

    def ink(first, last=None):
        last = first if last is None else last
        box = (first % 100 * 10, first // 100 * 30, last % 100 * 10 + 8, last // 100 * 30 + 12)
        return Anchor(box, tuple(range(first, last + 1)) * has_strokes)

    def span(text, first):
        if not text.startswith("$"):
            box, strokes, *_ = ink(first, first + len(text) - 1)
            return Span(text, box, None, strokes, 0.4), len(text)
        read = formula(text.strip("$&"))
        inks = [ink(first + at) for at in range(len(read.layout.symbols))]
        if text.endswith("&"):  # its last two symbols share a stroke
            inks[-1] = inks[-1]._replace(strokes=inks[-2].strokes)
        pairs = zip(read.layout.symbols, inks, strict=True)
        symbols = tuple(Symbol(symbol.label, own.strokes, 0.6, (), Look(own.box, b"")) for symbol, own in pairs)
        box, strokes, *_ = together(inks)
        return Span(read.text, box, replace(read.layout, symbols=symbols), strokes, 0.4), len(inks)

    def block(text, first):
        spans = []
        for word in text.removeprefix("~").split():
            own, count = span(word, first)
            spans.append(own)
            first += count
        box, strokes = union(own.box for own in spans), tuple(number for own in spans for number in own.strokes)
        if text.startswith("~"):
            return Block(Kind.MARK, box, strokes)
        kind = Kind.FORMULA if len(spans) == 1 and spans[0].layout else Kind.PARAGRAPH
        return Block(kind, box, strokes, lines=(tuple(spans),))

    def corrected(lines, *corrections):
        page = Page(1, (0, 0, 300, 300), tuple(block(text, 100 * row) for row, text in enumerate(lines)))
        apply(draft := Draft.of(page), corrections)
        done = draft.finished()
        before, after = (sorted(n for block in own.blocks for n in block.strokes) for own in (page, done))
        assert before == after  # each stroke is still in exactly one block
        return " ".join(WRITERS["markdown"].page(done, {}).split()) + " (lost)" * len(draft.unplaced)

    corrected.ink = ink
    return corrected


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["so $a+b$ holds"], "so $x^{2}-y$ holds"),
        (["so atb holds"], "so $x^{2}-y$ holds"),
        (["so $a$ t $b$ holds"], "so $x^{2}-y$ holds"),
        (["so $a+b=1$"], "so $x^{2}-y=1$"),
        (["so $a+$ b holds"], "so $x^{2}-y$ holds"),
        (["$50a+b$"], "$$ 50x^{2}-y $$"),
    ],
)
def test_a_text_holds_however_its_ink_is_cut_up(reading, lines, expected):
    assert reading(lines, Correction(Change.TEXT, reading.ink(2, 4), "x^2-y", True)) == expected


def test_ink_that_is_now_taken_for_a_mark_keeps_its_text(reading):
    correction = Correction(Change.TEXT, reading.ink(100, 102), "two")
    assert reading(["one", "~xxx", "three"], correction) == "one two three"


def test_words_with_formulas_among_them_are_corrected_as_one(reading):
    mixed = Correction(Change.TEXT, reading.ink(2, 4), "1. $W$:")
    assert reading(["so xxx holds"], mixed) == "so 1. $W$: holds"
    assert reading(["so xxx holds"], mixed, Correction(Change.TEXT, reading.ink(2, 4), "it")) == "so it holds"
    assert reading(["soxxxholds"], mixed) == "soxxxholds (lost)"


def test_a_label_is_given_or_reported(reading):
    label = Correction(Change.LABEL, reading.ink(2), r"\omega")
    assert reading(["$a+w$"], label) == r"$$ a+\omega $$"
    assert reading(["now"], label) == "now (lost)"
    assert reading(["now"], label, Correction(Change.TEXT, reading.ink(0, 2), "new")) == "new"


def test_two_corrections_hold_in_what_is_now_one_formula(reading):
    texts = [Correction(Change.TEXT, reading.ink(*ends), text, True) for ends, text in (((0, 1), "u"), ((3, 4), "v"))]
    assert reading(["$ab=cd+e$"], *texts, Correction(Change.LABEL, reading.ink(6), "z")) == "$$ u=v+z $$"


def test_lines_are_split_joined_moved_deleted_added_and_drawn(reading):
    lines, ink = ["so $a=b$", "$+c$", "end"], reading.ink
    assert reading(lines, Correction(Change.SPLIT, ink(2, 4))) == "so $$ a=b $$ $$ +c $$ end"
    assert reading(["$a=b=c$"], Correction(Change.SPLIT, ink(3, 4))).endswith(r"a &=b \\ &=c \end{aligned} $$")
    assert reading(lines, Correction(Change.JOIN, ink(100, 101))) == "so $a=b+c$ end"
    assert reading(["so $a=b+c$"], Correction(Change.JOIN, ink(5, 6))) == "so $a=b+c$"
    move = Correction(Change.MOVE, ink(200, 202), beside=ink(0, 4), is_before=True)
    assert reading(lines, move) == "end so $a=b$ $$ +c $$"
    assert reading(lines, Correction(Change.DELETE, ink(0, 1))) == "$$ a=b $$ $$ +c $$ end"
    assert reading(lines, Correction(Change.FIGURE, ink(100, 101), picture=png())) == "so $a=b$ ![figure]() end"
    added = Correction(Change.ADD, ink(0, 4), "# Title")
    assert reading(lines, added) == "so $a=b$ # Title $$ +c $$ end"
    again = Correction(Change.LINE, Anchor((0, 0, 0, 0), line=added.name), "2. let $x$")
    assert reading(lines, added, again) == "so $a=b$ 2. let $x$ $$ +c $$ end"
    assert reading(lines, Correction(Change.LINE, ink(200, 202), "<b> & *")).endswith(r"\<b\> & \*")


def test_a_stroke_that_two_symbols_or_words_share_stays_in_one_block(reading):
    ink = reading.ink
    for change in (Change.DELETE, Change.SPLIT):
        reading(["$a=dx$&"], Correction(change, ink(3)._replace(strokes=())))
    mixed = Correction(Change.TEXT, ink(0, 1), "so $y$")
    joined = [mixed, Correction(Change.JOIN, ink(100, 103)), Correction(Change.DELETE, ink(100, 103))]
    assert reading(["xx", "$+b=c$"], *joined).startswith("so")


def test_typing_over_most_of_a_line_that_is_partly_typed_keeps_only_the_rest(reading):
    ink, lines = reading.ink, ["xxxxx", "$a+b$"]
    joined = [Correction(Change.LINE, ink(0, 4), "then"), Correction(Change.JOIN, ink(100, 102))]
    everything = together([ink(0, 4), ink(100, 102)])
    assert reading(lines, *joined, Correction(Change.TEXT, everything, "all")) == "all"
    most = together([ink(0, 1), ink(100, 101)])._replace(box=(0, 0, 18, 42))
    assert "b" in reading(["xx", "$a+b$"], *joined, Correction(Change.LINE, most, "2. item"))


@pytest.mark.parametrize(
    ("text", "expected"), [("so", "so\nthen"), ("1. so", "1. so\n   then"), ("# So", "# So\n\nthen")]
)
def test_typing_over_the_first_line_of_a_paragraph_does_not_part_it_from_the_next(text, expected):
    lines = tuple((Span(word, (0, 20 * at, 9, 20 * at + 9), None, (at,)),) for at, word in enumerate(("xx", "then")))
    draft = Draft.of(Page(1, (0, 0, 9, 29), (Block(Kind.PARAGRAPH, (0, 0, 9, 29), (0, 1), lines=lines),)))
    apply(draft, [Correction(Change.LINE, draft.rows[0].ink, text)])
    assert WRITERS["markdown"].page(draft.finished(), {}).strip() == expected

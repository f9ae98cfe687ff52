import json

import pytest
from formulas import inked

from hmmrec.calculator.readings import answer_readings
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.errors import NotationError
from hmmrec.evaluation import evaluate
from hmmrec.notation.formula import to_grid, to_layout, walk
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.json_writer import hypothesis_json
from hmmrec.notation.label_graph import to_lg
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.latex_writer import grid_to_latex, to_latex
from hmmrec.notation.mathml import to_mathml
from hmmrec.notation.svg import to_svg
from hmmrec.notation.symbols import word_label, word_of
from hmmrec.notation.typst_writer import to_typst
from hmmrec.server.mathpix.asciimath import to_asciimath


def with_words(latex, *words):
    """Return a layout in which each @ is the next of the words."""
    grid = parse_latex(latex)
    for node, word in zip([node for node in walk(grid) if node.label == "@"], words, strict=True):
        node.label = word_label(word)
    return to_layout(grid)


def test_a_word_comes_back_from_its_label():
    for word in ("if", "m", "isn't", "s.t.", "x-ray", "für"):
        assert word_of(word_label(word)) == word
    assert word_of("x") is word_of(r"\text{a b}") is word_of(r"\textcircled{1}") is None
    for text in ("", "a}b", r"\input", "a--b", "2", "a b", 'a"'):
        with pytest.raises(NotationError, match="not a word"):
            word_label(text)


@pytest.mark.parametrize(
    ("formula", "words", "latex", "typst", "asciimath"),
    [
        ("x@x>0", ["if"], r"x\ \text{if}\ x>0", 'x "if" x > 0', r'x\ "if"\ x>0'),
        ("5@^2/@", ["km", "h"], r"5\ \text{km}^{2}/\text{h}", '5 "km"^2 \\/ upright("h")', r'5\ "km"^(2)//"h"'),
        ("(@),@", ["it's", "so"], r"(\text{it's}),\ \text{so}", '("it\'s"), "so"', '("it\'s"),\\ "so"'),
    ],
)
def test_a_word_is_set_as_text_with_room_round_it(formula, words, latex, typst, asciimath):
    layout = with_words(formula, *words)
    assert (to_latex(layout), to_typst(layout), to_asciimath(to_grid(layout))) == (latex, typst, asciimath)


def test_markup_shows_the_word():
    ink, layout = inked(with_words("(x)@y", "i.e."))
    assert "</mrow><mtext>&#xA0;</mtext><mtext>i.e.</mtext><mtext>&#xA0;</mtext><mi>y</mi>" in to_mathml(layout)
    assert ">i.e.</text>" in to_svg(ink, layout)


@pytest.mark.parametrize("truth", [r"x\text{ isn't }y^2", "xisn'ty^2"])
def test_a_word_in_any_format_is_scored_as_its_letters(tmp_path, truth):
    ink, layout = inked(with_words("x@y^2", "isn't"))
    decoded = {"hypotheses": [hypothesis_json(Hypothesis(to_latex(layout), 1.0, layout.symbols, layout.relations))]}
    (tmp_path / "truth.tex").write_text(truth)
    files = {"a.inkml": to_inkml(ink, layout), "b.lg": to_lg(ink, layout), "c.json": json.dumps(decoded)}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        (result,) = evaluate(tmp_path / "truth.tex", tmp_path / name).results
        assert result.errors == {"symbol_graph": 0, "tokens": 0, "lenient": 0}


@pytest.mark.parametrize(
    ("formula", "words", "typed"),
    [
        ("5@+300@", ["km", "m"], "5km+300m"),
        ("2x+1@x=3", ["when"], "2x+1whenx=3"),
        (r"f(x)=\begin{cases}x&@x>0\\7&@\end{cases}\\f(2)+f(-2)", ["if", "otherwise"], "2+7"),
    ],
)
def test_the_calculator_reads_words_as_their_letters(formula, words, typed):
    answer, expected = (answer_readings([grid]) for grid in (to_grid(with_words(formula, *words)), parse_latex(typed)))
    assert answer.error is None and answer.results[-1].endswith(expected.results[-1].split("=")[-1])


@pytest.mark.parametrize(
    "latex",
    [
        r"\underline{a\qquad b}",
        r"\begin{cases} x=1\qquad(1) \\ y=2\qquad(2) \end{cases}",
        r"\begin{array}{r} 1 \\ \hline \hline 2 \end{array}",
    ],
)
def test_inner_gaps_and_double_rules_are_kept(latex):
    assert grid_to_latex(to_grid(to_layout(parse_latex(latex)))) == latex

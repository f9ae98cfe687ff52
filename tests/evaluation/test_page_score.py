import random

import pytest
from rapidfuzz.distance import Levenshtein

from hmmrec.evaluation.pages.matching import PageScore, score_page
from hmmrec.evaluation.pages.output import Output
from hmmrec.evaluation.pages.pieces import read_pieces


def faults(truth, output):
    """Return the formulas that are not whole, the token errors, the words not read, and the surplus."""
    score = score_page(truth, output)
    return score.formulas - score.whole, score.errors, score.words - score.read, score.surplus


def test_the_counts_of_a_page_add_up():
    score = score_page("Let $x+y=12$ and $z$ be odd.\n$a+b=c$", "Lot $x+y=13$ and $z$ be odd.\n$a+b=c$ $q$")
    assert score == PageScore(
        formulas=2, whole=1, tokens=11, errors=1, words=4, read=3, size=16, surplus=1, lines=2, in_order=2
    )
    assert sum([score, score], PageScore()) == PageScore(4, 2, 22, 2, 8, 6, 32, 2, 4, 4)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("$a+b=c$ $d+e=f$", r"$a+b=c\qquad d+e=f$"),
        ("$a+b=c$ $d+e=f$", "$a+b=c d+e=f$"),
        ("$a+b=c$, $d+e=f$.", "$a+b=c, d+e=f.$"),
        ("$a+b=c$\n$=d+e+f$", "$$\n\\begin{aligned} a+b &= c \\\\ &= d+e+f \\end{aligned}\n$$"),
        ("$a+b=c$ (3)", r"$$a+b=c \tag{3}$$"),
        ("(3) $a+b=c$\n$d+e=f$", r"$$\begin{aligned}a+b&=c\\d+e&=f\end{aligned}\tag{3}$$"),
        ("$a+b=c$ (3)\n$d+e=f$", r"$$\begin{aligned}a+b&=c && \text{(3)}\\d+e&=f\end{aligned}$$"),
        (r"$(\frac{a}{b})^2$", r"\( \left(\frac ab\right)^{2} \)"),
        ("$a+b=c$ for all $x>y+1$", r"$a+b=c\ \text{for all}\ x>y+1$"),
        (r"$x\equiv y+1$ mod $7^2$", r"$x\equiv y+1\bmod 7^2$"),
        ("take 18 bits for a word", "take $18$ bits for $a$ word"),
        ("$x+y=18$", "x $+y=$ 18"),
        ("$a+b=c$\nside note\n$d+e=f$", "$d+e=f$\n$a+b=c$\nside note"),
        ("$x+y=18$", r"$\boxed{x+y=18}$"),
        ("$x+y=18$", r"$x+y=\underline{\underline{18}}$"),
        ("Euler's Theorem:\nwell-known\n![](figure)", "# EULERS *theorem*\n\n- well known!\n\n![figure](a-1.svg)"),
        ("cost & time 5 $\\$$ x_y", "| cost \\& | time |\n| --- | --- |\n| 5 \\$ | x\\_y |"),
        ("$a$ & $b$ → $c$", r"$a\&b\to c$"),
    ],
)
def test_what_a_reader_would_not_mind_costs_nothing(one, other):
    assert faults(one, other) == faults(other, one) == (0, 0, 0, 0)


@pytest.mark.parametrize(
    ("truth", "output", "expected"),
    [
        ("so $x+y=1$", "", (1, 5, 1, 0)),
        ("$x+y=1$", "$x+y=2$", (1, 1, 0, 0)),
        ("$x+y=1$", "$x+y=12$", (1, 1, 0, 1)),
        ("$x+y=1$", "$x+y=1.5$", (1, 1, 0, 2)),
        ("$x+y=1$", "$-x+y=1$", (1, 1, 0, 1)),
        ("$x+y=1$", r"$\frac{x+y=1}{q}$", (1, 2, 0, 6)),
        ("$x+y=1$", "$x+y=1$ $qq$ junk", (0, 0, 0, 3)),
        ("$x+y=1$", "$x+y=1$ $x+y=1$", (0, 0, 0, 5)),
        ("$x+y=1$ $x+y=1$", "$x+y=1$", (1, 5, 0, 0)),
        ("$x+y=1$ $x+y=1+z$", "$x+y=1+z$", (1, 5, 0, 0)),
        ("$x+y=1+z$ $x+y=1$", "$x+y=1$", (1, 7, 0, 0)),
        ("$x+y=1$", "$a-b=2$", (1, 5, 0, 5)),
        ("$a+b=c$ $d+e=f$", "$a+b=c q+e=f$", (1, 1, 0, 0)),
        ("$ax+b=c$", "ax $+b=c$", (1, 2, 0, 1)),
        ("$x+y=1$", r"$\underline{x}+y=1$", (1, 2, 0, 2)),
        ("the the cat", "the cat", (0, 0, 1, 0)),
        ("since", "$since$", (0, 0, 1, 3)),
        ("since", "sinse", (0, 0, 1, 0)),
        ("since", "table", (0, 0, 1, 1)),
        ("a 7", "$qa+71$", (0, 0, 2, 5)),
        ("word", "word\n. . .", (0, 0, 0, 3)),
        ("the [?] cat $x+[?]=1$", "the black cat $x+y=1$", (0, 0, 0, 0)),
        ("the cat", "the [?]", (0, 0, 1, 0)),
    ],
)
def test_what_a_reader_would_correct_costs(truth, output, expected):
    assert faults(truth, output) == expected


def test_the_best_stretch_is_that_of_a_search_through_all():
    rng = random.Random(0)
    for _ in range(200):
        formula, text = ("".join(rng.choices("xyz", k=rng.randint(1, most))) for most in (6, 12))
        output = Output(read_pieces(f"${text}$"))
        taken = rng.randrange(len(text))
        output.claim(taken, rng.randint(taken, len(text)))
        spans = [(a, b) for a in range(len(text) + 1) for b in range(a, len(text) + 1) if output.is_free(a, b)]
        start, end, errors = output.best_stretch(read_pieces(f"${formula}$")[0])
        assert errors == min(Levenshtein.distance(formula, text[a:b]) for a, b in spans)
        assert output.is_free(start, end) and errors == Levenshtein.distance(formula, text[start:end])


def test_any_text_is_scored_and_matches_itself():
    rng = random.Random(0)
    parts = r"$ $ $ $$ \\ & { } ^ x 12 . , so \text{if} \frac \quad \begin{matrix} \end{matrix} [?] \( \) é ² \hline"
    for _ in range(300):
        one, other = ("".join(rng.choices([*parts.split(), " ", "\n"], k=14)) for _ in range(2))
        assert faults(one, one) == (0, 0, 0, 0), one
        score = score_page(one, other)
        assert score.whole <= score.formulas and score.errors <= score.tokens and score.read <= score.words

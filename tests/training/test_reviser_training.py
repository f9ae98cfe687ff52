"""The reviser's corpus, the doubts that are put into it, and its recipe."""

import numpy as np
import pytest
from scipy.special import softmax

from hmmrec.ink.cleaning import clean
from hmmrec.language.revising import NO_OPTION, Reviser, Tokens
from hmmrec.language.tokens import END
from hmmrec.model import load_model
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.corpora.examples import from_aligned
from hmmrec.training.corpora.material import Material
from hmmrec.training.corpora.page_tokens import page_tokens
from hmmrec.training.recipes import pages
from hmmrec.training.recipes.plan import Plan
from hmmrec.training.synthesis.doubts import Doubts
from hmmrec.training.synthesis.pen_font import write
from hmmrec.training.synthesis.stream import Stream

TOKENS = Tokens(["x", "2", "z", "="], ["let", "if"])
X, TWO, Z, EQUALS = map(TOKENS.of_label, TOKENS.labels)


def test_a_page_becomes_its_words_and_formulas_line_after_line():
    text = "Let $x=2$, say.\n\n![](figure)\n\n$$z \\text{ if }\nx$$"
    let, rare, condition = map(TOKENS.of_word, ("let", "say", "if"))
    assert page_tokens([text], TOKENS, False, 1).tolist() == [
        *(let, X, EQUALS, TWO, END, rare, TOKENS.line),
        *(Z, END, condition, X, END, TOKENS.line),
    ]


def test_a_token_draws_a_doubt_as_often_as_that_doubt_allows_it():
    options = np.array([[TWO, Z, X, X, X], [Z, TWO, X, X, X]])
    scores = np.array([[0, -2.6, *[NO_OPTION] * 3], [0, -20, *[NO_OPTION] * 3]])
    doubts = Doubts.among([(options, scores, np.full(2, 1e4))], TOKENS, np.zeros(len(TOKENS)))
    drawn, logs = doubts.drawn(np.tile([TWO, Z, EQUALS], (4000, 1)), np.random.default_rng(0))
    assert (drawn[:, ::2, 0] == [TWO, EQUALS]).mean() > 0.999
    assert (drawn[:, 1, 0] == TWO).mean() == pytest.approx(0.1 / 1.1, abs=0.02)
    assert np.exp(logs).sum(axis=2) == pytest.approx(1, abs=1e-4)


@pytest.mark.usefixtures("small_batches")
def test_the_recipe_writes_a_reviser_that_reads_pages_of_any_length(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "_DOUBTED", 10)
    ink, layout = write("2x+3=17")
    example = from_aligned(clean([stroke.points for stroke in ink.strokes]), layout)
    stream, texts = Stream(Material([example], [1], formulas=[["x=3"]])), ["so $2x+3=17$ and $x=7$"] * 40
    files, sections = pages.train_reviser(stream, load_model(None), [texts] * 3, Plan(steps=2), tmp_path)
    pages.write_pages(None, files, sections, tmp_path / "pages")
    reviser = Reviser(ModelFolder(tmp_path / "pages", kinds=None))
    assert sorted(reviser.tokens.words) == ["and", "so"]
    for count in (3, 2100):
        gains = reviser.gains([[(reviser.tokens.of_label(label), -n) for n, label in enumerate("xX")]] * count)[:, :2]
        assert len(gains) == count and np.exp(gains) @ softmax([0, -1]) == pytest.approx(np.ones(count), abs=1e-3)

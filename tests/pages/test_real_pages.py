"""Floors under the shipped models on real pages, a few points below what they reach. They need the corpus."""

import shutil

import pytest

import hmmrec


@pytest.mark.parametrize(
    ("kind", "step", "whole", "errors", "words"), [("ink", 6, 36, 15, 68), ("photos", 11, 14, 25, 78)]
)
def test_real_pages_are_read_no_worse(corpus, tmp_path, kind, step, whole, errors, words):
    folder = corpus("student-pages") / kind / "tune"
    for markdown in sorted(folder.glob("*.md"))[::step]:
        for file in folder.glob(f"{markdown.stem}.*"):
            shutil.copy(file, tmp_path)
    scores = hmmrec.evaluate(tmp_path, pages=True).summary()["pages"]
    assert scores["formulas_whole"] > whole and scores["error_rate"] < errors and scores["words_read"] > words


@pytest.mark.parametrize(("name", "language"), [("tune-languages/w177-03", "es"), ("tune/w040-02", "en")])
def test_the_language_of_a_loose_hand_is_found_from_few_words(corpus, name, language):
    (page,) = hmmrec.convert(corpus("student-pages") / "ink" / f"{name}.json").pages
    assert page.language == language

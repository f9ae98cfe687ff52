"""Forced alignment of synthetic pages with their transcriptions, by the shipped models."""

import numpy as np
import pytest
from written_pages import LINES, photographed, save_page, written_page

from hmmrec.aligning.ink import align_ink
from hmmrec.aligning.picture import align_picture
from hmmrec.aligning.transcription import read_transcription
from hmmrec.cli import main
from hmmrec.model.pictures import PictureModel
from hmmrec.notation.latex_writer import to_latex
from hmmrec.pictures.contrast import grey_of
from hmmrec.storage.model_folder import ModelFolder
from hmmrec.training.aligning import lessons, pages
from hmmrec.training.corpora.transcribed import transcribed_pages
from hmmrec.training.synthesis.pen_font import write
from hmmrec.words.reader import shipped_word_reader


def aligned(recognizer, strokes, lines=LINES):
    return align_ink(recognizer._model, shipped_word_reader(), strokes, read_transcription("\n".join(lines)))


def test_markdown_becomes_lines_of_words_and_formulas():
    markdown = "# Roots\n\n![](figure)\n- So $x>0 \\text{ if } v_{\\text{max}}=2$, costs \\$5\n<!-- a note -->"
    lines = read_transcription(markdown)
    assert [[item.text for item in line] for line in lines] == [
        ["Roots"],
        ["So", "x>0", "if", r"v_{\text{max}}=2", ",", "costs", "$5"],
    ]
    assert [item.formula for item in lines[1]] == [None, 0, None, 0, None, None, None]
    assert not lines[1][3].spaced and lines[1][1].spellings[0].labels == ("x", ">", "0")


def test_a_formula_is_halved_before_a_sign_and_never_within_a_matrix():
    ((item,),) = read_transcription(r"$f(a+b)=\begin{pmatrix}1&2\end{pmatrix}$")
    assert ["".join(half.labels) for half, _ in item.spellings[0].halves()] == ["f(a+b)", "=(12)"]


def test_every_word_and_symbol_gets_its_own_strokes(recognizer):
    strokes, numbers = written_page()
    alignment = aligned(recognizer, strokes)
    assert {found.text: found.strokes for found in alignment.found} == numbers
    assert (alignment.tally.aligned, alignment.tally.formulas, alignment.tally.lost) == (5, 5, 0)
    for found in (found for found in alignment.found if found.parts):
        owners = [found.parts[0].labels[symbol] for *_, symbol in found.parts[0].pieces]
        truth = write(found.text)[1].symbols
        assert owners == [next(s.label for s in truth if n in s.strokes) for n in range(len(owners))]


def test_the_order_of_the_lines_is_not_relied_on(recognizer):
    strokes, numbers = written_page()
    assert {found.text: found.strokes for found in aligned(recognizer, strokes, LINES[::-1]).found} == numbers


def test_joined_symbols_are_cut_apart(recognizer):
    strokes, numbers = written_page(("$2a+3=17$", "$5+23=a$"))
    at = numbers["5+23=a"][0] + write("5+23=a")[1].symbols[2].strokes[-1]
    strokes[at : at + 2] = [np.concatenate(strokes[at : at + 2])]
    (part,) = aligned(recognizer, strokes, ("$2a+3=17$", "$5+23=a$")).found[1].parts
    assert [part.labels[symbol] for stroke, *_, symbol in part.pieces if stroke == at] == ["2", "3"]


def test_a_cancelled_term_is_kept_and_its_slash_is_not(recognizer):
    strokes, numbers = written_page()
    term = np.concatenate([strokes[n] for n in numbers["2x+3=17"][:3]])
    (left, top), (right, bottom) = term.min(axis=0), term.max(axis=0)
    alignment = aligned(recognizer, [*strokes, np.linspace((left - 10, bottom + 15), (right + 10, top - 15), 20)])
    assert alignment.tally.aligned == 5 and [stroke for stroke, _ in alignment.others] == [len(strokes)]


def test_a_slip_in_the_transcription_costs_only_its_own_part(recognizer):
    written, slip = "2x+3y=17a+5b-c", "2x+3y=17a+5b+2-c"
    alignment = aligned(recognizer, written_page([*LINES, f"${written}$"])[0], [*LINES, f"${slip}$"])
    last = alignment.found[-1]
    assert alignment.tally.aligned == 5 and not last.whole
    assert last.parts and all("".join(part.labels) in written for part in last.parts)


def test_a_picture_gets_the_places_of_its_words_and_symbols(recognizer):
    grey = grey_of(np.asarray(photographed(written_page()[0])))
    alignment = align_picture(
        PictureModel(recognizer._model), shipped_word_reader(), grey, read_transcription("\n".join(LINES))
    )
    assert (alignment.tally.aligned, alignment.tally.located) == (5, 2)
    (fraction,) = alignment.found[2].parts
    middles = {label: (box[1] + box[3]) / 2 for label, box in zip(fraction.labels, fraction.boxes, strict=True)}
    assert middles["a"] < middles["-"] < middles["4"] and middles["2"] < middles["b"]


def test_alignments_are_kept_until_the_page_or_its_transcription_changes(tmp_path, monkeypatch):
    save_page(tmp_path / "ann-1.json")
    calls = []
    monkeypatch.setattr(pages, "align_ink", lambda *given: calls.append(1) or align_ink(*given))

    def formulas():
        (page,) = pages.align_pages(transcribed_pages(tmp_path, []), pages.Aligner(), 1, [])
        return [to_latex(example.layout()) for example in lessons.examples(page)]

    assert formulas() == formulas() and len(calls) == 1
    (tmp_path / "ann-1.md").write_text("\n".join(LINES).replace("x=7", "X=7"))
    assert "X=7" in formulas() and len(calls) == 2


@pytest.mark.usefixtures("small_batches")
def test_train_learns_from_pages_in_rounds_and_skips_the_bad_ones(tmp_path, capsys):
    save_page(tmp_path / "pages" / "ann-1.json")
    save_page(tmp_path / "pages" / "bob-1.json", markdown=r"Entirely unrelated $\int\psi\nabla\Omega\otimes\Xi$")
    (tmp_path / "pages" / "cy-1.json").write_text('{"strokes": [[1, 2, 3')
    (tmp_path / "pages" / "cy-1.md").write_text("so $x=1$")
    options = "--from neural --only symbols --steps 2 --rounds 2 --jobs 1".split()
    assert main(["train", str(tmp_path / "pages"), *options, "--out", str(tmp_path / "model")]) == 0
    messages = capsys.readouterr().err
    assert messages.count("aligned 5 of 6 formulas and 2 of 4 words in pages of ink") == 2
    assert "bob-1.json: not aligned: the writing does not look like its transcription" in messages
    assert "cy-1.json" in messages
    assert ModelFolder(tmp_path / "model").digests["symbols.onnx"] != ModelFolder.find("neural").digests["symbols.onnx"]


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_a_transcription_has_the_same_lines_however_they_end(ending):
    lines = read_transcription(ending.join(["# Roots", "", "Find $x$", "now"]))
    assert [[item.text for item in line] for line in lines] == [["Roots"], ["Find", "x"], ["now"]]

"""The probabilities of a page's formulas are fitted to what its transcription makes of them."""

import pytest
from written_pages import written_page

from hmmrec.evaluation.pages.blame import wrong_tokens
from hmmrec.notation.document import Span
from hmmrec.notation.layout import Layout
from hmmrec.pages.finding.ink import InkPage
from hmmrec.pages.lattice.choosing import INK, shipped_tuning
from hmmrec.pages.lattice.settling import Deliberation
from hmmrec.pages.writing import lattice_of
from hmmrec.recognizer import page_reader

LINES = ["$2+3=5$", "$4+7=11$", "$3+4=7$", "$5+5=10$", "$7-4=3$", "$5-3=2$", "$6+2=8$"]


def test_errors_are_charged_to_the_spans_that_have_them():
    box, formula = (0, 0, 1, 1), Layout((), ())
    spans = [Span("so", box), Span("x+1=3", box, formula), Span("y+2=7", box, formula), Span("junk", box)]
    assert wrong_tokens(spans, "so $x+1=3$\n\n$y+2=5$") == [0, 0, 1, 1]


@pytest.mark.parametrize(("end", "low", "high"), [("$", 0.9, 1), ("+9$", 0, 0.1)])
def test_a_formula_that_is_cut_short_counts_as_wrong(recognizer, end, low, high):
    page_tuning = pytest.importorskip("hmmrec.training.recipes.page_tuning")
    readers = page_reader(recognizer).readers
    proposals = lattice_of(InkPage(readers, dict(enumerate(written_page(LINES)[0])), {}, True, None))[0]
    page = page_tuning.tuning_page(proposals, shipped_tuning(INK), "\n\n".join(line[:-1] + end for line in LINES))
    tuning = readers.model.tuning.page
    tuning = tuning._replace(calibration=page_tuning.calibration([page], readers.model, tuning))
    deliberation = Deliberation(page.formulas, readers.model, tuning)
    assert deliberation.deliberate() and len(page.spans) == len(LINES)
    assert all(low < deliberation.span(span, number).probability < high for number, span in enumerate(page.spans))

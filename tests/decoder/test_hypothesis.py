from formulas import inked

from hmmrec import Hypothesis
from hmmrec.notation.latex_writer import to_latex


def reading(latex):
    layout = inked(latex)[1]
    return Hypothesis(to_latex(layout), 1.0, layout.symbols, layout.relations)


def test_a_reading_spells_itself_in_mathml_and_typst():
    half = reading(r"\frac12")
    assert half.typst == "frac(1, 2)"
    assert half.mathml.endswith("<mfrac><mn>1</mn><mn>2</mn></mfrac></math>")


def test_jupyter_gets_latex_that_mathjax_knows():
    assert reading(r"x^2\textcircled{1}")._repr_latex_() == r"$\displaystyle x^{2}\text{①}$"

"""What is typed or written in a search box."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

from hmmrec.conversion.pages import arranged, see_page
from hmmrec.formats import from_points
from hmmrec.formats.parts import RawPage
from hmmrec.library.draft import Draft, as_typed
from hmmrec.notation.typed.lines import guessed
from hmmrec.recognizer import Recognizer, page_reader
from hmmrec.retrieval.tokens import LONGEST_QUERY, Term, terms_of
from hmmrec.server.schema import Profile

MOST_HITS = 50
_READINGS, _MOST_STROKES = 5, 300


class Typed(BaseModel):
    model_config = ConfigDict(extra="forbid")

    query: str

    def terms(self) -> list[Term]:
        """Raises `HmmrecError`. A query without dollar signs is parted into words and maths as a typed line is."""
        if "$" in (query := self.query.strip()[: LONGEST_QUERY + 1]):
            return terms_of(query)
        text, is_formula = guessed(query, any(sign in query for sign in "=+<>^_\\("))
        return terms_of(f"${text}$" if is_formula and "$" not in text else text)


class Written(BaseModel):
    model_config = ConfigDict(extra="forbid")

    strokes: Annotated[list[Any], Field(max_length=_MOST_STROKES)]
    profile: Profile = None

    def readings(self, recognizer: Recognizer, language: str = "auto") -> list[str]:
        """Return queries, best first: the ink as a line of a page, and then as one formula. Raises `InkError`."""
        ink = from_points(self.strokes)
        page = arranged(see_page(page_reader(recognizer, language), RawPage(1, ink)), 1)
        spans = tuple(span for row in Draft.of(page).rows for span in row.spans)
        others = [text for text, _ in spans[0].alternatives[:2]] if len(spans) == 1 and not spans[0].layout else []
        formulas = (f"${own.latex}$" for own in recognizer.recognize(ink, _READINGS) if own.latex)
        return [*dict.fromkeys(filter(None, [as_typed(spans), *others, *formulas]))][:_READINGS]

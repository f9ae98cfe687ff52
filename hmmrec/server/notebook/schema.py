"""The bodies of the pad's own requests. A stroke is named by an id, which grows in the order of writing."""

from typing import Annotated, Literal

from pydantic import Base64Bytes, BaseModel, ConfigDict, Field

from hmmrec.layout.cutting import MOST_STROKES
from hmmrec.notation.document import Kind
from hmmrec.notation.layout import KINDS
from hmmrec.server import queries
from hmmrec.server.schema import Label, Latex, Profile

Id = Annotated[int, Field(ge=0, lt=2**53, strict=True)]
Coordinate = Annotated[float, Field(ge=-1e9, le=1e9)]
Box = tuple[Coordinate, Coordinate, Coordinate, Coordinate]
Probability = Annotated[float, Field(ge=0, le=1.001)]
Name = Annotated[str, Field(min_length=1, max_length=80)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Stroke(_Request):
    id: Id
    points: list[tuple[Coordinate, Coordinate]] = Field(min_length=1)


class Pin(_Request):
    """These strokes are one symbol. With a `place`, only that one of the symbols joined in the stroke is meant."""

    ids: list[Id] = Field(min_length=1, max_length=MOST_STROKES)
    label: Label | None = None
    place: int | None = Field(None, ge=0)


class Text(_Request):
    """Words, or a formula's LaTeX."""

    text: Latex
    formula: bool


class Correction(Text):
    ids: list[Id] = Field(min_length=1)


class Typed(Text):
    id: Id
    box: Box


class Change(_Request):
    """What has changed in the ink since the server gave `revision`, which is 0 for an empty page.

    A stroke whose id is known has been moved. Pins, corrections and typed lines are always given in full.
    more: further strokes follow, so the page is not read yet. review: the pen rests.
    """

    notebook: Name
    revision: int = 0
    strokes: list[Stroke] = []
    erased: list[Id] = []
    more: bool = False
    review: bool = False
    pins: list[Pin] = []
    corrections: list[Correction] = []
    typed: list[Typed] = []
    profile: Profile = None


class OtherLabel(BaseModel):
    label: Label
    probability: Probability = 1


class Symbol(OtherLabel):
    strokes: list[Id] = []
    alternatives: list[OtherLabel] = []


class Relation(BaseModel):
    parent: int = Field(ge=0)
    child: int = Field(ge=0)
    kind: str = Field(pattern=f"^(?:{'|'.join(KINDS)})$")
    gap: bool = False


class Alternative(BaseModel):
    text: Latex
    probability: Probability


class Span(BaseModel):
    """A word or a formula, as the pad got it from here or from ``/v1/convert``. Only the former has symbols."""

    text: Latex
    formula: bool
    box: Box = (0, 0, 0, 0)
    strokes: list[Id] = []
    probability: Probability = 1
    alternatives: list[Alternative] = []
    symbols: list[Symbol] = []
    relations: list[Relation] | None = None
    attached: bool = False


class Spelling(Span):
    """line: it is a line of its own, and no correction. guess: `formula` holds only if the text could be either."""

    line: bool = False
    guess: bool = False


class Labels(_Request):
    labels: list[Label]


class Lines(_Request):
    lines: list[list[Span]]


class Search(queries.Typed):
    """indexes: as ``index`` gave them."""

    indexes: list[Base64Bytes] = Field(max_length=1000)


class Block(BaseModel):
    """drawing: a PNG file of a figure."""

    kind: Kind
    box: Box
    strokes: list[Id] = []
    probability: Probability = 1
    lines: list[list[Span]] = []
    rows: list[list[list[Span]]] = []
    marker: str = Field("", max_length=80)
    tags: list[str] = []
    typed: bool = False
    drawing: Base64Bytes | None = None


class Page(_Request):
    """original: a PNG or JPEG file of all that is in `box`."""

    box: Box
    blocks: list[Block]
    original: Base64Bytes | None = None


class Export(_Request):
    """fragment: leave out what a whole document begins and ends with, and the files of figures."""

    to: Literal["markdown", "latex", "typst", "html", "json"]
    name: str = Field(max_length=200)
    pages: list[Page]
    fragment: bool = False


class Part(_Request):
    """A span, with the kind and the marker of its block. A mark or a figure is a span without text.

    inline: it goes on with the line of the part before. opens: it begins a page, such as a photo.
    """

    span: Span
    kind: Kind = Kind.FORMULA
    marker: str = Field("", max_length=80)
    inline: bool = False
    opens: bool = False


class Work(_Request):
    """A page's formulas and all else that is on it, in reading order. notebook: the one that has their ink."""

    formulas: list[Part]
    notebook: Name | None = None


class Question(Work):
    """chosen: the place of the formula to be worked out, if it is not the last. window: what its plot is to show."""

    chosen: int | None = None
    window: tuple[Coordinate, Coordinate, Coordinate, Coordinate] | None = None

"""The bodies of requests and answers, from which the OpenAPI schema is made."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, WithJsonSchema

from hmmrec.calculator.answer import Plot, Verdict
from hmmrec.formats.limits import MAX_STROKES

MAX_NBEST = 100

_NUMBERS = {"type": "array", "items": {"type": "number"}}
_POINT = {
    "anyOf": [
        {**_NUMBERS, "minItems": 2},
        {"type": "object", "required": ["x", "y"], "properties": {"x": {"type": "number"}, "y": {"type": "number"}}},
    ]
}
COLUMNS = {
    "type": "object",
    "required": ["x", "y"],
    "properties": {axis: {"type": "array", "items": _NUMBERS} for axis in "xy"},
}

# The ink readers check strokes, and name the stroke and the point at fault.
Strokes = Annotated[
    Any,
    WithJsonSchema({"anyOf": [{"type": "array", "items": {"type": "array", "items": _POINT}}, COLUMNS]}),
    Field(description="In the order written, y down, in any units.", examples=[[[[0, 0], [0, 40]]]]),
]
StrokeNumbers = Annotated[
    list[Annotated[int, Field(ge=0, lt=MAX_STROKES, strict=True)]],
    Field(min_length=1, max_length=MAX_STROKES, description="Counted from 0, without empty strokes."),
]
Label = Annotated[str, Field(min_length=1, max_length=80)]
Latex = Annotated[str, Field(max_length=20_000)]
Profile = Annotated[str | None, Field(max_length=80, description="A writer profile's name; null for a guest.")]
Language = Literal["auto", "en", "de", "es", "fr", "it", "pt"]
Symbols = Annotated[list[Label], Field(min_length=1, max_length=2000)]
Vocabulary = Annotated[
    Literal["all", "crohme", "school", "arithmetic"] | Symbols | None,
    Field(description="The name of a vocabulary, or the symbols that may be read; null for the server's own."),
]
Context = Annotated[
    list[Annotated[str, Field(max_length=2000)]],
    Field(max_length=100, description="The LaTeX of the formulas that come before, the nearest last."),
]
Nbest = Annotated[int, Field(ge=1, le=MAX_NBEST, strict=True)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")  # a misspelt option must not go unnoticed


class Pin(_Request):
    """These strokes are one symbol, with this label if it is given."""

    strokes: StrokeNumbers
    label: Label | None = None


class JoinedLabel(_Request):
    """A label for one of the symbols that share a stroke."""

    stroke: int = Field(ge=0, lt=MAX_STROKES, strict=True)
    place: int = Field(ge=0, strict=True, description="Which of the symbols that list the stroke, counted from 0.")
    label: Label


class InkRequest(_Request):
    strokes: Strokes
    pins: list[Pin] = Field([], max_length=MAX_STROKES)
    joined_labels: list[JoinedLabel] = Field([], max_length=200)
    profile: Profile = None
    vocabulary: Vocabulary = None
    language: Language = Field("auto", description="Of the words, where the ink is read as a page.")
    context: Context = []


class RecognizeRequest(InkRequest):
    nbest: Nbest = 1


class InkmlRequest(InkRequest):
    latex: Latex | None = Field(None, description="The reading to annotate with, if not the first.")


class CalculateRequest(InkRequest):
    """Either `strokes` or `latex`."""

    strokes: Strokes = None
    latex: Latex | None = None
    check: bool = Field(False, description="Also give a verdict on each line of working.")


class ClassifyRequest(_Request):
    strokes: Strokes
    nbest: Nbest = 10
    profile: Profile = None


class TypesetRequest(_Request):
    latex: Latex


class LabelledSymbol(_Request):
    label: Label
    strokes: StrokeNumbers


class LearnRequest(_Request):
    """An ink, and those of its symbols whose labels are certain."""

    strokes: Strokes
    symbols: list[LabelledSymbol] = Field(min_length=1, max_length=MAX_STROKES)


class Refusal(BaseModel):
    error: str = Field(description="The cause, in one line.")
    error_info: dict[str, str] | None = Field(None, description="On Mathpix's routes only: `id` and `message`.")


class Alternative(BaseModel):
    label: str
    probability: float


class Symbol(Alternative):
    strokes: list[int] = Field(description="A stroke may be in no symbol, or in two that were written joined.")
    alternatives: list[Alternative]


class Relation(BaseModel):
    """`parent` and `child` index the symbols."""

    parent: int
    child: int
    kind: str
    gap: bool = Field(False, description="Given only where the relation crosses a wide gap.")


class Typeset(BaseModel):
    latex: str
    mathml: str


class Hypothesis(Typeset):
    probability: float
    symbols: list[Symbol]
    relations: list[Relation]


class Readings(BaseModel):
    hypotheses: list[Hypothesis]


class Match(BaseModel):
    latex: str
    probability: float
    unicode: str | None
    package: str | None
    mode: str | None


class Matches(BaseModel):
    hypotheses: list[Match]


class Step(BaseModel):
    latex: str
    verdict: Verdict
    reason: str


class Calculation(BaseModel):
    read: Typeset
    rank: int = Field(description="Which reading was used, from 1.")
    results: list[Typeset]
    notes: list[str]
    plot: Plot | None
    error: str | None = Field(description="Why and where there is no answer.")
    error_strokes: list[int] = Field(description="The strokes of the symbol at fault, if known.")
    steps: list[Step] = Field(default=[], description="The verdicts, if `check` asks for them.")


class FileInk(BaseModel):
    strokes: list[list[list[float]]]
    more: bool = Field(description="The file holds further inks.")


class Status(BaseModel):
    version: str
    model: str
    extras: list[Literal["calc", "images"]]
    labels: dict[str, str] = Field(description="The labels that the model reads, each with its Unicode text.")


class ProfileSummary(BaseModel):
    name: str
    labels: dict[str, int] = Field(description="The number of samples of each label.")
    error: str | None = Field(None, description="Why the profile cannot be used.")


class Profiles(BaseModel):
    profiles: list[ProfileSummary]


class Sample(BaseModel):
    id: int
    label: str
    strokes: list[list[list[float]]]


class Samples(BaseModel):
    samples: list[Sample]


class Learned(BaseModel):
    ids: list[int]

"""The requests of the review's page. They change with it, and are no part of the HTTP API."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Number = Annotated[int, Field(ge=0, strict=True)]
Side = Annotated[float, Field(allow_inf_nan=False, ge=-1e15, le=1e15)]
Box = tuple[Side, Side, Side, Side]
Text = Annotated[str, Field(max_length=5000)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Edit(_Request):
    """It is about an `area` of the page, or else a row, one of its spans, or one of that span's glyphs.

    version: of the page that the numbers refer to. is_formula: if the user has said which the text is.
    """

    page: Number
    version: Text
    act: Literal["confirm", "type", "delete", "figure", "split", "join", "up", "down", "add"]
    row: Number | None = None
    span: Number | None = None
    glyph: Number | None = None
    area: Box | None = None
    text: Text = ""
    is_formula: bool | None = None


class Answer(_Request):
    """label: None passes the question over. struck_out: places among the members that were shown."""

    question: Text
    label: Text | None = None
    struck_out: list[Number] = Field([], max_length=100)


class Cutting(_Request):
    page: Number
    box: Box
    width: int = Field(ge=1, le=4000)

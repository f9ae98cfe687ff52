"""Mathpix's requests and answers. Its requests have many more fields, which are taken and ignored."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, WithJsonSchema

from hmmrec.server.schema import COLUMNS

_Delimiter = Annotated[str, Field(max_length=80)]
Delimiters = Annotated[list[_Delimiter], Field(min_length=2, max_length=2)]
Threshold = Annotated[float, Field(ge=0, le=1)]
Notation = Literal["mathml", "asciimath", "latex"]


class DataOptions(BaseModel):
    """The notations that `data` and `html` hold."""

    include_mathml: bool | None = None
    include_asciimath: bool | None = None
    include_latex: bool | None = None


class Options(BaseModel):
    formats: list[str] | None = Field(default=None, description='"data" and "html" add those fields to the answer.')
    data_options: DataOptions | None = None
    math_inline_delimiters: Delimiters | None = None
    math_display_delimiters: Delimiters | None = Field(default=None, description="For a displayed formula.")
    include_line_data: bool | None = None
    confidence_threshold: Threshold | None = None
    confidence_rate_threshold: Threshold | None = None


class Strokes(BaseModel):
    strokes: Annotated[Any, WithJsonSchema(COLUMNS)]


class StrokesRequest(Options):
    strokes: Strokes


class TextRequest(Options):
    src: str | None = Field(default=None, description="The file as a data URL. Any other URL is refused.")
    url: str | None = Field(default=None, description="Another name for `src`.")
    region: Any = Field(default=None, description="Refused: crop the picture first.")
    callback: Any = Field(default=None, description="Refused: the server calls no address.")


class PdfRequest(TextRequest):
    page_ranges: str | None = Field(default=None, max_length=1000, description='As "2,4-6". The last page is -1.')
    conversion_formats: dict[str, bool] | None = Field(default=None, description='"md", "html" or "tex.zip".')
    callback_url: Any = Field(default=None, description="Refused: the server calls no address.")


class Datum(BaseModel):
    type: Notation
    value: str


class ErrorInfo(BaseModel):
    id: str
    message: str


class LineData(BaseModel):
    """A line of words, a displayed formula, a table or a figure."""

    id: str
    type: Literal["text", "math", "table", "diagram"]
    cnt: list[tuple[int, int]] = Field(description="The corners of its box, clockwise from the top left.")
    included: bool = Field(description="Whether it is a part of the answer's `text`.")
    conversion_output: bool = Field(description="The same as `included`.")
    is_printed: bool
    is_handwritten: bool
    text: str | None = Field(default=None, description="With the line breaks before it. Joined, these are `text`.")
    confidence: float | None = None
    confidence_rate: float | None = None
    error_id: str | None = None


class Answer(BaseModel):
    """Fields that do not apply are left out."""

    request_id: str
    image_id: str | None = Field(default=None, description="For a file: the same as `request_id`.")
    version: str
    text: str = Field(description="The words, with each formula between the math delimiters.")
    latex_styled: str | None = Field(
        default=None, description="The bare LaTeX, if there is just one formula and no words."
    )
    confidence: float = Field(description="The probability that all of the reading is right.")
    confidence_rate: float = Field(description="The same for one symbol, as a geometric mean.")
    is_printed: bool = Field(description="Some of the text was typed in the file.")
    is_handwritten: bool
    line_data: list[LineData] | None = None
    data: list[Datum] | None = None
    html: str | None = None
    error: str | None = Field(default=None, description="A part was not read, or the reading is under a threshold.")
    error_info: ErrorInfo | None = None


class PdfStatus(BaseModel):
    pdf_id: str
    status: Literal["split", "completed", "error"]
    num_pages: int
    num_pages_completed: int
    percent_done: float
    conversion_status: dict[str, dict[str, str]]
    error: str | None = Field(default=None, description="Why the file, or some of its pages, could not be read.")
    error_info: ErrorInfo | None = None


class AppTokenRequest(BaseModel):
    expires: int = Field(
        default=300, ge=30, le=43_200, description="In seconds. At most 300 are given with a session id."
    )
    include_strokes_session_id: bool = False
    user_id: str | None = Field(default=None, max_length=200)


class AppToken(BaseModel):
    app_token: str
    app_token_expires_at: int = Field(description="In milliseconds since 1970.")
    app_id: str | None = None
    user_id: str | None = None
    strokes_session_id: str | None = None

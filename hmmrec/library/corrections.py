"""A correction: what the user has said of some ink. It names no place in a reading, so it outlasts any model."""

import base64
import secrets
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple

from hmmrec.errors import NotationError
from hmmrec.library.surfaces import FieldError, checked_box
from hmmrec.notation.document import Box
from hmmrec.notation.labels import checked_label

_PNG = b"\x89PNG\r\n\x1a\n"


class Change(StrEnum):
    LABEL = "label"  # of one glyph
    NOT_LABEL = "not"  # a label that a glyph does not have
    TEXT = "text"  # of a word or a formula
    LINE = "line"  # the text of a whole line, which may make it a heading or an item
    DELETE = "delete"
    FIGURE = "figure"
    SPLIT = "split"  # the ink begins a line of its own
    JOIN = "join"  # the line goes on the one before it
    MOVE = "move"
    ADD = "add"  # a typed line


OF_GLYPHS = (Change.LABEL, Change.NOT_LABEL)


class Anchor(NamedTuple):
    """Some ink of a page: its box, and its strokes unless it is in a picture.

    line: in place of ink, the name of a line that was typed. turn: which of the glyphs that share these strokes.
    """

    box: Box
    strokes: tuple[int, ...] = ()
    line: str = ""
    turn: int = 0


def new_name() -> str:
    return secrets.token_hex(8)


@dataclass(frozen=True)
class Correction:
    """at: what it is about; for ``add``, the line beside the new one. beside: for ``move``, the line to go beside.

    is_before: the added or moved line goes before that one. was: how the ink had been read, to tell the user by.
    """

    change: Change
    at: Anchor | None
    text: str = ""
    is_formula: bool = False
    was: str = ""
    beside: Anchor | None = None
    is_before: bool = False
    picture: bytes = field(default=b"", repr=False)
    name: str = field(default_factory=new_name)

    def __str__(self) -> str:
        if self.change in (Change.LABEL, Change.TEXT, Change.LINE):
            return f"{self.text} (confirmed)" if self.text == self.was else f"{self.was or 'unread ink'} → {self.text}"
        return f"{self.change} {self.text or self.was}".strip()

    def to_json(self) -> dict[str, Any]:
        anchors = {"at": self.at, "beside": self.beside}
        fields = {
            "name": self.name,
            "change": self.change.value,
            **{role: anchor and _without_defaults(anchor._asdict()) for role, anchor in anchors.items()},
            "text": self.text,
            "is_formula": self.is_formula,
            "was": self.was,
            "is_before": self.is_before,
            "picture": base64.b64encode(self.picture).decode(),
        }
        return _without_defaults(fields)

    @classmethod
    def from_json(cls, fields: Any) -> "Correction":
        """Raises `ValueError`, `TypeError` or `LookupError`."""
        change, at, beside = Change(fields["change"]), _anchor(fields.get("at")), _anchor(fields.get("beside"))
        text, was, picture = (checked_text(fields.get(name, "")) for name in ("text", "was", "picture"))
        drawing = base64.b64decode(picture)
        if (at is None and change is not Change.ADD) or (beside is None and change is Change.MOVE):
            raise FieldError("a correction has no place")
        if change is Change.FIGURE and not drawing.startswith(_PNG):
            raise FieldError("a figure is not a PNG file")
        try:
            text = checked_label(text) if change in OF_GLYPHS else text
        except NotationError as error:
            raise FieldError(str(error)) from None
        is_formula, is_before = bool(fields.get("is_formula")), bool(fields.get("is_before"))
        return cls(change, at, text, is_formula, was, beside, is_before, drawing, checked_text(fields["name"]))


def checked_text(value: Any) -> str:
    if not isinstance(value, str):
        raise TypeError(f"expected text, not {type(value).__name__}")
    return value.encode(errors="replace").decode()


def _without_defaults(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value}


def _anchor(fields: Any) -> Anchor | None:
    if fields is None:
        return None
    box, strokes = checked_box(fields["box"]), tuple(map(int, fields.get("strokes", ())))
    return Anchor(box, strokes, checked_text(fields.get("line", "")), int(fields.get("turn", 0)))

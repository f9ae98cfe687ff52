"""The formats that are not text, and whose file is put together once all its pages have been read.

Each is a module with the two functions of `Binder`. It is imported on first use, as its library is slow to load.
"""

import importlib
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple, Protocol, cast

if TYPE_CHECKING:
    from hmmrec.formats.inputs import File
    from hmmrec.formats.pages import RawPage
    from hmmrec.notation.document import Page

BOUND_FORMATS = {"docx": "word", "pdf": "searchable_pdf"}
"""The module of each format. A format's name is also the extension of its files."""


class Leaf(NamedTuple):
    """What `Binder.prepare` made of a page, and where that is from. label: its name, if its document has several."""

    content: Any
    file: "File"
    number: int
    label: str


class Binder(Protocol):
    def prepare(self, page: "Page", raw: "RawPage") -> tuple[Any, tuple[str, ...]]:
        """Return all that `bind` needs of a page, and notes for the user. It may run in another process."""

    def bind(self, leaves: Iterable[Leaf], stream: BinaryIO) -> None:
        """Write a document. Raises `InkError`."""


def binder(to: str) -> Binder:
    return cast(Binder, importlib.import_module(f"{__name__}.{BOUND_FORMATS[to]}"))

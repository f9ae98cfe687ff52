"""Any input as pages, for making a document of it: blank ones are kept, and each comes with all that it shows."""

import contextlib
import os
from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from functools import partial

from hmmrec import pictures
from hmmrec.formats import InkLike, as_ink
from hmmrec.formats.containers.document import Document
from hmmrec.formats.content import Wanted, cause_of, parts_of, read_pages
from hmmrec.formats.inputs import File, named_file, opened
from hmmrec.formats.limits import with_room_for_pages
from hmmrec.formats.page_numbers import PageNumbers
from hmmrec.formats.parts import Picture, RawPage
from hmmrec.formats.readers.pdf import is_pdf
from hmmrec.ink.ink import Ink
from hmmrec.pictures.in_memory import is_image

__all__ = ["RawPage", "count_pages", "file_pages", "pages_of", "split_pages"]


def pages_of(source: InkLike, pixels: bool = False) -> Iterator[RawPage]:
    """Yield at least one page of a path, a file's bytes, an image or strokes. Raises `InkError` for bad strokes.

    pixels: give the writing as it is drawn, and not as strokes.
    """
    if isinstance(source, str | os.PathLike):
        return file_pages(named_file(os.fsdecode(source)), pixels)
    if isinstance(source, bytes | bytearray | memoryview):
        return split_pages(bytes(source), "", pixels=pixels)
    return with_room_for_pages(_in_memory(source, pixels))


def _in_memory(source: InkLike, pixels: bool) -> Generator[RawPage, None, None]:
    content = Picture(pictures.file_of(source)) if is_image(source) else as_ink(source)  # type: ignore[arg-type]
    yield _as_pixels(RawPage(1, content)) if pixels else RawPage(1, content)


def file_pages(file: File, pixels: bool = False) -> Iterator[RawPage]:
    """Yield at least one page of a file. One that is refused or wholly blank gives a page with an error."""
    return with_room_for_pages(_pages(partial(opened, file), file.path, file.only, pixels))


def split_pages(
    data: bytes, source: str, only: int | PageNumbers | None = None, pixels: bool = False
) -> Generator[RawPage, None, None]:
    """Do what `file_pages` does, for a file's content. only: the pages that are wanted."""
    numbers = PageNumbers(((only, only),)) if isinstance(only, int) else only
    return with_room_for_pages(_pages(partial(Document, data), source, numbers, pixels))


def _pages(
    document: Callable[[], Document], source: str, only: PageNumbers | None, pixels: bool
) -> Generator[RawPage, None, None]:
    number = only.first if only else 1
    try:
        for page in read_pages(file := document(), source, only, Wanted.PIXELS if pixels else Wanted.ALL):
            yield replace(_as_pixels(page) if pixels else page, is_in_pdf=is_pdf(file.data))
            number = page.number + 1
    except Exception as error:
        yield RawPage(number, error=cause_of(error))


def _as_pixels(page: RawPage) -> RawPage:
    if not isinstance(page.content, Ink):
        return page
    from hmmrec.formats.drawings.pasted import drawn_ink

    return replace(page, content=None, pasted=(*page.pasted, drawn_ink(page.content)))


def count_pages(file: File) -> int:
    """Return how many pages of a file will be read, without reading them."""
    with contextlib.suppress(Exception):  # reading it will say why
        return max(1, sum(1 for number in with_room_for_pages(_numbers(file)) if not file.only or number in file.only))
    return 1


def _numbers(file: File) -> Generator[int, None, None]:
    yield from (number for number, _ in parts_of(opened(file), file.path))

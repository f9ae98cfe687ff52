"""reMarkable's pages (``.rm``), and the ZIP archives of its notebooks (``.rmdoc``, ``.rmn``, ``.zip``)."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from hmmrec.formats.containers.archives import Archive
from hmmrec.formats.containers.document import Document
from hmmrec.formats.containers.json_document import parse_json
from hmmrec.formats.drawings.writing import writing
from hmmrec.formats.encoding import to_utf8
from hmmrec.formats.limits import Refusal, check_pages
from hmmrec.formats.parts import Blank, Format, Part
from hmmrec.formats.strokes import RawStroke, as_saved_by, quoted

_START = b"reMarkable .lines file, version="
_HEADER_LENGTH = 43
_PAGE = r"\.rm$"
_SCREEN_HEIGHT = 1872


def _parts(document: Document) -> Iterable[Part] | None:
    if document.data.startswith(_START):
        return [(1, partial(_read_page, document.data))]
    if (archive := document.archive) and (archive.find(_PAGE) or archive.find(r"^[0-9a-f-]{36}\.content$")):
        return _notebook_pages(archive)
    return None


def _read_page(data: bytes, is_landscape: bool = False) -> list[RawStroke]:
    from hmmrec.formats.readers.remarkable.lines import Reader, layered_marks
    from hmmrec.formats.readers.remarkable.scene import scene_marks

    if not data.startswith(_START):
        raise Refusal("not a reMarkable page: its header is missing")
    reader = Reader(data)
    version = reader.take(_HEADER_LENGTH)[len(_START) :].strip().decode(errors="replace")
    if version == "6":
        marks = scene_marks(reader)
    elif version in ("3", "5"):
        marks = layered_marks(reader, int(version))
        if is_landscape:  # these versions store a page as the screen lies
            marks = [replace(m, paths=[p[:, ::-1] * (-1, 1) + (_SCREEN_HEIGHT, 0) for p in m.paths]) for m in marks]
    else:
        raise Refusal(f"version {quoted(version)} of reMarkable's format cannot be read: export the notebook as a PDF")
    if not (strokes := writing(marks)):
        raise Blank("no strokes")
    return strokes


def _notebook_pages(archive: Archive) -> Iterator[Part]:
    """Yield the pages that have ink, numbered as the notebook's list of pages has them."""
    folders: dict[str, dict[str, str]] = {}
    for name in archive.find(_PAGE):
        folder, _, page = name.removesuffix(".rm").rpartition("/")
        folders.setdefault(folder, {})[page] = name
    archive.check_size(archive.find(_PAGE))
    names, numbers = set(archive.names), itertools.count(1)
    for folder, files in folders.items():
        listing = folder + ".content"
        with as_saved_by("reMarkable", "the list of pages"):
            content = parse_json(to_utf8(archive.read(listing)) or b"{}") if listing in names else {}
            pages, is_landscape = _page_ids(content, files), content.get("orientation") == "landscape"
        for page, number in zip(pages, numbers, strict=False):
            check_pages(number)
            yield number, partial(_read_member, archive, files.get(page), is_landscape)


def _page_ids(content: dict[str, Any], files: dict[str, str]) -> list[str]:
    if "cPages" in content:
        pages = [page for page in content["cPages"]["pages"] if not page.get("deleted", {}).get("value")]
        return [str(page["id"]) for page in sorted(pages, key=lambda page: page.get("idx", {}).get("value", ""))]
    if all(page.isdecimal() and len(page) < 6 for page in files):  # the first notebooks number their files from 0
        return [str(index) for index in range(max(map(int, files)) + 1)]
    return [str(page) for page in content.get("pages") or files]


def _read_member(archive: Archive, name: str | None, is_landscape: bool) -> list[RawStroke]:
    if name is None:
        raise Blank("no strokes")
    return _read_page(archive.read(name), is_landscape)


FORMAT = Format(_parts, ".rm .rmdoc .rmn", _START, _PAGE)

"""Picture files. Only a TIFF file may have several pages."""

from collections.abc import Iterable
from functools import partial

from hmmrec import pictures
from hmmrec.formats.containers.document import Document
from hmmrec.formats.limits import MAX_PAGES, check_pages
from hmmrec.formats.parts import Format, Part, Picture


def _parts(document: Document) -> Iterable[Part] | None:
    if not pictures.is_picture(document.data):
        return None
    frames = pictures.page_frames(document.data, MAX_PAGES + 1)
    check_pages(len(frames))
    if len(frames) < 2:
        return [(1, partial(Picture, document.data))]
    pages = (partial(pictures.page, document.data, frame) for frame in frames)
    return ((number, partial(Picture, page)) for number, page in enumerate(pages, 1))


FORMAT = Format(_parts, ".png .jpg .jpeg .bmp .tif .tiff .gif .webp .heic .heif .avif", pictures.SIGNATURE)

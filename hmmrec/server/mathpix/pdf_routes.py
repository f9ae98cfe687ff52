"""Mathpix's routes for whole documents: send a file, ask how far it is, and fetch the result."""

import asyncio
import re
import uuid

import anyio
from fastapi import APIRouter, BackgroundTasks, Request, Response

from hmmrec.errors import HmmrecError
from hmmrec.formats.containers.document import Document
from hmmrec.formats.content import parts_of
from hmmrec.formats.limits import Refusal
from hmmrec.server.conversion_worker import AS_READ, Job
from hmmrec.server.converter import STOPPED, Conversion, Converter, Stopped
from hmmrec.server.mathpix.pdf_results import DOWNLOADS, PdfResult
from hmmrec.server.mathpix.schema import PdfRequest, PdfStatus
from hmmrec.server.mathpix.uploads import Upload, receive_upload, upload_body
from hmmrec.server.refusals import Refused

MOST_RESULTS = 100
_RANGE = re.compile(r"\s*(-?[0-9]+)\s*(?:-\s*(-?[0-9]+)\s*)?")


def pdf_routes(converter: Converter) -> APIRouter:
    """Return the routes. Their results are kept in memory."""
    router = APIRouter(prefix="/v3")
    results: dict[str, PdfResult] = {}  # oldest first

    @router.post("/pdf", openapi_extra=upload_body(PdfRequest))
    async def mathpix_pdf(request: Request, later: BackgroundTasks) -> dict[str, str]:
        """Start to read a PDF or any other supported file, and give its `pdf_id`."""
        job, result = await anyio.to_thread.run_sync(_planned, await receive_upload(request))
        try:
            conversion = converter.open(job)
        except Refused as busy:
            raise Refused("http_max_requests", str(busy), 429, busy.headers) from None
        if len(results) >= MOST_RESULTS:
            del results[next(name for name, old in results.items() if old.status != "split")]
        results[result.pdf_id] = result
        later.add_task(read, conversion, result)
        return {"pdf_id": result.pdf_id}

    async def read(conversion: Conversion, result: PdfResult) -> None:
        is_read = False
        try:
            while result.pdf_id in results and (page := await converter.next_page(conversion)):
                await anyio.to_thread.run_sync(result.add, page)
            is_read = len(result.faults) < len(result.pages)
        except (Stopped, HmmrecError) as error:
            result.faults.append(str(error) or STOPPED)
        except asyncio.CancelledError:  # uvicorn would print a traceback
            result.faults.append("the server is stopping")
        finally:
            result.status = "completed" if is_read else "error"
            converter.finish(conversion)

    def found(pdf_id: str) -> PdfResult:
        if pdf_id not in results:
            raise Refused("pdf_unknown_id", f"no document has this id; the last {MOST_RESULTS} are kept", 404)
        return results[pdf_id]

    @router.get("/pdf/{name}", response_model=PdfStatus, response_model_exclude_none=True)
    async def show_pdf(name: str) -> PdfStatus | Response:
        """Tell how far a document is. With an extension after its id, such as `.mmd`, give the result."""
        pdf_id, _, extension = name.partition(".")
        result = found(pdf_id)
        if not extension:
            return result.described()
        # Mathpix's client would save an answer of any other status as the result.
        if extension not in DOWNLOADS:
            raise Refused("not_found", _not_offered(extension), 404)
        if result.status != "completed":
            raise Refused("not_found", result.described().error or "the document is still being read", 404)
        media_type, make = DOWNLOADS[extension]
        return Response(await anyio.to_thread.run_sync(make, result), media_type=media_type)

    @router.get("/converter/{pdf_id}", response_model_exclude_none=True)
    async def show_pdf_conversions(pdf_id: str) -> PdfStatus:
        """Tell how far the `conversion_formats` of a document are. They are ready when it is."""
        return found(pdf_id).described()

    @router.delete("/pdf/{pdf_id}", response_model_exclude_none=True)
    async def delete_pdf(pdf_id: str) -> PdfStatus:
        """Stop reading a document, and forget it."""
        status = found(pdf_id).described()
        del results[pdf_id]
        return status.model_copy(update={"error": None, "error_info": None})

    return router


def _planned(upload: Upload) -> tuple[Job, PdfResult]:
    data, options = upload.unpack(PdfRequest)
    for name, is_wanted in (options.conversion_formats or {}).items():
        if is_wanted and name not in DOWNLOADS:
            raise Refused("opts_invalid", f"conversion_formats: {_not_offered(name)}")
    try:
        count = max((number for number, _ in parts_of(Document(data), "")), default=1)
    except Refusal as refusal:
        raise Refused("image_decode_error", f"file: {refusal}") from None
    wanted = _pages_in(options.page_ranges, count) if options.page_ranges else None
    options.src = options.url = None  # the options are kept, and the file is not
    return Job(data, AS_READ, among=wanted, is_corrected=True), PdfResult(
        uuid.uuid4().hex, options, len(wanted) if wanted else count
    )


def _pages_in(ranges: str, count: int) -> frozenset[int]:
    """Return the pages that Mathpix's `page_ranges` names. A negative number counts from the end."""
    pages: set[int] = set()
    for part in ranges.split(","):
        if not (match := _RANGE.fullmatch(part)):
            raise Refused("opts_invalid", f'page_ranges: expected pages as in "2,4-6", but found {part!r}')
        first, last = (number + count + 1 if number < 0 else number for number in map(int, match.groups(match[1])))
        pages.update(range(max(first, 1), min(last, count) + 1))
    if not pages:
        raise Refused("opts_invalid", f"page_ranges: names none of the file's {count} pages")
    return frozenset(pages)


def _not_offered(extension: str) -> str:
    return f"{extension[:40]!r} is not offered; choose from {', '.join(DOWNLOADS)}"

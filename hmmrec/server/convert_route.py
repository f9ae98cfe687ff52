"""The route that turns a file into a document, and sends it page by page."""

from collections.abc import AsyncIterator
from typing import Annotated, Literal

import anyio
from fastapi import APIRouter, Query, Request, Response
from starlette.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from hmmrec.conversion.pages import WrittenPage, failed_page
from hmmrec.errors import HmmrecError
from hmmrec.notation.documents import WRITERS
from hmmrec.notation.vocabulary import NAMED
from hmmrec.profiles import store
from hmmrec.server import schema
from hmmrec.server.conversion_worker import Job
from hmmrec.server.converter import STOPPED, Conversion, Converter, Stopped
from hmmrec.server.guard import check_profile, is_trusted
from hmmrec.server.reading_routes import FILE_BODY
from hmmrec.server.refusals import Refused


def convert_route(converter: Converter) -> APIRouter:
    """Return the route, bound to a converter."""
    router = APIRouter()

    @router.post(
        "/v1/convert",
        response_class=Response,
        responses={
            200: {"content": {writer.media_type: {} for writer in WRITERS.values()}},
            503: {"model": schema.Refusal, "description": "Busy: try again after `Retry-After` seconds"},
        },
        openapi_extra={"requestBody": FILE_BODY},
    )
    async def convert(
        request: Request,
        to: Literal["markdown", "latex", "typst", "html", "json"] = "markdown",
        page: Annotated[int | None, Query(ge=1, description="The one page to convert.")] = None,
        profile: str | None = None,
        vocabulary: Annotated[
            str | None, Query(max_length=10_000, description="A name, or symbols with spaces between them.")
        ] = None,
        language: schema.Language = "auto",
        context: Annotated[schema.Context, Query()] = [],  # noqa: B006
    ) -> Response:
        """Turn the pages of a file of any supported format into a document."""
        check_profile(request, profile)
        if profile is not None:
            await anyio.to_thread.run_sync(store.label_counts, profile)  # raises if there is no such profile
        symbols = vocabulary if vocabulary in NAMED else (vocabulary or "").split() or None
        job = Job(await request.body(), to, profile, page, None, is_trusted(request), symbols, language, (*context,))
        conversion = converter.open(job)
        try:
            return _Document(converter, conversion, await _first_pages(converter, conversion, request))
        except BaseException:
            converter.finish(conversion)
            raise

    return router


async def _first_pages(converter: Converter, conversion: Conversion, request: Request) -> list[WrittenPage]:
    """Return the pages up to the first that was read, while the status is still open. Raises if none was."""
    pages = []
    try:
        while page := await converter.next_page(conversion):
            pages.append(page)
            if not page.error:
                return pages
            if await request.is_disconnected():
                break
    except Stopped:
        raise Refused("sys_exception", STOPPED, 500) from None
    raise HmmrecError(f"page {pages[0].number}: " * (len(pages) > 1) + str(pages[0].error))


class _Document(StreamingResponse):
    """Sends each page when it is ready. The conversion ends with the response, also when the client has gone."""

    def __init__(self, converter: Converter, conversion: Conversion, first: list[WrittenPage]) -> None:
        self._converter, self._conversion, self._writer = converter, conversion, WRITERS[conversion.job.to]
        super().__init__(self._texts(first), media_type=self._writer.media_type)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            self._converter.finish(self._conversion)

    async def _texts(self, first: list[WrittenPage]) -> AsyncIterator[str]:
        yield self._writer.opening("")
        between = ""
        async for page in self._pages(first):
            if page.text:
                yield between + page.text
                between = self._writer.between
        yield self._writer.closing

    async def _pages(self, first: list[WrittenPage]) -> AsyncIterator[WrittenPage]:
        for last in first:
            yield last
        try:
            while page := await self._converter.next_page(self._conversion):
                yield (last := page)
        except (Stopped, HmmrecError) as error:
            cause = f"{str(error) or STOPPED}; no later page was read"
            yield failed_page(last.number + 1, cause, self._conversion.job.to)

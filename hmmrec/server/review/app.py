"""The review's application. Its routes know pages by their numbers, so they reach no file but those that were named."""

import threading
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import anyio
from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import JSONResponse

from hmmrec.server import queries
from hmmrec.server.app_tokens import AppTokens
from hmmrec.server.guard import Guard
from hmmrec.server.pad_files import pad_file_routes
from hmmrec.server.refusals import answer_errors
from hmmrec.server.review import schema
from hmmrec.server.review.session import Review


def review_app(review: Review, token: str | None = None, host: str = "localhost") -> FastAPI:
    """Return the application, which starts the reading. Who may call it is as for `hmmrec serve`."""

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        loader = threading.Thread(target=review.run, daemon=True)
        loader.start()
        try:
            yield
        finally:
            review.close()
            await anyio.to_thread.run_sync(loader.join)  # it ends the page that it is reading, and teaches

    app = FastAPI(openapi_url=None, lifespan=lifespan)
    app.include_router(_routes(review))
    app.include_router(pad_file_routes("review.html"))
    answer_errors(app)
    app.add_middleware(Guard, token=token, host=host, tokens=AppTokens(), allowed_origins=())
    return app


def _routes(review: Review) -> APIRouter:
    router = APIRouter(prefix="/v1/review")

    @router.get("/state")
    def state() -> Response:
        return JSONResponse(review.state())

    @router.get("/pages/{number}")
    def page(number: int) -> Response:
        return JSONResponse(review.page(number))

    @router.post("/picture")
    def picture(cutting: schema.Cutting) -> Response:
        return Response(review.picture(cutting), media_type="image/jpeg")

    @router.post("/question")
    def question() -> Response:
        return JSONResponse(review.question())

    @router.post("/answer")
    def answer(given: schema.Answer) -> Response:
        return JSONResponse(review.answer(given))

    @router.post("/edit")
    def edit(wanted: schema.Edit) -> Response:
        return JSONResponse(review.edit(wanted))

    @router.post("/search")
    def search(query: queries.Typed) -> Response:
        return JSONResponse(review.search(query))

    @router.post("/query")
    def read_query(query: queries.Written) -> Response:
        return JSONResponse(review.queries(query))

    @router.post("/undo")
    def undo() -> Response:
        return JSONResponse(review.step(is_back=True))

    @router.post("/redo")
    def redo() -> Response:
        return JSONResponse(review.step(is_back=False))

    return router

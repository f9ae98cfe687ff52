"""The application: the page, the routes, and how each kind of error is answered."""

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from typing import Any

import anyio
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.security import APIKeyHeader, HTTPBearer
from starlette.exceptions import HTTPException as RoutingError

from hmmrec._version import __version__
from hmmrec.errors import HmmrecError
from hmmrec.profiles.store import UnknownProfileError
from hmmrec.server import schema
from hmmrec.server.app_tokens import AppTokens
from hmmrec.server.convert_route import convert_route
from hmmrec.server.converter import Converter
from hmmrec.server.engines import Engines
from hmmrec.server.guard import Guard
from hmmrec.server.mathpix.pdf_routes import pdf_routes
from hmmrec.server.mathpix.routes import mathpix_routes
from hmmrec.server.notebook.routes import notebook_routes
from hmmrec.server.pad_files import pad_file_routes
from hmmrec.server.profile_routes import profile_routes
from hmmrec.server.reading_routes import reading_routes
from hmmrec.server.refusals import Refused, refusal

_FILES_AT_ONCE = 2  # tracing a photo takes hundreds of megabytes


def create_app(
    engines: Engines,
    token: str | None = None,
    host: str = "localhost",
    allowed_origins: Collection[str] = (),
    app_tokens: AppTokens | None = None,
) -> FastAPI:
    """Return the application. Without a token it answers only to loopback names and to `host`."""
    app_tokens = app_tokens or AppTokens()
    converter = Converter(engines.model, engines.vocabulary)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        try:
            yield
        finally:
            converter.close()
            if engines.calculator is not None:
                engines.calculator.close()

    app = FastAPI(
        title="hmmrec",
        version=__version__,
        description="Handwritten mathematics to LaTeX.",
        docs_url=None,  # FastAPI's viewers load from a CDN
        redoc_url=None,
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    # These only describe the token in the schema. The guard checks it.
    schemes = [Depends(HTTPBearer(auto_error=False)), Depends(APIKeyHeader(name="app_key", auto_error=False))]
    refusals: dict[int | str, dict[str, Any]] = {"4XX": {"model": schema.Refusal, "description": "Refused"}}
    files_at_once = anyio.CapacityLimiter(_FILES_AT_ONCE)
    for routes in (
        reading_routes(engines, files_at_once),
        convert_route(converter),
        mathpix_routes(engines, app_tokens, files_at_once),
        pdf_routes(converter),
        profile_routes(engines),
        notebook_routes(engines, files_at_once),
    ):
        app.include_router(routes, responses=refusals, dependencies=schemes if token else [])
    for kind in (HmmrecError, RequestValidationError, RoutingError, RecursionError):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(Guard, token=token, host=host, tokens=app_tokens, allowed_origins=allowed_origins)
    app.include_router(pad_file_routes())
    return app


async def _refuse(request: Request, error: Exception) -> Response:
    path = request.scope["path"]
    if isinstance(error, Refused):
        return refusal(path, error.status, str(error), error.error_id, error.headers)
    if isinstance(error, RoutingError):
        is_unparsed = error.status_code == 400 and error.__cause__ is not None
        cause = "the body is not JSON in UTF-8, or nests too deeply" if is_unparsed else error.detail
        return refusal(path, error.status_code, cause, headers=dict(error.headers or {}))
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            return refusal(path, 400, f"the body is not JSON: {first['ctx']['error']}, at character {first['loc'][1]}")
        place = ".".join(map(str, first["loc"][1:] or first["loc"]))
        error_id = "strokes_syntax_error" if place.startswith("strokes") else None
        return refusal(path, 422, f"{place[:200]}: {first['msg']}", error_id)
    if isinstance(error, RecursionError):
        return refusal(path, 422, "the input nests too deeply")
    return refusal(path, 404 if isinstance(error, UnknownProfileError) else 422, str(error))

"""The application: the page, the routes, and how each kind of error is answered."""

from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from typing import Any

import anyio
from fastapi import Depends, FastAPI
from fastapi.security import APIKeyHeader, HTTPBearer

from hmmrec._version import __version__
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
from hmmrec.server.refusals import answer_errors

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
    answer_errors(app)
    app.add_middleware(Guard, token=token, host=host, tokens=app_tokens, allowed_origins=allowed_origins)
    app.include_router(pad_file_routes())
    return app

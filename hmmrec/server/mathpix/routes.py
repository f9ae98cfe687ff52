"""Mathpix's routes for recognition and for app tokens."""

import uuid
from collections.abc import Callable
from functools import partial
from typing import Annotated

import anyio
from fastapi import APIRouter, Header, HTTPException, Request

from hmmrec.server.app_tokens import AppToken, AppTokens
from hmmrec.server.engines import Engines
from hmmrec.server.guard import is_trusted
from hmmrec.server.mathpix import schema
from hmmrec.server.mathpix.answers import to_answer
from hmmrec.server.mathpix.reading import read_file, read_strokes
from hmmrec.server.mathpix.uploads import Upload, receive_upload, upload_body

_SESSION_SECONDS = 300


def mathpix_routes(engines: Engines, tokens: AppTokens, files: anyio.CapacityLimiter) -> APIRouter:
    """Return the routes. `files` limits how many files are read at once."""
    router = APIRouter(prefix="/v3")

    @router.post("/strokes", response_model_exclude_none=True)
    def mathpix_strokes(request: schema.StrokesRequest) -> schema.Answer:
        """Read an ink, taking and giving what Mathpix's route of this name does."""
        return to_answer(read_strokes(engines.recognizer(None), request.strokes.strokes), request)

    @router.post("/text", response_model_exclude_none=True, openapi_extra=upload_body(schema.TextRequest))
    async def mathpix_text(request: Request) -> schema.Answer:
        """Read a picture or any other supported file, sent as a data URL or as a multipart upload."""
        upload, has_left = await receive_upload(request), partial(anyio.from_thread.run, request.is_disconnected)
        return await anyio.to_thread.run_sync(answer_upload, upload, has_left, is_trusted(request), limiter=files)

    def answer_upload(upload: Upload, has_left: Callable[[], bool], is_corrected: bool) -> schema.Answer:
        data, options = upload.unpack(schema.TextRequest)
        answer = to_answer(read_file(engines.recognizer(None), data, has_left, is_corrected), options)
        answer.image_id = answer.request_id  # Mathpix's client waits until a result has one
        return answer

    @router.post("/app-tokens", response_model_exclude_none=True)
    def create_app_token(
        request: schema.AppTokenRequest | None = None,
        app_id: Annotated[str | None, Header(convert_underscores=False, max_length=200)] = None,
    ) -> schema.AppToken:
        """Make a short-lived token that is good for recognition only, to be sent in the header `app_token`."""
        request = request or schema.AppTokenRequest()
        has_session = request.include_strokes_session_id
        seconds = min(request.expires, _SESSION_SECONDS) if has_session else request.expires
        answer = _described(tokens.issue(seconds, app_id, request.user_id))
        answer.strokes_session_id = uuid.uuid4().hex if has_session else None
        return answer

    @router.get("/app-tokens/{token}", response_model_exclude_none=True)
    def show_app_token(token: str) -> schema.AppToken:
        """Tell when an app token expires."""
        if (found := tokens.find(token)) is None:
            raise HTTPException(404, "the app token is unknown or has expired")
        return _described(found)

    @router.delete("/app-tokens/{token}", response_model_exclude_none=True)
    def delete_app_token(token: str) -> schema.AppToken:
        """End an app token before its time."""
        answer = show_app_token(token)
        tokens.revoke(token)
        return answer

    return router


def _described(token: AppToken) -> schema.AppToken:
    return schema.AppToken(
        app_token=token.text,
        app_token_expires_at=int(1000 * token.expires_at),
        app_id=token.app_id,
        user_id=token.user_id,
    )

"""What a request must pass before any route sees it: who sends it, and how large it is."""

import asyncio
import ipaddress
import re
import secrets
from collections.abc import Collection

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hmmrec.formats.limits import MAX_BYTES
from hmmrec.server import app_tokens, origins
from hmmrec.server.refusals import Refused, refusal

JSON_LIMIT = 4 * 2**20
FILE_LIMITS = {
    "/v1/read": MAX_BYTES,
    "/v1/pad/originals": MAX_BYTES,
    "/v1/pad/export": MAX_BYTES,
    "/v1/convert": MAX_BYTES,
    "/v3/text": MAX_BYTES * 4 // 3 + JSON_LIMIT,  # base64 adds a third
    "/v3/pdf": MAX_BYTES * 4 // 3 + JSON_LIMIT,
}
"""The routes whose body holds a file, each with its limit. Every other body is JSON."""
RECOGNITION_ROUTES = ("/v1/recognize", "/v1/classify", "/v1/convert", "/v3/strokes", "/v3/text")
"""All that an app token is good for, and all that ``--allow-origin '*'`` opens."""

_RECOGNITION_ONLY = "hmmrec.recognition_only"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d*)?")
_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
    "vary": "Origin",
}


def is_trusted(request: Request) -> bool:
    """Say whether a caller may see the user's data, or was let in for recognition only."""
    return not request.scope.get(_RECOGNITION_ONLY)


def check_profile(request: Request, profile: str | None) -> None:
    """Refuse a profile to a caller who was let in for recognition only: readings would give away what it holds."""
    if profile is not None and not is_trusted(request):
        raise Refused("http_forbidden", "this caller is allowed recognition only, without a profile", 403)


class Guard:
    """ASGI middleware.

    Without a token, anything that reaches the port is trusted but for web pages, which the browser gives away: by
    ``Origin`` when they write across sites, and by ``Host`` when they have pointed their own name at this machine.
    Pages of the `allowed_origins` are treated as any other program is, so they still need the token if there is one.
    """

    def __init__(
        self, app: ASGIApp, token: str | None, host: str, tokens: app_tokens.AppTokens, allowed_origins: Collection[str]
    ) -> None:
        self._app = app
        self._token = token
        self._names = {"localhost", host.lower()}
        self._app_tokens = tokens
        self._origins = {origins.parse_origin(origin) for origin in allowed_origins}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        path, headers = scope["path"], Headers(scope=scope)
        origin, has_answered = self._allowed_origin(path, headers), False

        async def send_with_headers(message: Message) -> None:
            nonlocal has_answered
            if message["type"] == "http.response.start":
                has_answered = True
                sharing = {"access-control-allow-origin": origin} if origin else {}
                MutableHeaders(scope=message).update(_HEADERS | sharing)
            await send(message)

        try:
            if self._token is None and not self._is_own_name(headers.get("host", "").lower()):
                raise _forbidden("this server answers only to localhost and loopback addresses as Host")
            if origin and scope["method"] == "OPTIONS" and "access-control-request-method" in headers:
                granted = origins.preflight_headers(headers.get("access-control-request-headers", ""))
                return await Response(None, 204, granted)(scope, receive, send_with_headers)  # these carry no token
            if self._token is None and _is_from_another_site(headers):
                if origin is None and scope["method"] not in ("GET", "HEAD"):
                    raise _forbidden("requests from other sites are refused; see 'hmmrec serve --allow-origin'")
                scope[_RECOGNITION_ONLY] = origin == origins.ANY
            self._check_tokens(scope, headers)
            body = await _body(receive, headers, FILE_LIMITS.get(path, JSON_LIMIT))
        except Refused as error:
            challenge = {"www-authenticate": "Bearer"} if error.status == 401 else None
            response = refusal(path, error.status, str(error), error.error_id, challenge)
            return await response(scope, receive, send_with_headers)
        if body is None:
            return
        pending: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return pending.pop() if pending else await receive()

        if path not in FILE_LIMITS:  # curl -d and many scripts send JSON under another type
            MutableHeaders(scope=scope)["content-type"] = "application/json"
        try:
            await self._app(scope, replay, send_with_headers)
        except asyncio.CancelledError:  # uvicorn stops waiting for it, and would print a traceback
            if has_answered:
                raise
            await refusal(path, 503, "the server is stopping")(scope, receive, send_with_headers)

    def _allowed_origin(self, path: str, headers: Headers) -> str | None:
        """Return the entry of the allowed origins that lets this request's page in, if any."""
        origin = headers.get("origin")
        if origin is None:
            return None
        if origin != origins.ANY and origin in self._origins:
            return origin
        return origins.ANY if origins.ANY in self._origins and path in RECOGNITION_ROUTES else None

    def _check_tokens(self, scope: Scope, headers: Headers) -> None:
        path, app_token = scope["path"], headers.get("app_token", "")
        if path == "/" or path.startswith("/pad/") or self._has_token(headers):
            return
        # A server that needs no token still judges its own app tokens, so that a page under development meets the
        # same refusals as it will later.
        if app_token.startswith(app_tokens.PREFIX) or (app_token and self._token is not None):
            if self._app_tokens.find(app_token) is None:
                raise Refused("http_unauthorized", "the app token is unknown or has expired", 401)
            if path not in RECOGNITION_ROUTES:
                raise _forbidden(f"an app token is good only for recognition: {', '.join(RECOGNITION_ROUTES)}")
            scope[_RECOGNITION_ONLY] = True
        elif self._token is not None:
            cause = "the token is missing or wrong: send the one that 'hmmrec serve' printed as Authorization: Bearer"
            raise Refused("http_unauthorized", cause, 401)

    def _is_own_name(self, host: str) -> bool:
        match = _HOST.fullmatch(host)
        name = (match[1] or match[2]) if match else ""
        try:
            return ipaddress.ip_address(name).is_loopback
        except ValueError:
            return name in self._names

    def _has_token(self, headers: Headers) -> bool:
        if self._token is None:
            return False
        scheme, _, credentials = headers.get("authorization", "").partition(" ")
        offers = (credentials.strip() if scheme.lower() == "bearer" else "", headers.get("app_key", ""))
        return any(secrets.compare_digest(offer.encode(), self._token.encode()) for offer in offers)


def _is_from_another_site(headers: Headers) -> bool:
    own_origin = f"http://{headers.get('host', '')}".lower()
    site = headers.get("sec-fetch-site", "none")
    return headers.get("origin", own_origin).lower() != own_origin or site not in ("same-origin", "none")


async def _body(receive: Receive, headers: Headers, limit: int) -> bytes | None:
    """Return the whole body, or None if the client has gone."""
    too_large = Refused("sys_request_too_large", f"the body is larger than the limit of {limit // 2**20} MB", 413)
    declared = headers.get("content-length", "")
    if declared.isdecimal() and (len(declared) > 20 or int(declared) > limit):
        raise too_large
    body, more = bytearray(), True
    while more:
        message = await receive()
        if message["type"] == "http.disconnect":
            return None
        body += message.get("body", b"")
        more = message.get("more_body", False)
        if len(body) > limit:
            body.clear()  # the error's traceback holds this frame
            raise too_large
    return bytes(body)


def _forbidden(cause: str) -> Refused:
    return Refused("http_forbidden", cause, 403)

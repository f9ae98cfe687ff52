"""What a request must pass before any route sees it: who sends it, and how large it is."""

import ipaddress
import json
import re
import secrets

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hmmrec.formats.limits import MAX_BYTES

JSON_LIMIT = 4 * 2**20
FILE_ROUTE = "/v1/read"
"""The one route whose body is a file, up to the readers' own limit, and not JSON."""

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+?)\.?)(?::\d*)?")
_HEADERS = {
    "content-security-policy": "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cache-control": "no-cache",
}


def error_response(status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    """Return the answer to a refused request."""
    return Response(json.dumps({"error": cause}), status, headers, "application/json")


class Guard:
    """ASGI middleware.

    Without a token, anything that reaches the port is trusted but for web pages, which the browser gives away: by
    ``Origin`` when they write across sites, and by ``Host`` when they have pointed their own name at this machine.
    """

    def __init__(self, app: ASGIApp, token: str | None, host: str) -> None:
        self._app = app
        self._token = token
        self._names = {"localhost", host.lower()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        limit = MAX_BYTES if scope["path"] == FILE_ROUTE else JSON_LIMIT
        declared = headers.get("content-length", "")
        refusal = self._refusal(scope, headers)
        if refusal is None and declared.isdecimal() and (len(declared) > 20 or int(declared) > limit):
            refusal = _too_large(limit)
        body, more = bytearray(), True
        while refusal is None and more:
            message = await receive()
            if message["type"] == "http.disconnect":
                return
            body += message.get("body", b"")
            more = message.get("more_body", False)
            if len(body) > limit:
                refusal = _too_large(limit)
        if refusal is not None:
            return await refusal(scope, receive, send_with_headers)

        pending: list[Message] = [{"type": "http.request", "body": bytes(body)}]
        body.clear()

        async def replay() -> Message:
            return pending.pop() if pending else await receive()

        if scope["path"] != FILE_ROUTE:  # curl -d and many scripts send JSON under another type
            MutableHeaders(scope=scope)["content-type"] = "application/json"
        await self._app(scope, replay, send_with_headers)

    def _refusal(self, scope: Scope, headers: Headers) -> Response | None:
        host = headers.get("host", "").lower()
        if self._token is not None:
            is_page = scope["path"] == "/" or scope["path"].startswith("/pad/")
            if is_page or self._has_token(self._token, headers):
                return None
            cause = "the token is missing or wrong: send the one that 'hmmrec serve' printed as Authorization: Bearer"
            return error_response(401, cause, {"www-authenticate": "Bearer"})
        if not self._is_own_name(host):
            return error_response(403, "this server answers only to localhost and loopback addresses as Host")
        if scope["method"] not in ("GET", "HEAD"):
            own_origin = f"http://{host}"
            site = headers.get("sec-fetch-site", "none")
            if headers.get("origin", own_origin).lower() != own_origin or site not in ("same-origin", "none"):
                return error_response(403, "requests from other sites are refused")
        return None

    def _is_own_name(self, host: str) -> bool:
        match = _HOST.fullmatch(host)
        name = (match[1] or match[2]) if match else ""
        try:
            return ipaddress.ip_address(name).is_loopback
        except ValueError:
            return name in self._names

    @staticmethod
    def _has_token(token: str, headers: Headers) -> bool:
        scheme, _, credentials = headers.get("authorization", "").partition(" ")
        offers = (credentials.strip() if scheme.lower() == "bearer" else "", headers.get("app_key", ""))
        return any(secrets.compare_digest(offer.encode(), token.encode()) for offer in offers)


def _too_large(limit: int) -> Response:
    return error_response(413, f"the body is larger than the limit of {limit // 2**20} MB")

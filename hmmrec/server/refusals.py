"""How a refused request is answered."""

import json

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException as RoutingError
from starlette.responses import Response

from hmmrec.errors import HmmrecError
from hmmrec.profiles.store import UnknownProfileError

_MATHPIX_PREFIX = "/v3/"
_MATHPIX_IDS = {
    400: "json_syntax",
    401: "http_unauthorized",
    403: "http_forbidden",
    404: "not_found",
    405: "http_method_not_allowed",
    413: "sys_request_too_large",
    429: "http_max_requests",
    503: "sys_exception",
}
_MATHPIX_GIVES_200 = (400, 413, 422)  # its clients look for `error` in the body; the rest concern access and addresses


class Refused(HmmrecError):
    """A refusal that has its own id in Mathpix's ``error_info``."""

    def __init__(self, error_id: str, cause: str, status: int = 422, headers: dict[str, str] | None = None) -> None:
        super().__init__(cause)
        self.error_id = error_id
        self.status = status
        self.headers = headers


def refusal(
    path: str, status: int, cause: str, error_id: str | None = None, headers: dict[str, str] | None = None
) -> Response:
    """Return the answer to a refused request. Mathpix's routes give the cause and the status in Mathpix's form."""
    body: dict[str, object] = {"error": cause}
    if path.startswith(_MATHPIX_PREFIX):
        body["error_info"] = {"id": error_id or _MATHPIX_IDS.get(status, "opts_invalid"), "message": cause}
        status = 200 if status in _MATHPIX_GIVES_200 else status
    return Response(json.dumps(body), status, headers, "application/json")


def answer_errors(app: FastAPI) -> None:
    """Have an application answer each kind of error with a refusal."""
    for kind in (HmmrecError, RequestValidationError, RoutingError, RecursionError):
        app.add_exception_handler(kind, _refuse)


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

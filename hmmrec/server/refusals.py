"""How a refused request is answered."""

import json

from starlette.responses import Response

from hmmrec.errors import HmmrecError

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

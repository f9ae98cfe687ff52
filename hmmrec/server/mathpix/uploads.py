"""Taking the file and the options out of a request to ``/v3/text`` or ``/v3/pdf``. Nothing is ever fetched."""

import base64
import binascii
import json
import re
from dataclasses import dataclass
from typing import Any, TypeVar
from urllib.parse import unquote_to_bytes

from pydantic import ValidationError
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException
from starlette.requests import Request

from hmmrec.server.guard import JSON_LIMIT
from hmmrec.server.mathpix.schema import TextRequest
from hmmrec.server.refusals import Refused

_DATA_URL = re.compile(r"\s*data:([^,]{0,500}),", re.IGNORECASE)
_MOST_PARTS = 20
_Fields = TypeVar("_Fields", bound=TextRequest)
_WAYS = 'send the file as a data URL in "src" (data:image/png;base64,...), or as the part "file" of a multipart upload'


@dataclass(frozen=True)
class Upload:
    """A request as it came: its JSON, and the file if that was sent apart."""

    options_json: bytes
    file: bytes | None = None

    def unpack(self, kind: type[_Fields]) -> tuple[bytes, _Fields]:
        """Return the file's content and the options. With a large body this is slow, so call it in a thread."""
        options = _options(self.options_json, kind)
        if options.callback or getattr(options, "callback_url", None):
            raise Refused("opts_bad_callback", "callback: this server calls no address; its answer holds the result")
        if options.region:
            raise Refused("opts_invalid", "region: not supported; crop the picture before sending it")
        source = options.src or options.url
        if source and self.file is not None:
            raise Refused("opts_invalid", 'give either "src" or "file", not both')
        if source:
            return _decoded(source), options
        if self.file is None:
            raise Refused("image_missing", f"no file: {_WAYS}")
        return self.file, options


async def receive_upload(request: Request) -> Upload:
    if not request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return Upload(await request.body())
    try:
        async with request.form(max_files=_MOST_PARTS, max_fields=_MOST_PARTS) as form:
            files, options = form.getlist("file"), form.get("options_json") or "{}"
            if len(files) > 1:
                raise Refused("opts_invalid", f"file: expected one, but {len(files)} were sent")
            if files and not isinstance(files[0], UploadFile):
                raise Refused("image_missing", "file: the part has no file name; with curl, write -F file=@photo.jpg")
            return Upload(
                await options.read() if isinstance(options, UploadFile) else options.encode(),
                await files[0].read() if files and isinstance(files[0], UploadFile) else None,
            )
    except HTTPException as error:
        raise Refused("image_decode_error", f"the multipart body is malformed: {error.detail}", 400) from None


def upload_body(kind: type[TextRequest]) -> dict[str, Any]:
    """Describe the two bodies of a route that takes a file, which FastAPI cannot infer."""
    as_json = kind.model_json_schema(ref_template="#/components/schemas/{model}")
    del as_json["$defs"]  # the request of /v3/strokes puts the same ones among the components
    parts = {
        "file": {"type": "string", "format": "binary"},
        "options_json": {"type": "string", "description": "The other fields of the JSON request, as JSON."},
    }
    as_form = {"type": "object", "required": ["file"], "properties": parts}
    content = {"application/json": {"schema": as_json}, "multipart/form-data": {"schema": as_form}}
    return {"requestBody": {"required": True, "content": content}}


def _options(text: bytes, kind: type[_Fields]) -> _Fields:
    # Only the file may be large. Millions of small values would take gigabytes once parsed.
    if sum(map(text.count, (b",", b"[", b"{"))) > JSON_LIMIT // 2:
        raise Refused("sys_request_too_large", "the JSON holds too many values; encode the file in base64", 413)
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Refused("json_syntax", f"the request is not JSON: {error}", 400) from None
    if not isinstance(fields, dict):
        raise Refused("json_syntax", "the request is not a JSON object")
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        first = error.errors(include_input=False)[0]
        raise Refused("opts_invalid", f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None


def _decoded(url: str) -> bytes:
    """Return the content of a data URL. Its media type is not used: the readers tell a format by its content."""
    header = _DATA_URL.match(url)
    if header is None:
        raise Refused("image_download_error", f"src: not a data URL, and this server never fetches a URL: {_WAYS}")
    payload = url[header.end() :].encode(errors="replace")
    if payload.count(b"%") > JSON_LIMIT // 2:  # each becomes an object
        raise Refused("sys_request_too_large", "src: too many percent signs; encode the file in base64", 413)
    content = unquote_to_bytes(payload)
    if not header[1].strip().lower().endswith("base64"):
        return content
    digits = content.translate(bytes.maketrans(b"-_", b"+/"), delete=b" \t\r\n").rstrip(b"=")
    try:
        return base64.b64decode(digits + b"=" * (-len(digits) % 4), validate=True)
    except binascii.Error:
        raise Refused("image_decode_error", "src: the data URL is not valid base64") from None

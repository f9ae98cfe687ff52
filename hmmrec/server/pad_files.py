"""The routes that serve the pad's own files."""

from pathlib import Path

from fastapi import APIRouter, HTTPException, Response

# Named here because Windows takes these from its registry, where scripts are often text/plain.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def pad_file_routes(front: str = "index.html") -> APIRouter:
    """Return the routes. They serve only the files that are there at the start. front: the one at ``/``."""
    router, folder = APIRouter(include_in_schema=False), Path(__file__).parent / "pad"
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.suffix in _MEDIA_TYPES}

    @router.api_route("/pad/{name:path}", methods=["GET", "HEAD"])
    def pad_file(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name].read_bytes(), media_type=_MEDIA_TYPES[files[name].suffix])

    @router.api_route("/", methods=["GET", "HEAD"])
    def pad() -> Response:
        return pad_file(front)

    return router

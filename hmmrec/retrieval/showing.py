"""A page of hits that shows the ink of each."""

from collections.abc import Iterable

from hmmrec.conversion.drawings import original
from hmmrec.conversion.indexing import IndexedPage
from hmmrec.notation.documents.proof import data_url
from hmmrec.notation.markup import escape
from hmmrec.retrieval.hits import Hit

_STYLE = (
    "body{font:16px system-ui,sans-serif;max-width:60em;margin:2em auto;padding:0 1em}"
    "li{margin-bottom:2em}svg{display:block;max-width:100%;max-height:14em;background:#fff;border:1px solid #ccc}"
)


def to_html(query: str, hits: Iterable[tuple[Hit, IndexedPage]]) -> str:
    """Raises `InkError` if a page can no longer be drawn."""
    items = "".join(
        f"<li><p><b>{escape(hit.source)}</b> {hit.score:.2f}</p>{_ink(hit, page)}<code>{escape(hit.text)}</code></li>\n"
        for hit, page in hits
    )
    body = f"<ol>{items}</ol>" if items else "<p>Nothing was found.</p>"
    return (
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
        """<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; """
        f"""style-src 'unsafe-inline'"><title>{escape(query)}</title><style>{_STYLE}</style></head>\n"""
        f"<body><h1>{escape(query)}</h1>\n{body}</body></html>\n"
    )


def _ink(hit: Hit, page: IndexedPage) -> str:
    raw = page.raw()
    if raw.content is None and not raw.pasted:
        return ""
    shown, (left, top, right, bottom) = original(raw.content, raw.pasted), hit.box
    margin = min(right - left, bottom - top) or 1

    def place(x: float, y: float, far_x: float, far_y: float) -> str:
        return f'x="{x:.2f}" y="{y:.2f}" width="{far_x - x:.2f}" height="{far_y - y:.2f}"'

    view = f"{left - 3 * margin:.2f} {top - margin / 2:.2f} {right - left + 6 * margin:.2f} {bottom - top + margin:.2f}"
    return (
        f'<svg viewBox="{view}" role="img" aria-label="the handwriting">'
        f'<image {place(*shown.box)} href="{data_url(shown.drawing)}"/>'
        f'<rect {place(*hit.box)} fill="#fc0" opacity=".25"/></svg>'
    )

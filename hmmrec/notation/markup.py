"""Putting text into XML and HTML so that it stays text."""

import html
import re

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def escape(text: str) -> str:
    """Return text fit for an element or a quoted attribute. Characters that XML forbids become U+FFFD."""
    return html.escape(_NOT_XML.sub("\ufffd", text))


def element(name: str, *children: str, attributes: str = "") -> str:
    """Return an element around markup. `attributes` begins with a space."""
    return f"<{name}{attributes}>{''.join(children)}</{name}>"

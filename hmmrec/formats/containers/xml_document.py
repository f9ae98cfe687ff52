"""Parsing XML within the limits, with no entity resolved and no other file opened."""

import contextlib
import re

from lxml import etree

from hmmrec.formats.limits import MAX_DEPTH, Refusal, allowed, check_depth, check_strokes, past_limit

XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
MAX_NODES = 1_000_000  # tags and attributes; each costs up to 300 bytes in the tree

_DECLARATION = re.compile(rb"<\?xml\s[^>]*\?>")
_STROKE_TAGS = (b"<trace>", b"<trace ", b":trace>", b":trace ", b"<stroke", b"<path", b"<polyline")
_TOO_DEEP = "boolean(" + "/*" * (MAX_DEPTH + 1) + ")"
_PROLOG = re.compile(rb"(?:\s++|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_DOCTYPE = re.compile(
    rb"""(?:[^\[>"']++|"[^"]*+"|'[^']*+')*+(?:\[(?:<!--.*?(?:-->|\Z)|"[^"]*+"|'[^']*+'|[^\]])*+\]\s*+)?>""", re.DOTALL
)
_HEAD = 2**16
# Scripts put LaTeX and MathML into InkML's annotations without escaping it. The content stops short of any trace, so
# that a missing end tag cannot turn strokes into text.
_ANNOTATION = (
    rb"(<(?:\w++:)?annotation(XML)?(?:\s[^<>]*+)?(?<!/)>)"
    rb"((?:[^<]++|<(?!/?(?:\w++:)?(?:annotation|trace)|!\[CDATA))*+)(?=</(?:\w++:)?annotation)"
)
_BARE_AMPERSAND = rb"&(?!(?:lt|gt|amp|quot|apos|#\d++|#x[\da-fA-F]++);)"
_BEGINS_NO_TAG = rb"<(?![A-Za-z_/!?])"


def local_name(element: etree._Element) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def parse_document(text: bytes) -> etree._Element:
    """Return the root of a UTF-8 document, without comments and processing instructions. Raises `Refusal`."""
    if not text:
        raise Refusal("the file is empty")
    # The parser never sees a DTD, because with collect_ids=False it opens an external one whatever else it is told.
    # What is left of the keyword is inert in a comment, and an error anywhere else.
    if (start := text.find(b"<!DOCTYPE")) >= 0:
        if (doctype := _DOCTYPE.match(text, start, start + _HEAD)) and _PROLOG.fullmatch(text, 0, start):
            text = _blanked(text, doctype)
        text = text.replace(b"<!DOCTYPE", b"<!doctype")
    # The declaration has done its job, and XML forbids the blank lines and comments that people leave before it.
    if declaration := _DECLARATION.search(text, 0, 4096):
        text = _blanked(text, declaration)
    tags = text.count(b"<")
    if len(text) > MAX_NODES and tags + text.count(b"=") > allowed(MAX_NODES):
        check_strokes(max(map(text.count, _STROKE_TAGS)))
        with contextlib.suppress(etree.XMLSyntaxError):
            _check_nesting(etree.fromstring(text[:_HEAD], _parser(recover=True)))
        raise past_limit(f"{allowed(MAX_NODES):,} XML tags and attributes")
    try:
        root = etree.fromstring(text, _parser())
    except etree.XMLSyntaxError as error:
        try:
            root = etree.fromstring(re.sub(_ANNOTATION, _escaped, text), _parser())
        except etree.XMLSyntaxError:
            raise Refusal(_explain(error, text)) from None
    if tags > MAX_DEPTH:
        _check_nesting(root)
    return root


def _escaped(annotation: re.Match[bytes]) -> bytes:
    start, holds_xml, content = annotation.groups()
    if len(content) > _HEAD:
        return annotation[0]
    content = re.sub(_BARE_AMPERSAND, b"&amp;", content)
    return start + (re.sub(_BEGINS_NO_TAG, b"&lt;", content) if holds_xml else content.replace(b"<", b"&lt;"))


def _blanked(text: bytes, match: re.Match[bytes]) -> bytes:
    """Return the text with spaces for a match, so that places in messages stay true."""
    return b"".join((text[: match.start()], re.sub(rb"[^\n]", b" ", match[0]), text[match.end() :]))


def _parser(recover: bool = False) -> etree.XMLParser:
    return etree.XMLParser(
        encoding="utf-8",
        collect_ids=False,  # CROHME's xml:id values, such as "+_1", are not NCNames
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        huge_tree=True,  # one trace may pass libxml2's 10 MB; our own limits apply instead
        remove_comments=True,
        remove_pis=True,
        recover=recover,
    )


def _check_nesting(root: etree._Element | None) -> None:
    if root is not None and root.xpath(_TOO_DEEP):
        check_depth(MAX_DEPTH + 1)


def _explain(error: etree.XMLSyntaxError, text: bytes) -> str:
    cause = " ".join(re.sub(r", line \d+, column \d+$", "", error.msg or "").split())[:200]
    if cause.startswith("Excessive depth"):
        check_depth(MAX_DEPTH + 1)
    line, column = error.position
    if re.fullmatch("Entity .* not defined", cause):
        return f"line {line}: {cause}: entities and DTDs are never resolved, so write out its text"
    if cause.startswith("Premature end") or (not text.endswith(b">") and line > text.count(b"\n")):
        return f"line {line}: the XML breaks off, so the file is probably truncated ({cause})"
    return f"line {line}, column {column}: not well-formed XML: {cause}"

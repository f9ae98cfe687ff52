"""Parsing XML within the limits, with no entity resolved and no other file opened."""

import re

from lxml import etree

from hmmrec.ink.readers.limits import MAX_DEPTH, Refusal, check_depth, check_strokes

XML_ID = "{http://www.w3.org/XML/1998/namespace}id"
MAX_NODES = 1_000_000  # tags and attributes; each costs up to 300 bytes in the tree

_DECLARATION = re.compile(rb"<\?xml\s[^>]*\?>")
_STROKE_TAGS = (b"<trace>", b"<trace ", b":trace>", b":trace ", b"<stroke", b"<path", b"<polyline")
_TOO_DEEP = "boolean(" + "/*" * (MAX_DEPTH + 1) + ")"
_NO_ENTITIES = "uses XML entities, which are never resolved; replace them with their text"
_HEAD = 2**16


def local_name(element: etree._Element) -> str:
    """Return an element's name without its namespace."""
    return element.tag.rpartition("}")[2]


def parse_document(text: bytes) -> etree._Element:
    """Return the root of a UTF-8 document, without comments and processing instructions. Raises `Refusal`."""
    if not text:
        raise Refusal("the file is empty")
    has_doctype = b"<!DOCTYPE" in text
    if has_doctype and b"<!ENTITY" in text:
        raise Refusal(_NO_ENTITIES)
    # The declaration has done its job, and XML forbids the blank lines and comments that people leave before it.
    if declaration := _DECLARATION.search(text, 0, 4096):
        text = text.replace(declaration[0], re.sub(rb"[^\n]", b" ", declaration[0]), 1)
    tags = text.count(b"<")
    if len(text) > MAX_NODES and tags + text.count(b"=") > MAX_NODES:
        check_strokes(max(map(text.count, _STROKE_TAGS)))
        _check_nesting(etree.fromstring(text[:_HEAD], _parser(recover=True)) if b"<" in text[:_HEAD] else None)
        raise Refusal(f"more than the limit of {MAX_NODES:,} XML tags and attributes")
    try:
        root = etree.fromstring(text, _parser())
    except etree.XMLSyntaxError as error:
        raise Refusal(_explain(error, text)) from None
    if has_doctype and next(root.iter(etree.Entity), None) is not None:
        raise Refusal(_NO_ENTITIES)
    if tags > MAX_DEPTH:
        _check_nesting(root)
    return root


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
    if cause.startswith("Premature end") or (not text.endswith(b">") and line > text.count(b"\n")):
        return f"line {line}: the XML breaks off, so the file is probably truncated ({cause})"
    return f"line {line}, column {column}: not well-formed XML: {cause}"

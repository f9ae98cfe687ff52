"""The formats that are read. To add one, write a module in `readers` that declares a `Format`, and list it here."""

from hmmrec.formats.readers import (
    excalidraw,
    images,
    inkml,
    json_ink,
    myscript,
    office,
    pdf,
    remarkable,
    rnote,
    scg,
    svg,
    tldraw,
    unread,
    xournal,
)

# The first that knows a file reads it. Binary formats lead, so that their files are never decoded as text, and an
# app's own XML or JSON comes before the general kind.
FORMATS = (
    images.FORMAT,
    pdf.FORMAT,
    remarkable.FORMAT,
    unread.FORMAT,
    xournal.FORMAT,
    office.FORMAT,
    inkml.FORMAT,
    svg.FORMAT,
    myscript.FORMAT,
    excalidraw.FORMAT,
    tldraw.FORMAT,
    rnote.FORMAT,
    json_ink.FORMAT,
    scg.FORMAT,
)
EXTENSIONS = frozenset(extension for format in FORMATS for extension in format.extensions.split())

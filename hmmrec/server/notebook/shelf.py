"""The pages that are open on pads. The browser has the only lasting copy, so any of these may be dropped."""

import itertools
import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.errors import HmmrecError, NotationError
from hmmrec.ink.arrays import Points
from hmmrec.notation.document import Block, Kind, Line, Span
from hmmrec.notation.labels import checked_label
from hmmrec.notation.typed.lines import typed_line, typed_span
from hmmrec.pages.corrections import Corrections
from hmmrec.recognizer import Recognizer, page_reader
from hmmrec.server.notebook import schema
from hmmrec.server.notebook.spans import span_json
from hmmrec.server.refusals import Refused

MOST_NOTEBOOKS = 12
MOST_STROKES = 20_000
MOST_POINTS = 1_000_000


class Lost(Refused):
    """The server does not have the page that a pad speaks of. The pad then sends all of it again."""

    def __init__(self) -> None:
        super().__init__("notebook_lost", "the server no longer has this page: send all of it again", 409)


class OpenPage:
    """The ink of one page, and which of its spans the pad has been sent."""

    def __init__(self, recognizer: Recognizer, profile: str | None) -> None:
        self._lock = threading.Lock()
        self._recognizer, self._profile, self._notebook = recognizer, profile, page_reader(recognizer).notebook()
        self._strokes: dict[int, Points] = {}
        self._revision = 0
        self._sent: dict[object, tuple[Span, int]] = {}
        self._keys = itertools.count()
        self._texts: dict[tuple[str, bool, bool], Block] = {}

    def update(self, change: schema.Change, recognizer: Recognizer) -> dict[str, Any]:
        """Return the new `revision`, the `blocks` with a key for each span, and those `spans` that are new.

        `needs_review` says whether a review might change anything.
        """
        with self._lock:
            if change.revision != self._revision or change.profile != self._profile:
                raise Lost
            self._revision = -1  # until all has gone well
            if recognizer is not self._recognizer:  # the profile has learned something
                self._recognizer, self._notebook.readers = recognizer, page_reader(recognizer).readers
            self._change_ink(change)
            reply: dict[str, Any] = {}
            if not change.more:
                page = self._notebook.read(self._strokes, self._corrections(change), change.review)
                reply = self._news(page.blocks) | {"needs_review": self._notebook.needs_review}
            self._revision = change.revision + 1
            return reply | {"revision": self._revision}

    def readings(self, ids: Sequence[int], count: int) -> list[Hypothesis]:
        """Return the best readings of some strokes as one formula."""
        with self._lock:
            if not self._strokes.keys() >= set(ids):
                raise Lost
            return self._notebook.readings(ids, count)

    def _change_ink(self, change: schema.Change) -> None:
        for name in change.erased:
            self._strokes.pop(name, None)
        self._strokes |= {stroke.id: np.array(stroke.points) for stroke in change.strokes}
        if len(self._strokes) > MOST_STROKES or sum(map(len, self._strokes.values())) > MOST_POINTS:
            self._strokes = {}
            limits = f"{MOST_STROKES:,} strokes or {MOST_POINTS:,} points"
            raise HmmrecError(f"a page of more than {limits} is not read: go on with a new page")

    def _corrections(self, change: schema.Change) -> Corrections:
        known, self._texts = self._texts, {}

        def block(own: schema.Text) -> Block:
            key = own.text, own.formula, isinstance(own, schema.Typed)
            return self._texts.setdefault(key, known.get(key) or _parsed(*key))

        def placed(own: schema.Typed) -> Block:
            line = tuple(replace(span, box=own.box, strokes=(own.id,)) for span in block(own).lines[0])
            return replace(block(own), box=own.box, strokes=(own.id,), lines=(line,))

        texts = [own for own in change.corrections if self._strokes.keys() >= set(own.ids)]
        pins = [pin for pin in change.pins if self._strokes.keys() >= set(pin.ids)]
        whole = {tuple(sorted(set(pin.ids))): pin.label for pin in pins if pin.place is None}
        if len({name for group in whole for name in group}) < sum(map(len, whole)):
            raise HmmrecError("a stroke is in two pins")
        return Corrections(
            {group: label and checked_label(label) for group, label in whole.items()},
            {(pin.ids[0], pin.place): checked_label(pin.label) for pin in pins if pin.place is not None and pin.label},
            {frozenset(own.ids): block(own).lines[0][0] for own in texts},
            [placed(own) for own in change.typed],
        )

    def _news(self, blocks: Sequence[Block]) -> dict[str, Any]:
        sent, new = self._sent, {}
        self._sent = {}

        def keys(line: Line) -> list[int]:
            found = []
            for span in line:
                name: object = span.text, span.strokes  # far quicker to hash than its layout
                while name in self._sent:  # a typed line may say the same twice
                    name = (name,)
                known, key = sent.get(name, (None, 0))
                if known is not span and known != span:
                    new[key := next(self._keys)] = span_json(span)
                self._sent[name] = span, key
                found.append(key)
            return found

        described = [
            {
                "kind": block.kind.value,
                "box": [float(side) for side in block.box],
                "strokes": [] if block.lines and not block.marker and not block.tags else [*map(int, block.strokes)],
                "probability": float(block.probability),
                "lines": [keys(line) for line in block.lines],
                "rows": [[keys(cell) for cell in row] for row in block.rows],
                "marker": block.marker,
                "tags": block.tags,
                "typed": block.typed,
            }
            for block in blocks
        ]
        return {"blocks": described, "spans": new}


def _parsed(text: str, is_formula: bool, is_line: bool) -> Block:
    """LaTeX that is malformed is kept as words, so that it can be mended and spoils no other line."""
    try:
        if is_line:
            return typed_line(text, is_formula).block
        span, _ = typed_span(text, is_formula)
    except NotationError:
        span = Span(text, (0, 0, 0, 0))
    return Block(Kind.PARAGRAPH, span.box, lines=((span,),), typed=True)


class Shelf:
    """Keeps the pages that were used last. Threads may share it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pages: OrderedDict[str, OpenPage] = OrderedDict()

    def open(self, name: str, page: OpenPage) -> OpenPage:
        with self._lock:
            self._pages.pop(name, None)
            self._pages[name] = page
            while len(self._pages) > MOST_NOTEBOOKS:
                self._pages.popitem(last=False)
        return page

    def find(self, name: str) -> OpenPage:
        """Raises `Lost`."""
        with self._lock:
            if name not in self._pages:
                raise Lost
            self._pages.move_to_end(name)
            return self._pages[name]

"""A page as the networks saw it. Nothing that is done with it afterwards needs its ink."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce

from hmmrec.notation.document import Box, Kind, Page, Span
from hmmrec.pages.arranging.blocks import blocks_of
from hmmrec.pages.parts import Findings
from hmmrec.words.languages import Fits, added

_LEFT_OUT = (Kind.MARK, Kind.CROSSED_OUT)


@dataclass(frozen=True)
class SeenPage:
    """sections: parts that are put in order one after another. remarks: a few strokes that were written over a scan."""

    box: Box
    sections: Sequence[Findings]
    remarks: Findings = field(default_factory=Findings)

    def arranged(self) -> Page:
        """Return its blocks in reading order, as page 1."""
        blocks = [block for section in self.sections for block in blocks_of(section)]
        for remark in blocks_of(self.remarks)[::-1]:
            above = [at for at, block in enumerate(blocks, 1) if 2 * block.box[1] < remark.box[1] + remark.box[3]]
            blocks.insert(max((at for at in above if blocks[at - 1].kind not in _LEFT_OUT), default=0), remark)
        blocks.sort(key=lambda block: block.kind in _LEFT_OUT)
        return Page(1, self.box, tuple(blocks), language=self.language)

    @property
    def fits(self) -> Fits:
        return reduce(added, (part.fits for part in (*self.sections, self.remarks)))

    @property
    def language(self) -> str:
        """What its words were spelt in, or nothing if it has none."""
        spelt_in = {language for part in (*self.sections, self.remarks) for language in part.languages}
        has_words = any(span.layout is None for span in self.spans())
        return max(sorted(spelt_in), key=lambda language: self.fits.get(language, 0), default="") if has_words else ""

    def spans(self) -> Iterator[Span]:
        """Yield the words and formulas of its handwritten lines."""
        return (span for part in (*self.sections, self.remarks) for line in part.passages for span in line.spans)

    def with_spans(self, change: Callable[[Span], Span]) -> "SeenPage":
        """Return it with each of its `spans` changed."""

        def changed(part: Findings) -> Findings:
            return replace(part, passages=[replace(line, spans=(*map(change, line.spans),)) for line in part.passages])

        return SeenPage(self.box, [*map(changed, self.sections)], changed(self.remarks))

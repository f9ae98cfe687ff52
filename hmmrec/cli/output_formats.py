"""The formats that ``decode`` writes. A row of `FORMATS` is all that the command needs to offer another."""

import json
from collections.abc import Callable
from operator import attrgetter
from typing import TYPE_CHECKING, NamedTuple

from hmmrec.cli import options
from hmmrec.decoder.hypothesis import Hypothesis
from hmmrec.notation.inkml_writer import to_inkml
from hmmrec.notation.json_writer import hypothesis_json
from hmmrec.notation.label_graph import to_lg
from hmmrec.notation.layout import Layout

if TYPE_CHECKING:
    from hmmrec.ink.ink import Ink


class Columns(NamedTuple):
    """What goes before a reading on its line: the input's source, and the reading's rank and probability."""

    source: bool
    rank: bool


class Lines(NamedTuple):
    """A format that spells each reading on one line."""

    suffix: str
    spell: Callable[[Hypothesis], str]

    def write(self, ink: "Ink", hypotheses: list[Hypothesis], columns: Columns) -> str:
        lines = []
        for rank, hypothesis in enumerate(hypotheses, 1):
            fields = [options.one_line(ink.source)] if columns.source else []
            if columns.rank:
                fields += [str(rank), options.rounded_down(hypothesis.probability)]
            lines.append("\t".join([*fields, self.spell(hypothesis)]) + "\n")
        return "".join(lines)


class Document(NamedTuple):
    """A format that makes a whole file of one reading of one ink."""

    suffix: str
    spell: Callable[["Ink", Layout], str]

    def write(self, ink: "Ink", hypotheses: list[Hypothesis], columns: Columns) -> str:
        return self.spell(ink, hypotheses[0].layout)


class Json(NamedTuple):
    """A line of JSON for each ink, with all its readings."""

    suffix: str

    def write(self, ink: "Ink", hypotheses: list[Hypothesis], columns: Columns) -> str:
        return json.dumps({"source": ink.source, "hypotheses": [*map(hypothesis_json, hypotheses)]}) + "\n"


FORMATS: dict[str, Lines | Document | Json] = {
    "latex": Lines(".tex", attrgetter("latex")),
    "json": Json(".json"),
    "mathml": Lines(".mml", attrgetter("mathml")),
    "typst": Lines(".typ", attrgetter("typst")),
    "inkml": Document(".inkml", to_inkml),
    "lg": Document(".lg", to_lg),
}

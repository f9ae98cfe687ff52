"""A reader that doubts whether each 2 is a z, whatever the model thinks. Run it in place of ``python -m hmmrec``."""

import sys
from dataclasses import replace

from hmmrec.cli import main
from hmmrec.notation.document import DOUBTFUL
from hmmrec.pages.reader import PageReader


def doubting(see):
    def doubted(span):
        if not span.layout:
            return replace(span, probability=0.9)
        symbols = [replace(symbol, probability=0.99, alternatives=()) for symbol in span.layout.symbols]
        symbols = [replace(s, probability=0.55, alternatives=(("z", 0.4),)) if s.label == "2" else s for s in symbols]
        layout = replace(span.layout, symbols=tuple(symbols))
        return replace(span, layout=layout, probability=0.2 if "7" in span.text else DOUBTFUL + 0.05, alternatives=())

    return lambda reader, raw: see(reader, raw).with_spans(doubted)


if __name__ == "__main__":
    PageReader.see = doubting(PageReader.see)
    sys.exit(main())

"""The ink that a picture gives."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hmmrec.ink.arrays import Points
from hmmrec.ink.ink import Ink, Stroke

if TYPE_CHECKING:
    from hmmrec.pictures.views import View


@dataclass(frozen=True, eq=False)
class PicturedInk(Ink):
    """Strokes traced in a picture, which keep the pixels that they came from. The strokes are the views', in order."""

    views: "tuple[View, ...]" = field(default=(), repr=False)
    traced: "tuple[Stroke, ...]" = field(default=(), repr=False)
    reduction: int = 1  # of the picture that the views were cut from

    def candidates(self) -> list[tuple[Points, float]]:
        """Return the corners (4, 2), in order, of each symbol that the detector proposes, and its probability."""
        return [
            (
                self.reduction * view.frame.outward(place[[2, 3, 4, 3, 4, 5, 2, 5]].reshape(4, 2)),
                1 / (1 + math.exp(-odds)),
            )
            for view in self.views
            for place, odds in zip(view.sighting.places, view.sighting.odds, strict=True)
        ]

    def is_as_traced(self) -> bool:
        """Say whether the views still show these strokes, which a copy with other strokes does not."""
        return self.strokes == self.traced

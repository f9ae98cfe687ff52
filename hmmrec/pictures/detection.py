"""Running the detector on a formula's pixels."""

from dataclasses import dataclass, replace
from functools import cache

import cv2
import numpy as np

from hmmrec.ink.arrays import Floats, Ints
from hmmrec.pictures.contrast import OUTSIDE, inkiness
from hmmrec.pictures.peaks import MOST_PEAKS, MULTIPLE, STRIDE, UNIT, find_peaks, taps
from hmmrec.storage.model_folder import SHIPPED, ModelFolder

DETECTOR = "detector.onnx"
MASK_ZOOM = 2
_LEAST_PEAK = 0.06
_WORTH_A_LOOK = -2.0  # log odds; blank paper has candidates a little below this
_MARGIN = 0.6  # units around the candidates of an earlier sighting


@dataclass(frozen=True, eq=False)
class Sighting:
    """A picture's candidate symbols from the left, seen with the picture enlarged `scale` times.

    places: (n, 6), in the picture's own pixels. odds: (n,). looks: (n, features).
    lines: the log odds of a stroke's centre line, on a grid `MASK_ZOOM` times finer than the enlarged picture.
    """

    places: Floats
    odds: Floats
    looks: Floats
    scale: float
    lines: Floats


def resized(grey: np.ndarray, scale: float) -> np.ndarray:
    """Return a picture at exactly this scale, so that a point's coordinates are simply multiplied."""
    if min(grey.shape) * scale < 1:
        return grey[:1, :1]
    return np.asarray(
        cv2.resize(grey, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC)
    )


def detector_input(ink: Floats) -> Floats:
    below, beside = (-side % MULTIPLE for side in ink.shape)
    padded = cv2.copyMakeBorder(ink, 0, below, 0, beside, cv2.BORDER_CONSTANT, value=OUTSIDE)
    return np.asarray(padded, np.float32)[None, None]


class Detector:
    def __init__(self, folder: ModelFolder) -> None:
        self._network = folder.checked(lambda own: own.network(DETECTOR))

    def sight(self, grey: Ints, unit: float, least: float = _LEAST_PEAK, most: int = MOST_PEAKS) -> Sighting:
        """Look at dark writing whose digits are `unit` pixels high. `least` is the chance that a candidate needs."""
        scale = UNIT / unit
        ink = inkiness(resized(grey, scale), UNIT)
        maps, fine, coarse, lines = (own[0] for own in self._network.run(None, {"pixels": detector_input(ink)}))
        places, odds = find_peaks(maps, least, most)
        order = np.argsort(places[:, 2], kind="stable")
        places, looks = places[order], []
        for planes, stride in ((fine, STRIDE), (coarse, 2 * STRIDE)):
            cells, weights = taps(places, planes.shape[:2], stride, spread=planes is fine)
            values = weights[:, :, None] @ planes.reshape(-1, planes.shape[2])[cells]
            looks.append(values.reshape(len(places), cells.shape[1] * planes.shape[2]))
        lines = lines[: MASK_ZOOM * ink.shape[0], : MASK_ZOOM * ink.shape[1]]
        return Sighting(places / np.float32(scale), odds[order], np.hstack(looks), scale, lines)

    def sight_again(self, grey: Ints, unit: float, before: Sighting) -> Sighting:
        """Look only where an earlier sighting has likely candidates. The `lines` are of that part alone."""
        likely = before.odds >= min(_WORTH_A_LOOK, before.odds.max())
        boxes, margin = before.places[likely, 2:], _MARGIN * UNIT / before.scale
        left, top = (boxes[:, :2].min(axis=0) - margin).clip(0, np.array(grey.shape[::-1]) - 1).astype(int).tolist()
        right, bottom = np.ceil(boxes[:, 2:].max(axis=0) + margin).clip(1).astype(int).tolist()
        sighting = self.sight(grey[top:bottom, left:right], unit)
        return replace(sighting, places=sighting.places + np.array([left, top] * 3, np.float32))


@cache
def shipped_folder() -> ModelFolder:
    return ModelFolder(SHIPPED / "pictures", kinds=("pictures",))


@cache
def shipped_detector() -> Detector:
    return Detector(shipped_folder())

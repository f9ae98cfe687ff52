"""What an ink may have been before the writer's habits: level, without marks, in order, and with symbols cut apart.

The stroke network gives each habit a probability. Where it is in doubt there are several versions, and each is read.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from hmmrec.hmm.lattice import Emissions
from hmmrec.ink.arrays import Floats, Points, log_softmax
from hmmrec.ink.cleaning import Paths, clean
from hmmrec.ink.editing import closed_up, cut, turned
from hmmrec.ink.ordering import writing_order
from hmmrec.model.habits import TILTS, Habits, StrokeRole
from hmmrec.model.scores import Model

_BEAM = 3.5  # a version that is less likely than the best by more than this, in logs, is not read
_PLAIN_BEAM = 2.5  # in its place, if the first version found is the ink as it is
_MOST_VERSIONS = 5
_MOST_LOOKS = 16  # by the stroke network, at one ink
_LEVEL = 2  # directions on either side of one that count as the same
_DOUBT = 0.04  # a habit that is less likely than this is not considered
_OPTIONS = 2  # of tilts and of cuts
_OTHER_CUT = 3  # points from a better cut, at least


class Strokes(NamedTuple):
    """Strokes, and for each the number of the stroke that it comes from."""

    points: Sequence[Points]
    origins: Sequence[int]

    def picked(self, numbers: Sequence[int]) -> "Strokes":
        """Return some of them, in the order given."""
        return Strokes([self.points[number] for number in numbers], [self.origins[number] for number in numbers])


@dataclass(frozen=True)
class Version:
    """Strokes to read, and what the model saw in them.

    log_prior: of the choices that led here. changes: how many of them changed the ink.
    """

    strokes: Strokes
    paths: Paths
    emissions: Emissions
    habits: Habits | None
    log_prior: float = 0.0
    changes: int = 0

    def writing(self, pinned: Collection[int]) -> float:
        """Return the probability that this is writing at all, and neither a drawing nor wholly crossed out."""
        if self.habits is None or pinned:
            return 1.0
        roles = self.habits.roles
        drawn = sorted(roles[:, StrokeRole.DRAWING].tolist())[-2:]
        return (1 - sum(drawn) / len(drawn)) * (1 - min(roles[:, StrokeRole.CROSSED_OUT].tolist()))


_Choices: TypeAlias = list[tuple[float, Callable[[], Strokes] | None]]
"""Each way to go on, with its probability. None leaves the ink as it is."""


class _Branch(NamedTuple):
    version: Version
    edit: Callable[[], Strokes] | None
    step: int
    whole: tuple[Points, ...]  # strokes that were found not to be joined


def versions(
    model: Model, points: Sequence[Points], pinned: Collection[int], turn: bool = True, is_on_page: bool = False
) -> list[Version]:
    """Return the likeliest versions of an ink, at least one. `pinned` strokes are neither left out nor cut.

    is_on_page: it is part of a line that was found on a page, and so has been cleared of most marks. If it is
    likeliest as it is, it then has no other version.
    """
    first = _looked_at(model, Strokes(points, range(len(points))))
    if first.habits is None:
        return [first]
    unmark = partial(_without_marks, pinned=pinned)
    steps: list[Callable[[Strokes, Habits], _Choices]] = [*[_level] * (2 * turn), unmark, _in_order, unmark]
    found: list[Version] = []
    tick, looks = itertools.count(), 1
    heap = [(0.0, next(tick), _Branch(first, None, 0, ()))]
    while heap and len(found) < _MOST_VERSIONS and not (found and looks >= _MOST_LOOKS):
        loss, _, (version, edit, step, whole) = heapq.heappop(heap)
        if found and -loss < max(other.log_prior for other in found) - _beam(found[0], is_on_page):
            break
        judged: set[Callable] = set()  # steps that have seen this version, and need not again
        while True:  # follow the likeliest choices to the end, and keep the others for later
            if edit:
                version, looks = replace(_looked_at(model, edit()), changes=version.changes + 1), looks + 1
                judged.clear()
            elif step:
                judged.update(steps[step - 1 : step])
            assert version.habits is not None
            if step < len(steps):
                choices = [(1.0, None)] if steps[step] in judged else steps[step](version.strokes, version.habits)
                step += 1
            elif looks < _MOST_LOOKS and (joined := _likeliest_join(version, pinned, whole)) is not None:
                chance = version.habits.roles[joined, StrokeRole.JOINED]
                beam = _beam(found[0] if found else version, is_on_page)
                is_within = _log(chance) >= _log(1 - chance) - beam  # or no cut would be read, wherever it lay
                choices = _cuts(model, version.strokes, joined, chance) if is_within else [(1 - chance, None)]
                whole += (version.strokes.points[joined],)
            else:
                found.append(replace(version, log_prior=-loss))
                break
            (probability, edit), *others = sorted(choices, key=lambda choice: -choice[0])
            for other, other_edit in others:
                heapq.heappush(heap, (loss - _log(other), next(tick), _Branch(version, other_edit, step, whole)))
            loss -= _log(probability)
    return found


def levelled(model: Model, points: Sequence[Points], sample: int) -> Sequence[Points]:
    """Return a page turned level, going by its first `sample` strokes."""
    for _ in range(2):
        habits = model.look(clean(points[:sample]))[1]
        if habits is None:
            break
        probability, edit = max(_level(Strokes(points, ()), habits), key=lambda choice: choice[0])
        if edit is None or probability < 0.8:
            break
        points = edit().points
    return points


def _beam(first: Version, is_on_page: bool) -> float:
    beam = _BEAM if first.changes else _PLAIN_BEAM
    return beam - _PLAIN_BEAM if is_on_page else beam


def _log(probability: float) -> float:
    return math.log(max(probability, 1e-9))


def _looked_at(model: Model, strokes: Strokes) -> Version:
    paths = clean(strokes.points)
    return Version(strokes, paths, *model.look(paths))


def _level(strokes: Strokes, habits: Habits) -> _Choices:
    offsets = np.arange(-_LEVEL, _LEVEL + 1)
    choices: _Choices = [(float(habits.tilts[offsets].sum()), None)]
    if choices[0][0] > 1 - 2 * _DOUBT:
        return [(1.0, None)]
    left = habits.tilts.copy()
    left[offsets] = 0
    for _ in range(_OPTIONS):
        around = left.argmax() + offsets
        if (probability := float(left[around % TILTS].sum())) > _DOUBT:
            angle = 2 * math.pi / TILTS * float(np.average(around, weights=habits.tilts[around % TILTS]))
            choices.append((probability, partial(_turned_back, strokes, angle)))
        left[(left.argmax() + np.arange(-2 * _LEVEL, 2 * _LEVEL + 1)) % TILTS] = 0
    return choices


def _turned_back(strokes: Strokes, angle: float) -> Strokes:
    return strokes._replace(points=turned(strokes.points, -angle))


def _without_marks(strokes: Strokes, habits: Habits, pinned: Collection[int]) -> _Choices:
    """Offer to leave out the likeliest mark, the likeliest two, and so on."""
    crossed = habits.roles[:, StrokeRole.CROSSED_OUT]
    chances = crossed + habits.roles[:, StrokeRole.MARK]
    doubted = [n for n, chance in enumerate(chances.tolist()) if chance > _DOUBT and strokes.origins[n] not in pinned]
    if not doubted:
        return [(1.0, None)]
    chances = chances.astype(np.float64).clip(max=1 - 1e-4)
    doubted.sort(key=lambda number: -chances[number])
    odds = np.log(chances[doubted] / (1 - chances[doubted]))
    totals = np.concatenate([[0], odds.cumsum()])[: len(chances)]  # something must be left
    probabilities = np.exp(log_softmax(totals / math.sqrt(len(doubted))))  # the strokes of one mark repeat one another

    def without(count: int) -> Strokes:
        kept = strokes.picked([number for number in range(len(chances)) if number not in doubted[:count]])
        struck = [strokes.points[number] for number in doubted[:count] if crossed[number] > chances[number] / 2]
        return kept._replace(points=closed_up(kept.points, struck))

    counts = {0, *np.argsort(-probabilities)[:3].tolist()}
    return [(float(probabilities[count]), partial(without, count) if count else None) for count in counts]


def _in_order(strokes: Strokes, habits: Habits) -> _Choices:
    if habits.disorder < _DOUBT:
        return [(1.0, None)]
    order = writing_order(list(clean(strokes.points)))
    if order == sorted(order):
        return [(1.0, None)]
    return [(1 - habits.disorder, None), (habits.disorder, partial(strokes.picked, order))]


def _likeliest_join(version: Version, pinned: Collection[int], whole: Sequence[Points]) -> int | None:
    assert version.habits is not None
    chances, (points, origins) = version.habits.roles[:, StrokeRole.JOINED], version.strokes
    doubted = [
        number
        for number, chance in enumerate(chances.tolist())
        if chance > _DOUBT and origins[number] not in pinned and not any(points[number] is other for other in whole)
    ]
    return max(doubted, key=chances.__getitem__, default=None)


def _cuts(model: Model, strokes: Strokes, number: int, joined: float) -> _Choices:
    def apart(end: float, start: float) -> Strokes:
        points, origins = list(strokes.points), list(strokes.origins)
        points[number : number + 1] = cut(points[number], end, start)
        origins.insert(number, origins[number])
        return Strokes(points, origins)

    ligatures = list(itertools.islice(ligature_peaks(model.ligatures(strokes.points[number])), _OPTIONS))
    return [(1 - joined, None), *((joined * share, partial(apart, *ends)) for share, ends in ligatures)]


def ligature_peaks(ligatures: Floats) -> Iterator[tuple[float, tuple[float, float]]]:
    """Yield the probability of each distinct ligature, and its ends as shares of the stroke's length."""
    left, last = ligatures.copy(), len(ligatures) - 1
    while left.max() > 0:
        end, start = divmod(int(left.argmax()), len(left))
        near = tuple(slice(max(at - _OTHER_CUT, 0), at + _OTHER_CUT + 1) for at in (end, start))
        yield float(left[near].sum()), (end / last, start / last)
        left[near] = 0

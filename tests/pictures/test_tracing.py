"""From a mask of ink to the writer's strokes."""

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmrec.formats.annotated_inkml import read_annotated
from hmmrec.ink.ink import Ink, Stroke
from hmmrec.ink.ordering import as_written
from hmmrec.notation.layout import RIGHT, Layout, Relation, Symbol
from hmmrec.pictures.thinning import thin
from hmmrec.pictures.tracing import pen_width, trace
from hmmrec.training.synthesis.pictures import render, retrace


def arc(x, y, radius, start, stop):
    angles = np.radians(np.linspace(start, stop, 40))
    return np.column_stack([x + radius * np.cos(angles), y - radius * np.sin(angles)]).tolist()


def mask_of(strokes):
    canvas = np.zeros((120, 160), np.uint8)
    cv2.polylines(canvas, [np.int32(np.round(points + points[-1:])) for points in strokes], False, 1, 2)
    return canvas > 0


def ink_of(strokes):
    return Ink(tuple(Stroke(np.array(points, float), str(n)) for n, points in enumerate(strokes)))


def length(points):
    return np.hypot(*np.diff(points, axis=0).T).sum()


def pieces_and_holes(mask):
    padded = np.pad(mask, 1).astype(np.uint8)
    return cv2.connectedComponents(padded)[0], cv2.connectedComponents(1 - padded, connectivity=4)[0]


@given(st.integers(0, 10_000), st.floats(0.1, 0.9))
def test_thinning_keeps_pieces_and_holes_and_any_mask_can_be_traced(seed, density):
    mask = np.random.default_rng(seed).random((20, 30)) < density
    skeleton = thin(mask)
    assert not (skeleton & ~mask).any()
    assert pieces_and_holes(skeleton) == pieces_and_holes(mask)
    points = np.concatenate(trace(mask))
    assert (points >= 0).all() and (points <= (29, 19)).all()


def test_a_thick_bar_thins_to_its_middle_row():
    mask = np.zeros((15, 60), bool)
    mask[4:11, 5:55] = True
    assert set(np.nonzero(thin(mask))[0]) == {7}
    assert pen_width(mask) == pytest.approx(7, abs=1)


SHAPES = {
    "x": [[(20, 20), (70, 80)], [(70, 20), (20, 80)]],
    "shallow crossing": [[(10, 40), (150, 70)], [(12, 70), (150, 45)]],
    "T": [[(20, 20), (80, 20)], [(50, 20), (50, 90)]],
    "n, with its stem drawn twice": [[(30, 30), (30, 80), (30, 62), (42, 38), (55, 34), (62, 45), (62, 80)]],
    "o, anticlockwise from the top": [arc(60, 60, 30, 90, 450)],
    "c": [arc(60, 60, 30, 50, 310)],
    "6": [[(70, 10), (48, 40), *arc(60, 75, 20, 170, 500)]],
    "a tall root": [[(20, 85), (32, 110), (45, 15), (85, 15)]],
    "i, dot last": [[(50, 50), (50, 90)], [(50, 35)]],
    "a 1 that stands on a fraction bar": [[(70, 15), (70, 60)], [(20, 60), (120, 60)], [(70, 70), (70, 110)]],
    "a root, then its content": [
        [(10, 60), (25, 100), (40, 15), (140, 15)],
        [(70, 35), (70, 90)],
        [(110, 35), (110, 90)],
    ],
}


@pytest.mark.parametrize("name", SHAPES)
def test_the_writers_strokes_come_back_in_order_and_direction(name):
    traced = trace(mask_of(SHAPES[name]))
    assert len(traced) == len(SHAPES[name])
    for found, written in zip(traced, SHAPES[name], strict=True):
        assert found[0] == pytest.approx(written[0], abs=7)
        assert found[len(found) // 4] == pytest.approx(point_at(written, 0.25), abs=8)
        assert length(found) == pytest.approx(length(written), rel=0.12)


def point_at(points, share):
    along = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T).cumsum()])
    return [np.interp(share * along[-1], along, axis) for axis in np.transpose(points)]


def test_lines_are_ordered_one_by_one_and_fractions_within_them():
    def one(x, y):
        return np.array([(x, y), (x, y + 40.0)])

    def bar(x, y):
        return np.array([(x, y), (x + 50.0, y)])

    fractions = [one(25, 0), bar(0, 55), one(25, 70), one(80, 35), one(135, 0), bar(110, 55), one(135, 70)]
    written = [*fractions, one(25, 150), bar(60, 170), one(135, 150), one(25, 230), one(80, 230), one(135, 230)]
    shuffled = [written[number][::-1] for number in np.random.default_rng(0).permutation(len(written))]
    assert np.array_equal(as_written(shuffled), written)


def test_a_name_is_finished_before_the_limit_under_it():
    written = [np.array([(x, y), (x, y + 40.0)]) for y in (0, 50) for x in (0, 30, 60)]
    written.append(np.array([(100, 0), (100, 40.0)]))
    assert np.array_equal(as_written(written[::-1]), written)


def test_retracing_gives_each_stroke_to_its_symbol():
    ink = ink_of([[(100, 0), (100, 50)], [(0, 0), (40, 50)], [(40, 0), (0, 50)], [(500, 0), (500, 9)]])
    layout = Layout((Symbol("1", (0,)), Symbol("x", (1, 2))), (Relation(1, 0, RIGHT),))
    traced, labelled = retrace(ink, layout, np.random.default_rng(0))
    assert len(traced.strokes) == 3
    assert labelled == Layout((Symbol("1", (2,)), Symbol("x", (0, 1))), layout.relations)


@pytest.mark.parametrize("second", [[(50, 0), (100, 0)], [(10, 0), (30, 0)]])
def test_retracing_gives_up_on_symbols_that_merge_or_vanish(second):
    layout = Layout((Symbol("-", (0,)), Symbol("-", (1,))), (Relation(0, 1, RIGHT),))
    assert retrace(ink_of([[(0, 0), (50, 0)], second]), layout, np.random.default_rng(0)) is None


@pytest.mark.parametrize("pen", [1, 2, 5, 12])
def test_rendered_pens_are_as_wide_as_asked(pen):
    picture = render(ink_of([[(0, 0), (50, 0)]]), np.random.default_rng(0), pen=pen)
    column = 1 - np.asarray(picture)[:, picture.width // 2] / 255
    assert column.sum() == pytest.approx(pen, abs=0.55)


def test_real_symbols_mostly_keep_their_number_of_strokes(corpus):
    pairs = [read_annotated(path) for path in sorted(corpus("crohme-2013").glob("*.inkml"))[::12]]
    results = [(truth, retrace(ink, truth, np.random.default_rng(0))) for ink, truth in pairs]
    symbols = [pair for truth, found in results if found for pair in zip(truth.symbols, found[1].symbols, strict=True)]
    assert np.mean([found is not None for _, found in results]) > 0.9
    assert np.mean([len(a.strokes) == len(b.strokes) for a, b in symbols]) > 0.83

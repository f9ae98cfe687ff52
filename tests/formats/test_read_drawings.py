"""What is writing on a painted page, and what is paper, highlight or erasure. SVG stands for every such format."""

import base64
import io

import numpy as np
import pytest
from ink_files import refusal, strokes_in
from PIL import Image, ImageDraw

from hmmrec.formats.drawings.geometry import ellipse, resampled

_T = np.linspace(0, 1, 40)
LOOP = np.column_stack([210 + 14 * np.sin(9 * _T) + 20 * _T, 120 - 14 * np.cos(9 * _T)])
HOOK = np.column_stack([205 + 30 * _T, 190 - 25 * np.sin(2.5 * _T)])
WAVE = np.column_stack([280 + 30 * _T, 150 + 8 * np.sin(6 * _T)])
WRITING = [LOOP, HOOK, WAVE]
BAR = np.array([(190, 150), (255, 150)])


def data(points, end=""):
    return "M" + "L".join(f"{x:.3f} {y:.3f}" for x, y in points) + end


def lines(strokes=WRITING, style='stroke="#112" stroke-width="2"'):
    return "".join(f'<path fill="none" {style} d="{data(points)}"/>' for points in strokes)


def page(*bodies):
    return f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 600 400">{"".join(bodies)}</svg>'


def outline(points, radius=1.5):
    """Return the edge of a stroke with round ends, whose width swells in the middle."""
    heading = np.unwrap(np.angle(np.gradient(points @ (1, 1j))))
    z, radii = points @ (1, 1j), radius * (0.7 + 0.5 * np.sin(np.linspace(0, np.pi, len(points))))
    side, cap = radii * np.exp(1j * (heading - np.pi / 2)), np.exp(1j * np.linspace(0, np.pi, 7))
    ring = np.concatenate([z + side, z[-1] + side[-1] * cap, (z - side)[::-1], z[0] - side[0] * cap])
    return np.column_stack([ring.real, ring.imag])


def assert_strokes(svg, expected=WRITING, within=0.01, directed=True):
    found = [resampled(np.array(stroke), 30) for stroke in strokes_in(svg)]
    assert len(found) == len(expected)
    for got, wanted in zip(found, expected, strict=True):
        ways = (got,) if directed else (got, got[::-1])
        assert min(np.abs(way - resampled(wanted, 30)).max() for way in ways) <= within


@pytest.mark.parametrize("style", ['fill="#1d1d1d"', "", 'fill="red" stroke="red"', 'fill="currentColor"'])
@pytest.mark.parametrize("step", [1, -1])
def test_a_filled_outline_gives_the_path_as_it_was_written(style, step):
    strokes = [points[::step] for points in WRITING]
    assert_strokes(page(*(f'<path {style} d="{data(outline(points), "Z")}"/>' for points in strokes)), strokes, 2.5)


def test_an_outline_may_begin_anywhere_and_share_its_path_with_others():
    joined = "".join(data(np.roll(outline(points), 20, axis=0), "Z") for points in WRITING)
    assert_strokes(page(f'<path fill="#000" d="{joined}"/>'), within=2.5, directed=False)


@pytest.mark.parametrize("between", ["", '"/><path fill="#000" d="'])
def test_a_chain_of_capsules_is_one_stroke(between):
    pieces = [data(outline(resampled(points[at : at + 4], 4)), "Z") for points in WRITING for at in range(0, 39, 3)]
    assert_strokes(page(f'<path fill="#000" d="{between.join(pieces)}"/>'), within=2.5)


def disc(centre, radius=1.5):
    return data(ellipse(*centre, radius, radius)[::-1], "Z")


def slices(points, radius=1.5):
    """Return the four-sided pieces of a stroke between each point and the next."""
    z = points @ (1, 1j)
    side = radius * np.exp(1j * (np.angle(np.gradient(z)) - np.pi / 2))
    rings = np.column_stack([(z + side)[:-1], (z + side)[1:], (z - side)[1:], (z - side)[:-1]])
    return [data(np.column_stack([ring.real, ring.imag]), "Z") for ring in rings]


PAINTINGS = {
    "slices between two discs": lambda points: disc(points[0]) + "".join(slices(points)) + disc(points[-1]),
    "a disc before each link": lambda points: (
        disc(points[0]) + "".join(disc(end) + link for end, link in zip(points[1:], slices(points), strict=True))
    ),
    "discs alone": lambda points: "".join(map(disc, resampled(points, 120))),
    "an outline, and then its round ends": lambda points: (
        data(outline(points), "Z") + disc(points[0], 1) + disc(points[-1], 1)
    ),
}


@pytest.mark.parametrize("painting", PAINTINGS)
def test_a_stroke_of_discs_and_slices_is_whole_and_has_no_false_dots(painting):
    assert_strokes(page(*(f'<path fill="#000" d="{PAINTINGS[painting](points)}"/>' for points in WRITING)), within=2.5)


def test_a_short_thick_outline_with_an_edge_of_its_own_colour_is_not_hollow():
    stub = resampled(np.array([(100, 100), (102, 116)]), 9)
    assert_strokes(page(f'<path fill="#000" stroke="#000" d="{data(outline(stub, 3), "Z")}"/>'), [stub], 3.5)


def test_outlines_that_were_merged_are_traced():
    plus = '<path fill="#000" d="M0 19H19V0H22V19H41V22H22V41H19V22H0Z"/>'
    assert_strokes(page(plus), [np.array([(0, 20.5), (41, 20.5)]), np.array([(20.5, 0), (20.5, 41)])], 3)
    circles = "M30 50a20 20 0 0 1 40 0a20 20 0 0 1-40 0ZM33 50a17 17 0 0 {0} 34 0a17 17 0 0 {0}-34 0Z"
    for sweep, rule in ((0, "nonzero"), (1, "evenodd")):
        (ring,) = strokes_in(page(f'<path fill="#000" fill-rule="{rule}" d="{circles.format(sweep)}"/>'))
        assert np.hypot(*(np.array(ring) - 50).T) == pytest.approx(18.5, abs=1)


def test_crossing_outlines_of_one_colour_do_not_hide_each_other():
    cross = [resampled(np.array(ends), 9) for ends in ([(0, 20), (40, 20)], [(20, 5), (20, 35)])]
    assert_strokes(page(*(f'<path fill="#000" d="{data(outline(points), "Z")}"/>' for points in cross)), cross, 2.5)


@pytest.mark.parametrize("length", [1, 3])
def test_a_stroke_that_is_painted_in_pieces_is_one(length):
    pieces = (
        lines([points[at : at + length + 1]], f'stroke="#112" stroke-width="{1 + at / 40}"')
        for points in WRITING
        for at in range(0, 39, length)
    )
    assert_strokes(page(*pieces))


def across(style, ys=range(30, 400, 24), left=0, right=600):
    return lines([[(left, y), (right, y)] for y in ys], style)


PAPERS = {
    "lined": across('stroke="#40a0ff"') + lines([[(72, 0), (72, 400)]], 'stroke="#ff0080"'),
    "in the pen's colour": across('stroke="#112" stroke-width="2"', left=40, right=560),
    "squared, of rectangles": "".join(
        f'<rect y="{at}" width="600" height="0.5" fill="#ccc"/><rect x="{at}" width="0.5" height="400" fill="#ccc"/>'
        for at in range(0, 400, 20)
    ),
    "squared, of cells": "".join(
        f'<rect x="{x}" y="{y}" width="50" height="50" fill="none" stroke="#112"/>'
        for x in range(0, 600, 50)
        for y in range(0, 400, 50)
    ),
    "dotted": "".join(f'<circle cx="{x}" cy="{y}" r="1"/>' for x in range(10, 600, 40) for y in range(10, 400, 40)),
    "isometric": lines([[(x, 0), (0, x / 2)] for x in range(40, 800, 30)], 'stroke="#bbb"'),
    "dashes": lines([[(x, y), (x + 9, y)] for x in range(0, 600, 30) for y in (100, 200)], 'stroke="#999"'),
    "a pattern": '<pattern id="p"><path d="M0 0H9"/></pattern><rect width="600" height="400" fill="url(#p)"/>',
    "cream, with a band": '<rect width="100%" height="100%" fill="ivory"/><rect width="30" height="400" fill="teal"/>',
}


@pytest.mark.parametrize("paper", PAPERS)
def test_paper_is_not_writing(paper):
    assert_strokes(page(PAPERS[paper], lines()))
    assert_strokes(page(PAPERS[paper], lines([BAR]), lines()), [BAR, *WRITING])
    assert "no strokes" in refusal(page(PAPERS[paper]))


@pytest.mark.parametrize(
    "guide",
    [
        across('stroke="#888" stroke-opacity="0.5"', [150], 180, 320),
        across('stroke="#112" stroke-width="2"', [210]),
        across('stroke="blue"', [100, 200], 20, 580),
        '<rect x="150" y="80" width="200" height="150" fill="none" stroke="#112"/>',
    ],
)
def test_a_guide_line_or_frame_is_not_writing_whenever_it_is_painted(guide):
    assert_strokes(page(guide, lines()))
    assert_strokes(page(lines(), guide))


def test_straight_strokes_of_the_pen_stay():
    equivalent = [np.array([(330, y), (355, y)]) for y in (140, 148, 156)]
    assert_strokes(page(PAPERS["lined"], lines(equivalent), lines()), [*equivalent, *WRITING])
    assert_strokes(page(PAPERS["lined"], lines(equivalent)), equivalent)
    assert_strokes(page(lines([BAR], 'stroke="red"'), lines()), [BAR, *WRITING])


def test_a_line_that_is_sketched_twice_is_one():
    sketch = (
        '<path stroke="#112" stroke-width="2" d="M190 150C210 151 230 149 255 150M191 151C210 149 230 151 254 149"/>'
    )
    assert_strokes(page(lines(), sketch), [*WRITING, BAR], 1)


SWIPE = resampled(np.array([(190, 122), (250, 118), (320, 124)]), 20)


@pytest.mark.parametrize(
    "highlight",
    [
        lines([SWIPE], 'stroke="yellow" stroke-width="20" stroke-opacity="0.47"'),
        lines([SWIPE], 'stroke="#ff00ff80" stroke-width="3"'),
        lines([SWIPE], 'stroke="#ffe16b" stroke-width="16"'),
        lines([SWIPE], 'stroke="lime" stroke-width="5" style="mix-blend-mode: multiply"'),
        f'<g opacity="0.3"><path fill="blue" d="{data(outline(SWIPE, 9), "Z")}"/></g>',
    ],
)
def test_a_highlighter_is_not_writing(highlight):
    assert_strokes(page(lines(), highlight))
    assert_strokes(page(highlight, lines()))


def test_pale_and_translucent_pens_are_writing():
    assert_strokes(page(lines(style='stroke="#000" opacity="0.4" stroke-width="2"')))
    assert_strokes(page(lines([LOOP]), lines([HOOK, WAVE], 'stroke="gold" stroke-width="3"')))
    assert "highlighter" in refusal(page(lines([SWIPE], 'stroke="yellow" stroke-width="20" opacity="0.5"')))


@pytest.mark.parametrize(
    ("paper", "pen", "cover"),
    [
        ("", "#112", lines([WAVE], 'stroke="#fff" stroke-width="8"')),
        ("", "#112", '<rect x="270" y="130" width="50" height="40" fill="white"/>'),
        ('<rect width="600" height="400" fill="#222"/>', "#fff", lines([WAVE], 'stroke="#222" stroke-width="8"')),
    ],
)
def test_paint_of_the_papers_colour_hides_only_what_came_before(paper, pen, cover):
    ink = lines(style=f'stroke="{pen}"')
    assert_strokes(page(paper, ink, cover), [LOOP, HOOK])
    assert_strokes(page(paper, cover, ink))


def test_an_eraser_cuts_a_stroke_in_two():
    eraser = lines([[(220, 140), (221, 160)]], 'stroke="white" stroke-width="10"')
    halves = [np.array([(190, 150), (215, 150)]), np.array([(226, 150), (255, 150)])]
    assert_strokes(page(lines([BAR]), eraser), halves, 1.5)


def test_white_ink_without_a_background_is_writing():
    assert_strokes(page(lines(style='stroke="white"')))


def test_masks_erase_and_clip_paths_give_a_fill_its_shape():
    mask = '<mask id="m"><rect width="600" height="400" fill="#fff"/>' + lines([WAVE], 'stroke="#000" stroke-width="9"')
    assert_strokes(page(mask, f'</mask><g mask="url(#m)">{lines()}</g>'), [LOOP, HOOK])
    clip = f'<clipPath id="c"><path d="{data(outline(LOOP), "Z")}"/></clipPath>'
    assert_strokes(page(clip, '<rect x="150" y="80" width="99" height="99" clip-path="url(#c)"/>'), [LOOP], 2.5)


def test_what_lies_outside_a_clip_path_is_left_out():
    clip = '<clipPath id="c"><rect width="260" height="400"/></clipPath>'
    assert_strokes(page(clip, f'<g clip-path="url(#c)">{lines()}</g>'), [LOOP, HOOK])


def test_typed_text_and_what_lies_off_the_page_are_left_out():
    text = f'<symbol id="glyph0-1"><path d="{data(outline(HOOK), "Z")}"/></symbol><use href="#glyph0-1" fill="#000"/>'
    assert_strokes(page(text, "<text>x</text>", lines(), lines([LOOP + 900])))


@pytest.mark.parametrize(
    ("style", "point"),
    [
        ("transform: translateX(2rem) translateY(10%)", [42, 60]),
        ("font-size: 10px; transform: translate3d(1em, 1in, 0)", [20, 116]),
        ("transform: rotate(0.25turn)", [-20, 10]),
        ("transform: rotate(3.14159265358979rad); transform-origin: center", [590, 380]),
        ("transform: scaleY(-1); transform-origin: 0 100px", [10, 180]),
        ("transform: scale(2); transform-box: fill-box; transform-origin: right bottom", [0, 10]),
        ("translate: 5px 1px; scale: 200% !important", [25, 41]),
        ("--shift: 3px; transform: translate(var(--shift), var(--other, 4px))", [13, 24]),
    ],
)
def test_css_transforms_and_units(style, point):
    line = '<path d="M10 20L20 30" transform="none" {}/>'
    for body in (
        line.format(f'style="{style}"'),
        f"<style>svg g > .a {{{style}}}</style><g>" + line.format('class="a"') + "</g>",
    ):
        (stroke,) = strokes_in(page(body).replace('viewBox="0 0 600 400"', 'width="600" height="400"'))
        assert stroke[0] == pytest.approx(point)


def test_percentages_are_of_the_viewport_and_rules_rank_as_in_css():
    assert strokes_in(page('<line x1="10%" y1="10%" x2="50%" y2="25%"/>')) == [[[60, 40], [300, 100]]]
    sheet = "<style>#a{display:inline} path{display:none} @media print{#a{display:none}}</style>"
    assert strokes_in(page(sheet, '<path id="a" d="M0 0H1"/><path d="M0 0V9"/>')) == [[[0, 0], [1, 0]]]


def embedded(attributes, *strokes):
    picture, file = Image.new("RGBA", (100, 100)), io.BytesIO()
    for points in strokes:
        ImageDraw.Draw(picture).line(points, "black", 4)
    picture.save(file, "PNG")
    return f'<image {attributes} href="data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"/>'


def test_a_drawing_without_strokes_is_read_from_its_pictures():
    down, level = [(50, 10), (50, 90)], [(10, 50), (90, 50)]
    first = embedded('width="100" height="100"', down)
    assert_strokes(page(PAPERS["lined"], first), [np.array(down)], 4)
    second = embedded('x="100" width="100" height="100" transform="rotate(90 150 50)"', down)
    assert_strokes(page(first, second), [np.array(down), np.add(level, (100, 0))], 4)
    assert_strokes(page(embedded('width="600" height="400"', level), lines()))
    assert "never opened" in refusal(page('<image width="9" height="9" href="scan.png"/>'))

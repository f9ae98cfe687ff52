"""Seeded property tests: what is written is read back, and what is damaged gives ink or our own error."""

import itertools
import random
import re

import ink_files
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from ink_files import strokes_in

from hmmrec.errors import InkError
from hmmrec.formats import from_points, read_bytes

MUTATIONS = 300
coordinates = st.integers(-(10**7), 10**7) | st.floats(-1e12, 1e12)
inks = st.lists(st.lists(st.lists(coordinates, min_size=2, max_size=2), min_size=1, max_size=5), min_size=1, max_size=4)
RICH_INKML = b"""<ink><definitions><brush id="b"><brushProperty name="transparency" value="0"/></brush>
<context id="c" brushRef="#b"><inkSource><traceFormat><channel name="Y" orientation="-ve" units="cm"/>
<channel name="X" units="in"/><intermittentChannels><channel name="S"/></intermittentChannels></traceFormat>
<channelProperty channel="X" name="resolution" value="10" units="1/cm"/>
<channelProperty channel="Y" name="resolution" value="20"/></inkSource></context>
<context id="d"><canvasTransform><mapping type="affine"><affine>1 0 2, 0 1 3</affine></mapping></canvasTransform>
</context>
<traceGroup id="g" contextRef="#d"><trace id="t">1 2,'1'1,"0"1,*-#F</trace></traceGroup></definitions>
<trace id="u" contextRef="#c" type="indeterminate" continuation="begin">1 2 T,3 4,5 6 F</trace>
<trace continuation="end" priorRef="#u">7 8</trace><traceView traceDataRef="#g" from="1:2" to="1:3"/></ink>"""
RICH_SVG = b"""<svg viewBox="0 0 10 10" width="5cm" height="100%"><style>.a{stroke:red}</style>
<symbol id="s" viewBox="0 0 1 1"><line x1="1" y2="2"/></symbol><g transform="rotate(3 1 1) scale(2) skewY(4)">
<path class="a" d="M1 2c1 1 2 2 3 0s1 1 2 2q1 1 2 0t1 1a2 3 10 0 1 4 4h1v2z"/><circle cx="1" r="0.1"/>
<use href="#s" x="1" width="3" height="2"/><polygon points="1,2 3,4"/></g></svg>"""
SPLINTERS = [
    *(bytes([byte]) for byte in b"<>[]{},:\"'\\-.*?!#&e0 \n\0\xff"),
    *(
        b"NaN",
        b"1e999",
        b"1e308",
        b"1e-320",
        b"null",
        b"true",
        b"[]",
        b"{}",
        b'""',
        b"9" * 400,
        b"\\ud800",
        b"\xc2\xb2",
    ),
]


def mutated(content, rng):
    for _ in range(rng.randint(1, 3)):
        words = list(re.finditer(rb'"[^"]*"|[\w.#]+', content))
        start = rng.randrange(len(content) + 1)
        stop = start + rng.choice([0, 1, 1, 8])
        if words and rng.random() < 0.7:  # changing a whole value gets past the syntax check
            start, stop = rng.choice(words).span()
        new = rng.choice([b"", rng.choice(SPLINTERS), rng.choice(words)[0] if words else b""])
        content = content[:start] + (b'"%s"' % new if rng.random() < 0.2 else new) + content[stop:]
    return content


def assert_sound(ink):
    assert len({stroke.id for stroke in ink.strokes}) == len(ink.strokes) > 0
    for stroke in ink.strokes:
        assert stroke.points.shape[1:] == (2,) and len(stroke.points) and np.isfinite(stroke.points).all()
        stroke.id.encode()


@pytest.mark.parametrize("write", ink_files.FORMATS)
@settings(max_examples=20)
@given(inks)
def test_written_ink_is_read_back(write, strokes):
    assert strokes_in(write(strokes)) == strokes


@given(st.lists(st.tuples(st.integers(-999, 999), st.sampled_from("!'\""), st.booleans()), min_size=2, max_size=12))
def test_any_mixture_of_differences_is_read_back(steps):
    values = [value for value, _, _ in steps]
    velocities = [0, *(b - a for a, b in itertools.pairwise(values))]
    points, order = [f"{values[0]} 0"], "!"
    for at, (value, wanted, hexadecimal) in enumerate(steps[1:], 1):
        wanted = "'" if wanted == '"' and order == "!" else wanted
        number = {"!": value, "'": velocities[at], '"': velocities[at] - velocities[at - 1]}[wanted]
        text = f"{'-' * (number < 0)}#{abs(number):X}" if hexadecimal else str(number)
        points.append(f"{wanted * (wanted != order)}{text}*")
        order = wanted
    assert strokes_in(f"<ink><trace>{','.join(points)}</trace></ink>") == [[[value, 0] for value in values]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("write", [*ink_files.FORMATS, lambda _: RICH_INKML, lambda _: RICH_SVG])
def test_a_mutated_file_gives_ink_or_one_line_of_refusal(write):
    content, rng = write([[(1, 2), (3.5, -4), (5, 6)], [(7, 8)]]), random.Random(0)
    assert strokes_in(content)
    for _ in range(MUTATIONS):
        results = list(read_bytes(mutated(content, rng), "file"))
        assert results
        for result in results:
            if isinstance(result, InkError):
                assert len(str(result).splitlines()) == 1 and len(str(result)) < 400
            else:
                assert_sound(result)


keys = st.sampled_from(["x", "y", "points", "strokes"])
leaves = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3)


@given(st.recursive(leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner), max_leaves=12))
def test_any_value_gives_ink_or_a_refusal(value):
    try:
        assert_sound(from_points(value))
    except InkError as error:
        assert error.reason

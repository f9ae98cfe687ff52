import gzip

import ink_files
import numpy as np
import pytest
from ink_files import refusal, strokes_in

from hmmrec.errors import InkError
from hmmrec.formats import from_points, limits, read
from hmmrec.formats.pages import pages_of


@pytest.mark.parametrize("write", ink_files.FORMATS)
def test_5000_strokes_are_the_most(write):
    assert "limit of 5,000 strokes" in refusal(write([[(1, 2), (3, 4)]] * 5001))


# Before JSON is parsed, each innermost list or object counts as a point, and Rnote has some more for each stroke.
@pytest.mark.parametrize("write", [write for write in ink_files.FORMATS if write is not ink_files.rnote])
def test_the_limits_on_strokes_and_points_are_exact(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STROKES", 4)
    monkeypatch.setattr(limits, "MAX_POINTS", 100)
    strokes = [[[1e-9, -2.5]] * 25] * 4
    assert strokes_in(write(strokes)) == strokes
    assert "limit of 100 points" in refusal(write([*strokes[:3], [(1, 2)] * 26]))
    assert "limit of 4 strokes" in refusal(write([[(1, 2)]] * 5))


def test_numbers_are_counted_in_a_long_text_of_any_spelling():
    assert limits.count_numbers("-1.5e-3-2E+4,7 " * 300_000) == 900_000


def test_two_million_points_are_the_most():
    assert len(from_points([np.zeros((2_000_000, 2))]).strokes) == 1
    with pytest.raises(InkError, match="limit of 2,000,000 points"):
        from_points([np.zeros((2_000_001, 2))])


def test_64_mb_are_the_most_even_after_decompression(tmp_path):
    with open(tmp_path / "big.inkml", "wb") as file:
        file.truncate(64 * 2**20 + 1)
    with pytest.raises(InkError, match="limit of 64 MB"):
        read(tmp_path / "big.inkml")
    assert "limit of 64 MB after decompression" in refusal(gzip.compress(b" " * 2**20) * 65)
    parts = {f"ppt/ink/ink{n}.xml": b" " * 2**20 for n in range(65)}
    assert "limit of 64 MB after decompression" in refusal(ink_files.archive(parts))


@pytest.mark.parametrize(
    "nested",
    [
        lambda n: "<ink>" + "<traceGroup>" * (n - 2) + "<trace>1 2</trace>" + "</traceGroup>" * (n - 2) + "</ink>",
        lambda n: "<svg>" + "<g>" * (n - 2) + '<polyline points="1 2"/>' + "</g>" * (n - 2) + "</svg>",
        lambda n: '{"strokes":' * (n - 3) + "[[[1, 2]]]" + "}" * (n - 3),
        lambda n: (
            '<ink><definitions><context id="c1"/>'
            + "".join(f'<context id="c{k + 1}" contextRef="#c{k}"/>' for k in range(1, n))
            + f'</definitions><trace contextRef="#c{n}">1 2</trace></ink>'
        ),
    ],
    ids=["groups", "svg", "json", "references"],
)
def test_200_levels_are_the_most(nested):
    assert strokes_in(nested(200)) == [[[1, 2]]]
    for levels in (201, 20_000):
        assert "limit of 200 levels" in refusal(nested(levels))


def test_brackets_in_json_strings_are_not_nesting():
    assert strokes_in('{"label": "\\\\", "note": "\\"' + "[" * 300 + '", "strokes": [[[1, 2]]]}') == [[[1, 2]]]


def test_views_that_repeat_a_large_group_are_stopped():
    group = '<definitions><traceGroup id="g">' + "<trace>1 2</trace>" * 1000 + "</traceGroup></definitions>"
    assert "limit of" in refusal("<ink>" + group + '<traceView traceDataRef="#g"/>' * 1000 + "</ink>")


def test_svg_groups_that_repeat_each_other_are_stopped():
    levels = "".join(f'<g id="g{n + 1}">' + f'<use href="#g{n}"/>' * 9 + "</g>" for n in range(20))
    assert "limit of" in refusal(f'<svg><defs><g id="g0"/>{levels}</defs><use href="#g20"/></svg>')


@pytest.mark.parametrize("write", ink_files.FORMATS)
def test_pages_have_more_room_than_one_formula(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_STROKES", 4)
    monkeypatch.setattr(limits, "MAX_PAGE_STROKES", 8)
    strokes = [[(1, 2), (3, 5), (6, 1)]] * 9
    assert "`hmmrec convert` takes larger pages" in refusal(write(strokes[:8]))
    assert [len(page.content.strokes) for page in pages_of(write(strokes[:8]))] == [8]
    assert [page.error.endswith("8 strokes; split it, or export it as a PDF") for page in pages_of(write(strokes))] == [
        True
    ]

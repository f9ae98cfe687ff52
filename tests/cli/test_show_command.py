import os

import pytest
from lxml import etree

from hmmrec.cli import main
from hmmrec.formats import from_points
from hmmrec.notation.layout import Layout, Relation, Symbol
from hmmrec.notation.svg import to_svg

STROKES = [[[0, 0], [9, 9]], [[0, 9], [9, 0]], [[12, 0], [15, 9]]]


@pytest.fixture
def ink(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.json").write_text(str(STROKES))
    return "a.json"


@pytest.mark.parametrize("name", ["x.png", "x.JPG", "x.pdf", "x.svgz"])
def test_svg_is_not_written_under_another_formats_name(ink, name, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["show", ink, "--out", name])
    assert f"{name}: the output is SVG, not {name[2:].upper()}; name it x.svg" in capsys.readouterr().err
    assert os.listdir() == [ink]


@pytest.mark.parametrize("name", ["x.SVG", "x", "x.tmp"])
def test_any_other_name_is_accepted(ink, name):
    assert main(["show", ink, "--out", name]) == 0
    assert etree.parse(name).getroot().tag.endswith("svg")


def test_a_stroke_in_no_symbol_is_grey_and_one_in_two_shows_both():
    layout = Layout((Symbol("d", (0,)), Symbol("x", (0, 1))), (Relation(0, 1, "Right"),))
    root = etree.fromstring(to_svg(from_points(STROKES), layout))
    (left_out,), (d, x) = (root.findall(f".//*[@class='{name}']") for name in ("left-out", "symbol"))
    assert left_out.findtext("{*}title") == "left out: stroke 2"
    channels = bytes.fromhex(left_out.find("{*}path").get("stroke")[1:])
    assert max(channels) - min(channels) < 24
    under, over = d.find("{*}path"), x.find("{*}path")
    assert under.get("d") == over.get("d") and under.get("stroke") != over.get("stroke")
    assert ["stroke-dasharray" in path.attrib for path in (under, *x.findall("{*}path"))] == [False, True, False]
    assert float(x.find("{*}text").get("x")) > float(d.find("{*}text").get("x")) + 10

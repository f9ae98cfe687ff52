"""`convert --to docx`, as pandoc and LibreOffice read it."""

import io
import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path, PurePath

import docx
import lxml.html
import pytest
from formulas import random_layout
from ink_files import xournal
from made_pages import BOX, block, every_kind, formula, page

from hmmrec.cli import main
from hmmrec.conversion.binding import Leaf, word
from hmmrec.evaluation.lenient import lenient_tokens
from hmmrec.formats.inputs import File
from hmmrec.notation.document import Block, Kind, Span
from hmmrec.notation.formula import Node, to_layout
from hmmrec.notation.symbols import SYMBOLS

FORMULAS = r"""x=\frac{-b\pm\sqrt{b^{2}-4ac}}{2a}
\sqrt[3]{x_{1}^{2}}<y_{n}
\sum_{k=1}^{n}k^{2}+1
\int_{0}^{1}xdx
\lim_{x\rightarrow0}\frac{\sin x}{x}=1
\log_{2}(x+1)^{2}
\begin{pmatrix}1&2\\3&4\end{pmatrix}
|x|\geq\hat{a}+\vec{v}+\dot{y}
\overline{AB}
\binom{n}{k}
f^{\prime}(x)\in[0,1)""".splitlines()


def bound(*blocks):
    word.bind([Leaf(page(*blocks), File("a", PurePath("a")), 1, "")], stream := io.BytesIO())
    return stream.getvalue()


def pandoc(data, *options):
    if not shutil.which("pandoc"):
        pytest.skip("pandoc is not on PATH")
    command = ["pandoc", "--from=docx", "--wrap=none", "--fail-if-warnings", *options]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout.decode()


def maths(data):
    found = []
    json.loads(pandoc(data, "--to=json"), object_hook=lambda node: node.get("t") == "Math" and found.append(node["c"]))
    return [latex for _, latex in found]


def test_every_kind_of_block_is_word_s_own(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("hmmrec.pages.reader.PageReader.see", lambda *_: every_kind())
    monkeypatch.setattr("hmmrec.conversion.pages.trimmed", lambda finished: finished)
    Path("a.xopp").write_bytes(xournal([[(0, 0), (9, 9)]], [[[1, "x"]]]))
    assert main(["convert", "a.xopp", "--to", "docx", "--out", "out"]) == 1
    assert capsys.readouterr().err.startswith("a.xopp:2: ") and [*Path("out").iterdir()] == [Path("out/a.docx")]
    data = Path("out/a.docx").read_bytes()
    tree = lxml.html.fromstring(pandoc(data, "--mathml", "--to=html"))
    assert tree.find(".//h1").text == "Roots of " and [len(row) for row in tree.iter("tr")] == [3, 3]
    assert [(one.get("start"), one.get("type")) for one in tree.iter("ol")] == [(None, "1"), ("3", "1"), (None, "a")]
    assert [one.text_content() for one in tree.iter("li")] == ["first goes on", "third", "[part]", "[bullet]"]
    assert [one.get("alt") for one in tree.iter("img")] == ["figure", "unread writing"]
    assert len(tree.findall(".//math")) == 8 and len(tree.findall(".//mtr")) == 3 and len(tree.findall(".//br")) == 1
    text = tree.text_content()
    assert all(part in text for part in ("a.xopp:1", "a.xopp:2", "Page 2 could not be read", "(2*)", "(3)"))
    assert "blunder" not in text


def test_formulas_read_back_as_they_were():
    read = maths(bound(*(block(Kind.FORMULA, f"${latex}$") for latex in FORMULAS)))
    assert [*map(lenient_tokens, read)] == [*map(lenient_tokens, FORMULAS)]


def test_every_symbol_and_any_tree_makes_an_equation():
    layouts = [to_layout([[[Node("a"), Node(label), Node("b")]]]) for label in SYMBOLS]
    spans = [Span("", BOX, layout) for layout in (*layouts, *map(random_layout, range(60)))]
    spans.append(formula(r"\sqrt{(" * 45 + "x" + ")}" * 45))
    assert len(maths(bound(*(Block(Kind.FORMULA, BOX, lines=((span,),)) for span in spans)))) == len(spans)


def test_text_stays_text():
    texts = ["</w:t><w:br/>", "&amp; R&D", "costs $5 or $6", "{ PAGE } =SUM(A1)", "1. a", "Zoë 中 😀", "a\x00b\ud800c"]
    blocks = [Block(Kind.PARAGRAPH, BOX, lines=((Span(text, BOX),),), typed=True) for text in texts]
    item = replace(blocks[0], kind=Kind.ITEM, marker='"%1<')
    found = [one.text for one in docx.Document(io.BytesIO(bound(*blocks, item))).paragraphs]
    assert found == [*texts[:-1], "abc", '"%1<\t</w:t><w:br/>']


def test_items_keep_their_markers_and_levels():
    items = [("1.", 0), ("(h)", 1), ("(i)", 1), ("2.", 0), ("(i)", 1), ("(ii)", 1), ("", 2), ("7)", 0)]
    data = bound(*(block(Kind.ITEM, "x", marker=marker, level=level) for marker, level in items))
    lines = [line for line in pandoc(data, "--to=plain").splitlines() if line]
    assert [(line.split()[0].strip("(.)"), (len(line) - len(line.lstrip())) // 4) for line in lines] == [
        (marker.strip("(.)") or "-", level) for marker, level in items
    ]

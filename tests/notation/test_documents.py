"""Documents are given to the programs that will read them."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import lxml.html
import pypdfium2
import pytest
from formulas import random_layout
from made_pages import BOX, SVG, block, every_kind, formula, page, png

from hmmrec.evaluation.pages.pieces import read_pieces
from hmmrec.notation.document import Block, Kind, Page, Span
from hmmrec.notation.documents import WRITERS
from hmmrec.notation.documents.formulas import inline_latex
from hmmrec.notation.formula import Node, to_layout
from hmmrec.notation.symbols import SYMBOLS

ENGINES = Path(__file__).parent / "engines"
FAILED = Page(2, BOX, error=r"line 3: '<b>$\x' is *wrong*")
TRICKY = [
    *("# a", "- a", "+ a", "* a", "1. a", "2) a", "(a) b", "iv. a", "> a", "= a", "===", "---", "/ a: b", ": a", "% a"),
    *("<script>alert(1)</script>", "<!-- a -->", "&amp; &#35; R&D", "[a](b) ![c](d) [^1]", "``` a", "~~~", "a | b"),
    *(r"\input{/etc/passwd} \\ \( a \)", "costs $5 or $6", "a_b_c *d* **e** ~f~ ^g^ `h`", "#read(1) @ref <label>"),
    *("a // b /* c */ http://d.e", "a--b --- c -1 -? d", "{#id} 50% ==a== %%b%%", "<<a>> ,,b !` ?`", "[a", "b]"),
    "Zoë paid €5 for 1½ m²",
]


def need(program):
    if not shutil.which(program):
        pytest.skip(f"{program} is not on PATH")


def written(to, *pages, figures=None):
    writer = WRITERS[to]
    return writer.opening("a") + writer.between.join(writer.page(one, figures or {}) for one in pages) + writer.closing


def typed(*texts):
    return [Block(Kind.PARAGRAPH, BOX, lines=((Span(text, BOX),),), typed=True) for text in texts]


def random_working():
    spans = [Span("", BOX, random_layout(seed)) for seed in range(60)]
    spans += [formula(text) for text in (r"[\frac12,1)|\frac{a}{b}|^2", r"P(\frac{a}{b}|c)", r"(\sum_i x", "[a]=b")]
    blocks = [
        Block(Kind.FORMULA, BOX, lines=((a,), (b,)), tags=("", "a_#"))
        for a, b in zip(spans[::2], spans[1::2], strict=True)
    ]
    return page(*blocks, Block(Kind.TABLE, BOX, rows=tuple(((span,),) for span in spans[-12:])))


def pandoc(markdown, *options):
    need("pandoc")
    return subprocess.run(["pandoc", *options], input=markdown, capture_output=True, text=True, check=True).stdout


def compiled(to, text, folder):
    """Return the text of the PDF."""
    (folder / "a.png").write_bytes(png())
    (folder / "a.svg").write_bytes(SVG)
    (source := folder / f"a{WRITERS[to].suffix}").write_text(text)
    if to == "latex":
        need("pdflatex")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape", source.name]
        run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        assert run.returncode == 0, run.stdout[-1500:]
    else:
        pytest.importorskip("typst").compile(source, folder / "a.pdf", ignore_system_fonts=True)
    return "\n".join(one.get_textpage().get_text_range() for one in pypdfium2.PdfDocument(folder / "a.pdf"))


def test_markdown_of_every_kind_of_block():
    assert written("markdown", every_kind(), figures={9: "a.svg"}).split("\n\n") == [
        "# Roots of $x^{2}$",
        "so $x>0$ for all $n$,\nand thus",
        "$$\n\\begin{aligned}\n"
        "y &=\\left(\\frac{a}{b}+1\\right)^{2} && \\text{(1)} \\\\\n&=c \\\\\n\\Rightarrow z &=[2] && \\text{(2*)}\n"
        "\\end{aligned}\n$$",
        "$$\nE=mc^{2} \\tag{3}\n$$",
        "1. first\n   goes on",
        "<!-- -->",
        "3. third",
        r"(a) \[part\]",
        r"- \[bullet\]",
        "| $x$ | $\\vert x\\vert$ | a\\|b |\n| --- | --- | --- |\n| $-1$ | one |  |",
        "![figure](a.svg)",
        "![unread writing]() *(not read)*",
        "Name: Ann  \nClass: 7b\n",
    ]


def test_pandoc_finds_the_structure_and_keeps_the_numbers_of_items():
    tree = lxml.html.fromstring(pandoc(written("markdown", every_kind(), FAILED), "--mathml", "--fail-if-warnings"))
    assert [one.get("start") for one in tree.iter("ol")] == [None, "3", None]
    assert [len(row) for row in tree.iter("tr")] == [3, 3] and len(tree.findall(".//math")) == 8
    assert "blunder" not in tree.text_content() and "Page 2 could not be read" in tree.findall(".//em")[-1].text


@pytest.mark.parametrize("dialect", ["markdown", "gfm", "commonmark_x-smart"])
def test_text_stays_text_in_markdown(dialect):
    document = written("markdown", page(*typed(*TRICKY), *(block(Kind.ITEM, text) for text in TRICKY[:15])))
    tree = lxml.html.fromstring(pandoc(document, "--wrap=none", "-f", dialect + "-autolink_bare_uris"))
    assert {one.tag for one in tree.iter()} == {"div", "p", "ul", "li", "span"}
    assert [one.text_content() for one in tree.iter("p")] == TRICKY + TRICKY[:15]
    # MathJax, and so Jupyter, looks for its delimiters in each run of text between two tags.
    assert not [run for run in tree.itertext() if re.search(r"\$.*\$|\\[(\[]", run)]


def test_pandoc_converts_every_symbol_and_circled_numbers_read_back():
    spans = [Span("", BOX, to_layout([[[Node("a"), Node(label), Node("b")]]])) for label in SYMBOLS]
    blocks = [Block(kind, BOX, lines=((span,),)) for span in spans for kind in (Kind.PARAGRAPH, Kind.FORMULA)]
    assert pandoc(written("markdown", page(*blocks)), "--mathml", "--fail-if-warnings").count("<math") == len(blocks)
    text = written("markdown", page(block(Kind.PARAGRAPH, r"$\textcircled{1}+x$"), *typed("US$5 or $6")))
    assert text.startswith(r"$\text{①}+x$")
    tokens = [[piece.tokens for piece in read_pieces(one)] for one in (text, r"$\textcircled{1}+x$ US\$5 or \$6")]
    assert tokens[0] == tokens[1]


def test_katex_accepts_the_formulas_of_markdown():
    need("node")
    if not (ENGINES / "node_modules" / "katex").is_dir():
        pytest.skip("katex is not installed; tools/test installs it where there is npm")
    found = []

    def note(node):
        if node.get("t") == "Math":
            found.append(node["c"][1])

    json.loads(pandoc(written("markdown", every_kind(), random_working()), "-t", "json"), object_hook=note)
    assert len(found) == 8 + 32 + 12
    command = ["node", ENGINES / "failures.js", "katex"]
    assert json.loads(subprocess.check_output(command, input=json.dumps(found).encode())) == {}


@pytest.mark.parametrize("to", ["latex", "typst"])
def test_a_document_compiles_and_its_text_stays_text(to, tmp_path):
    latin = "".join(map(chr, range(0xA1, 0x180)))
    taught = block(Kind.PARAGRAPH, r"$\mysign+1$")
    unusual = page(*typed(*TRICKY, latin, "α ≤ ∞ √ ① 中文 😀 ﬁ x\u0301 \x00\x1b –—‘’‚“”„†‡•…‰‹›™"), taught)
    figures = {9: "a.png" if to == "latex" else "a.svg"}
    text = compiled(to, written(to, every_kind(), FAILED, unusual, random_working(), figures=figures), tmp_path)
    assert "blunder" not in text and "Page 2 could not be read" in text
    for wanted in ("(2*)", "(3)", "3. third", "(a) [part]", "[bullet]", "(not read)", *TRICKY[:-1]):
        plain = text.replace("‘", "`").replace("’", "'")
        assert "".join(wanted.split()) in "".join(plain.split())


@pytest.mark.parametrize("to", ["latex", "typst"])
def test_an_empty_document_compiles(to, tmp_path):
    assert compiled(to, written(to, page()), tmp_path).strip() in ("", "1")


@pytest.mark.parametrize(
    ("latex", "sized"),
    [
        (r"f(x)(a^{\frac{1}{2}})", r"f(x)(a^{\frac{1}{2}})"),
        (r"\{(1)+\sqrt{\frac{a}{b}}\}_{n}", r"\left\{(1)+\sqrt{\frac{a}{b}}\right\}_{n}"),
        (r"|\int x|+|y|", r"\left|\int x\right|+|y|"),
        (r"\frac{[0,\frac{1}{2})}{2}", r"\frac{\left[0,\frac{1}{2}\right)}{2}"),
        (r"(\frac{a}{b}", r"(\frac{a}{b}"),
        (r"\sin(\begin{pmatrix}1&2\end{pmatrix})", r"\sin\left(\begin{pmatrix} 1 & 2 \end{pmatrix}\right)"),
    ],
)
def test_only_pairs_of_tall_brackets_grow(latex, sized):
    assert inline_latex(formula(latex).layout) == sized


def test_the_proof_links_both_ways_marks_doubts_and_loads_nothing():
    tree = lxml.html.fromstring(written("html", every_kind(), FAILED, page(*typed(*TRICKY), number=3)))
    links = {one.get("id") or one.getparent().get("id"): one.get("href")[1:] for one in tree.iter("a")}
    assert len(links) == 2 * (14 + len(TRICKY)) and all(links[target] == name for name, target in links.items())
    marked = tree.xpath('//div[@class="transcription"]//*[contains(@class, "doubtful")]')
    assert [one.text_content() for one in marked] == ["thus", "unread writing"]
    assert all(address.startswith(("#", "data:")) for address in tree.xpath("//@href | //@src"))
    assert [one.text_content() for one in tree.xpath('//*[@id="page-3"]/div[2]//p')] == TRICKY
    assert len(tree.xpath("//script")) == 1


def test_json_has_every_block_with_its_spans():
    text = written("json", every_kind(), FAILED)
    first, failed = json.loads(text)["pages"]
    assert text.count("\n") == 1 and (failed["number"], failed["error"]) == (2, FAILED.error)
    assert {one["kind"] for one in first["blocks"]} == set(Kind)
    assert all({"box", "strokes", "probability", "text"} <= set(one) for one in first["blocks"])
    paragraph = first["blocks"][1]
    assert paragraph["text"] == "so $x>0$ for all $n$,\nand thus"
    word, maths, *_ = paragraph["lines"][0]
    assert (word["formula"], maths["formula"], maths["text"]) == (False, True, "x>0") and "<math" in maths["mathml"]

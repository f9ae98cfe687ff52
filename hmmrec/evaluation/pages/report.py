"""An evaluation of pages as one HTML page: each file beside its truth and its output, with the misses marked."""

from collections.abc import Sequence
from itertools import groupby

from rapidfuzz.distance import Levenshtein

from hmmrec.errors import InkError
from hmmrec.evaluation.pages.matching import Matching, is_scored
from hmmrec.evaluation.pages.pieces import Kind, Piece
from hmmrec.evaluation.pages.result import PageEvaluation, rates_table
from hmmrec.evaluation.pages.scoring import PageResult
from hmmrec.evaluation.report import amiss_lists, html_head, html_table, picture_element, typeset
from hmmrec.evaluation.table import headline
from hmmrec.formats.corpus import Sample
from hmmrec.formats.inputs import named_file
from hmmrec.formats.pages import file_pages
from hmmrec.ink.ink import Ink
from hmmrec.notation.markup import element, escape
from hmmrec.notation.svg import fit, path_data

_SIZE = (900, 1300)
_MISSED, _WRONG, _SURPLUS = "missed", "wrong", "surplus"
_LEGEND = {_MISSED: "not found", _WRONG: "found with errors", _SURPLUS: "surplus"}


def to_html(evaluation: PageEvaluation, title: str) -> str:
    """Return the page."""
    summary = evaluation.summary()
    legend = " ".join(_marked(text, state) for state, text in _LEGEND.items())
    lines = [
        *html_head(title),
        f"<h1>Evaluation of {escape(title)}</h1><p>{escape(headline(summary))}.</p>",
        element("div", html_table(rates_table(summary)), attributes=' class="panels" id="scores"'),
        element("p", escape(summary["pages"]["signature"]), attributes=' class="signature"'),
        *amiss_lists(evaluation.skipped, evaluation.unpaired),
        f'<header><h2>The pages</h2><p>{legend}</p></header><main class="pages">',
        *map(_card, evaluation.results),
        "</main></body></html>",
    ]
    return "\n".join(lines) + "\n"


def _card(result: PageResult) -> str:
    score = result.score
    facts = (
        f"{score.whole} of {score.formulas} formulas whole · {score.errors} errors in {score.tokens} tokens · "
        f"{score.read} of {score.words} words read · surplus {score.surplus}"
    )
    truth, output = _sides(Matching(result.truth, result.prediction or ""))
    columns = {
        "page": _pages(result._ink) if result._ink else "",
        "truth": truth,
        "output": f'<p class="problem">{escape(result.problem)}</p>' if result.problem else output,
    }
    shown = (f"<div><h4>{heading}</h4>{body}</div>" for heading, body in columns.items() if body or heading != "page")
    heading = f'<h3>{escape(result.name)}</h3><p class="facts">{facts}</p>'
    return element("article", heading, element("div", *shown, attributes=' class="sides"'))


def _sides(matching: Matching) -> tuple[str, str]:
    """Return the truth and the output. Under a formula with errors are its tokens, with the wrong ones marked."""
    output, truth = matching.output, []
    states = {at: _SURPLUS for item in matching.surplus for at in range(item.start, item.end)}
    for index, piece in enumerate(matching.truth):
        stretch = matching.found.get(index)
        if stretch is None or not stretch.errors or not is_scored(piece):
            truth.append(_piece(piece, _MISSED if stretch is None and is_scored(piece) else ""))
            continue
        edits = Levenshtein.editops(piece.tokens, output.seen_by(piece, stretch.start, stretch.end))
        own = {edit.src_pos for edit in edits if edit.tag != "insert"}
        places = [stretch.start + edit.dest_pos for edit in edits if edit.tag != "delete"]
        states |= dict.fromkeys(range(stretch.start, stretch.end) if piece.kind == Kind.WORD else places, _WRONG)
        truth.append(_piece(piece, _WRONG, [_WRONG * (at in own) for at in range(len(piece.tokens))]))
    shown, start = [], 0
    for piece in matching.pieces:
        marks = [states.get(start + at, "") for at in range(len(piece.tokens))]
        shown.append(_piece(piece, _SURPLUS if set(marks) == {_SURPLUS} else _WRONG * any(marks), marks))
        start += len(piece.tokens)
    return _lines(matching.truth, truth), _lines(matching.pieces, shown)


def _piece(piece: Piece, state: str, marks: Sequence[str] = ()) -> str:
    if piece.kind != Kind.FORMULA:
        return _marked(piece.text, state)
    tokens = element("code", " ".join(map(_marked, piece.tokens, marks))) if state == _WRONG else ""
    body = typeset(piece.text) or escape(piece.text)
    return element("span", body, tokens, attributes=f' class="formula {state}"')


def _marked(text: str, state: str) -> str:
    return f'<mark class="{state}" title="{_LEGEND[state]}">{escape(text)}</mark>' if state else escape(text)


def _lines(pieces: list[Piece], shown: list[str]) -> str:
    lines = groupby(zip(pieces, shown, strict=True), lambda both: both[0].line)
    return "".join(element("p", " ".join(markup for _, markup in line)) for _, line in lines)


def _pages(sample: Sample) -> str:
    file = sample.file
    try:
        if file and file.is_picture():
            return picture_element(file, _SIZE)
        if not file or file.data:
            return _drawing(sample.ink())
        contents = (page.content for page in file_pages(named_file(file.path)) if page.content)
        inks = (content if isinstance(content, Ink) else content.trace() for content in contents)
        return "".join(_drawing(ink) for ink in inks if isinstance(ink, Ink))
    except InkError:
        return ""


def _drawing(ink: Ink) -> str:
    strokes, width, height = fit(ink, *_SIZE, (0, 60))
    path = f'<path d="{"".join(path_data(points, 0) for points in strokes)}"/>'
    size = f'viewBox="-8 -8 {width + 16:.0f} {height + 16:.0f}" width="{width + 16:.0f}"'
    return element("svg", path, attributes=f' {size} role="img" aria-label="the ink"')

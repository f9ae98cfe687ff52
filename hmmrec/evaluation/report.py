"""An evaluation as one HTML page that needs no other file."""

import base64
import hashlib
import io
from collections import Counter
from collections.abc import Sequence
from importlib import resources

from hmmrec.errors import InkError, NotationError
from hmmrec.evaluation.reading import whole_stroke
from hmmrec.evaluation.result import Evaluation
from hmmrec.evaluation.scoring import LABEL_GRAPH, LENIENT, FileResult, Skipped
from hmmrec.evaluation.table import STEPS, Rows, headline, signatures, tables
from hmmrec.formats.corpus_files import CorpusFile
from hmmrec.notation.latex_parser import parse_latex
from hmmrec.notation.markup import element, escape
from hmmrec.notation.mathml import grid_to_mathml
from hmmrec.notation.svg import fit, path_data
from hmmrec.pictures import backdrop

_LENGTHS = ((1, 3), (4, 6), (7, 10), (11, 15), (16, 20), (21, 30), (31, 50), (51, None))
_COMMONEST = 15
_PICTURE_SIZE = (800, 520)
_SYMBOL, _RELATION, _STEP = "symbol", "relation", "step"
_Fault = tuple[str, str]  # its kind, and its name on the page


def to_html(evaluation: Evaluation, title: str) -> str:
    """Return the page. A file is wrong by ``label_graph`` where the strokes are known, and else by ``lenient``."""
    summary = evaluation.summary()
    metric = LABEL_GRAPH if LABEL_GRAPH in evaluation._metrics else LENIENT
    wrong = [result for result in evaluation.results if result.errors.get(metric, 1)]
    counts = Counter(fault for result in wrong for fault in _faults(result))
    numbers = {fault: number for number, fault in enumerate(counts)}
    script = _asset("report.js")
    legend = (
        '<span class="misread">wrong label or grouping</span> <span class="misplaced">wrong relation</span>'
        if metric == LABEL_GRAPH
        else ""
    )
    lines = [
        *html_head(title, script),
        f"<h1>Evaluation of {escape(title)}</h1><p>{escape(headline(summary))}.</p>",
        element("div", *map(html_table, tables({**summary, "lost_at": {}})), attributes=' class="panels" id="scores"'),
        element("p", "<br>".join(map(escape, signatures(summary))), attributes=' class="signature"'),
        '<h2>Where the errors are</h2><p>Choose a confusion or a step to see only its files.</p><div class="panels">',
        _by_length(evaluation, metric),
        _filters("the right answer was", _STEP, counts, numbers),
        _filters("symbols: truth → prediction", _SYMBOL, counts, numbers),
        _filters("relations: truth → prediction", _RELATION, counts, numbers),
        "</div>",
        *amiss_lists(evaluation.skipped, evaluation.unpaired),
        f'<div id="wrong"><header><h2>Wrong by {metric}: <span id="shown" role="status">{len(wrong)}</span> files</h2>',
        f'<button id="all" hidden>Show all</button><p class="legend">{legend}</p></header><main>',
        *(_card(result, metric, numbers) for result in wrong),
        f"</main></div><script>{script}</script></body></html>",
    ]
    return "\n".join(lines) + "\n"


def html_head(title: str, script: str = "") -> list[str]:
    """Return the lines up to the body. The page may load nothing, and run only this script."""
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return [
        '<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<meta http-equiv="Content-Security-Policy" '
        f"content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{script_hash}'\">",
        f"<title>Evaluation of {escape(title)}</title><style>{_asset('report.css')}</style></head><body>",
    ]


def amiss_lists(skipped: Sequence[Skipped], unpaired: Sequence[str]) -> list[str]:
    listed = {
        "Unusable truths, left out of the rates": [f"{truth.source}: {truth.reason}" for truth in skipped],
        "Predictions without a truth": list(unpaired),
    }
    return [_list(heading, items) for heading, items in listed.items() if items]


def _asset(name: str) -> str:
    return (resources.files("hmmrec.evaluation") / name).read_text("utf-8")


def _faults(result: FileResult) -> list[_Fault]:
    faults = [(_STEP, STEPS[result.lost_at])] if result.lost_at else []
    faults += [(_SYMBOL, " → ".join(pair)) for pair in result._substitutions]
    faults += [(_RELATION, " → ".join(pair)) for pair in (result._strokes.relations if result._strokes else ())]
    return faults


def html_table(rows: Rows) -> str:
    heading, *body = ([escape(cell.replace("<=", "≤")) for cell in row] for row in rows)
    return _markup_table(heading, body)


def _markup_table(heading: list[str], body: Rows) -> str:
    lines = [element("tr", *(element("td", cell) for cell in row)) for row in body]
    return element("section", element("table", element("tr", *(element("th", cell) for cell in heading)), *lines))


def _list(heading: str, items: list[str]) -> str:
    summary = element("summary", f"{heading}: {len(items)}")
    body = element("ul", *(element("li", escape(item)) for item in items))
    return element("details", summary, body, attributes=" open" if len(items) <= _COMMONEST else "")


def _by_length(evaluation: Evaluation, metric: str) -> str:
    rows = []
    for least, most in _LENGTHS:
        results = [result for result in evaluation.results if least <= result._symbols <= (most or result._symbols)]
        if results:
            rate = 100 * sum(result.errors.get(metric) == 0 for result in results) / len(results)
            bar = f'<span class="bar"><span style="width:{rate:.0f}%"></span></span>'
            rows.append([f"{least}–{most}" if most else f"{least} or more", str(len(results)), f"{rate:.1f}", bar])
    return _markup_table(["length in symbols", "files", "exact, %", ""], rows)


def _filters(heading: str, kind: str, counts: Counter[_Fault], numbers: dict[_Fault, int]) -> str:
    commonest = [(fault, count) for fault, count in counts.most_common() if fault[0] == kind][:_COMMONEST]
    rows = [
        [f'<button data-fault="{numbers[fault]}" aria-pressed="false">{escape(fault[1])}</button>', str(count)]
        for fault, count in commonest
    ]
    return _markup_table([heading, "files" if kind == _STEP else "times"], rows) if rows else ""


def _card(result: FileResult, metric: str, numbers: dict[_Fault, int]) -> str:
    faults = dict.fromkeys(_faults(result))
    facts = [f"{name} {count}" for name, count in result.errors.items()]
    facts += [] if result.probability is None else [f"probability {result.probability:.2f}"]
    facts += [f"right at rank {result.ranks[metric]}"] if metric in result.ranks else []
    if result.prediction is None:
        prediction = f'<div><h4>prediction</h4><p class="problem">{escape(result.problem or "")}</p></div>'
    else:
        prediction = _formula("prediction", result.prediction)
    return element(
        "article",
        f'<h3>{escape(result.name)}</h3><p class="facts">{" · ".join(facts)}</p>',
        _drawing(result),
        f'<div class="formulas">{_formula("truth", result.truth)}{prediction}</div>',
        element("ul", *(element("li", escape(name)) for _, name in faults)),
        attributes=f' data-faults="{" ".join(str(numbers[fault]) for fault in faults)}"',
    )


def typeset(latex: str) -> str:
    """Return a formula's MathML, or nothing if it does not parse."""
    try:
        return grid_to_mathml(parse_latex(latex))
    except NotationError:
        return ""


def _formula(heading: str, latex: str) -> str:
    return f"<div><h4>{heading}</h4>{typeset(latex)}<code>{escape(latex)}</code></div>"


def picture_element(file: CorpusFile, size: tuple[int, int] = _PICTURE_SIZE) -> str:
    """Return a picture at the size that a card shows, so that a page of many photographs stays small."""
    data = backdrop(file.content(), file.path)[0]
    from PIL import Image  # `backdrop` has checked that it is installed

    picture, small = Image.open(io.BytesIO(data)), io.BytesIO()
    picture.thumbnail(size)
    picture.save(small, "JPEG", quality=80)
    return f'<img src="data:image/jpeg;base64,{base64.b64encode(small.getvalue()).decode()}" alt="the picture">'


def _drawing(result: FileResult) -> str:
    if (sample := result._ink) is None:
        return ""
    try:
        if sample.file and sample.file.is_picture():
            return picture_element(sample.file)
        ink = sample.ink()
    except InkError:
        return ""
    errors = None if result.problem else result._strokes
    marks = dict.fromkeys(map(whole_stroke, errors.misplaced if errors else ()), ' class="misplaced"')
    marks |= dict.fromkeys(map(whole_stroke, errors.misread if errors else ()), ' class="misread"')
    strokes, width, height = fit(ink, 1000, 260, (40, 120))  # drawn at half this size, so whole numbers are enough
    paths = [
        f'<path{marks.get(stroke.id, "")} d="{path_data(points, 0)}"/>'
        for stroke, points in zip(ink.strokes, strokes, strict=True)
    ]
    size = f'viewBox="-8 -8 {width + 16:.0f} {height + 16:.0f}" width="{width / 2 + 8:.0f}"'
    return element("svg", *paths, attributes=f' {size} role="img" aria-label="the ink"')

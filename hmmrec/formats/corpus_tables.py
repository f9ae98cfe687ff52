"""Tables of names and LaTeX, as scripts write them and spreadsheets save them."""

import csv
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import NamedTuple

from hmmrec.formats.corpus_files import CorpusFile, Name, numbered_lines, utf8
from hmmrec.formats.limits import Refusal

_TAB, _SPACE = "\t", " "
_DELIMITERS = {_TAB: "tab", ",": "comma", ";": "semicolon", "|": "bar", _SPACE: "space"}
# Of several headings, the one that comes first here is taken.
_NAME_HEADINGS = """filename file filepath imagepath imagename imagefile path image img picture photo name ink source
    imageid sampleid id stem key""".split()
_LATEX_HEADINGS = """normalizedlabel latex label truth groundtruth gt formula tex equation expression transcription
    annotation caption text prediction""".split()
_SAMPLED = 30  # lines that show how a table is laid out
_LONGEST_CELL = 40  # lines
_RANKED = re.compile(r"(\d{1,9})\t([01](?:\.\d*)?|\d(?:\.\d*)?e-\d+)\t(.*)")
_WRAPPING = re.compile(r'"?sep=.?"?|```\w*')  # Excel's hint, and the fence of a table that is pasted from Markdown
_PLAIN_NAME = re.compile(r"\w[\w ./\\:-]*")
_WORDS = re.compile(r"[^\W\d]{4,}(?: [^\W\d]+)*")
_NAME_THEN_REST = re.compile(r"\s*(\"[^\"]+\"|[^\\{}]+?\.[A-Za-z]{3,5}(?=\s)|\S+)\s+(.*)", re.DOTALL)
_SPREADSHEET_ERROR = re.compile(r"#(?:NAME\?|VALUE!|REF!|DIV/0!|NUM!|ERROR!)|Err:\d+")

_Line = tuple[int, str]


class Row(NamedTuple):
    """One line of a table. rank, probability: as ``decode --nbest`` prints them. fault: why it is unusable."""

    line: int
    name: str
    latex: str = ""
    rank: int = 1
    probability: float | None = None
    fault: str | None = None


@dataclass(frozen=True)
class Table:
    """How a file is laid out.

    name, latex: the numbers of those columns. width: how many there are. header: its line, or 0.
    named: most of its first rows name ink files.
    """

    file: CorpusFile
    delimiter: str
    name: int = 0
    latex: int = 1
    width: int = 2
    header: int = 0
    named: bool = False
    fault: str | None = None

    @property
    def is_sure(self) -> bool:
        """Tell whether it counts as a table when it is only found in a folder, where any CSV file may lie."""
        return self.named or self.header > 0 or self.delimiter == _TAB

    def rows(self) -> Iterator[Row]:
        """Raises `InkError`."""
        with self.file.refusing():
            if self.fault:
                raise Refusal(self.fault)
            for number, line in _joined(_lines(self.file), self.delimiter):
                if number > self.header and not _is_blank(line, self.delimiter):
                    yield self._row(number, line)

    def _row(self, number: int, line: str) -> Row:
        cells = _cells(line, self.delimiter)
        while len(cells) > self.width and not cells[-1].strip() and self.delimiter == _TAB:
            cells.pop()
        if len(cells) <= max(self.name, self.latex):
            name = (line.split() or [""])[0][:200] if len(cells) == 1 else cells[min(self.name, len(cells) - 1)]
            return Row(number, name, fault=f"no {_DELIMITERS[self.delimiter]} between name and LaTeX")
        spare = len(cells) - self.width
        name = cells[self.name + spare * (spare > 0 and self.name > self.latex)].strip()
        if self.delimiter == _TAB and spare == 2 and (ranked := _RANKED.fullmatch(_TAB.join(cells[1:]))):
            return Row(number, name, ranked[3].strip(), int(ranked[1]), min(float(ranked[2]), 1.0))
        if spare > 0 and (self.delimiter == _TAB or f'{self.delimiter}"' in line):
            return Row(number, name, fault="more columns than name and LaTeX: name them in a first line")
        # Scripts often write f(x,y) without quotes.
        latex = self.delimiter.join(cells[self.latex : self.latex + 1 + max(spare, 0)]).strip()
        if _SPREADSHEET_ERROR.fullmatch(latex):
            return Row(
                number, name, fault=f"a spreadsheet has replaced the LaTeX by {latex}: format the column as text"
            )
        return Row(number, name, re.sub(r"^'(?=[=+@-])", "", latex))  # the apostrophe that kept a spreadsheet from that


def find_table(file: CorpusFile, exists: Callable[[str], bool] = lambda _: False) -> Table | None:
    """Return the layout of a file that is a table, and None for other text. Raises `InkError`.

    exists: tells whether a name without an extension stands for an ink file.
    """
    with file.refusing():
        lines = list(islice((line for line in _lines(file) if line[1].strip(" \t,;")), _SAMPLED))

    def is_name(cell: str) -> bool:
        return bool(cell := cell.strip()) and bool(Name.of(cell).extension or exists(cell))

    tabbed = sum(_TAB in line.strip() for _, line in lines)
    delimiters = [_TAB] if 2 * tabbed > len(lines) else list(_DELIMITERS)
    layouts = [_layout(Table(file, delimiter), lines, is_name) for delimiter in delimiters]
    tables = [table for table in layouts if table]
    if likely := [table for table in tables if table.named or table.header]:
        return max(likely, key=lambda table: (table.named, table.header > 0))
    if file.extension == ".csv" and not tabbed:
        return next((table for table in tables if table.delimiter in ",;" and _has_plain_names(table, lines)), None)
    is_tabbed = tabbed and (file.extension != ".txt" or _TAB in lines[0][1].strip() or len(delimiters) == 1)
    return Table(file, _TAB) if is_tabbed else None


def is_scores(file: CorpusFile) -> bool:
    """Tell whether a file is what ``evaluate --per-file`` writes, which may lie among the truths that it quotes."""
    return file.head().startswith(b"file,status,")


def _layout(table: Table, lines: list[_Line], is_name: Callable[[str], bool]) -> Table | None:
    """Return the columns that a table has if its delimiter is the right one."""
    delimiter = table.delimiter
    split = [
        (n, _cells(line, delimiter)) for n, line in _joined(iter(lines), delimiter) if not _is_blank(line, delimiter)
    ]
    rows = [(number, cells) for number, cells in split if len(cells) > 1]
    if not rows:
        return None

    def mostly(holds: Callable[[list[str]], bool], after: int = 0) -> bool:
        later = [cells for number, cells in split if number > after]
        return 2 * sum(len(cells) > 1 and holds(cells) for cells in later) >= max(len(later), 1)

    for number, cells in rows:
        name, latex = (_column(_headings(cells), known) for known in (_NAME_HEADINGS, _LATEX_HEADINGS))
        if name is not None and latex is not None and "\\" not in cells[latex]:
            named = mostly(lambda row, at=name: len(row) > at and is_name(row[at]), number)  # type: ignore[misc]
            return replace(table, name=name, latex=latex, width=len(cells), header=number, named=named)
        if any(Name.of(cell.strip()).extension for cell in cells):
            break
    # A spreadsheet saves the empty columns round its data.
    filled = [at for _, cells in rows for at, cell in enumerate(cells) if cell.strip()] or [0]
    first, width = min(filled), min(len(cells) for _, cells in rows)
    is_padded = len(rows) > 1 and all(len(cells) == width for _, cells in rows) and max(filled) == first + 1
    table = replace(table, name=first, latex=first + 1, width=width) if is_padded else table
    if mostly(lambda row: is_name(row[table.name])):
        table = replace(table, named=True)
    elif delimiter != _SPACE and mostly(lambda row: is_name(row[table.latex - table.width])):
        table = replace(table, name=table.latex, latex=table.name, named=True)
    number, cells = rows[0]
    is_words = all(_WORDS.fullmatch(cell.strip()) for cell in cells if cell.strip())
    if table.named and is_words and not is_name(cells[table.name]):  # headings in another language
        table, rows = replace(table, header=number), rows[1:]
    widths = {len(cells) for _, cells in rows}
    if delimiter in ",;|" and len(rows) > 2 and len(widths) == 1 and min(widths) > table.width:
        fault = f"every line has {min(widths)} columns: name them in a first line, with 'name' and 'latex' among them"
        is_about_files = _column(_headings(cells), _NAME_HEADINGS) is not None  # such as their writers or scores
        return replace(table, fault=fault, named=table.named and not is_about_files, header=0)
    return table


def _headings(cells: list[str]) -> list[str]:
    return [re.sub(r"\(.*\)|[^a-z]", "", cell.lower()) for cell in cells]


def _column(headings: list[str], known: list[str]) -> int | None:
    return next((headings.index(heading) for heading in known if heading in headings), None)


def _has_plain_names(table: Table, lines: list[_Line]) -> bool:
    rows = [_cells(line, table.delimiter) for _, line in lines]
    return 2 * sum(len(cells) > 1 and bool(_PLAIN_NAME.fullmatch(cells[table.name].strip())) for cells in rows) > len(
        rows
    )


def _lines(file: CorpusFile) -> Iterator[_Line]:
    with file.text() as stream:
        for number, line in numbered_lines(stream):
            text = utf8(line + "|", stream).decode()[:-1].rstrip("\r\n\0\x1a")  # the bar keeps the tabs at its end
            if "\0" in text:
                raise Refusal("not text")
            if not _WRAPPING.fullmatch(text):
                yield number, text


def _is_blank(line: str, delimiter: str) -> bool:
    is_comment = line.startswith("#") and (delimiter not in line or line.startswith("# "))
    return is_comment or not line.strip(f' \t"{delimiter}')


def _joined(lines: Iterator[_Line], delimiter: str) -> Iterator[_Line]:
    """Join the lines of a cell in quotes. A quotation mark that is never closed is only a character."""
    ahead: list[_Line] = []
    while line := (ahead.pop(0) if ahead else next(lines, None)):
        number, text = line
        if text.count('"') % 2 and f'{delimiter}"' in delimiter + text:
            ahead += islice(lines, _LONGEST_CELL - len(ahead))
            last = next((at for at, (_, later) in enumerate(ahead) if later.count('"') % 2), -1)
            whole = " ".join(chain([text], (later for _, later in ahead[: last + 1])))
            if _quoted_cells(whole, delimiter):
                text, ahead = whole, ahead[last + 1 :]
        yield number, text


def _cells(line: str, delimiter: str) -> list[str]:
    if delimiter == _SPACE:
        return [match[1].strip('"'), match[2]] if (match := _NAME_THEN_REST.fullmatch(line.rstrip())) else [line]
    return ('"' in line and _quoted_cells(line, delimiter)) or line.split(delimiter)


def _quoted_cells(line: str, delimiter: str) -> list[str] | None:
    try:
        return next(
            csv.reader([line.rstrip(" ")], delimiter=delimiter, skipinitialspace=delimiter != _SPACE, strict=True)
        )
    except csv.Error:
        return None

"""A formula as people store it: between dollar signs, in a LaTeX document, or in a Markdown file of its own."""

import re

from hmmrec.errors import InkError
from hmmrec.formats.corpus_files import CorpusFile
from hmmrec.formats.encoding import to_utf8

_INNER = r"((?:[^\\$]|\\.)+?)"
_MATHS = re.compile(rf"\$\${_INNER}\$\$|\${_INNER}\$|\\\[{_INNER}\\\]|\\\({_INNER}\\\)", re.DOTALL)
_BODY = re.compile(r"\\begin\{document\}(.*)\\end\{document\}", re.DOTALL)
_AROUND = {  # what each kind of file may hold beside the formula
    ".tex": re.compile(r"^\s*%.*|(?<=\s)%\s+[A-Za-z]{2}.*|%$|\\(?:this)?pagestyle\{\w+\}|\\noindent", re.MULTILINE),
    ".md": re.compile(r"\A---\n(?s:.*?)\n---$|^#+ .*|^```\w*|!\[.*?\]\(.*?\)|<!--(?s:.*?)-->", re.MULTILINE),
}
_WHOLE_LINE = re.compile(r"[^\\&]*(?:\\(?!\\|begin|end)[^\\&]*)*")
_RELATION = re.compile(r"[=<>]|\\(?:[lgn]eq?|approx)\b")
_LONGEST = 20_000  # characters
_LONGEST_TRANSCRIPTION = 200_000  # likewise; the time to score one grows as the square of its length
_HAS_WORDS = "has words beside its formulas, but a label is one formula or a stack of them (evaluate has --pages)"
_LONG_WORD = re.compile(r"[^\W\d_]{4,}")


def bare(latex: str) -> str:
    """Return a label without the delimiters round it."""
    latex = latex.strip()
    match = _MATHS.fullmatch(latex) if len(latex) < _LONGEST else None
    return match[match.lastindex or 0].strip() if match else latex


def read_label(path: str) -> str:
    """Return the formula in a file. Several equations, one under another, are its lines. Raises `InkError`."""
    file = CorpusFile(path)
    text = re.sub(r"\r\n?", "\n", to_utf8(file.content()).decode())
    if "\0" in text or len(text) > _LONGEST:
        raise InkError(path, "not a formula: expected a short text in LaTeX")
    if body := _BODY.search(text):
        text = body[1]
    if around := _AROUND.get(file.extension):
        text = around.sub("", text)
    if formulas := [bare(match[0]) for match in _MATHS.finditer(text)]:
        if not _MATHS.sub("", text).strip(" \t\n.,"):
            return " ".join(r" \\ ".join(formulas).split())
        if file.extension == ".md":
            raise InkError(path, _HAS_WORDS)
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    is_stack = all(_RELATION.search(line) and _WHOLE_LINE.fullmatch(line) and _is_balanced(line) for line in lines)
    return (r" \\ " if is_stack else " ").join(lines)


def read_transcription(path: str) -> str:
    """Return the Markdown of a page, or of several. Raises `InkError`."""
    text = to_utf8(CorpusFile(path).content()).decode()
    if "\0" in text:
        raise InkError(path, "not text: expected Markdown")
    if len(text) > _LONGEST_TRANSCRIPTION:
        raise InkError(path, f"more than the limit of {_LONGEST_TRANSCRIPTION:,} characters: score it in parts")
    return text


def is_page(path: str) -> bool:
    """Tell whether a label file is Markdown with words beside its formulas, or with a sentence and no maths."""
    if not path.lower().endswith(".md"):
        return False
    try:
        text = _AROUND[".md"].sub("", re.sub(r"\r\n?", "\n", read_transcription(path)))
    except InkError:
        return False
    if len(text) > _LONGEST:
        return True
    if _MATHS.search(text):
        return not _BODY.search(text) and bool(_MATHS.sub("", text).strip(" \t\n.,"))
    return len(_LONG_WORD.findall(text)) > 1 and not re.search(r"[\\=^+]", text)


def _is_balanced(line: str) -> bool:
    return line.count("{") == line.count("}")

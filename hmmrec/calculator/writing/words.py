"""Words among the symbols. They arrive letter by letter, without their spaces: ``x=2orx=3``."""

import re

from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import GAP, depths, has_relation, inner_rows, letters
from hmmrec.notation.formula import Node, Row, function_at, walk

SUPPOSING = "⊢"
"""The label that stands for "let", "if", "when" and the like."""
FURTHER_FUNCTIONS = {"cosec": "csc", "lcm": "lcm", "LCM": "lcm", **dict.fromkeys(("hcf", "HCF", "GCD", "GCF"), "gcd")}

_SIGNS = {
    "or": r"\vee",
    "and": r"\wedge",
    **dict.fromkeys("therefore hence thus then so".split(), r"\therefore"),
    **dict.fromkeys("because since".split(), r"\because"),
    **dict.fromkeys("where when given with let try put for if at".split(), SUPPOSING),
}
_LINK = re.compile("|".join(sorted(_SIGNS, key=len, reverse=True)), re.IGNORECASE)
_INSTRUCTION = re.compile(
    r"(solve(for[a-z](?=[:, ]))?|simplify|expand|evaluate|calculate|factori[sz]e|factor|find|check|answer|ans|either)"
    r"(?!=)[:, ]*",
    re.IGNORECASE,
)
_NO_SOLUTION = re.compile(r"no(real)?(solutions?|roots?)", re.IGNORECASE)
_ROUNDED = re.compile(r" ?(\((to)?\d(d\.?p|s\.?f|sigfigs?)\.?\)|(to| )\d(d\.?p|s\.?f|sigfigs?)\.?)$")
_REMARK = re.compile(r" ?(\((rej\.?|n/a|N/A|NA|true|false|[A-Za-z]*[aeiou][a-z]+[aeiou][a-z]{2,})\)|reject(ed)?)")
_SHORT_WORDS = frozenset("area mean time rate mass base work side sum lhs rhs sqrt mod width length months".split())
_VOWELS = re.compile("[aeiou]", re.IGNORECASE)


def is_link(word: str) -> bool:
    return word.lower() in _SIGNS


def is_instruction(word: str) -> bool:
    return bool(_INSTRUCTION.fullmatch(word)) or word.lower() in ("solution", "working")


def replace_links(row: Row, meanings: Meanings) -> None:
    """Put signs for the words that link statements, and drop instructions and remarks."""
    if match := _ROUNDED.search(letters(row)):
        del row[match.start() :]
        for node in [node for node in row if node.label == "="][-1:]:
            node.label = r"\approx"
    if match := _NO_SOLUTION.search(letters(row)):
        row[match.start() : match.end()] = [Node(GAP), Node(r"\emptyset", row[match.start()].symbol)]
    for match in reversed(list(_REMARK.finditer(letters(row)))):
        if has_relation(row[: match.start()]):
            meanings.note(f"the remark {match[0].strip()} is left out")
            del row[match.start() : match.end()]
    if (match := _INSTRUCTION.match(letters(row))) and match.end() < len(row):
        del row[: match.end()]
    for match in reversed(list(re.finditer("(?<=[%§])of(?=.)", letters(row)))):
        row[match.start() : match.end()] = [Node(r"\times", row[match.start()].symbol)]
    start = 0
    while match := _LINK.search(letters(row), start):
        start = match.start() + 1
        if _links(row, match):
            row[match.start() : match.end()] = [Node(_SIGNS[match[0].lower()], row[match.start()].symbol)]


def _links(row: Row, match: re.Match[str]) -> bool:
    """Tell the "at" of ``at x=2`` from that of ``v=u+at``, and the "or" of ``x=2 or 3`` from that of "more"."""
    word, text = match[0].lower(), letters(row, scripted=True)
    before, after = text[: match.start()], text[match.end() :]
    if not match[0][1:].islower() or not after or after[0] in "=+×⋅÷/)" or before.endswith(tuple("=+-×⋅÷/(<>≤≥")):
        return False
    if depths(row)[match.start()] or re.search("[A-Za-z]{3}$", before) or function_at(row, match.end() - 1):
        return False
    if word in ("or", "and"):
        return has_relation(row[: match.start()]) or (not before.strip() and has_relation(row))
    if word == "at":
        return bool(re.match(r"[^\W\d]=", after)) and not before[-1:].isalpha()
    return has_relation(row[match.end() :]) and (len(word) > 3 or not re.match("[A-Za-z]{4}", after))


def join_words(lines: list[Row], meanings: Meanings) -> None:
    """Make one name of each word, as in ``Area = 3 × 4``, and of each side or angle, as in ``AB = 5``."""
    for line in lines:
        is_integral = any(node.label == r"\int" for node in line)
        for row in inner_rows(line):
            for match in reversed(list(re.finditer("[A-Za-z]{3,}", letters(row)))):
                word = match[0]
                has_function = any(function_at(row, at) for at in range(*match.span()))
                is_long = len(word) > 4 and len(_VOWELS.findall(word)) > 1 and word[1:].islower() and not is_integral
                is_long &= not has_function and not any(name in word for name in FURTHER_FUNCTIONS)
                if is_long or word.lower() in _SHORT_WORDS:
                    meanings.note(f'"{word}" is taken for one name')
                    _join(row, match, rf"\text{{{word}}}")
            for match in reversed(list(re.finditer(r"∠([A-Z]{3}|[A-Za-zα-ω]|\d)", letters(row, scripted=True)))):
                _join(row, match, r"\angle " + "".join(node.label for node in row[match.start() + 1 : match.end()]))
    rows = [row for line in lines for row in inner_rows(line)]
    runs = [(row, match) for row in rows for match in re.finditer("[A-Z]+", letters(row, scripted=True))]
    alone = {match[0] for _, match in runs if len(match[0]) == 1}
    if any(node.cells for node in walk([lines])):
        return
    for row, match in reversed(runs):
        is_side = len(match[0]) == 2 and not alone & set(match[0]) and not row[match.start()].parts
        if is_side and not meanings.takes(Meaning.CAPITALS_MULTIPLY):
            meanings.note("two capitals, such as AB, are taken for one name")
            _join(row, match, rf"\text{{{match[0]}}}")


def _join(row: Row, match: re.Match[str], label: str) -> None:
    if not any(node.parts for node in row[match.start() : match.end() - 1]):
        row[match.start() : match.end()] = [Node(label, row[match.start()].symbol, row[match.end() - 1].parts)]

"""The units of school science, and how to tell them from variables: ``5km+300m`` from ``5k+3m``."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from hmmrec.calculator.writing.meanings import Meaning, Meanings
from hmmrec.calculator.writing.rows import GAP, has_relation, inner_rows, is_fraction, is_letter, letters
from hmmrec.notation.formula import Node, Row, walk
from hmmrec.notation.layout import ABOVE, BELOW, SUP

CURRENCIES = {r"\$": "$", "€": "€", r"\euro": "€", "£": "£", r"\pounds": "£", "¥": "¥", r"\yen": "¥", "₹": "₹"}
_SMALL_CHANGE = {"£": ("p", "pence"), "$": ("c", "cents"), "€": ("c", "cent")}

# What is measured, its powers of the base units, and each unit's size in them.
_KINDS: tuple[tuple[str, dict[str, int], str], ...] = (
    ("a length", {"m": 1}, "m=1 mm=.001 cm=.01 dm=.1 km=1000 in=.0254 ft=.3048 yd=.9144 mi=1609.344 miles=1609.344"),
    ("a mass", {"kg": 1}, "kg=1 g=.001 mg=.000001 t=1000 lb=.45359237 lbs=.45359237 oz=.028349523125"),
    ("a time", {"s": 1}, "s=1 ms=.001 sec=1 seconds=1 min=60 mins=60 minutes=60 h=3600 hr=3600 hrs=3600 hours=3600"),
    ("a time", {"s": 1}, "hour=3600 day=86400 days=86400"),
    ("an area", {"m": 2}, "ha=10000"),
    ("a volume", {"m": 3}, "L=.001 l=.001 mL=.000001 ml=.000001 cl=.00001"),
    ("a speed", {"m": 1, "s": -1}, "mph=.44704"),
    ("a frequency", {"s": -1}, "Hz=1 kHz=1000"),
    ("a force", {"kg": 1, "m": 1, "s": -2}, "N=1 kN=1000"),
    ("a pressure", {"kg": 1, "m": -1, "s": -2}, "Pa=1 kPa=1000"),
    ("an energy", {"kg": 1, "m": 2, "s": -2}, "J=1 kJ=1000 kWh=3600000"),
    ("a power", {"kg": 1, "m": 2, "s": -3}, "W=1 kW=1000"),
    ("a current", {"A": 1}, "A=1 mA=.001"),
    ("a voltage", {"kg": 1, "m": 2, "s": -3, "A": -1}, "V=1 kV=1000"),
    ("a resistance", {"kg": 1, "m": 2, "s": -3, "A": -2}, "Ω=1 kΩ=1000"),
    ("an amount of substance", {"mol": 1}, "mol=1"),
    ("an angle", {"°": 1}, "°=1"),
    *((f"a temperature in {scale}", {scale: 1}, f"{scale}=1") for scale in ("°C", "°F")),
    *((f"an amount in {sign}", {sign: 1}, f"{sign}=1") for sign in sorted(set(CURRENCIES.values()))),
    *((f"an amount in {sign}", {sign: 1}, f"{name}=.01") for sign, (_, name) in _SMALL_CHANGE.items()),
)
_CALCULUS = (r"\int", r"\lim", r"\sum", r"\partial")
_RUN = re.compile("[A-Za-zΩ]+")
_BEFORE_INVERSE = {"ms": ("m", "s"), "kmh": ("km", "h")}  # as in ms^{-1}


@dataclass(frozen=True)
class UnitInfo:
    """What a unit measures, in words and as powers of the base units, and its size in those."""

    kind: str
    powers: dict[str, int]
    size: Fraction


UNITS = {
    name: UnitInfo(kind, powers, Fraction(size))
    for kind, powers, entries in _KINDS
    for name, size in (entry.split("=") for entry in entries.split())
}


@dataclass(frozen=True, eq=False)
class _Candidate:
    """Letters that stand where a unit may, and spell one."""

    row: Row
    nodes: Row
    names: tuple[str, ...]
    is_divided: bool  # as in m/s and 100m/20s

    @property
    def is_plain(self) -> bool:
        """Few would write this for a product of variables."""
        return len(self.nodes) > 1 or self.is_divided or self.names == ("Ω",)


def unit_name(label: str) -> str | None:
    """Return the unit that a node stands for, once `mark_units` has been."""
    return label[6:-1] if label.startswith(r"\unit{") else None


def mark_units(lines: list[Row], meanings: Meanings) -> None:
    """Make one node of each unit. A single letter is a unit only if the formula has a plainer one, such as km."""
    for row in (row for line in lines for row in inner_rows(line)):
        _mark_signs(row)
    for line in lines:
        _mark_small_change(line, meanings)
    found = [
        [] if any(node.label in _CALCULUS for node in walk([[line]])) else list(_candidates(line)) for line in lines
    ]
    if not any(found) or meanings.takes(Meaning.NO_UNITS):
        return
    variables = [_variables(line, own) for line, own in zip(lines, found, strict=True)]
    anywhere = set().union(*variables)
    chosen = []
    for line, own, nearby in zip(lines, found, variables, strict=True):
        defined = {line[0].label} if letters(line[1:2]) == "=" else set()
        for candidate in own:
            spelt = {node.label for node in candidate.nodes}
            is_stated = len(spelt) == 1 and re.search(r"(^|[, ]).=-?[\d.]+[\w/]*$", letters(line, scripted=True))
            is_algebra = spelt & (nearby - defined) or (spelt <= anywhere and not spelt <= defined)
            if (is_stated or not is_algebra) and (candidate.is_plain or not _is_equation(line, own, nearby)):
                chosen.append(candidate)
    if not any(candidate.is_plain for candidate in chosen):
        if not anywhere and (doubtful := sorted({name for one in chosen for name in one.names} - {"t"})):
            meanings.note(f"{doubtful[0]} is taken for a variable, not for a unit")
        chosen = [one for own in found for one in own] if meanings.takes(Meaning.UNIT_LETTERS) else []
    if not any("kg" in candidate.names for candidate in chosen):  # t is far more often a time than a tonne
        chosen = [candidate for candidate in chosen if candidate.names != ("t",)]
    for candidate in chosen:
        row, first = candidate.row, candidate.nodes[0]
        start = next(at for at, node in enumerate(row) if node is first)
        units = [Node(rf"\unit{{{name}}}", first.symbol) for name in candidate.names]
        units[-1].parts = candidate.nodes[-1].parts
        row[start - (letters(row[start - 1 : start]) == GAP) : start + len(candidate.nodes)] = units
    if names := list(dict.fromkeys(name for candidate in chosen for name in candidate.names)):
        listed = " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))
        meanings.note(f"{listed} {'are taken for units' if names[1:] else 'is taken for a unit'}")


def _mark_signs(row: Row) -> None:
    """Mark the units that can be nothing else: money and temperatures."""
    for before, node in zip([Node(""), *row], row, strict=False):
        if node.label in CURRENCIES:
            node.label = rf"\unit{{{CURRENCIES[node.label]}}}"
        elif node.label in ("C", "F") and letters(before.parts.get(SUP, [])) == "∘":
            del before.parts[SUP]
            node.label = rf"\unit{{°{node.label}}}"


def _mark_small_change(line: Row, meanings: Meanings) -> None:
    """Mark the p of £1+50p, unless it may be the unknown of an equation."""
    text = letters(line, scripted=True)
    for sign, (letter, name) in _SMALL_CHANGE.items():
        places = [match.start() for match in re.finditer(rf"(?<=\d){letter}(?![A-Za-z])", text)]
        is_money = any(unit_name(node.label) == sign for node in line) and len(places) == text.count(letter)
        for at in places if is_money and not has_relation(line[:-1]) else ():
            line[at].label = rf"\unit{{{name}}}"
            meanings.note(f"{letter} is taken for a hundredth of {sign}1")


def _candidates(line: Row) -> Iterator[_Candidate]:
    for row in inner_rows(line):
        text, last = letters(row, scripted=True), -2
        for match in _RUN.finditer(text):
            before, after = text[: match.start()], text[match.end() :]
            goes_on = match.start() == last + 1 and before.endswith(("/", "⋅"))
            if not (goes_on or _follows_number(row, match.start())) or re.match(r"[(§α-ω]", after):
                continue
            nodes = row[match.start() : match.end()]
            if not (names := _names(nodes)) or (match[0] == "sec" and after[:1].isdigit()):
                continue
            other = re.match(r"[/÷][\d.]*([A-Za-zΩ]+)", after)
            is_divided = bool(other and other[1] in UNITS and other[1] != match[0]) or len(names) > 1
            yield _Candidate(row, nodes, names, is_divided)
            last = match.end()
        for at, node in enumerate(row):
            parts = [node.parts.get(kind, []) for kind in (ABOVE, BELOW)]
            if is_fraction(node) and _follows_number(row, at) and all(map(_names, parts)):
                yield from (_Candidate(part, list(part), _names(part), True) for part in parts)


def _follows_number(row: Row, at: int) -> bool:
    """Tell whether a unit may begin here: after a number, a blank or a bracket, or alone in brackets, as in 12(cm)."""
    text = letters(row, scripted=True)
    is_bracketed = text[:at].endswith("(") and re.match(r"[A-Za-zΩ/]{2,}\)", text[at:])
    if is_bracketed or (text[:at].endswith(GAP) and re.match(r"[A-Za-zΩ/]+($|[ ,])", text[at:])):
        at -= 1
    return at > 0 and (text[at - 1] in "0123456789)π□?" or is_fraction(row[at - 1]) or row[at - 1].label == r"\sqrt")


def _names(nodes: Row) -> tuple[str, ...]:
    """Return the units that letters spell, of which only the last may have a whole exponent."""
    if not nodes or any(node.parts for node in nodes[:-1]) or set(nodes[-1].parts) - {SUP}:
        return ()
    text, exponent = letters(nodes, scripted=True), letters(nodes[-1].parts.get(SUP, []))
    if not re.fullmatch(r"(-?\d)?", exponent):
        return ()
    if exponent.startswith("-") and text in _BEFORE_INVERSE:
        return _BEFORE_INVERSE[text]
    return (text,) if text in UNITS else ()


def _variables(line: Row, candidates: list[_Candidate]) -> set[str]:
    """Return the letters of a line that cannot be units."""
    taken = {id(node) for candidate in candidates for node in candidate.nodes}
    return {node.label for row in inner_rows(line) for node in row if is_letter(node.label) and id(node) not in taken}


def _is_equation(line: Row, candidates: list[_Candidate], variables: set[str]) -> bool:
    """Tell whether a line, such as 3h+2=8, would have no unknown if its letter were a unit."""
    asks = letters(line).endswith("=") or letters(line).startswith("=")
    is_only_letter = len({candidate.names for candidate in candidates}) == 1 and not variables
    return is_only_letter and has_relation(line) and not asks

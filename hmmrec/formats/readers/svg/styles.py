"""The CSS of an SVG document: attributes, style sheets and ``style``, as far as they decide what is painted where."""

import functools
import re
from collections import defaultdict
from typing import NamedTuple

import tinycss2
from lxml import etree
from tinycss2 import color4

from hmmrec.formats.containers.xml_document import local_name
from hmmrec.formats.drawings.marks import Colour
from hmmrec.formats.limits import Budget, Refusal

Style = dict[str, str]

_INHERITED = frozenset(
    "color fill fill-opacity fill-rule font-size stroke stroke-opacity stroke-width visibility".split()
)
_PROPERTIES = _INHERITED | frozenset(
    """background background-color clip-path display mask mix-blend-mode opacity rotate scale transform transform-box
    transform-origin translate vector-effect""".split()
)
_MAX_SHEETS = 2**19  # characters, without embedded fonts
_MAX_VALUE = 2_000
_MAX_VARIABLES = 1_000
_EMBEDDED = re.compile(r"""base64,[^)"']*+""")
_IMPORTANT = re.compile(r"!\s*+important", re.IGNORECASE)
_VARIABLE = re.compile(r"var\(\s*+(--[\w-]++)\s*+(?:,((?:[^()]|\([^()]*+\))*+))?\)")
_COMPOUND = re.compile(r"(?:[\w-]++|\*|:root|(?=[.#]))(?:[.#][\w-]++)*+")


class _Rule(NamedTuple):
    """path: what the element and then its ancestors must be, each as tags, classes and ids; ">" marks a parent."""

    rank: tuple[int, ...]
    path: list[frozenset[str]]
    declarations: Style


class Styles:
    """The rules of a document's style sheets. Those that select by anything but tags, classes and ids are unused."""

    def __init__(self, root: etree._Element) -> None:
        self._rules: dict[str, list[_Rule]] = defaultdict(list)  # by one of the names that the element must have
        self._budget = Budget(3_000_000, "work on the SVG's style sheets")
        sheets = _EMBEDDED.sub("", "".join(sheet.text or "" for sheet in root.iter("{*}style")))
        if len(sheets) > _MAX_SHEETS:
            raise Refusal(f"the style sheets are larger than the limit of {_MAX_SHEETS // 1024} kB")
        try:
            rules = [
                (tinycss2.serialize(rule.prelude), tinycss2.serialize(rule.content))
                for rule in tinycss2.parse_stylesheet(sheets, skip_comments=True)
                if rule.type == "qualified-rule"
            ]
        except (RecursionError, ValueError):
            raise Refusal("a style sheet is nested too deeply, or has too long a number") from None
        for number, (selectors, block) in enumerate(rules):
            declarations = _declarations(block)
            for words in (selector.replace(">", " > ").split() for selector in selectors.split(",")):
                if words and words[-1] != ">" and all(word == ">" or _COMPOUND.fullmatch(word) for word in words):
                    path = [frozenset(re.findall(r"[.#:]?[\w-]+|>", word)) for word in reversed(words)]
                    marks = "".join(name[0] for names in path for name in names - {">"})
                    rank = (marks.count("#"), marks.count(".") + marks.count(":"), len(marks), number)
                    self._rules[min(path[0], default="*")].append(_Rule(rank, path, declarations))

    def of(self, element: etree._Element, parent: Style) -> Style:
        """Return an element's properties, given those of its parent."""
        own = {str(name): str(value).strip() for name, value in element.items() if name in _PROPERTIES and value}
        if self._rules:
            rules = [rule for name in (*_names(element), "*") for rule in self._rules.get(name, ())]
            self._budget.spend(len(rules))
            for rule in sorted(rules, key=lambda rule: rule.rank):
                if self._matches(rule.path, element):
                    self._budget.spend(len(rule.declarations) / 20)
                    own |= rule.declarations
        if inline := element.get("style"):
            own |= _declarations(inline)
        style = {name: value for name, value in parent.items() if name in _INHERITED or name.startswith("--")}
        if len(style) > len(_INHERITED):
            self._budget.spend(len(style) / 20)
        style |= {name: value for name, value in own.items() if value != "inherit"}
        for name in own:
            if "var(" in (value := style.get(name, "")[:_MAX_VALUE]):
                self._budget.spend(len(value) / 5)
                value = _VARIABLE.sub(lambda match: style.get(match[1], match[2] or "")[:_MAX_VALUE], value).strip()
                style[name] = value[:_MAX_VALUE] or "currentColor" * (name in ("fill", "stroke"))  # set by its page
        return style

    def _matches(self, path: list[frozenset[str]], element: etree._Element | None) -> bool:
        is_next = True  # whether this very element must match, and not just one of its ancestors
        for names in path:
            if ">" in names:
                is_next = True
                continue
            while element is not None and not names <= _names(element):
                self._budget.spend(2)
                element = None if is_next else element.getparent()
            if element is None:
                return False
            self._budget.spend(2)
            element, is_next = element.getparent(), False
        return True


def _names(element: etree._Element) -> set[str]:
    names = {local_name(element), *("." + name for name in element.get("class", "")[:_MAX_VALUE].split())}
    if name := element.get("id"):
        names.add("#" + name)
    return names | {":root"} if element.getparent() is None else names


def _declarations(text: str) -> Style:
    pairs = (declaration.partition(":") for declaration in _IMPORTANT.sub("", text).split(";", _MAX_VARIABLES))
    found = {name.strip(): value.strip() for name, _, value in pairs}
    return {name: value for name, value in found.items() if value and (name in _PROPERTIES or name.startswith("--"))}


def paint(style: Style, name: str, default: str) -> tuple[Colour | None, float]:
    """Return the colour and the opacity of "fill", "stroke" or a background. The opacity of "none" is 0."""
    text = style.get(name, default)
    colour, opacity = _colour(style.get("color", "")[:200] if text.lower() == "currentcolor" else text[:200])
    return colour, opacity * share(style.get(name + "-opacity"))


@functools.lru_cache(maxsize=1024)
def _colour(text: str) -> tuple[Colour | None, float]:
    if text.lower() == "none":
        return None, 0.0
    try:
        parsed = color4.parse_color(text)
        red, green, blue = (min(1.0, max(0.0, float(value or 0))) for value in parsed.to("srgb").coordinates)
    except (ArithmeticError, AttributeError, NotImplementedError, TypeError, ValueError):
        return None, 1.0  # a gradient, or the colour of the page around the drawing
    return (red, green, blue), float(parsed.alpha)


def share(text: str | None) -> float:
    """Return an opacity, which may be a percentage."""
    try:
        return 1.0 if text is None else min(1.0, float(text.removesuffix("%")) / (100 if "%" in text else 1))
    except ValueError:
        return 1.0

"""The characters of a page, and the parts of formulas that are built from them."""

import re
import unicodedata
from dataclasses import dataclass

from hmmrec.notation.document import Box, union

AXIS = 0.25  # of the font's size: how far above the baseline a fraction bar lies

_MATHS_FONT = re.compile(r"(?i)math|cm(?:mi|b?sy|ex)|ms[ab]m|eu[fsr]m|rsfs|[tp]x(?:mi|sy|ex)|mt(?:mi|sy|ex)|^symbol")
_ITALIC_FONT = re.compile(r"(?i)ital|obli|cmti|cmsl")


def _codes(entries: dict[str, str]) -> dict[str, str]:
    return {code: sign for sign, codes in entries.items() for code in codes}


# TeX's fonts name some glyphs in ways that Unicode lacks, so a PDF gives their places in the font instead.
_TEX_FONTS = {
    re.compile(r"(?i)cmex|lmmathext|lmex|[tp]xex"): _codes(
        {
            "(": "\0\x10\x12 0@B\uf8eb\uf8ec\uf8ed",
            ")": "\1\x11\x13!1AC\uf8f6\uf8f7\uf8f8",
            "[": '\2\x14"h246\uf8ee\uf8ef\uf8f0',
            "]": "\3\x15#i357\uf8f9\uf8fa\uf8fb",
            "{": "\b\x1a(n8:<>\uf8f1\uf8f2\uf8f3\uf8f4",
            "}": "\t\x1b)o9;=\uf8fc\uf8fd\uf8fe",
            "⌊": "\4\x16$j",
            "⌋": "\5\x17%k",
            "⌈": "\6\x18&l",
            "⌉": "\7\x19'm",
            "⟨": "\n\x1c*D",
            "⟩": "\v\x1d+E",
            "|": "\f",
            "‖": "\r",
            "∑": "PX",
            "∏": "QY",
            "∫": "RZ",
            "∮": "HI",
            "⋃": "S[",
            "⋂": "T\\",
            "√": "pqrstuv",
            "ˆ": "bcd",
            "˜": "efg",
        }
    ),
    re.compile(r"(?i)cmb?sy|lmmathsym"): {"0": "′", "6": "\u0338", "7": "", "k": "‖", "h": "⟨", "i": "⟩"},
    re.compile(r"(?i)cmmi|lmmathital"): {"~": "\u20d7", "`": "ℓ"},
    re.compile(r"(?i)msbm"): dict(zip("CNPQRZ", "ℂℕℙℚℝℤ", strict=True)),
}
_PIECES = _codes({"(": "⎛⎜⎝", ")": "⎞⎟⎠", "[": "⎡⎢⎣", "]": "⎤⎥⎦", "{": "⎧⎨⎩⎪", "}": "⎫⎬⎭", "•": "\uf0b7"})


@dataclass(eq=False)
class Atom:
    """A character, or a part of a formula such as a fraction, which has `latex`.

    box: of its ink. start, end: of the room that it takes along its line. axis: the height of its line's axis.
    is_spaced: a space comes before it. run: the number of the object that paints it.
    """

    text: str
    box: Box
    start: float
    end: float
    axis: float
    size: float
    run: int = 0
    is_maths: bool = False
    is_italic: bool = False
    is_spaced: bool = False
    latex: str | None = None

    @property
    def middle(self) -> float:
        return (self.box[0] + self.box[2]) / 2

    @property
    def level(self) -> float:
        return (self.box[1] + self.box[3]) / 2

    @property
    def baseline(self) -> float:
        return self.axis + AXIS * self.size

    @property
    def is_tall(self) -> bool:
        return self.box[3] - self.box[1] > 1.25 * self.size

    @property
    def room(self) -> Box:
        """The box of its ink, and of its share of the line."""
        top, bottom = self.baseline - 0.9 * self.size, self.baseline + 0.22 * self.size
        return union([self.box, (self.start, top, self.end, bottom)])

    def is_script_of(self, base: "Atom") -> bool:
        return self.size < 0.9 * base.size and abs(self.axis - base.axis) > 0.12 * base.size


class Font:
    """What a font's name tells."""

    def __init__(self, name: str, is_italic: bool) -> None:
        name = name.rpartition("+")[2]
        self.is_maths, self.is_italic = bool(_MATHS_FONT.search(name)), is_italic or bool(_ITALIC_FONT.search(name))
        self._signs = next((signs for pattern, signs in _TEX_FONTS.items() if pattern.search(name)), {})
        self.hangs = "\0" in self._signs  # its glyphs hang from their baseline

    def sign(self, text: str) -> str:
        sign = self._signs.get(text, _PIECES.get(text, text))
        return "\ufffd" if len(sign) == 1 and unicodedata.category(sign) == "Cc" else sign


def compound(latex: str, parts: list[Atom], axis: float, size: float, *boxes: Box) -> Atom:
    """Return the atom that some others make up."""
    box = union([*(part.box for part in parts), *boxes])
    return Atom("", box, box[0], box[2], axis, size, parts[0].run, True, is_spaced=True, latex=latex)

"""Checking typed LaTeX. It is written out again token by token, so only what is known to draw gets through."""

import re
import unicodedata
from typing import NamedTuple

from hmmrec.errors import NotationError
from hmmrec.notation.characters import is_known
from hmmrec.notation.labels import symbol_label
from hmmrec.notation.latex_parser import in_plain_signs
from hmmrec.notation.symbols import LONG_DIVISION, RULE, SYMBOLS, Role, canonical, describe
from hmmrec.notation.typed import commands

TOKEN = re.compile(r"\\(?:begin|end)\s*\{[^{}]*\}|\\(?:operatorname|tag)\*|\\[A-Za-z]+|\\.|\s+|.", re.DOTALL)

_MAX_DEPTH = 60
_ENDS_IN_COMMAND = re.compile(r"(?<!\\)(?:\\\\)*\\[A-Za-z]+$")
_LONG_SCRIPT = re.compile(r"-?\d+(?:\.\d+)?|-[A-Za-z]|\([^(){}$&]+\)")  # as calculators and plain text have them
_LENGTH = re.compile(r"\s*-?(?:\d+\.?\d*|\.\d+)\s*(?:pt|mm|cm|em|ex)\s*")
_ROW_GAP = re.compile(rf"\[{_LENGTH.pattern}\]")
_TEXT_ACCENT = re.compile(r"""\\(['`^"~])(?:\{([A-Za-z])\}|([A-Za-z]))""")
_MARKS = dict(zip("'`^\"~", "\u0301\u0300\u0302\u0308\u0303", strict=True))
_NOT_IN_TEXT = {"<": "<", ">": ">", "|": "|", "&": r"\&", "_": r"\_", "^": r"\hat{}"}
_DELIMITERS = {*"./<>", *r"\| \Vert \lVert \rVert \backslash \uparrow \downarrow".split()}
_ROW_ENDS = ("}", "&", r"\\")


class Source(NamedTuple):
    """notes: what the user should know of how it was taken. has_groups: it has braces that are no argument's."""

    latex: str
    notes: tuple[str, ...]
    has_groups: bool


def checked_source(latex: str) -> Source:
    r"""Return LaTeX that may stand between dollar signs in any document. Raises `NotationError`.

    A command that does not draw, such as ``\input``, becomes its name. One that is unknown stays, with a note.
    """
    seen = "".join(sign for sign in latex if sign.isspace() or unicodedata.category(sign) not in ("Cc", "Cs", "Co"))
    seen = _TEXT_ACCENT.sub(lambda match: (match[2] or match[3]) + _MARKS[match[1]], seen)
    checker = _Checker(in_plain_signs(seen))
    text = checker.table(None, "").strip()
    return Source(re.sub(r"<(?=[A-Za-z/!?])", "< ", text), tuple(dict.fromkeys(checker.notes)), checker.has_groups)


def _joined(pieces: list[str]) -> str:
    parts: list[str] = []
    for piece in filter(None, pieces):
        if not (piece == " " and parts and parts[-1].endswith(" ")):
            parts += [" "] * bool(parts and piece[0].isalpha() and _ENDS_IN_COMMAND.search(parts[-1])) + [piece]
    return "".join(parts)


def _is_delimiter(token: str) -> bool:
    return token in _DELIMITERS or describe(canonical(token)).role in (Role.OPEN, Role.CLOSE, Role.FENCE)


class _Checker:
    def __init__(self, latex: str) -> None:
        tokens = (" " if token.isspace() else token for token in TOKEN.findall(latex))
        self.tokens = [token if len(token) < 3 else "".join(token.split()) for token in tokens][::-1]
        self.notes: list[str] = []
        self.has_groups = False
        self._depth = 0

    def peek(self) -> str | None:
        """Return the next token, by the spelling that every engine has."""
        return commands.RESPELT.get(self.tokens[-1], self.tokens[-1]) if self.tokens else None

    def take(self) -> str:
        token = self.peek() or ""
        del self.tokens[-1:]
        return token

    def skip_space(self) -> str | None:
        while self.peek() == " ":
            self.take()
        return self.peek()

    def ahead(self, pattern: re.Pattern[str]) -> str:
        """Return the next characters if they match."""
        match = pattern.match("".join(self.tokens[:-60:-1]))
        return match[0] if match else ""

    def expect(self, wanted: str | None) -> None:
        found = self.take() or None
        if found != wanted:
            raise NotationError(f"unexpected {found}" if wanted is None else f"missing {wanted}")

    def table(self, end: str | None, name: str, columns: str = "") -> str:
        """Return rows of cells, in the environment of this name. Without a name, several rows are aligned."""
        rows: list[list[str]] = [[]]
        while True:
            rule = ""
            while not rows[-1] and self.skip_space() == RULE:
                rule += self.take() + " "
            rows[-1].append(rule * (name == "array") + self.row().strip(" "))
            if self.peek() not in ("&", r"\\"):
                break
            if self.take() == r"\\":
                del self.tokens[len(self.tokens) - len(self.ahead(_ROW_GAP)) :]
                rows.append([])
        self.expect(end)
        rows = [row for row in rows if any(row)] or [[""]]
        if not name and len(rows) == 1:
            starts = (canonical(token[0]) if (token := TOKEN.match(cell)) else "" for cell in rows[0][1:])
            signs = ["", *(" " if describe(start).role == Role.RELATION else r"\&" for start in starts)]
            return "".join(sign + cell for sign, cell in zip(signs, rows[0], strict=True))
        body = r" \\ ".join("{}" * row[0].startswith(("[", "*")) + " & ".join(row) for row in rows)
        return rf"\begin{{{name or 'aligned'}}}{columns} {body} \end{{{name or 'aligned'}}}"

    def row(self, end: str | None = None) -> str:
        pieces: list[str] = []
        scripts: set[str] = set()
        opened: list[list[int]] = []  # for each \left without its \right, its place and those of its \middles
        unpaired: list[list[int]] = []
        while (token := self.peek()) is not None and token != end and token not in _ROW_ENDS:
            if token.startswith(r"\end{"):
                break
            if token in ("^", "_", "'", "°"):
                kind = "_" if token == "_" else "^"
                after_primes = pieces[-1:] == ["'"]
                if kind in scripts and not after_primes:  # LaTeX refuses a double script
                    pieces, scripts = [*pieces, "{}"], set()
                scripts.add(kind)
                pieces.append(self.script())
            elif token in (r"\left", r"\middle", r"\right"):
                self.take()
                if not _is_delimiter(self.skip_space() or "}") or self.peek() in ("{", "}"):
                    raise NotationError(f"{token} lacks a bracket")
                if token == r"\left" or not opened:
                    (opened if token == r"\left" else unpaired).append([])
                (opened or unpaired)[-1].append(len(pieces))
                pieces += [token, _in_ascii(self.take())]
                if token == r"\right" and opened:
                    opened.pop()
                scripts = set()
            elif piece := self.atom():
                self.has_groups |= token == "{" and piece != "{}"
                scripts = scripts if token == " " else set()
                pieces.append(piece)
        for place in (place for places in opened + unpaired for place in places):
            pieces[place : place + 2] = ["", pieces[place + 1].strip(".")]
        text = _joined(pieces)
        return text + "{}" * text.endswith("\\ ")  # or trimming it would leave a backslash

    def script(self) -> str:
        sign = self.take()
        if sign in ("'", "°"):
            return sign if sign == "'" else r"^{\circ}"
        self.skip_space()
        if len(meant := self.ahead(_LONG_SCRIPT)) < 2:
            return sign + self.argument(sign)
        self.notes.append(f"{sign}{meant} is taken as {sign}{{{meant}}}")
        self.tokens.insert(len(self.tokens) - len(TOKEN.findall(meant)), "}")
        self.tokens.append("{")
        return sign + self.argument(sign)

    def argument(self, command: str) -> str:
        """Return the next argument, in braces."""
        token = self.skip_space()
        if token is None or token in (*_ROW_ENDS, "^", "_") or token.startswith(r"\end{"):
            raise NotationError(f"{command} lacks an argument")
        return self.atom() if token == "{" else "{" + self.atom() + "}"

    def literal(self, command: str, pattern: str) -> str:
        """Return an argument that is no mathematics, such as a length, in braces."""
        if self.skip_space() != "{" or "}" not in self.tokens:
            raise NotationError(f"{command} lacks an argument")
        text = ""
        while not text.endswith("}"):
            text += self.tokens.pop()
        if not re.fullmatch(pattern, text[1:-1]):
            raise NotationError(f"{command} cannot take {text[:40]}")
        return text

    def atom(self) -> str:
        self._depth += 1
        if self._depth > _MAX_DEPTH:
            raise NotationError("the formula nests too deeply")
        if (token := self.take()) == "{":
            text = "{" + self.row() + "}"
            self.expect("}")
        else:
            text = self.command(token) if token.startswith("\\") else _in_ascii(token)
        self._depth -= 1
        return text

    def command(self, token: str) -> str:
        if token in commands.LEFT_OUT or token in ("\\", RULE):
            return ""
        if token[1:].isspace():
            return "\\ "
        if token in commands.TEXTS:
            return self.text(token)
        if token.startswith(r"\begin{"):
            return self.environment(token[7:-1])
        if token in commands.SIZES and not _is_delimiter(self.skip_space() or ""):
            return ""
        if token == r"\label":
            self.literal(token, ".*")
            return ""
        if token == r"\tag":
            return rf"\qquad({self.argument(token)[1:-1]})"
        if token == r"\hspace":
            return token + self.literal(token, _LENGTH.pattern)
        if token == r"\textcircled":
            return rf"\text{{{token}{self.literal(token, '[A-Za-z0-9]')}}}"
        if token == LONG_DIVISION:
            return r"\overline{)" + self.argument(token)[1:]
        if token == r"\substack":
            self.skip_space()
            self.expect("{")
            return self.table("}", "subarray", "{c}")
        count = commands.ARGUMENTS.get(token, commands.ARGUMENTS.get(canonical(token)))
        if count is None:
            return self.symbol(token)
        if token in (r"\color", r"\textcolor"):
            return token + self.literal(token, "[A-Za-z]+") + (self.argument(token) if count > 1 else "")
        if token in commands.OPTIONAL and self.skip_space() == "[":
            self.take()
            index = self.row("]")
            self.expect("]")
            token += f"[{{{index}}}]" if "[" in index else f"[{index}]"
        return token + "".join(self.argument(token) for _ in range(count))

    def symbol(self, token: str) -> str:
        if symbol_label(token) is None or token.startswith(r"\end"):
            self.notes.append(f"{token} is no command for a formula, so it is kept as text")
            return rf"\backslash\text{{{token[1:]}}}" if token[1:].isalpha() else r"\backslash"
        if not is_known(token):
            self.notes.append(f"{token} is not a command that hmmrec knows, so your document must define it")
        return token

    def text(self, command: str) -> str:
        """Return text. Signs that engines treat differently there, and any formula in it, are set outside it."""
        if self.skip_space() != "{":
            self.tokens[-1:] = ["}", self.argument_token(command), "{"]
        self.take()
        pieces, words, depth = [], "", 0
        while (token := self.peek()) != "}" or depth:
            if token is None:
                raise NotationError("missing }")
            if token in ("{", "}"):
                depth += 1 if self.take() == "{" else -1
            elif token in (" ", "~", "\\ ") or (len(token) == 1 and token not in (*_NOT_IN_TEXT, "\\")):
                words += self.take()[-1].replace("~", " ")
            else:
                pieces += [f"{command}{{{words}}}" * bool(words), self.outside_text()]
                words = ""
        self.take()
        return _joined([*pieces, f"{command}{{{words}}}" * bool(words)]) or "{}"

    def argument_token(self, command: str) -> str:
        if self.peek() in (None, *_ROW_ENDS):
            raise NotationError(f"{command} lacks an argument")
        return self.tokens[-1]

    def outside_text(self) -> str:
        if self.tokens[-1] == "$" and "$" in self.tokens[:-1]:
            self.take()
            formula = self.row(r"\$")
            self.expect(r"\$")
            return formula
        if self.peek() == r"\\":
            self.take()
            return "\\ "
        return _NOT_IN_TEXT[self.take()] if self.peek() in _NOT_IN_TEXT else self.atom()

    def environment(self, given: str) -> str:
        name = commands.ENVIRONMENTS.get(plain := given.removesuffix("*"), plain)
        if not plain or (name and name not in commands.TABLES | commands.WITH_COLUMNS):
            raise NotationError(f"{given[:40]!r} is not an environment for a formula")
        columns = self.literal(given, r"[lcr| ]+|\d") if name in commands.WITH_COLUMNS else ""
        return self.table(rf"\end{{{given}}}", name, columns)


def _in_ascii(sign: str) -> str:
    """Return the command for a character such as α, which pdfLaTeX does not take."""
    label = canonical(sign)
    is_plain = label in SYMBOLS and label not in commands.ARGUMENTS and not label.startswith(r"\textcircled")
    return label if is_plain and label != RULE and not sign.isascii() else sign

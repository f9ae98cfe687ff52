"""The table of symbols that expressions are made of, and the other spellings of their labels."""

import re
import string
import unicodedata
from dataclasses import dataclass
from enum import StrEnum

from hmmrec.errors import NotationError


class Shape(StrEnum):
    """Where a symbol sits on the writing line."""

    CENTRED = "centred"  # a, x
    ASCENDER = "ascender"  # b, 2, A
    DESCENDER = "descender"  # g, y
    TALL = "tall"  # f, beta: both at once
    OPERATOR = "operator"  # +, =: centred on the axis
    BAR = "bar"  # minus and fraction bar
    BRACKET = "bracket"
    BIG = "big"  # sum, integral
    ROOT = "root"
    LOW = "low"  # comma, full stop
    HIGH = "high"  # prime, accents


class Role(StrEnum):
    """What a symbol does in a formula, which decides the relations that it may take."""

    OPERAND = "operand"
    FUNCTION = "function"
    BINARY = "binary"
    RELATION = "relation"
    BAR = "bar"
    OPEN = "open"
    CLOSE = "close"
    FENCE = "fence"  # opens and closes
    BIG = "big"  # takes limits
    ROOT = "root"
    ACCENT = "accent"  # stands on the baseline in the tree, with what it marks Below it
    UNDER = "under"  # likewise, with what it marks Above it
    PUNCTUATION = "punctuation"
    RULE = "rule"  # a line of its own, as under a sum set in columns


@dataclass(frozen=True)
class SymbolInfo:
    """What is known about one label. `package` is the LaTeX package that defines it, if any."""

    label: str
    unicode: str
    shape: Shape
    role: Role
    package: str | None = None


LONG_DIVISION = r"\longdiv"
"""The bracket of a long division. Like a root, it has the dividend ``Inside``; the quotient is ``Above``."""
RULE = r"\hline"
_WORD_LABEL = re.compile(r"\\text\{([^\W\d_]+(?:['.-][^\W\d_]+)*['.-]?)\}")


def _alphabet(command: str, style: str, letters: str) -> str:
    """Return the entries of styled capitals. Unicode had some of them before it had the mathematical alphabets."""

    def character(letter: str) -> str:
        try:
            return unicodedata.lookup(f"MATHEMATICAL {style} CAPITAL {letter}")
        except KeyError:
            return unicodedata.lookup(f"{style} CAPITAL {letter}")

    return " ".join(f"{command}{{{letter}}}={character(letter)}" for letter in letters)


# Each entry is a label, or label=character.
_ROWS: tuple[tuple[Shape, Role, str], ...] = (
    (Shape.ASCENDER, Role.OPERAND, " ".join(string.digits + string.ascii_uppercase + "bdhiklt")),
    (Shape.CENTRED, Role.OPERAND, " ".join("acemnorsuvwxz")),
    (Shape.DESCENDER, Role.OPERAND, " ".join("gpqy")),
    (Shape.TALL, Role.OPERAND, r"f j \beta=β \zeta=ζ \xi=ξ \phi=ϕ \psi=ψ \dagger=†"),
    (Shape.CENTRED, Role.OPERAND, r"\alpha=α \epsilon=ϵ \varepsilon=ε \iota=ι \kappa=κ \nu=ν \pi=π \sigma=σ \tau=τ"),
    (Shape.CENTRED, Role.OPERAND, r"\upsilon=υ \omega=ω \varpi=ϖ \varsigma=ς \infty=∞"),
    (Shape.DESCENDER, Role.OPERAND, r"\gamma=γ \eta=η \mu=μ \rho=ρ \varphi=φ \chi=χ"),
    (Shape.ASCENDER, Role.OPERAND, r"\delta=δ \theta=θ \vartheta=ϑ \lambda=λ \Gamma=Γ \Delta=Δ \Theta=Θ \Lambda=Λ"),
    (Shape.ASCENDER, Role.OPERAND, r"\Xi=Ξ \Pi=Π \Sigma=Σ \Upsilon=Υ \Phi=Φ \Psi=Ψ \Omega=Ω"),
    (Shape.ASCENDER, Role.OPERAND, r"\partial=∂ \nabla=∇ \hbar=ℏ \ell=ℓ \emptyset=∅ \aleph=ℵ \angle=∠ \%=% ! ?"),
    (Shape.ASCENDER, Role.OPERAND, r"\forall=∀ \exists=∃ \vdots=⋮ \ddots=⋱ \#=#"),
    (Shape.ASCENDER, Role.OPERAND, _alphabet(r"\mathbb", "DOUBLE-STRUCK", string.ascii_uppercase)),
    (Shape.ASCENDER, Role.OPERAND, _alphabet(r"\mathcal", "SCRIPT", "ABCDEFGHIKLMNOPRSTUVX")),
    (Shape.ASCENDER, Role.OPERAND, " ".join(rf"\textcircled{{{n}}}={chr(ord('①') + n - 1)}" for n in range(1, 10))),
    (Shape.ASCENDER, Role.OPERAND, r"\$=$ \&=& \top=⊤ \square=□ \triangle=△ \checkmark=✓ \bigcirc=◯"),
    (Shape.ASCENDER, Role.OPERAND, r"\measuredangle=∡ \nexists=∄ \blacksquare=■"),
    (Shape.HIGH, Role.OPERAND, r"\prime=′"),
    (Shape.ASCENDER, Role.FUNCTION, r"\sin=sin \tan=tan"),
    (Shape.CENTRED, Role.FUNCTION, r"\cos=cos"),
    (Shape.TALL, Role.FUNCTION, r"\log=log"),
    (Shape.ASCENDER, Role.BIG, r"\lim=lim"),
    (Shape.BIG, Role.BIG, r"\sum=∑ \prod=∏ \int=∫ \oint=∮ \bigcup=⋃ \bigcap=⋂ \bigoplus=⨁ \bigotimes=⨂"),
    (Shape.BIG, Role.BIG, r"\bigvee=⋁ \bigwedge=⋀"),
    (Shape.ROOT, Role.ROOT, rf"\sqrt=√ {LONG_DIVISION}=⟌"),
    (Shape.BAR, Role.BAR, "-=−"),
    (Shape.BAR, Role.RULE, f"{RULE}=─"),
    (Shape.OPERATOR, Role.BINARY, r"+ \times=× \div=÷ \pm=± \mp=∓ \cdot=⋅ \circ=∘ \ast=∗ \star=⋆ \cdots=⋯"),
    (Shape.OPERATOR, Role.BINARY, r"\cup=∪ \cap=∩ \wedge=∧ \vee=∨ \neg=¬ \otimes=⊗ \oplus=⊕ \odot=⊙"),
    (Shape.OPERATOR, Role.BINARY, r"\ominus=⊖ \bullet=∙ \triangleleft=◃ \circledast=⊛"),
    (Shape.BRACKET, Role.BINARY, r"/ \setminus=∖"),
    (Shape.OPERATOR, Role.RELATION, r"= < > \leq=≤ \geq=≥ \neq=≠ \approx=≈ \equiv=≡ \sim=∼ \simeq=≃ \cong=≅"),
    (Shape.OPERATOR, Role.RELATION, r"\propto=∝ \ll=≪ \gg=≫ \in=∈ \notin=∉ \subset=⊂ \subseteq=⊆ \supset=⊃"),
    (Shape.OPERATOR, Role.RELATION, r"\supseteq=⊇ \rightarrow=→ \leftarrow=← \leftrightarrow=↔ \Rightarrow=⇒"),
    (Shape.OPERATOR, Role.RELATION, r"\Leftarrow=⇐ \Leftrightarrow=⇔ \mapsto=↦ \rightleftharpoons=⇌"),
    (Shape.OPERATOR, Role.RELATION, r"\hookrightarrow=↪ \ni=∋ \subsetneq=⊊ \sqsubseteq=⊑ \triangleq=≜ \prec=≺ \succ=≻"),
    (Shape.ASCENDER, Role.RELATION, r"\perp=⊥ \parallel=∥ \uparrow=↑ \downarrow=↓ \vdash=⊢ \Vdash=⊩ \models=⊨ \nmid=∤"),
    (Shape.OPERATOR, Role.RELATION, r"\preceq=⪯ \succeq=⪰ \nsim=≁ \rightsquigarrow=⇝"),
    (Shape.ASCENDER, Role.RELATION, r"\Downarrow=⇓ \Updownarrow=⇕ \nearrow=↗ \searrow=↘"),
    (Shape.BRACKET, Role.OPEN, r"( [ \{={ \langle=⟨ \lfloor=⌊ \lceil=⌈"),
    (Shape.BRACKET, Role.CLOSE, r") ] \}=} \rangle=⟩ \rfloor=⌋ \rceil=⌉"),
    (Shape.BRACKET, Role.FENCE, "|"),
    (Shape.LOW, Role.PUNCTUATION, r", . \ldots=…"),
    (Shape.CENTRED, Role.PUNCTUATION, r": \therefore=∴ \because=∵"),
    (Shape.DESCENDER, Role.PUNCTUATION, ";"),
    (Shape.HIGH, Role.ACCENT, r"\hat=^ \bar=¯ \vec=→ \dot=˙ \tilde=~ \ddot=¨ \check=ˇ \overbrace=⏞"),
    (Shape.LOW, Role.UNDER, r"\underline=_ \underbrace=⏟"),
)
_AMSSYMB = r"""\therefore \because \square \checkmark \subsetneq \triangleq \Vdash \nmid \measuredangle \nexists
    \blacksquare \circledast \nsim \rightsquigarrow""".split()


def _table() -> dict[str, SymbolInfo]:
    table = {}
    for shape, role, entries in _ROWS:
        for entry in entries.split():
            label, character = entry.split("=") if "=" in entry[1:] else (entry, entry)
            amssymb = label.startswith(r"\mathbb") or label in _AMSSYMB
            table[label] = SymbolInfo(label, character, shape, role, "amssymb" if amssymb else None)
    return table


SYMBOLS = _table()

_SPELLINGS = {
    "<": r"\lt",
    ">": r"\gt",
    ",": "COMMA",
    "|": r"\vert \mid \lvert \rvert",
    "[": r"\lbrack",
    "]": r"\rbrack",
    ":": r"\colon",
    "/": r"\slash",
    r"\{": r"\lbrace {",
    r"\}": r"\rbrace }",
    r"\leq": r"\le \leqslant",
    r"\geq": r"\ge \geqslant",
    r"\neq": r"\ne",
    r"\rightarrow": r"\to \longrightarrow",
    r"\leftarrow": r"\gets \longleftarrow",
    r"\leftrightarrow": r"\longleftrightarrow",
    r"\Rightarrow": r"\Longrightarrow \implies",
    r"\Leftrightarrow": r"\Longleftrightarrow \iff",
    r"\mapsto": r"\longmapsto",
    r"\ldots": r"\dots \dotsc",
    r"\cdots": r"\dotsb",
    r"\cdot": r"\cdotp",
    r"\ast": "*",
    r"\prime": "'",
    r"\dagger": r"\dag",
    r"\perp": r"\bot",
    r"\wedge": r"\land",
    r"\vee": r"\lor",
    r"\neg": r"\lnot",
    r"\emptyset": r"\varnothing",
    r"\setminus": r"\backslash",
    r"\hat": r"\widehat",
    r"\bar": r"\overline",
    r"\vec": r"\overrightarrow",
    r"\tilde": r"\widetilde",
    r"\%": "%",
    r"\$": r"\mathdollar \textdollar",
    r"\models": r"\vDash",
    r"\square": r"\Box",
    r"\triangle": r"\bigtriangleup \vartriangle",
    r"\triangleleft": r"\lhd \vartriangleleft",
    r"\top": r"\intercal",
    r"\rightsquigarrow": r"\leadsto",
    r"\Leftarrow": r"\Longleftarrow \impliedby",
}
_ALIASES = {
    **{info.unicode: label for label, info in SYMBOLS.items() if not info.unicode.isascii() and label != r"\vec"},
    **{alias: label for label, aliases in _SPELLINGS.items() for alias in aliases.split()},
}

# fmt: off
FUNCTION_NAMES = (
    "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh", "coth", "sin", "cos", "tan", "cot", "sec", "csc",
    "log", "lim", "exp", "max", "min", "det", "sup", "inf", "gcd", "dim", "ker", "arg", "ln",
)
# fmt: on
"""Names that LaTeX has a command for, longest first. Those that are not in `SYMBOLS` are read letter by letter."""


def canonical(label: str) -> str:
    r"""Return the table's spelling of a label: ``\leq`` for ``\le``. Unknown labels come back unchanged."""
    return _ALIASES.get(label, label)


def describe(label: str) -> SymbolInfo:
    """Return the table's entry for a label. One that is not in the table is taken for a capital letter."""
    return SYMBOLS.get(label) or SymbolInfo(label, label, Shape.ASCENDER, Role.OPERAND)


def word_label(text: str) -> str:
    r"""Return the label of a word within a formula: ``\text{if}``. Raises `NotationError` if the text is no word.

    A word is letters, with perhaps an apostrophe, a hyphen or a full stop after any of them.
    """
    label = r"\text{" + text.replace("’", "'") + "}"
    if word_of(label) is None:
        raise NotationError(f"{text[:60]!r} is not a word: expected letters, and perhaps ' - or . after a letter")
    return label


def phrase_of(label: str) -> str | None:
    """Return the text that a label stands for: a word, or in a typed formula any text."""
    return label[6:-1] if label.startswith(r"\text{") and label.count("{") == 1 and label.endswith("}") else None


def word_of(label: str) -> str | None:
    """Return the word that a label stands for, or None if it is the label of a symbol."""
    match = _WORD_LABEL.fullmatch(label)
    return match[1] if match else None

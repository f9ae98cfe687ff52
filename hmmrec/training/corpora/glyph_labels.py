"""Which label of expressions a corpus of isolated symbols has drawn, under whatever command it names."""

import re

from hmmrec.notation.symbols import SYMBOLS, canonical

_VARIANT = re.compile(r"\\(up|Up|text|thick|short|var)([a-z]+)")
_DRAWN_AS = {
    r"\beta": r"\ss",
    r"\Omega": r"\ohm \textscomega",
    r"\rho": r"\varrho \upvarrho",
    r"\kappa": r"\varkappa",
    r"\varepsilon": r"\textepsilon",
    r"\nabla": r"\triangledown \bigtriangledown",
    r"\odot": r"\bigodot",
    r"\ominus": r"\circleddash",
    r"\cdot": r"\centerdot \textperiodcentered \ldotp",
    r"\circ": r"\degree \textdegree \textopenbullet",
    r"\bigcirc": r"\textbigcircle \ocircle \fullmoon",
    r"\ldots": r"\mathellipsis \textellipsis \dotso",
    r"\cdots": r"\dotsi \dotsm",
    r"\parallel": r"\textbardbl \|",
    r"\setminus": r"\smallsetminus",
    r"\sim": r"\textasciitilde \texttildelow",
    r"\hat": r"\textasciicircum",
    r"\ast": r"\textasteriskcentered",
    r"\{": r"\textbraceleft",
    r"\}": r"\textbraceright",
    r"\checkmark": r"\checked",
    r"\emptyset": r"\diameter",
    r"\hbar": r"\hslash \textcrh",
    r"\square": r"\Square",
    r"\nmid": r"\nshortmid",
    r"\&": r"\with",
    r"\#": r"\sharp",
    "|": r"\textbar \textpipe \textvertline",
    "<": r"\textless",
    ">": r"\textgreater",
}
_LABELS = {command: label for label, commands in _DRAWN_AS.items() for command in commands.split()}


def glyph_label(command: str) -> str | None:
    r"""Return the label that is drawn like a command, if there is one: ``\alpha`` for ``\upalpha``."""
    label = _LABELS.get(command) or canonical(command.replace(r"\mathds", r"\mathbb").replace(r"\mathscr", r"\mathcal"))
    if label not in SYMBOLS and (variant := _VARIANT.fullmatch(label)):
        label = canonical("\\" + (variant[2].capitalize() if variant[1] == "Up" else variant[2]))
    return label if label in SYMBOLS else None

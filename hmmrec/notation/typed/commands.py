"""The commands that typed LaTeX may use besides those that draw a symbol, and the arguments that each takes."""

from hmmrec.notation.symbols import FUNCTION_NAMES, SYMBOLS, Role


def _commands(names: str) -> frozenset[str]:
    return frozenset("\\" + name for name in names.split())


def _pairs(entries: str) -> dict[str, str]:
    return dict(entry.split("=") for entry in entries.split())


TEXTS = _commands("text textrm textbf textit textsf texttt")
"""Their argument is text, and not mathematics."""

SIZES = _commands("big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr bigm Bigm biggm Biggm")
SWITCHES = _commands("displaystyle textstyle scriptstyle scriptscriptstyle rm bf it sf tt cal color over choose atop")
"""They act on all the rest of their group."""

OPTIONAL = _commands("""sqrt xrightarrow xleftarrow xRightarrow xLeftarrow xleftrightarrow xLeftrightarrow xmapsto
    xlongequal xrightleftharpoons""")
"""They may have an argument in square brackets first."""

_NONE = _commands("""quad qquad enspace thinspace limits nolimits mathstrut not iint iiint liminf limsup lg deg hom mod
    Pr bmod Re Im Vert lVert rVert dotsm dotsi , ; : ! | coloneqq""") | {"\\" + name for name in FUNCTION_NAMES}
_ONE = _commands("""mathrm mathbf mathit mathsf mathtt mathbb mathcal mathfrak mathscr boldsymbol pmb operatorname
    operatorname* mathop mathbin mathrel mathord mathpunct mathopen mathclose mathinner boxed smash phantom vphantom
    hphantom pmod cancel bcancel xcancel color""")
_TWO = _commands("frac dfrac tfrac cfrac binom dbinom tbinom overset underset stackrel textcolor")

ARGUMENTS = {
    **dict.fromkeys(_NONE | SIZES | SWITCHES, 0),
    **{label: 1 for label, info in SYMBOLS.items() if info.role in (Role.ACCENT, Role.UNDER, Role.ROOT)},
    **dict.fromkeys(_ONE | OPTIONAL, 1),
    **dict.fromkeys(_TWO, 2),
}

RESPELT = _pairs(r"""\bm=\boldsymbol \bold=\mathbf \Bbb=\mathbb \mathds=\mathbb \mathbbm=\mathbb \mbox=\text
    \hbox=\text \textnormal=\text \textup=\text \emph=\textit \textsl=\textit \fbox=\boxed \lt=< \gt=> \>=\: \cr=\\
    \newline=\\ \sb=_ \sp=^ \underbar=\underline \widecheck=\check \medspace=\: \thickspace=\; \negthinspace=\!
    \enskip=\enspace \mathdollar=\$ \textdollar=\$ \tag*=\tag \slash=/ #=\# %=\% $=\$ ’=' ·=\cdot""")
"""For what not every engine has, or what would be taken for syntax."""

LEFT_OUT = _commands(r"""( ) [ ] / * nonumber notag hfill protect relax allowbreak nobreak strut space boldmath tiny
    scriptsize footnotesize small normalsize large Large LARGE huge Huge ensuremath mathnormal""")

STAND_INS = {
    r"\mathscr": r"[1]{\mathcal{#1}}",
    **dict.fromkeys((r"\cancel", r"\bcancel", r"\xcancel"), r"[1]{\rlap{$/$}{#1}}"),
    r"\color": "[1]{}",
    r"\textcolor": "[2]{#2}",
    r"\coloneqq": r"{\mathrel{:}=}",
    **{
        command: rf"[2][]{{\overset{{#2}}{{\underset{{#1}}{{{sign}}}}}}}"
        for command in sorted(OPTIONAL - _commands("sqrt xrightarrow xleftarrow"))
        for sign in ["=" if command == r"\xlongequal" else "\\" + command[2:]]
    },
}
"""Definitions for a document that lacks the package of a command."""

TABLES = frozenset("matrix pmatrix bmatrix Bmatrix vmatrix Vmatrix smallmatrix cases aligned gathered".split())
WITH_COLUMNS = frozenset("array subarray alignedat".split())
ENVIRONMENTS = _pairs("""align=aligned flalign=aligned split=aligned eqnarray=aligned gather=gathered multline=gathered
    alignat=alignedat tabular=array dcases=cases equation= displaymath= math=""")
"""For those that cannot stand within a formula, the one that can. Some need none."""

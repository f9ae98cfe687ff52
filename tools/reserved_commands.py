"""Rewrite hmmrec/notation/reserved_commands.txt: the commands that LaTeX defines and that draw no symbol.

    python -m tools.reserved_commands

It asks LuaLaTeX for every command that it knows with the usual packages, so it needs TeX Live and the "dev" extra.
"""

import json
import re
import subprocess
import tempfile
import textwrap
from pathlib import Path

from hmmrec.storage.atomic_writes import write_atomically
from hmmrec.storage.model_folder import MANIFEST, SHIPPED
from hmmrec.training.corpora.lookup_characters import characters
from tools.guards import run

OUT = Path(__file__).resolve().parents[1] / "hmmrec/notation/reserved_commands.txt"

_DOCUMENT = r"""\documentclass{article}
\usepackage{amsmath,amssymb,bm,color,graphicx,url,verbatim}
\begin{document}\directlua{dofile("list.lua")}\end{document}
"""
_SCRIPT = """local out = io.open("commands.txt", "w")
for _, name in pairs(tex.hashtokens()) do
  if name:match("^[A-Za-z]+$") and token.is_defined(name) then
    local body = token.get_macro(name .. " ") or token.get_macro(name) or ""
    out:write(name, " ", token.create(name).cmdname, " ", (body:gsub("[^ -~]", "")), "\\n")
  end
end
out:close()
"""
_DRAWS = re.compile(r"x?math_given |\w*call \\(delimiter|qopname|mathop ?\{\\(operator@font|mathpalette \\varlim))")
_DRAWING = re.compile("bmod|text(born|died|leaf|[a-z]+oldstyle)")  # symbols that the tables of characters lack
_NOT_DRAWING = """acute divide fi multiply not paragraph section slash UrlBigBreakPenalty UrlBreakPenalty
    check bar ddot dot hat hline overbrace sqrt tilde underbrace underline vec
    """  # they have a character in those tables, or are stored as one, but need an argument or do something else
_OF_OTHERS = """href hyperref hyperlink hypertarget lstinputlisting lstinline inputminted mint VerbatimInput import
    subimport subfile includepdf includesvg ShellEscape DelayedShellEscape CatchFileDef require class cssId style bbox
    unicode mmlToken toggle mathtip texttip htmlClass htmlId htmlStyle htmlData
    """  # of other packages, MathJax and KaTeX: they read files, run programs, or put links and markup into a page


def defined_commands() -> dict[str, str]:
    """Return each command's name, without the backslash, and what LuaTeX says that it is."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "list.tex").write_text(_DOCUMENT)
        Path(folder, "list.lua").write_text(_SCRIPT)
        subprocess.run(["lualatex", "--interaction=batchmode", "list"], cwd=folder, check=True, capture_output=True)
        return dict(line.split(" ", 1) for line in Path(folder, "commands.txt").read_text().splitlines())


def main() -> None:
    defined = defined_commands()
    symbols = {*json.loads((SHIPPED / "lookup" / MANIFEST).read_text())["labels"]}
    symbols.update(characters(["\\" + name for name in defined], []))
    reserved = {
        name
        for name, kind in defined.items()
        if not ("\\" + name in symbols or _DRAWS.match(kind) or _DRAWING.fullmatch(name))
    }.union(_NOT_DRAWING.split(), _OF_OTHERS.split())
    write_atomically(OUT, textwrap.fill(" ".join(sorted(reserved)), 120) + "\n")


if __name__ == "__main__":
    run(main)

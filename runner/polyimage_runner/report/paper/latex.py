"""Text and tables for pdflatex, with booktabs."""

import re
import unicodedata
from collections.abc import Sequence

_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"$\sim$",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "×": r"$\times$",
    "·": r"$\cdot$",
    "−": "$-$",
    "–": "--",
}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")
_CAPITALS = ("gamma", "delta", "theta", "lambda", "xi", "pi", "sigma", "phi", "psi", "omega")


def escaped(text: object) -> str:
    return "".join(map(_character, str(text).replace("<=", "≤").replace(">=", "≥")))


def _character(sign: str) -> str:
    """pdflatex stops at a letter that it does not know, so each gets the nearest that it does."""
    if sign in _SIGNS or (sign.isascii() and sign.isprintable()):
        return _SIGNS.get(sign, sign)
    if greek := _GREEK.fullmatch(unicodedata.name(sign, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        if greek[1] == "SMALL" and name != "omicron" and "α" <= sign <= "ω":
            return f"$\\{name}$"
        return f"$\\{name.title()}$" if name in _CAPITALS else name[0].upper()
    plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return escaped(plain) if plain and plain.isprintable() else "?"


def tabular(
    columns: str, header: Sequence[object], groups: Sequence[Sequence[Sequence[object]]]
) -> str:
    """`groups` are lists of rows, with a rule between them."""

    def line(cells: Sequence[object]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    lines = [rf"\begin{{tabular}}{{{columns}}}", r"\toprule", line(header)]
    for rows in groups:
        lines += [r"\midrule", *map(line, rows)]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def document(items: Sequence[tuple[str, str]]) -> str:
    """Shows each file under its caption, shrunk to the page if need be."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\newsavebox{\content}",
        r"\newcommand{\fitted}[1]{\sbox{\content}{#1}%",
        r"  \ifdim\wd\content>\linewidth",
        r"    \sbox{\content}{\resizebox{\linewidth}{!}{\usebox{\content}}}\fi",
        r"  \ifdim\dimexpr\ht\content+\dp\content>0.85\textheight",
        r"    \sbox{\content}{\resizebox*{!}{0.85\textheight}{\usebox{\content}}}\fi",
        r"  \usebox{\content}}",
        r"\begin{document}",
    ]
    for name, caption in items:
        command = "includegraphics" if name.endswith(".pdf") else "input"
        lines += [
            r"\noindent\begin{minipage}{\linewidth}\centering",
            rf"\fitted{{\{command}{{{name}}}}}\par\medskip",
            rf"\small {escaped(caption)} (\texttt{{\detokenize{{{name}}}}})",
            r"\end{minipage}\par\bigskip\bigskip",
        ]
    return "\n".join([*lines, *([] if items else ["No job has ended."]), r"\end{document}", ""])

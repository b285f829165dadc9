"""Small pieces of wording and layout, and the escaping that keeps users' text as text."""

import re
from collections.abc import Sequence

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.IGNORECASE)
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "×": r"$\times$",
    "−": "$-$",
    "²": "$^2$",
    "τ": r"$\tau$",
    "θ": r"$\theta$",
}


def printable(text: str) -> str:
    """Control characters can drive a terminal and are illegal in a workbook."""
    return _CONTROL.sub("\ufffd", text)


def folded(text: str) -> str:
    return " ".join(text.split())


def spreadsheet_text(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a CSV cell as a formula."""
    is_formula = text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
    return f"'{text}" if is_formula and not _NUMBER.fullmatch(text) else text


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~])", r"\\\1", printable(folded(text)))


def latex_text(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in printable(folded(text)))


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def shortened(lines: Sequence[str], rest: str = "", most: int = 10) -> list[str]:
    """The first lines, and a count of the others. `rest` says where those are."""
    more = f"and {len(lines) - most:,} more" + (f", in {rest}" if rest else "")
    return list(lines) if len(lines) <= most else [*lines[:most], more]


def counted(count: int, singular: str, plural: str = "") -> str:
    return f"{count:,} {singular if count == 1 else plural or singular + 's'}"


def format_p(p: float | None) -> str:
    if p is None or p != p:
        return ""
    return "<0.001" if p < 0.001 else f"{p:.3f}"


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Rows as a plain table. Columns are set right, apart from those in `left`."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(cell.ljust(widths[i]) if i in left else cell.rjust(widths[i]) for i, cell in enumerate(row))
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines)

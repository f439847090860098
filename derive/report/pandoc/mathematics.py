"""Our LaTeX, respelt so that Word, LibreOffice and browsers all show what pandoc makes of it.

LibreOffice is the strictest. It wants brackets in pairs and an operand on each side of a sign, and
drops the rest of a formula that has neither.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from derive.formula.latex.escape import STAND_INS
from derive.formula.latex.names import STIELTJES

_TOKEN = re.compile(
    r"\\(?:begin|end)\{\w+\}|\\(?:left|right|bigg[lr])(?![a-z])\\?.|\\[A-Za-z]+|\\.|.", re.S
)
_OPENING = {"(", "[", r"\{", r"\lvert", r"\langle"}
_CLOSING = {")", "]", r"\}", r"\rvert", r"\rangle"}
_SIGN = r"(?:[-+=<>/]|\\(?:times|cdot|to|leq|geq|neq|approx|in|pm)(?![a-z]))"
_NOTHING = "\\\\text{\N{ZERO WIDTH SPACE}}"
_FOR_PANDOC: list[tuple[str, Any]] = [
    (r"\\allowbreak|\\big[lr](?![a-z])|^\s*\\quad", ""),
    (r"\\text(?:up|rm)\b|\\mbox\b", r"\\text"),
    (re.escape(STIELTJES), r"\\mathbin{\\text{ⓢ}}"),
    (r"\\ast(?![a-z])", r"\\mathbin{\\text{∗}}"),
    (r"\*", r"\\text{∗}"),
    # Pandoc would set the letters of a word one by one, which LibreOffice then puts in italics.
    (r"\\(?:mathrm|operatorname)\{(?!d\})((?:[A-Za-z0-9]|\\[_;])+)\}", r"\\text{\1}"),
    (r"\\text\{[^{}]*\}", lambda x: x[0].replace(r"\;", " ").replace(r"\_", STAND_INS["_"])),
    (r"\\smallint", r"\\text{∫}"),
    (r"\\surd", r"\\text{√}"),
]
_FOR_OFFICE = [
    (r"\\bigg[lr](?![a-z])", ""),
    (r"\\bar\b", r"\\overline"),  # or it becomes an acute accent
    # As a script, a prime is too small to see.
    (r"(\\[A-Za-z]+|[A-Za-z])'(?=_)", r"{\1\\text{′}}"),
    # A limit would be drawn into the numerator of the fraction that follows it.
    (r"\\lim_(\{(?:[^{}]|\{[^{}]*\})*\})", r"\\underset\1{\\text{lim}}\\,"),
    (r"\\qquad", r"\\text{" + 6 * "\N{NO-BREAK SPACE}" + "}"),
    (r"\\;", "\\\\text{\N{NO-BREAK SPACE}}"),
    # These are operators in LibreOffice's own language.
    (r"(?<!\\)(?<!\\left)(?<!\\right)\||\\[#&_%]", lambda x: rf"\text{{{STAND_INS[x[0][-1]]}}}"),
    (r"\\(sup|inf|min|max)(?![a-z])", r"\\text{\1}"),
    (r"\{\}(?=[_^])", _NOTHING),
    # A sign at either end needs an operand, and an empty group is none.
    (rf"(?:^|(?<=\{{))(?:\s|\{{\}})*(?={_SIGN})(?!-)", _NOTHING),
    (rf"({_SIGN})(?:\s|\{{\}})*(?=\}}|$)", rf"\1{_NOTHING}"),
]


def for_pandoc(latex: str) -> str:
    """One line of mathematics, in commands that pandoc knows."""
    return _respelt(latex, _FOR_PANDOC)


def for_office(latex: str) -> str:
    r"""Such a line for Word and LibreOffice. Brackets in pairs also grow with what they hold.

    >>> print(for_office(r"\mu'_{1} \text{it's}"))
    {\mu\text{′}}_{1} \text{it's}
    >>> print(for_office(r"(a + b)^{2} \biggl[c"))
    \left(a + b\right)^{2} \left[c\right.
    """
    return _paired(_TOKEN.findall(_respelt(latex, _FOR_OFFICE))[::-1], "", "")


def for_browsers(latex: str) -> str:
    r"""Such a line with its tall brackets in pairs. Chromium keeps a lone one small under a power.

    >>> print(for_browsers(r"\biggl(f(x)\biggr)^{k}"))
    \left(f(x)\right)^{k}
    """
    return _paired(_TOKEN.findall(latex)[::-1], r"\biggl", r"\biggr")


def _respelt(latex: str, spellings: Sequence[tuple[str, Any]]) -> str:
    for pattern, spelling in spellings:
        latex = re.sub(pattern, spelling, latex)
    return latex


def goes_on(lines: Sequence[str], i: int) -> bool:
    """Whether a line continues an equation, and is not another that shares its number."""
    return i > 0 and lines[i].startswith("&")


def unaligned(line: str) -> str:
    """A line of an alignment, without its marks. Equations that share it are set apart."""
    pieces = re.split(r"(\\begin\{.*?\\end\{\w+\})", line)  # a matrix keeps its own marks
    pieces[::2] = [re.sub(r"(?<!\\)&", "", x.replace(", & ", r", \qquad ")) for x in pieces[::2]]
    return "".join(pieces)


def _paired(tokens: list[str], left: str, right: str) -> str:
    """The group up to its closing brace. A bracket whose mate is on another line gets a blank.

    Only the brackets after the commands `left` and `right` count, where those are given.
    """
    latex, opened = "", 0
    while tokens and (token := tokens.pop()) != "}":
        if token == "{":
            token = f"{{{_paired(tokens, left, right)}}}"
        elif token.startswith(left) and (sign := token.removeprefix(left)) in _OPENING:
            token, opened = rf"\left{sign}", opened + 1
        elif token.startswith(right) and (sign := token.removeprefix(right)) in _CLOSING:
            latex = latex if opened else rf"\left.{latex}"
            token, opened = rf"\right{sign}", max(opened - 1, 0)
        latex += token
    return latex + r"\right." * opened

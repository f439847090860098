"""Symbols as LaTeX: the records of `formula.looks`, and the names of a notation."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from math import ceil

from sympy import Basic

from derive.formula import looks
from derive.formula.digits import scientific
from derive.formula.latex.escape import MATH, cached, escape
from derive.formula.latex.markup import MarkupError, checked
from derive.formula.looks import LONGEST_NAME, Look
from derive.formula.notation import Notation

# LaTeX's own circled letter comes from a font that many installations have only as bitmaps.
CONVOLUTION, STIELTJES = r"\ast", r"\mathbin{\bigcirc\mkern-12.5mu\mathrm{s}\mkern5.5mu}"
_SIGNS = MATH | {
    "→": r"\to",
    "∫": r"\int",
    "∑": r"\sum",
    "…": r"\dots",
    "∗": CONVOLUTION,
    "ⓢ": STIELTJES,
    looks.EMPTY: "{}",
    looks.THIN_SPACE: r"\,",
    looks.THICK_SPACE: r"\;",
    looks.MAY_BREAK: r"\allowbreak",
}
_PLAIN = re.compile(r"[A-Za-z0-9+\-*/=<>()\[\]|,.;:!? ]")


def look_latex(
    look: Look, expression: Callable[[Basic], str] = str, label: Callable[[str], str] = str
) -> str:
    """`expression` sets the SymPy expressions within the look, and `label` rewords its labels."""

    def latex(item: str | Look | Basic) -> str:
        match item:
            case str():
                return _side_by_side([_sign(character) for character in item])
            case looks.Signs():
                return _side_by_side([latex(x) for x in item.items])
            case looks.Word(text):
                return verbatim(text)
            case looks.Label(text):
                return _words(label(text))
            case looks.Styled(base, style):
                return _styled(latex(base), style)
            case looks.AnyState():
                return "i"
            case looks.Subscript(base, script) if script.items == (looks.AnyState(),):
                return f"{latex(base)}_i"
            case looks.Subscript(base, script):
                return scripted(latex(base), below=latex(script))
            case looks.Superscript(base, script):
                return scripted(latex(base), above=latex(script).replace("'", r"\prime"))
            case looks.Digits(text):
                figures, _, power = text.lower().partition("e")
                return figures + (rf" \times 10^{{{int(power)}}}" if power else "")
            case looks.Rounded(value, digits):
                return number_latex(value, digits)
        return expression(item)

    return latex(look)


def number_latex(number: float | Basic, digits: int = 10) -> str:
    figures, power = scientific(number, digits)
    if not power:
        return figures
    return {"1": "", "-1": "-"}.get(figures, rf"{figures} \times ") + f"10^{{{power}}}"


@cached
def name_latex(name: str) -> str:
    return look_latex(looks.name_look(name))


@cached
def part_latex(name: str) -> str:
    return look_latex(looks.part_look(name))


def _sign(character: str) -> str:
    if _PLAIN.fullmatch(character):
        return character
    return _SIGNS.get(character) or _upright(character)


def _side_by_side(pieces: list[str]) -> str:
    """A letter after a command needs a space, or it would be part of the command's name."""
    latex = ""
    for piece in pieces:
        latex += " " * bool(piece[:1].isalpha() and re.search(r"\\[A-Za-z]+$", latex)) + piece
    return latex


def _words(text: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9 ]+", text):
        return r"\mathrm{" + text.replace(" ", r"\;") + "}"
    return _upright(text)


def _styled(latex: str, style: str) -> str:
    if style == "prime":
        return f"{latex}'"
    if style == "italic":
        return latex.replace(r"\mathrm", r"\mathit", 1)
    if style == "bar" and not re.fullmatch(r"[A-Za-z]|\\[A-Za-z]+|\\tilde\{\w\}", latex):
        style = "overline"
    return f"\\{style}{{{latex}}}"


def verbatim(name: str) -> str:
    """The name as typed, upright."""
    if len(name) > LONGEST_NAME or (
        len(name) > 4 and not name.isascii() and len(escape(name)) > 99
    ):
        size = LONGEST_NAME if name.isascii() else 6
        size = ceil(len(name) / ceil(len(name) / size))
        lines = (_upright(name[i : i + size]) for i in range(0, len(name), size))
        return r"\substack{" + r"\\".join(lines) + "}"
    return _upright(name)


def _upright(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_]+", name):
        return r"\mathrm{" + name.replace("_", r"\_") + "}"
    return r"\textup{" + escape(name) + "}"


def names(notation: Notation) -> dict[str, str]:
    """The LaTeX of each name that the notation knows. No two of the user's look alike."""
    chosen = {}
    for symbol, latex in notation.latex.items():
        # LaTeX that is not fit to print gives way to the plain name.
        with suppress(MarkupError):
            chosen[symbol.name] = checked(latex)
    plain = {x.name: name_latex(x.name) for x in notation.order if x.name not in chosen}
    given = [chosen[x.name] for x in notation.order if x.name in chosen]
    uses = Counter([*plain.values(), *given])
    for name, latex in plain.items():
        # `mu_1` keeps its look beside `mu1`.
        usual = not re.match(r"[A-Za-z]+[0-9]", name) and latex not in given
        chosen[name] = latex if uses[latex] == 1 or usual else verbatim(name)
    for symbol, look in notation.looks.items():
        chosen[symbol.name] = look_latex(look, lambda x: chosen.get(x.name) or name_latex(x.name))
    return chosen


def scripted(latex: str, above: str = "", below: str = "") -> str:
    """A symbol with one more superscript or subscript."""
    outer = latex
    while (flat := re.sub(r"\{[^{}]*\}", "", outer)) != outer:
        outer = flat
    outer = outer.replace(r"\_", "")
    if (above and re.search(r"['^]", outer)) or (below and "_" in outer):
        # TeX ignores the braces around a lone accented letter, so that one gets company.
        accented = re.match(r"\\(?!math|text)[a-z]+\{", latex)
        latex = f"{{{latex}{'{}' * bool(accented)}}}"
    return latex + (f"_{{{below}}}" if below else "") + (f"^{{{above}}}" if above else "")

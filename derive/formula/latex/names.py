"""How a name is set: `lambda_A_1` as a Greek letter with subscripts, `busy_period` as words."""

from __future__ import annotations

import re
from collections import Counter
from contextlib import suppress
from math import ceil

from derive.formula.latex.escape import MATH, escape
from derive.formula.latex.markup import MarkupError, checked
from derive.formula.notation import Notation

_GREEK = {latex[1:] for c, latex in MATH.items() if "\u0391" <= c <= "\u03f5" and "{" not in latex}
_LONGEST = 24  # characters of a name on one line


def name_latex(name: str) -> str:
    head, *indices = name.split("_")
    if numbered := re.fullmatch(r"([A-Za-z]+)([0-9]+)", head):
        head, indices = numbered[1], [numbered[2], *indices]
    lettered = len(head) == 1 or head in _GREEK
    worded = not lettered and any(re.fullmatch(r"[A-Za-z][a-z]+", x) for x in indices)
    plain = all(re.fullmatch(r"[A-Za-z0-9]+", x) for x in (head, *indices))
    if worded or not plain or len(name) > _LONGEST:
        return verbatim(name)
    below = ",".join(map(_word, indices))
    return _word(head) + (f"_{{{below}}}" if below else "")


def part_latex(name: str) -> str:
    """A name that we made up. `mu_1_all`, of a whole period, has a prime as in the papers."""
    whole = re.fullmatch(r"([A-Za-z]+)((?:_[0-9]+)+)_all((?:_[0-9]+)*)", name)
    if not whole:
        return name_latex(name)
    return f"{_word(whole[1])}'_{{{(whole[2] + whole[3])[1:].replace('_', ',')}}}"


def verbatim(name: str) -> str:
    """The name as typed, upright."""
    if len(name) > _LONGEST or (len(name) > 4 and not name.isascii() and len(escape(name)) > 99):
        size = _LONGEST if name.isascii() else 6
        size = ceil(len(name) / ceil(len(name) / size))
        lines = (_upright(name[i : i + size]) for i in range(0, len(name), size))
        return r"\substack{" + r"\\".join(lines) + "}"
    return _upright(name)


def _upright(name: str) -> str:
    if re.fullmatch(r"[A-Za-z0-9_]+", name):
        return r"\mathrm{" + name.replace("_", r"\_") + "}"
    return r"\textup{" + escape(name) + "}"


def _word(word: str) -> str:
    if word in _GREEK:
        return f"\\{word}"
    return word if len(word) == 1 or word.isdigit() else f"\\mathrm{{{word}}}"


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

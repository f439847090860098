"""How wide TeX sets a formula or a text, in points, in Computer Modern at 10 pt.

The figures are TeX's own for single characters, with its rules for spaces and scripts. Kerning is
left out, so that an estimate errs on the wide side.
"""

from __future__ import annotations

import re
from functools import lru_cache
from itertools import zip_longest
from string import ascii_letters

from derive.formula.latex.escape import escape


def _table(names: str | list[str], tenths: str) -> dict[str, float]:
    return {name: int(x) / 10 for name, x in zip(names, tenths.split(), strict=True)}


_ITALIC = _table(
    ascii_letters,
    "53 43 43 52 47 60 51 58 34 47 55 32 88 60 48 50 48 48 47 36 57 52 74 57 53 51 "
    "75 81 79 86 80 78 79 91 52 65 92 68 108 91 79 78 79 77 67 72 79 81 108 91 80 75",
)
_UPRIGHT = _table(
    ascii_letters + "0123456789.,:;!'()[]/*|",
    "50 56 44 56 44 38 50 56 28 31 53 28 83 56 50 56 53 39 39 39 56 53 72 53 53 44 "
    "75 71 72 76 68 65 78 75 36 51 78 63 92 75 78 68 78 74 56 72 75 75 103 75 75 61 "
    "50 50 50 50 50 50 50 50 50 50 28 28 28 28 28 28 39 39 28 28 50 50 28",
)
_COMMANDS = _table(
    re.findall(
        r"\S+",
        r"\alpha \beta \gamma \delta \epsilon \zeta \eta \theta \kappa \lambda \mu \nu \xi \pi "
        r"\rho \sigma \tau \phi \varphi \chi \psi \omega \Gamma \Delta \infty \partial \prime "
        r"\int \sum \to \lim \exp \ln \cos \sin \min \max \, \; \quad \qquad \_ \{ \} \dots \cdots",
    ),
    "64 62 57 48 41 51 53 50 58 58 60 56 48 61 52 61 55 60 65 63 69 66 63 83 100 59 27 "
    "134 178 100 173 187 117 168 157 200 220 17 28 100 200 50 50 50 134 134",
)
_OTHER = 7.8
_BINARY = {"+", "-", r"\times", r"\cdot", r"\ast", r"\star", r"\pm"}
_RELATIONS = {"=", "<", ">", r"\to", r"\leq", r"\geq", r"\neq", r"\approx", r"\in"}
_LIMITED = {r"\sum", r"\lim"}
_SIZED = {"big": 4.6, "Big": 6.0, "bigg": 7.4}
_OPENING = {"(", "[", r"\bigl", r"\Bigl", r"\biggl", r"\Biggl"}
_SCALES = (1.0, 1.0, 0.82, 0.72)  # display, text, script, and a script's script
_ROMAN = {r"\mathrm", r"\operatorname", r"\text", r"\textup", r"\textrm", r"\mbox"}
_HEAVY = {r"\mathbf", r"\boldsymbol", r"\mathcal", r"\mathtt", r"\texttt", r"\textbf"}
_UNSEEN = re.compile(
    r"\\(bar|hat|tilde|dot|ddot|vec|check|breve|acute|grave|overline|underline|wide[a-z]+|"
    r"math[a-z]+|text(it|sf|subscript|superscript)|ensuremath|allowbreak|selectfont|[!'`^~=.\"])"
)
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|.", re.DOTALL)


@lru_cache(maxsize=1 << 14)
def math_width(latex: str, display: bool = True) -> float:
    return _Ruler(latex).row(0 if display else 1, upright=False)


def text_width(text: str) -> float:
    """The width of a user's text, as typed."""
    return sum(_UPRIGHT.get(c) or _character_width(c) for c in text)


def _character_width(character: str) -> float:
    return 3.4 if character in " -" else 50.0 if "U+" in escape(character) else 9.0


class _Ruler:
    def __init__(self, latex: str) -> None:
        self._tokens = _TOKEN.findall(latex)[::-1]

    def row(self, style: int, upright: bool) -> float:
        """The width up to the closing brace: that of the widest line, where there are several."""
        widest = total = scripts = 0.0
        operand = False
        while self._tokens and (token := self._tokens.pop()) != "}":
            if token in ("_", "^"):
                script = self._argument(max(style + 1, 2), upright) + 0.5
                total += max(script - scripts, 0)
                scripts = max(scripts, script)
            elif token == "\\\\":
                widest, total = max(widest, total), 0.0
            elif token == " ":
                total += 3.4 * upright
            else:
                total += self._item(token, style, upright)
                if style < 2:
                    total += 4.5 * (operand and token in _BINARY) + 5.6 * (token in _RELATIONS)
                    total += 1.7 * (token == ",")
                opening = token in _OPENING
                operand = not (opening or token in _BINARY or token in _RELATIONS)
                # The limits of these stand below them, and not beside.
                scripts = _COMMANDS[token] - 3.4 if style == 0 and token in _LIMITED else 0.0
        return max(widest, total)

    def _argument(self, style: int, upright: bool) -> float:
        while self._tokens and self._tokens[-1] == " ":
            self._tokens.pop()
        return self._item(self._tokens.pop(), min(style, 3), upright) if self._tokens else 0.0

    def _item(self, token: str, style: int, upright: bool) -> float:
        scale = _SCALES[style]
        if token == "{":
            return self.row(style, upright)
        if len(token) == 1:
            return scale * ((not upright and _ITALIC.get(token)) or _UPRIGHT.get(token, _OTHER))
        if token in (r"\frac", r"\dfrac"):
            inner = 1 if token == r"\dfrac" else style + 1
            return 2.4 + max(self._argument(inner, upright), self._argument(inner, upright))
        if token == r"\sqrt":
            return 10 * scale + self._argument(style, upright)
        if token == r"\mathbin":  # a sign of ours, with the space around it
            self._argument(style, upright)
            return 14.5 * scale
        if token == r"\begin":
            return self._grid()
        if token == r"\substack":
            return 3.4 + self._argument(max(style, 2), upright)
        if token in _ROMAN or token in _HEAVY:
            return self._argument(style, upright=True) * (1.25 if token in _HEAVY else 1)
        if token[1:-1] in _SIZED:
            self._tokens.pop()
            return _SIZED[token[1:-1]] + 0.6
        if _UNSEEN.fullmatch(token):
            return 0.0
        return scale * _COMMANDS.get(token, _OTHER)

    def _grid(self) -> float:
        """A matrix or a list of cases, with its brackets."""
        latex = ""
        while self._tokens and (token := self._tokens.pop()) != r"\end":
            latex += token
        while self._tokens and self._tokens.pop() != "}":
            pass
        lines = [line.split("&") for line in latex.partition("}")[2].split("\\\\")]
        columns = zip_longest(*lines, fillvalue="")
        return 12 + sum(10 + max(math_width(x, False) for x in column) for column in columns)

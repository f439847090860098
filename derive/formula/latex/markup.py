"""Check a user's `latex:` for a symbol. Only what is listed here reaches a document."""

from __future__ import annotations

import re

from derive.formula.latex.escape import MATH, cached, escape

TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S", re.DOTALL)
_LONGEST = 200
_SYMBOLS = {latex for latex in MATH.values() if "{" not in latex} | set(
    re.findall(
        r"\S+",
        r"\prime \dagger \ddagger \max \min \sup \inf \log \ln \exp \Pr \to \le \ge \ne \mid \top "
        r"\bot \perp \parallel \hbar \imath \jmath \aleph \Re \Im \wp \diamond \triangle \sharp "
        r"\dots \ldots \cdots \varGamma \varDelta \varTheta \varLambda \varXi \varPi \varSigma "
        r"\varUpsilon \varPhi \varPsi \varOmega \, \; \: \! \_ \% \# \& \$ \{ \} \|",
    )
)
_ACCENTS = "bar hat tilde dot ddot vec check breve acute grave overline underline widehat widetilde"
_FONTS = "mathrm mathit mathbf mathsf mathtt mathcal boldsymbol operatorname"
_ARGUMENTS = {f"\\{name}": 1 for name in f"{_ACCENTS} {_FONTS}".split()} | {r"\frac": 2}
_TEXTS = {r"\text", r"\textrm", r"\textit", r"\textbf", r"\textsf", r"\texttt", r"\mbox"}
# The nearest that amsmath has to what other packages give.
_STAND_INS = {
    r"\mathbb": r"\mathbf",
    r"\mathfrak": r"\mathbf",
    r"\mathscr": r"\mathcal",
    r"\bm": r"\boldsymbol",
    r"\varkappa": r"\kappa",
    r"\tfrac": r"\frac",
    r"\dfrac": r"\frac",
    "%": r"\%",
}
_PLAIN = re.compile(r"[A-Za-z0-9+\-*/=<>()\[\]|,.;:!?]")


class MarkupError(ValueError):
    """Why a symbol's LaTeX cannot be used."""


@cached
def checked(latex: str) -> str:
    """The symbol written afresh from what was understood of it."""
    text = latex.strip()
    if len(text) > 2 and text[0] == text[-1] == "$":
        text = text[1:-1]
    if len(text) > _LONGEST:
        raise MarkupError(f"it is longer than {_LONGEST} characters")
    written = _Reader(text).row(closed=False)
    if not re.search(r"[^{}\s]", written):
        raise MarkupError("it is empty")
    return written


class _Reader:
    def __init__(self, text: str) -> None:
        self._text = text
        self._at = 0

    def _next(self) -> str:
        match = TOKEN.search(self._text, self._at)
        if match is None:
            return ""
        self._at = match.end()
        return _STAND_INS.get(match[0], match[0])

    def row(self, closed: bool) -> str:
        written, scripts = "", ""
        while (token := self._next()) != ("}" if closed else ""):
            if token in ("_", "^", "'", "′"):
                mark = "_" if token == "_" else "^"
                if mark in scripts and not written.endswith("'"):
                    raise MarkupError("it has a double subscript or superscript")
                scripts += mark
                written += f"{token}{self._argument()}" if token in "_^" else "'"
            else:
                item, scripts = self._item(token), ""
                apart = re.search(r"\\[A-Za-z]+$", written) and item[0].isalpha()
                written += f" {item}" if apart else item
        return written

    def _argument(self) -> str:
        token = self._next()
        return self._item(token) if token == "{" else f"{{{self._item(token)}}}"

    def _item(self, token: str) -> str:
        if token == "{":
            return f"{{{self.row(closed=True)}}}"
        if token in _ARGUMENTS:
            return token + "".join(self._argument() for _ in range(_ARGUMENTS[token]))
        if token in _TEXTS:
            match = re.compile(r"\s*\{((?:[^{}\\]|\\[_%&# ])*)\}").match(self._text, self._at)
            if match is None:
                raise MarkupError(f"`{token}` takes plain words in braces")
            self._at = match.end()
            return token + "{" + escape(match[1].replace("\\", "")) + "}"
        if token in _SYMBOLS or _PLAIN.fullmatch(token):
            return token
        if token in MATH:
            return MATH[token]
        if token in (r"\rm", r"\it", r"\bf", "~", "\\ "):
            return self._declaration(token)
        if token in ("", "}", "_", "^"):
            raise MarkupError("a brace or an argument is missing")
        raise MarkupError(f"`{token}` is not one of the letters, accents and fonts of a symbol")

    def _declaration(self, token: str) -> str:
        if token in ("~", "\\ "):
            return r"\;"
        rest = re.compile(r"[A-Za-z0-9 ,]*").match(self._text, self._at)
        assert rest is not None
        self._at = rest.end()
        return f"\\math{token[1:]}{{{rest[0].strip()}}}"

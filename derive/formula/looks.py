"""How a symbol looks, in terms that any writer can set: letters, words, accents and scripts.

These records are a small part of presentation MathML. Letters and signs are Unicode characters.

>>> name_look("mu_1") == Signs("μ").sub("1")
True
"""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from sympy import Basic

LONGEST_NAME = 24  # characters on one line
THIN_SPACE, THICK_SPACE, MAY_BREAK = "\u2009", "\u2005", "\u200b"
EMPTY = "\u2060"  # an operand that is not seen, so that a sign beside it has its usual space
_GREEK_NAMES = (
    "αalpha βbeta γgamma δdelta ϵepsilon εvarepsilon ζzeta ηeta θtheta ϑvartheta ιiota κkappa "
    "λlambda μmu νnu ξxi πpi ϖvarpi ρrho ϱvarrho σsigma ςvarsigma τtau υupsilon ϕphi φvarphi χchi "
    "ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma ΥUpsilon ΦPhi ΨPsi ΩOmega"
)
GREEK = {pair[1:]: pair[0] for pair in _GREEK_NAMES.split()}


class Look:
    """A symbol, or a short piece of mathematics that is shown and never computed with."""

    def sub(self, *items: object) -> Look:
        return Subscript(self, Signs(*items))

    def sup(self, *items: object) -> Look:
        return Superscript(self, Signs(*items))

    def __call__(self, *arguments: object) -> Look:
        """The symbol as a function of these arguments."""
        return Signs(self, "(", separated(arguments, ", "), ")")


@dataclass(frozen=True, init=False)
class Signs(Look):
    """Characters, other looks and SymPy expressions, side by side."""

    items: tuple[str | Look | Basic, ...]

    def __init__(self, *items: object) -> None:
        kept = (x if isinstance(x, Look | Basic) else str(x) for x in items)
        object.__setattr__(self, "items", tuple(kept))


@dataclass(frozen=True)
class Word(Look):
    """A name that is set upright, as it was typed."""

    text: str


@dataclass(frozen=True)
class Label(Look):
    """A few words within mathematics, such as "before failure". A template may translate them."""

    text: str


@dataclass(frozen=True)
class Styled(Look):
    base: Look
    style: Literal["tilde", "bar", "prime", "italic"]


@dataclass(frozen=True)
class Subscript(Look):
    base: Look
    script: Signs


@dataclass(frozen=True)
class Superscript(Look):
    base: Look
    script: Signs


@dataclass(frozen=True)
class AnyState(Look):
    """The index i, which stands for any state."""


@dataclass(frozen=True)
class Digits(Look):
    """A number whose digits are settled, written as in Python: `0.500` or `1.20e-3`."""

    text: str


@dataclass(frozen=True)
class Rounded(Look):
    """A number to at most this many significant digits."""

    value: float
    digits: int


def separated(items: tuple | list, separator: str) -> Signs:
    """The items with the separator between each two."""
    return Signs(*[x for item in items for x in (separator, item)][1:])


def name_look(name: str) -> Look:
    """The usual look of a name: `lambda_A_1` is λ with subscripts, and `busy_period` a word."""
    head, *indices = name.split("_")
    if numbered := re.fullmatch(r"([A-Za-z]+)([0-9]+)", head):
        head, indices = numbered[1], [numbered[2], *indices]
    lettered = len(head) == 1 or head in GREEK
    worded = not lettered and any(re.fullmatch(r"[A-Za-z][a-z]+", x) for x in indices)
    plain = all(re.fullmatch(r"[A-Za-z0-9]+", x) for x in (head, *indices))
    if worded or not plain or len(name) > LONGEST_NAME:
        return Word(name)
    base, *below = (
        GREEK.get(x, x) if len(x) == 1 or x.isdigit() or x in GREEK else Word(x)
        for x in (head, *indices)
    )
    letter = Signs(base) if isinstance(base, str) else base
    return Subscript(letter, separated(below, ",")) if below else letter


def part_look(name: str) -> Look:
    """The look of a name that the solver made up. `mu_1_all` has a prime, as in the papers."""
    whole = re.fullmatch(r"([A-Za-z]+)((?:_[0-9]+)+)_all((?:_[0-9]+)*)", name)
    if not whole:
        return name_look(name)
    return Styled(name_look(whole[1]), "prime").sub((whole[2] + whole[3])[1:].replace("_", ","))


def typed_look(text: str, letter: Callable[[str], Look]) -> Look:
    """A symbol as papers print it, such as `Var(T)`. `letter` gives the look of a lone letter."""
    pieces = enumerate(re.split(r"([A-Za-z]+)", text))
    return Signs(*((Word if x[1:] else letter)(x) if i % 2 else x for i, x in pieces if x))

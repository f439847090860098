"""A model as a tree of texts, lists and mappings, each with its line."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Rational, Real
from typing import Any

import sympy

from derive.errors import Fault, ModelError
from derive.read import limits

_YES_OR_NO = ("fail_while_down", "when", "band")  # the keys under which True and False make sense


@dataclass(slots=True)
class YamlNode:
    """Exactly one of `text`, `items` and `pairs` is set. Numbers are text, so they stay exact."""

    line: int | None
    text: str | None = None
    items: list[YamlNode] | None = None
    pairs: list[tuple[YamlNode, YamlNode]] | None = None

    @property
    def empty(self) -> bool:
        return self.text in ("", "~", "null", "Null", "NULL")

    @property
    def kind(self) -> str:
        """The node as a message names it: "a list", "nothing", or its text in quotes."""
        if self.text is None:
            return "a mapping" if self.items is None else "a list"
        return "nothing" if self.empty else quote(self.text)


def quote(text: str) -> str:
    """A user's text for a message: on one line, and not too long."""
    if len(text) <= 80 and text.isprintable():
        return f"`{text}`"
    shown = "".join(c if c.isprintable() else " " for c in text[:81])
    return f"`{shown[:77]}...`" if len(shown) > 80 else f"`{shown}`"


def from_python(data: object, file: str) -> YamlNode:
    """The tree of a dict. Its nodes have no line numbers."""
    values = 0

    def convert(value: Any, depth: int) -> YamlNode:
        nonlocal values
        values += 1
        if values > limits.VALUES:
            raise ValueError(f"there are over {limits.VALUES:,} values. Make the model smaller.")
        if type(value) is str:
            return YamlNode(None, value)
        if depth > limits.NESTING:
            raise ValueError(f"values are nested over {limits.NESTING} deep. Flatten them.")
        if isinstance(value, dict | Mapping):
            items = ((k, _as_word(v) if k in _YES_OR_NO else v) for k, v in value.items())
            pairs = [(convert(k, depth + 1), convert(v, depth + 1)) for k, v in items]
            return YamlNode(None, pairs=pairs)
        if isinstance(value, set | frozenset):
            value = sorted(value, key=str)
        is_single = isinstance(value, str | bytes) or _is_numpy_scalar(value)
        if isinstance(value, Iterable) and not is_single:
            return YamlNode(None, items=[convert(item, depth + 1) for item in value])
        return YamlNode(None, as_text(value))

    try:
        return convert(data, 0)
    except ValueError as error:
        raise ModelError(Fault(str(error), file)) from None


def _as_word(value: object) -> object:
    return str(value).lower() if isinstance(value, bool) else value


def as_text(value: Any) -> str:
    """A Python value as a model file would have it. A float means its shortest decimal."""
    if value is None:
        return ""
    if isinstance(value, str | os.PathLike):
        return str(value)
    if isinstance(value, bool):
        raise ValueError(
            f"{value} is no name or number. If it stands for a name, put it in quotes."
        )
    if isinstance(value, sympy.Expr):
        return _SympyText({"full_prec": False}).doprint(value)
    if isinstance(value, Rational):
        bits = max(abs(int(value.numerator)), int(value.denominator)).bit_length()
        if bits > 4 * limits.WRITTEN_DIGITS:
            raise ValueError(f"a number has over {limits.WRITTEN_DIGITS:,} digits. Round it.")
    if isinstance(value, Real | Decimal):
        return str(value)
    if _is_numpy_scalar(value):
        return as_text(value.item())
    raise ValueError(
        f"a value of type {type(value).__name__} cannot be read. Use a number or text."
    )


def _is_numpy_scalar(value: object) -> bool:
    return getattr(value, "shape", None) == ()


class _SympyText(sympy.StrPrinter):
    """SymPy's constants as numbers, since `E` and `pi` are ordinary names in a model."""

    def _print_Exp1(self, expr: sympy.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, expr: sympy.Expr) -> str:
        return str(expr.evalf(40))

    def _print_ImaginaryUnit(self, expr: sympy.Expr) -> str:
        return "sqrt(-1)"

    def _print_Float(self, expr: sympy.Float) -> str:
        return repr(float(expr)) if sympy.Float(float(expr)) == expr else str(expr)

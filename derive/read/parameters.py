"""The `parameters` section: arguments, and definitions in the order in which they can be used."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from sympy import Expr

from derive.formula.latex.markup import MarkupError, checked
from derive.model.base import Parameter
from derive.read import limits
from derive.read.arithmetic import BadExpression
from derive.read.expressions import Parsed
from derive.read.names import canonical
from derive.read.nodes import YamlNode, quote
from derive.read.numbers import in_range
from derive.read.reader import Reader

Entries = list[tuple[str, int | None, YamlNode]]


class _Extent(NamedTuple):
    """How large an expression would be with every name that it uses written out."""

    size: int
    depth: int
    calls: int  # functions inside each other
    degree: float  # the highest power
    operation: type


def declared(reader: Reader, node: YamlNode | None, kind: str) -> Entries:
    """Declare the names of a section, and give the entries whose names are allowed."""
    if kind == "parameter" and node and node.items:  # `[lambda, mu]`: parameters with no values
        parts = [
            YamlNode(n.line, pairs=[(n, YamlNode(n.line, ""))]) if n.text else n for n in node.items
        ]
        node = YamlNode(node.line, items=parts)
    entries = reader.entries(node, f"`{kind}s`", _without_age if kind == "clock" else canonical)
    for name, line, _ in entries if kind == "parameter" else ():
        if (plain := _without_age(name)) != name:
            reader.stop_at(
                line,
                f"a parameter is a constant, so {quote(name)} cannot be one. Write `{plain}`. "
                f"For a rate that changes with age, write `{plain}: hazard(...)` under `clocks`.",
            )
    return [
        (name, line, value) for name, line, value in entries if reader.declare(name, kind, line)
    ]


def _without_age(name: str) -> str:
    """The `g` of `g(t)`."""
    return canonical(re.sub(r"\( *[tuxyz] *\) *$", "", name))


def read_parameters(
    reader: Reader, entries: Entries
) -> tuple[tuple[Parameter, ...], tuple[Parameter, ...]]:
    """The arguments and the definitions."""
    arguments, definitions, formulas = [], {}, {}
    for name, line, node in entries:
        what = f"the parameter `{name}`"
        value, about, latex = long_form(reader, node, what)
        parsed = reader.expression(value, what, value=True) if value else None
        if parsed and parsed.names:
            definitions[name] = Parameter(name, parsed.expr, about, latex, line)
            formulas[name] = parsed, line
            continue
        try:
            number = in_range(parsed.expr) if parsed else None
        except BadExpression as error:
            reader.fault(line, f"{what} {error}")
            number = None
        arguments.append(Parameter(name, number, about, latex, line))
    return tuple(arguments), tuple(definitions[name] for name in ordered(reader, formulas))


def long_form(reader: Reader, node: YamlNode, what: str) -> tuple[YamlNode | None, str, str | None]:
    """The value, description and LaTeX of `value` or `{value, about, latex}`."""
    if node.pairs is None:
        return None if node.empty else node, "", None
    fields = reader.fields(node, what, ("value", "about", "latex"))
    latex = reader.text(fields.get("latex"), f"the `latex` of {what}").strip("$ ")
    if not latex.isprintable():
        reader.fault(
            node.line,
            f"the `latex` of {what} has a control character, as a backslash gives in double "
            "quotes. Use single quotes, or a raw string in Python.",
        )
    elif latex:
        try:
            checked(latex)
        except MarkupError as error:
            message = f"the `latex` of {what} is not used, since {error}. Its name is printed."
            reader.warn(node.line, message)
    about = reader.text(fields.get("about"), f"the `about` of {what}")
    return fields.get("value"), about, latex or None


def ordered(reader: Reader, formulas: Mapping[str, tuple[Parsed, int | None]]) -> list[str]:
    """The names, each after those that it uses; or no names, if one is circular or too large."""
    done: dict[str, None] = {}
    circular = False
    for first in formulas:
        path = {} if first in done else {first: iter(formulas[first][0].names)}
        while path:
            name = next(reversed(path))
            used = next((n for n in path[name] if n in formulas and n not in done), None)
            if used is None:
                done[path.popitem()[0]] = None
            elif used in path:
                circular = True
                circle = " -> ".join([*list(path)[list(path).index(used) :], used])
                reader.fault(
                    formulas[used][1],
                    f"`{used}` is defined by itself: {quote(circle)}. Give one of these a number.",
                )
            else:
                path[used] = iter(formulas[used][0].names)
    in_order = ((name, formulas[name][0].expr, formulas[name][1]) for name in done)
    return list(done) if not circular and fits(reader, in_order) else []


def fits(reader: Reader, formulas: Iterable[tuple[str, Expr, int | None]]) -> bool:
    """Whether each formula stays within the limits when the earlier ones are put into it."""
    known: dict[str, _Extent] = {}

    def extent(expr: Expr) -> _Extent:
        if expr.is_Symbol and expr.name in known:
            return known[expr.name]
        size, depth, calls, degree = 1, 0, 0, 1.0
        for part in map(extent, expr.args):
            merges = (expr.is_Add or expr.is_Mul) and part.operation is type(expr)
            size, depth = size + part.size, max(depth, part.depth + (not merges))
            calls, degree = max(calls, part.calls + expr.is_Function), max(degree, part.degree)
        # A single power past the limit is never multiplied out.
        if expr.is_Pow and expr.exp.is_Rational and abs(expr.exp) <= limits.EXPONENT:
            degree *= abs(float(expr.exp))
        return _Extent(size, depth, calls, degree, type(expr))

    for name, expr, line in formulas:
        found = known[name] = extent(expr)
        for value, limit, cause in (
            (found.size, limits.EXPANDED_SIZE, "has over {:,} terms"),
            (found.depth, limits.EXPANDED_DEPTH, "is nested over {:,} deep"),
            (found.calls, limits.CALLS, "has functions nested over {} deep"),
            (found.degree, limits.EXPONENT, "has a power above {:,}"),
        ):
            if value > limit:
                reader.fault(line, f"`{name}`, written out, {cause.format(limit)}. Simplify it.")
                return False
    return True

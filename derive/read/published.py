"""The `published` section: values and formulas as a paper prints them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from sympy import Expr, Symbol, cos, cosh, sin, sinh

from derive.formula.transforms import mean, transform
from derive.model.base import BaseModel, Published
from derive.model.functions import Function
from derive.model.kinds import MTSF
from derive.read import arithmetic
from derive.read.arithmetic import BadExpression, substitute
from derive.read.expressions import Call, plain_signs
from derive.read.grouped_digits import ungrouped
from derive.read.nodes import YamlNode, quote
from derive.read.parameters import fits, ordered
from derive.read.reader import Reader, listed, nearest
from derive.read.states import find_state
from derive.read.studies import (
    VARIABLES,
    argument_named,
    check_values,
    read_points,
    read_settings,
    result_named,
)

_KEYS = ("where", "of", "set", "t", "s", "value", "formula", "with", "by", "state", "erratum")
_IN_TIME = (sin, cos, sinh, cosh)  # which a printed inverse transform may have
_DECIMAL = re.compile(r"[-+]?((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)")


def read_published(
    reader: Reader, node: YamlNode | None, model: BaseModel
) -> tuple[Published, ...]:
    entries = (_entry(reader, model, item) for item in (listed(node) if node else ()))
    return tuple(entry for entry in entries if entry)


def _entry(reader: Reader, model: BaseModel, node: YamlNode) -> Published | None:
    line, before = node.line, len(reader.faults)
    if node.pairs is None:
        reader.fault(
            line, f"`published` has {node.kind}. Start each entry with `- where: Table 1`."
        )
        return None
    fields = reader.fields(node, "a published entry", _KEYS)
    where, of, by, state, erratum = (
        reader.text(fields.get(key), f"`{key}`")
        for key in ("where", "of", "by", "state", "erratum")
    )
    what = f"the published {quote(where)}" if where else "a published entry"
    for key, example in (("where", "Table 1"), ("of", MTSF.name)):
        if key not in fields:
            reader.fault(line, f"{what} has no `{key}`. Add a line such as `{key}: {example}`.")
    if ("value" in fields) == ("formula" in fields):
        reader.fault(line, f"{what} needs either a `value` or a `formula`. Give one of the two.")
    if "with" in fields and "formula" not in fields:
        reader.fault(line, f"in {what}, `with` names parts of a formula. Add one, or remove it.")
    result = result_named(reader, model, of, fields["of"].line) if of else None
    settings = read_settings(reader, model, fields.get("set"))
    times = {v: (settings.pop(v),) for v in VARIABLES if v in settings and v not in fields}
    times |= {v: read_points(reader, fields[v], f"`{v}`") for v in VARIABLES if v in fields}
    if settings.keys() & VARIABLES:
        reader.fault(line, f"{what} gives its time in two places. Remove it from `set`.")
    printed = listed(fields["value"]) if "value" in fields else []
    states = [s.name for s in model.states] if state else []
    entry = Published(
        where,
        result.name if result else of,
        settings,
        times=next(iter(times.values()), ()),
        values=tuple(_printed(reader, item, what) for item in printed),
        formula=_formula(reader, fields, what) if "formula" in fields else None,
        formula_text=fields["formula"].text or "" if "formula" in fields else "",
        by=argument_named(reader, model, by, fields["by"].line) if by else None,
        state=find_state(reader, state, states, fields["state"].line) or state if state else None,
        erratum=erratum,
        line=line,
    )
    if result is None or len(reader.faults) > before:
        return None
    if cause := _mismatch(entry, result, times):
        reader.fault(line, f"in {what}, {cause}")
    elif (entry.formula is not None or state) and (sizes := settings.keys() & model.sizes):
        cause = f"in {what}, a formula or a state belongs to the model's own graph"
        reader.fault(line, f"{cause}. Remove `{min(sizes)}` from `set`, and give it under `sizes`.")
    earliest = {"t": min(times["t"], key=arithmetic.constant)} if "t" in times else {}
    check_values(reader, model, settings | earliest, [entry.of], what, line)
    return entry


def _mismatch(entry: Published, result: Function, times: Mapping[str, object]) -> str | None:
    """Why the entry does not pick out one number of its result for each printed one."""
    name, variable = f"`{result.name}`", result.variable
    in_formula = {x.name for x in entry.formula.free_symbols} if entry.formula is not None else ()
    for other in VARIABLES:
        if other != variable and (other in times or other in in_formula):
            return f"{name} is not a function of {other}. Remove `{other}`, or change `of`."
    if result.gradient and not entry.by:
        return f"{name} has a value for each parameter. Pick one with `by`."
    if entry.by and not result.gradient:
        return f"`by` picks from a gradient. Remove it, or write `of: {result.name}_gradient`."
    if result.by_state and not entry.state:
        return f"{name} has a value for each state. Pick one with `state`."
    if entry.state and not result.by_state:
        return "`state` picks from state probabilities. Remove it, or change `of`."
    if entry.formula is not None:
        return None
    if not variable and len(entry.values) != 1:
        return f"{name} has one value. Write an entry for each, with its own `set`."
    if variable and (len(entry.values) != len(entry.times) or not entry.values):
        return (
            f"there are {len(entry.values)} under `value` and {len(entry.times)} under "
            f"`{variable}`. Give one `{variable}` for each value."
        )
    return None


def _printed(reader: Reader, node: YamlNode, what: str) -> str:
    """A printed number as a plain decimal with the same digits: `1.20×10⁻³` is `1.20e-3`."""
    text = plain_signs(node.text or "").strip()
    text = re.sub(r"(?<! ) ?[*x] ?10 ?(?:\^|\*\*) ?[({]?([-+]?[0-9]+)[)}]?$", r"e\1", text)
    try:
        text = ungrouped(re.sub(r" ?%$", "e-2", text))
        if not (found := _DECIMAL.fullmatch(text)):
            raise BadExpression("is not a decimal. Write the digits as printed, or use `formula`.")
        arithmetic.decimal(found[1])
    except BadExpression as error:
        reader.fault(node.line, f"in {what}, the value {node.kind} {error}")
    return text


def _formula(reader: Reader, fields: Mapping[str, YamlNode], what: str) -> Expr | None:
    """The printed formula with its `with` parts put in, or None after a fault."""
    clocks = reader.named("clock")

    def clock(argument: Expr) -> str:
        if str(argument) not in clocks:
            advice = nearest(str(argument), clocks) or " Name one from `clocks`."
            raise BadExpression(f"has {quote(str(argument))} where a clock belongs.{advice}")
        return str(argument)

    functions = {
        "Gamma": Call(("x",), arithmetic.gamma),
        **{f.__name__: Call(("x",), f) for f in _IN_TIME},
        "laplace": Call(("clock", "x"), lambda g, x: transform(clock(g), x)),
        "mean": Call(("clock",), lambda g: mean(clock(g))),
    }
    entries = reader.entries(fields.get("with"), "`with`")
    known = dict.fromkeys([*VARIABLES, *clocks, *(name for name, _, _ in entries)])
    before, parts = len(reader.faults), {}
    for name, line, node in entries:
        if name in VARIABLES or reader.kinds.get(name) in ("parameter", "clock"):
            reader.fault(line, f"in {what}, `{name}` under `with` is already taken. Rename it.")
        elif parsed := reader.expression(node, what, known, functions, conditions=False):
            parts[name] = parsed, line
    node = fields["formula"]
    whole = reader.expression(node, what, known, functions, conditions=False)
    order = [(name, parts[name][0].expr, parts[name][1]) for name in ordered(reader, parts)]
    if whole is None or len(reader.faults) > before:
        return None
    if not fits(reader, [*order, ("formula", whole.expr, node.line)]):
        return None
    try:
        values: dict[Symbol, Expr] = {}
        for name, expr, _ in order:
            values[Symbol(name)] = substitute(expr, values)
        formula = substitute(whole.expr, values) if values else whole.expr
    except BadExpression as error:
        reader.fault(node.line, f"in {what}, the formula {error}")
        return None
    for name in clocks:
        if Symbol(name) in formula.free_symbols:
            message = f"`{name}` is a clock. Write `laplace({name}, x)` or `mean({name})`."
            reader.fault(node.line, f"in {what}, {message}")
    return formula

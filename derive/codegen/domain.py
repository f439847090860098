"""The checks on a generated function's arguments."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from sympy import Expr, Mul, Symbol

from derive.codegen.module import DOMAIN, Module
from derive.codegen.printer import as_tuple, has_minus, literal, wrapped
from derive.model.base import BaseModel, Condition, python_name

# A quantity, its strictest relation to 0, and a message that names the arguments.
Rule = tuple[Expr, str, str]
_STRENGTH = (">=", "rate", ">")


def write_domain(
    module: Module,
    rules: Sequence[Rule],
    plain: bool = False,
    block: int | None = None,
) -> None:
    """Add the `Domain` of the rules. `plain` says that the formulas are arithmetic."""
    use = module.helpers
    lines, limits, _ = module.steps(module.definitions, [expr for expr, _, _ in rules])
    returns = f"{use['tuple']}[{use['Number']}, ...]"
    doc = f"The quantities that the rules of `{DOMAIN}` compare with 0."
    module.private("_limits", doc, [*lines, *as_tuple("return ", limits)], returns=returns)
    fields = [*as_tuple("names=", [*map(literal, module.arguments)]), "limits=_limits", "rules=["]
    fields += [f"    ({literal(relation)}, {literal(message)})" for _, relation, message in rules]
    fields.append("]")
    if module.laws:
        fields += as_tuple("laws=", [*map(literal, module.laws)])
    if plain:
        fields.append(f"plain={_write_plain(module, lines, limits, rules)}")
    if module.endless:
        fields += as_tuple("endless=", [*map(literal, module.endless)])
    if block:
        fields.append(f"block={block}")
    body = (f"    {line}" if line.endswith(("(", "[", ",")) else f"    {line}," for line in fields)
    call = [f"{DOMAIN} = {use['Domain']}(", *body, ")"]
    module.constant(DOMAIN, [*use.placed("Domain"), "", "", *call])


def write_narrower_domain(
    module: Module, name: str, whole: Sequence[Rule], own: Sequence[Rule]
) -> str:
    """Add the `Domain` of results that use only a part of the model, if that has fewer rules."""
    kept = {(expr, relation == "=="): (relation, message) for expr, relation, message in own}
    rules = [kept.get((expr, relation == "=="), ("", "")) for expr, relation, _ in whole]
    changes = {(old, new) for (_, old, _), (new, _) in zip(whole, rules, strict=True) if old != new}
    if changes <= {("rate", ">=")}:
        return DOMAIN
    lines = (f"    ({literal(relation)}, {literal(message)})," for relation, message in rules)
    return module.constant(name, [f"{name} = {DOMAIN}._replace(rules=[", *lines, "])"])


def _write_plain(module: Module, steps: list[str], limits: list[str], rules: Sequence[Rule]) -> str:
    """Write the check for plain floats, with no loop: that would cost as much as the formula."""
    use = module.helpers
    types = " is ".join([*(f"{use['type']}({name})" for name in module.arguments), use["float"]])
    tests = [
        f"{limit} {relation.replace('rate', '>')} 0.0"
        for limit, (_, relation, _) in zip(limits, rules, strict=True)
    ]
    body = [*steps, *wrapped("return ", " and ".join(tests) or "True")]
    if module.arguments:
        body = [*wrapped("_floats = ", types), "if not _floats:", "    return False", *body]
    doc = "Whether the arguments are floats that break no rule and cut no edge."
    return module.private("_is_plain", doc, body, returns=use["bool"])


def rules_of(
    model: BaseModel, cutting: Iterable[Expr] = (), more: Sequence[Condition] = ()
) -> list[Rule]:
    """The rules of the model's conditions and some `more`. A 0 among `cutting` cuts an edge."""
    rates, conditions = dict.fromkeys(cutting), [*model.conditions, *more]
    values = model.values()
    definitions = {d.symbol: d.value for d in model.definitions}
    position = {p.symbol: n for n, p in enumerate(model.parameters)}
    found: dict[tuple[Expr, bool], Rule] = {}

    def add(expr: Expr, relation: str, message: str) -> None:
        key = expr, relation == "=="
        if key in found and (key[1] or _STRENGTH.index(found[key][1]) >= _STRENGTH.index(relation)):
            return
        involved = sorted(model.in_parameters(expr).free_symbols, key=position.__getitem__)
        names = ", ".join(python_name(symbol.name) for symbol in involved)
        if expr in position and relation != "==":
            message = f"{names} must {'be positive' if relation == '>' else 'not be negative'}"
        elif involved:
            message = f"{message.rstrip('.')}; check {names}"
        if involved:
            found[key] = expr, relation, message

    def signed(expr: Expr) -> Iterator[Symbol]:
        """The parameters that stand in sums and products, and so are rates themselves."""
        stack = [expr]
        while stack:
            node = stack.pop()
            if node in definitions:
                stack.append(definitions[node])
            elif node.is_Symbol and not values.get(node, node).is_negative:
                yield node
            elif node.is_Add or node.is_Mul:
                stack += () if any(has_minus(arg) for arg in node.args) else node.args
            elif node.is_Pow and node.exp == -1:
                stack.append(node.base)

    for rate in rates:
        parameters = sorted(set(signed(rate)), key=position.__getitem__)
        for symbol in parameters:
            add(symbol, ">=", "")
        factors = Mul.make_args(rate.as_coeff_Mul()[1])
        bases = [f.base if f.is_Pow and f.exp == -1 else f for f in factors]
        if set(bases) <= set(parameters):
            for base, factor in zip(bases, factors, strict=True):
                add(base, "rate" if base == factor else ">", "")
        else:
            add(rate, "rate", f"{rate} must not be negative")
    for condition in conditions:
        if condition.relation != ">=" or condition.expr not in rates:
            add(condition.expr, condition.relation, condition.message)
    return sorted(found.values(), key=lambda rule: position.get(rule[0], len(position)))

"""The expressions of rules: arithmetic, with conditions and a few functions of whole numbers."""

from __future__ import annotations

import re
from collections.abc import Collection, Container
from itertools import pairwise

from sympy import Expr, Integer, S, Symbol, preorder_traversal

from derive.model import operations as op
from derive.model.rules import Variable
from derive.read.arithmetic import BadExpression, power, substitute
from derive.read.expressions import Call, Parser, parse
from derive.read.nodes import YamlNode, quote
from derive.read.reader import Reader, nearest
from derive.read.slips import respelt

_COMPARISONS = {
    "==": op.Equal,
    "!=": op.Unequal,
    "<": op.Less,
    "<=": op.AtMost,
    ">": lambda a, b: op.Less(b, a),
    ">=": lambda a, b: op.AtMost(b, a),
}
_SPELLINGS = {"=": "==", "≠": "!=", "<>": "!=", "≤": "<=", "≥": ">="}
_SPELLINGS |= {"&": "and", "&&": "and", "|": "or", "||": "or", "!": "not"}
_LONG_SIGN = re.compile(r"[<>=!]=|<>|&&|\|\|")
_CALLS = {
    "min": Call(("a", "b"), op.Least, more=True),
    "max": Call(("a", "b"), op.Most, more=True),
    "floor": Call(("x",), op.Floor),
    "ceil": Call(("x",), lambda x: -op.Floor(-x)),
    "mod": Call(("a", "b"), lambda a, b: a - b * op.Floor(a * power(b, S.NegativeOne))),
    "if": Call(("condition", "a", "b"), lambda test, a, b: op.If(op.truth(test), a, b)),
}
_TRUTHS = {"true": S.One, "false": S.Zero}


class RuleParser(Parser):
    """Adds `or`, `and`, `not` and the comparisons, each of which binds tighter than the last."""

    most_calls = 30

    def advance(self) -> str:
        passed = super().advance()
        if long := _LONG_SIGN.match(self.text, self.start):
            self.token, self.end = long[0], long.end()
        if self.token.lower() in ("and", "or", "not") and self.token not in self.declared:
            self.token, self.kind = self.token.lower(), "sign"
        self.token = _SPELLINGS.get(self.token, self.token)
        return passed

    def takes(self, sign: str) -> bool:
        return self.kind == "sign" and self.token == sign and bool(self.advance())

    def expression(self) -> Expr:
        tests = [self.conjunction()]
        while self.takes("or"):
            tests.append(self.conjunction())
        return op.AnyOf(*tests) if tests[1:] else tests[0]

    def conjunction(self) -> Expr:
        tests = [self.negation()]
        while self.takes("and"):
            tests.append(self.negation())
        return op.AllOf(*tests) if tests[1:] else tests[0]

    def negation(self) -> Expr:
        count = 0
        while self.takes("not"):
            count += 1
        expr = self.comparison()
        return op.negation(expr) if count % 2 else op.truth(expr) if count else expr

    def comparison(self) -> Expr:
        sides, signs = [self.sum()], []
        while self.token in _COMPARISONS:
            signs.append(self.advance())
            sides.append(self.sum())
        if signs[1:] and {"==", "!="} & {*signs} and {*signs} != {"=="}:
            raise BadExpression("has several comparisons in a row. Put `and` or brackets there.")
        tests = [_COMPARISONS[x](a, b) for x, (a, b) in zip(signs, pairwise(sides), strict=True)]
        return op.AllOf(*tests) if tests[1:] else (tests or sides)[0]

    def function(self, name: str) -> Call | None:
        return name not in self.declared and _CALLS.get(name.lower()) or super().function(name)

    def unexpected(self) -> BadExpression:
        advice = {"%": "Write `mod(a, b)`.", "?": "Write `if(condition, a, b)`."}.get(self.token)
        if self.token == "," and not self.depth:
            advice = "Join conditions with `and` or `or`."
        if self.token == "not":
            advice = "Put it in brackets with its condition, as in `(not failed)*lambda`."
        return BadExpression(f"has a `{self.token}`. {advice}") if advice else super().unexpected()


class Scope:
    """The names that the expressions of rules may use, beside the model's sizes."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.variables: dict[str, Variable] = {}
        self.tags: set[str] = set()

    def read(
        self,
        node: YamlNode,
        what: str,
        kinds: Collection[str] = (),
        target: Variable | None = None,
    ) -> Expr | None:
        """The expression, or None after a fault. The arguments are as for `parse`."""
        if not node.text:
            self.reader.fault(node.line, f"{what} is {node.kind}. Write an expression.")
            return None
        try:
            return self.parse(node.text, kinds, target)
        except BadExpression as error:
            self.reader.used.update(re.findall(r"\w+", node.text))
            self.reader.fault(node.line, f"in {what}, {quote(node.text)} {error}")
            return None

    def parse(self, text: str, kinds: Collection[str] = (), target: Variable | None = None) -> Expr:
        """An expression that may also name the `kinds`, "parameter" and "clock".

        It is to be the value of the variable `target`, if there is one.
        """
        reader = self.reader
        own = {name for name, kind in reader.kinds.items() if kind in kinds}
        declared = own | {size.name for size in reader.sizes} | self.variables.keys() | self.tags
        parsed = parse(text, None, declared | {*reader.named("parameter")}, RuleParser)
        reader.used.update(parsed.names)
        reader.decimals |= parsed.decimals
        expr = self._with_words(parsed.expr, target)
        truths = {Symbol(k): x for k, x in _TRUTHS.items() if k not in declared}
        if unknown := sorted({x.name for x in expr.free_symbols - truths.keys()} - declared):
            raise BadExpression(self._misplaced(unknown[0], text, declared))
        expr = substitute(expr, truths | reader.sizes)
        for step in preorder_traversal(expr):
            if isinstance(step, op.Comparison) and (tags := names_in(step, self.tags)):
                self._check_flag(step, tags[0])
            if isinstance(step, op.Test | op.Floor) and (inside := names_in(step, own)):
                raise BadExpression(self._misplaced(inside[0], text, declared))
        return expr

    def whole(self, node: YamlNode, what: str, target: Variable | None = None) -> int | None:
        """A whole number, which may be an expression in the sizes."""
        value = self.read(node, what, target=target)
        if value is not None and not (value.is_Integer and abs(value) <= 10**12):
            cause = "is too large" if value.is_Integer else "is no whole number"
            self.reader.fault(node.line, f"{what}, {node.kind}, {cause}. Change it.")
            return None
        return None if value is None else int(value)

    def _with_words(self, expr: Expr, target: Variable | None) -> Expr:
        """Names of values become numbers, where they meet their variable.

        So `unit == failed` may stand beside a tag `failed`.
        """
        if expr.is_Atom and target and target.words:
            if str(expr) in target.words:
                return Integer(target.words.index(str(expr)))
            if (other := self.variables.get(str(expr))) is None or other.words != target.words:
                words = f" Its values are {', '.join(target.words)}."
                cause = f"has {quote(str(expr))}, which is no value of `{target.name}`."
                raise BadExpression(cause + (nearest(str(expr), target.words) or words))
        targets: list[Variable | None] = [None] * len(expr.args)
        if isinstance(expr, op.If | op.Least | op.Most):
            targets = [target] * len(expr.args)
            targets[0] = None if isinstance(expr, op.If) else target
        elif isinstance(expr, op.Comparison):
            named = (self.variables.get(x.name) for x in expr.args if x.is_Symbol)
            targets = [next((x for x in named if x and x.words), None)] * 2
        arguments = tuple(map(self._with_words, expr.args, targets))
        return expr if arguments == expr.args else expr.func(*arguments)

    def _check_flag(self, step: Expr, name: str) -> None:
        """`pump >= 2` looks like a count of pumps, but compares a truth with a number."""
        sides = [step.xreplace({Symbol(name): x}) for x in (S.Zero, S.One)]
        if Symbol(name) in step.args and sides[0].is_number and sides[0] == sides[1]:
            count = f" For the number of units, use `{name}_out`." * (
                f"{name}_out" in self.variables
            )
            raise BadExpression(
                f"compares `{name}`, which is only ever 1 or 0, to no effect.{count}"
            )

    def _misplaced(self, name: str, text: str, declared: Collection[str]) -> str:
        kind = self.reader.kinds.get(name)
        if kind == "parameter":
            return (
                f"lets the parameter `{name}` shape the graph. A parameter may only be in a rate "
                "or a reward, outside conditions and rounding. Move it under `sizes`."
            )
        if kind == "size":
            return f"has `{name}`, but a size can only use those above it."
        if kind:
            return f"has the {kind} `{name}`, which cannot stand there."
        if owner := next((x for x in self.variables.values() if name in x.words), None):
            return f"has the value `{name}` alone. Write `{owner.name} == {name}`."
        advice = nearest(name, sorted(declared)) or " Declare it, or check its spelling."
        kinds = {**self.reader.kinds, **dict.fromkeys(self.variables, "variable")}
        return respelt(text, kinds, False) or f"has {quote(name)}, which is not declared.{advice}"


def names_in(expr: Expr, among: Container[str]) -> list[str]:
    return sorted(x.name for x in expr.free_symbols if x.name in among)

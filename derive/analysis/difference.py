"""The difference of two models' results as a factored formula, and when it is positive.

A factor's sign is proved by writing each quantity in it through a positive unknown u: a rate as u,
and a probability as 1/(1 + u). If all terms then have one sign, so has the factor. The factors that
are left over make the condition.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from sympy import Add, Expr, Mul, Piecewise, S, Symbol, exp, gamma
from sympy.core.function import AppliedUndef

from derive.errors import NoFormula
from derive.formula.algebra.expand import as_fraction
from derive.formula.algebra.field import Budget
from derive.formula.algebra.generators import is_arithmetic
from derive.formula.algebra.zeros import factored, matching, solutions
from derive.formula.formula import Formula
from derive.formula.notation import Notation
from derive.formula.numbers import put_in
from derive.formula.program import inlined, length, mentions, operations
from derive.formula.transforms import Mean, Transform
from derive.model.base import BaseModel
from derive.read.rivals import differing
from derive.solution import Solution

# In operations.
_LONGEST_RESULT = 250
_LONGEST_DIFFERENCE = 150
_LONGEST_CONDITION = 60
_BUDGET = Budget(generators=60, terms=5000, work=20_000_000, degree=200)


@dataclass(frozen=True)
class Difference:
    """The first model's result less the second's."""

    formula: Formula
    values: Mapping[Symbol, Expr]  # of its parameters
    # It has the sign of left - right, if the parameters are positive. None if that is long.
    sides: tuple[Expr, Expr] | None
    chances: Sequence[Symbol]  # the parameters that must also be below 1 for that

    def root(self, name: str, at: float, time: float | None) -> Formula | None:
        """The closed form of a crossing that was found in numbers, if there is one."""
        values = {**self.values, **{Symbol(x): S(time) for x in "ts" if time is not None}}
        values.pop(Symbol(name), None)
        return matching(solutions(self.formula, Symbol(name)), values, at)


def difference(pair: Mapping[str, Solution], name: str, shared: Collection[str] = ()) -> Difference:
    """Raises `NoFormula` where there is none that a person would read.

    A parameter whose values differ gets a symbol for each model, unless it is among the `shared`.
    """
    models = {label: solution.model for label, solution in pair.items()}
    apart = differing(models).keys() - set(shared)
    order = list(dict.fromkeys(x for model in models.values() for x in model.names))
    values: dict[Symbol, Expr] = {}
    exprs, chances = [], set()
    for label, solution in pair.items():
        model, formula = solution.model, solution.single(name)
        if length(formula) > _LONGEST_RESULT:
            raise NoFormula(f"that of {label} is long.")
        renamed = {}
        for key in (p.name for p in model.parameters if p.name in apart):
            own = f"{key}_{''.join(x if x.isalnum() else '_' for x in label)}"
            while own in order:
                own += "_"
            order.insert(order.index(key), own)
            renamed[Symbol(key)] = Symbol(own)
        exprs.append(put_in(model.in_parameters(inlined(formula, lambda _: True).expr), renamed))
        for p in (p for p in model.parameters if p.value is not None):
            values[renamed.get(p.symbol, p.symbol)] = p.value
        chances |= {renamed.get(x, x) for x in _probabilities(model)}
    if any(len(mentions(x)) > 20 * _LONGEST_RESULT for x in exprs):
        raise NoFormula("it is long.")
    if any(
        x.has(S.Infinity, S.NegativeInfinity, S.ComplexInfinity, S.NaN, Piecewise) for x in exprs
    ):
        raise NoFormula("a result is not finite, or is a table of cases.")
    _refuse_namesakes(exprs, list(models.values()))
    signed = {x for x, value in values.items() if value < 0}
    expr = factored(exprs[0] - exprs[1])
    if operations(expr) > 4 * _LONGEST_DIFFERENCE:
        raise NoFormula("it is long.")
    positive, rest = _by_sign(expr, _Signs(chances, signed))
    notation = Notation(tuple(map(Symbol, order)), taken=frozenset(order))
    names = _named(expr, notation)
    rest, where = rest.xreplace(names), {name: atom for atom, name in names.items()}
    formula = Formula(positive.xreplace(names) * rest, where, notation)
    if length(formula) > _LONGEST_DIFFERENCE:
        raise NoFormula("it is long.")
    sides = _sides(rest) if operations(rest) <= _LONGEST_CONDITION else None
    return Difference(formula, values, sides, sorted(chances & expr.free_symbols, key=str))


def _refuse_namesakes(exprs: list[Expr], models: list[BaseModel]) -> None:
    """A clock that stands in both formulas by its name must have the same law in both."""
    first, second = ({getattr(x, "clock", "") for x in expr.atoms(AppliedUndef)} for expr in exprs)
    for name in first & second:
        if any(not x.law.is_general for model in models for x in model.clocks if x.name == name):
            raise NoFormula(f"each model has a clock `{name}` with no closed form.")


def _probabilities(model: BaseModel) -> set[Symbol]:
    """The parameters p for which a rate or a branch has the factor 1 - p."""
    factors = (
        x for each in model.conditions for x in Mul.make_args(model.in_parameters(each.expr))
    )
    return {1 - x for x in factors if (1 - x).is_Symbol}


def _by_sign(expr: Expr, signs: _Signs) -> tuple[Expr, Expr]:
    """Two parts of a product: what is always positive, and what gives it its sign."""
    positive, rest, sign = [], [], 1
    for factor in Mul.make_args(expr):
        base, power = factor.as_base_exp() if is_arithmetic(factor) else (factor, S.One)
        if known := signs.of(base):
            sign *= known ** int(power % 2)
            positive.append((known * base) ** power)
        else:
            rest.append(factor)
    return Mul(*positive), sign * Mul(*rest)


def _sides(expr: Expr) -> tuple[Expr, Expr]:
    """What is added in a sum, and what is subtracted."""
    terms = Add.make_args(expr)
    left = Add(*(term for term in terms if not term.could_extract_minus_sign()))
    return factored(left), factored(left - expr)


def _named(expr: Expr, notation: Notation) -> dict[Expr, Expr]:
    """A name for each power, exponential or integral that would be written twice or more."""
    counts = Counter[Expr]()
    nodes = [expr]
    for node in nodes:
        if is_arithmetic(node):
            nodes += node.args
        elif operations(node) > 2:
            counts[node] += 1
    letter, repeated = notation.letter("z", "w", "q"), [x for x, n in counts.items() if n > 1]
    return {x: Symbol(f"{letter}_{n}") for n, x in enumerate(sorted(repeated, key=str), start=1)}


@dataclass(frozen=True)
class _Signs:
    """Proves signs, for parameters that are positive unless they are among the `signed`."""

    chances: Collection[Symbol]
    signed: Collection[Symbol]

    def of(self, expr: Expr) -> int:
        """1 or -1, and 0 if neither can be proved."""
        unknowns: dict[Expr, Expr | None] = {}

        def written(node: Expr) -> Expr:
            if node.is_Rational:
                return node
            if is_arithmetic(node):
                return node.func(*map(written, node.args))
            if node not in unknowns:
                unknowns[node] = self._unknown(node, Symbol(f"u{len(unknowns)}"))
            if (found := unknowns[node]) is None:
                raise NoFormula("its sign is unknown.")
            return found

        try:
            field, fraction = as_fraction(Formula(written(expr)), _BUDGET, thorough=False)
            found = [{x > 0 for x in part.coeffs()} for part in field.split(fraction)]
        except NoFormula:
            return 0
        return 0 if any(len(x) != 1 for x in found) else 1 if found[0] == found[1] else -1

    def _unknown(self, atom: Expr, u: Symbol) -> Expr | None:
        """An expression in a positive u that takes every value which the atom can take."""
        below_one = 1 / (1 + u)
        if atom.is_Symbol:
            return None if atom in self.signed else below_one if atom in self.chances else u
        if isinstance(atom, Transform):
            return (-1) ** atom.order * u if atom.order else below_one
        if isinstance(atom, Mean) or isinstance(atom, gamma) and self.of(atom.args[0]) > 0:
            return u
        base, power = atom.as_base_exp()
        if isinstance(atom, exp) or atom.is_Pow and self.of(base) > 0:
            growth = self.of(power) * (1 if isinstance(atom, exp) else self.of(base - 1))
            return {1: 1 + u, -1: below_one, 0: u}[growth]
        return u if atom.is_number and atom.is_positive else None

"""Guard the user's expressions in generated code against the loss of digits.

Our own formulas only add and multiply positive terms. A user's may subtract, take a logarithm near
1, or raise to a large power. Each such step is wrapped in `Careful`: the code does it in floats,
sees how much was lost, and does it again in decimal arithmetic where that is too much.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from sympy import Add, Expr, Function, Mul, Pow, S, Symbol, default_sort_key, exp, log
from sympy.codegen.cfunctions import expm1, log1p
from sympy.core.function import AppliedUndef, UndefinedFunction

from derive.formula.numbers import put_in
from derive.formula.transforms import Mean
from derive.formula.variables import t
from derive.model import measures
from derive.model.base import BaseModel
from derive.model.elements import Term
from derive.model.graph import Model
from derive.model.particular import mapped
from derive.solver.kernel.process import Process

LARGE_POWER = 100
NESTED_LOSS = 1000  # what a step may have lost already, if it was itself guarded


class Careful(AppliedUndef):
    """`Careful(value, size, *leaves)`, for the runtime's `careful`.

    `exact` is the same value in the symbols `leaves`, of which the last `results` are the model's.
    """

    exact: Expr
    typed: Expr  # as the user has it, for messages
    leaves: Sequence[Symbol]
    results: int
    guard: Callable[[Expr], Expr]

    @classmethod
    def eval(cls, value: Expr, *_: Expr) -> Expr | None:
        return value if value.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        if argindex < 3:
            return S.Zero
        slope = type(self).guard(self.exact.diff(self.leaves[argindex - 3]))
        return slope.xreplace(dict(zip(self.leaves, self.args[2:], strict=True)))

    def _sympystr(self, printer: Any) -> str:
        return f"({self.typed})" if self.typed.is_Add else str(self.typed)


class Magnitude(Function):
    """The absolute value. SymPy's own would rewrite its argument for complex numbers."""

    @classmethod
    def eval(cls, x: Expr) -> Expr | None:
        return abs(x) if x.is_Number else None


class Guard:
    """Gives an expression of the model with its doubtful steps wrapped in `Careful`."""

    def __init__(self, model: BaseModel) -> None:
        typed = (replace(x, value=_unguarded(x.value)) for x in model.definitions)
        self._model = model = replace(model, definitions=tuple(typed))
        self._values = model.values()
        self._parameters = [*(parameter.symbol for parameter in model.parameters), t]
        self._guarded = cache(self._guard)
        # The definitions that have a guarded step in them.
        self._doubtful: set[Symbol] = set()
        for definition in model.definitions:
            if self._is_doubtful(self(definition.value)):
                self._doubtful.add(definition.symbol)

    def __call__(self, expr: Expr, warn: bool = True) -> Expr:
        return self._guarded(expr, warn)

    def _guard(self, expr: Expr, warn: bool) -> Expr:
        if not expr.args or _is_copula(expr):
            return expr
        arguments = tuple(self(x, warn) for x in expr.args)
        value = expr if arguments == expr.args else expr.func(*arguments)
        size = self._size(expr, value, arguments)
        elementary = all(
            isinstance(x, exp | log | expm1 | log1p | Mean) for x in expr.atoms(Function)
        )
        if size is None or not elementary or expr.has(S.Pi, S.Infinity):
            return value
        if expr.is_number:
            return expr.evalf(17, maxn=2000) if expr.has(Add, Pow) else expr
        exact = self._model.in_parameters(expr)
        exact = exact.replace(expm1, lambda x: exp(x) - 1).replace(log1p, lambda x: log(1 + x))
        own = [symbol for symbol in self._parameters if exact.has(symbol)]
        results = sorted((exact.free_symbols | exact.atoms(Mean)) - {*own}, key=default_sort_key)
        leaves = [*own, *(Symbol(f"_result_{n}") for n, _ in enumerate(results, 1))]
        step = UndefinedFunction(
            "careful",
            (Careful,),
            exact=exact.xreplace(dict(zip([*own, *results], leaves, strict=True))),
            typed=expr,
            leaves=tuple(leaves),
            results=len(results) * warn,
            guard=self._slope,
        )
        return step(value, size, *own, *results)

    def _slope(self, expr: Expr) -> Expr:
        """A derivative passes through 0 at every optimum, which is no cause for a warning."""
        return self(expr, warn=False)

    def _size(self, expr: Expr, value: Expr, arguments: Sequence[Expr]) -> Expr | None:
        """A number whose rounding error the step has, or None if the step can lose nothing."""
        if expr.is_Add:
            signed = [x for x, y in zip(arguments, expr.args, strict=True) if self._is_signed(y)]
            sizes = [x.as_coeff_Mul()[1] * abs(x.as_coeff_Mul()[0]) for x in signed]
            size = Add(*(Magnitude(x) if len(sizes) > 1 else x for x in sizes))
        elif expr.is_Mul:
            return _size_of_product(arguments)
        elif expr.has(t):
            return None
        elif isinstance(expr, log):
            size = S.Zero if expr.args[0].is_Integer else S.One
        elif expr.is_Pow and (not expr.exp.is_Number or abs(expr.exp) > LARGE_POWER):
            size = S.Zero if expr.base.is_Integer else value * arguments[1]
        else:
            return None
        if any(map(self._is_doubtful, arguments)):
            return Mul(NESTED_LOSS, size, evaluate=False) if size != 0 else None
        powers = [abs(x.exp) for x in expr.atoms(Pow) if x.exp.is_Integer and abs(x.exp) > 4]
        return size * max(powers if expr.is_Add else (), default=1) if size != 0 else None

    def _is_doubtful(self, expr: Expr) -> bool:
        return bool(expr.has(Careful) or expr.free_symbols & self._doubtful)

    def _is_signed(self, term: Expr) -> bool:
        """Whether a term may be negative: by its look, or at the model's values."""
        factors = Mul.make_args(term)
        if factors[0].is_negative or any(isinstance(x, log | expm1 | log1p) for x in factors):
            return True
        return any(put_in(factor, self._values).is_negative for factor in factors)


def _unguarded(expr: Expr) -> Expr:
    return expr.xreplace({step: step.typed for step in expr.atoms(Careful)})


def _size_of_product(factors: Sequence[Expr]) -> Expr | None:
    """In (exp(k) - 1)/k the derivative by k cancels again, so the whole quotient is one step."""
    powers = [x.as_base_exp() if x.is_Pow else (x, S.One) for x in factors]
    for k, (step, n) in enumerate(powers):
        opposite = (x for x, m in powers if (m * n).is_negative)
        if isinstance(step, Careful) and any(x.has(*step.args[2:]) for x in opposite):
            return Mul(100, step.args[1], step ** (n - 1), *factors[:k], *factors[k + 1 :])
    return None


def _is_copula(expr: Expr) -> bool:
    """Whether it is (x^theta + log(phi)^theta)^(1/theta), which loses nothing that matters."""
    terms = Add.make_args(expr.base) if expr.is_Pow else ()
    return len(terms) == 2 and all(x.is_Pow and x.exp * expr.exp == 1 for x in terms)


def with_guarded_definitions(model: BaseModel) -> BaseModel:
    guard = Guard(model)
    return replace(
        model,
        definitions=tuple(replace(x, value=guard(x.value)) for x in model.definitions),
        conditions=tuple(replace(x, expr=guard(x.expr)) for x in model.conditions),
    )


def guarded(process: Process) -> Process:
    """The same process for generated code."""
    guard = Guard(process.model)
    model = _with_guarded_measures(process.model, guard)
    # A function of the age is guarded when it is printed, since its law looks at its form.
    model = replace(mapped(model, lambda x: x if x.has(t) else guard(x)), measures=model.measures)
    model = replace(
        model, conditions=tuple(replace(x, expr=guard(x.expr)) for x in model.conditions)
    )
    edges = tuple(edge._replace(weight=guard(edge.weight)) for edge in process.edges)
    clocks = {clock.name: clock for clock in model.clocks if clock.name in process.clocks}
    return replace(process, model=model, edges=edges, clocks=clocks)


def _with_guarded_measures(model: Model, guard: Guard) -> Model:
    """A share of time near 1 has lost the digits of the rest, so the rest is taken instead."""
    shares = _Shares(model)
    linear, written_out = measures.rewards(model), measures.in_terms(model)
    parameters = {x.symbol for x in (*model.parameters, *model.definitions)}

    def in_coefficients(expr: Expr) -> Expr:
        """A profit may well be 0, so the sum over the terms of a linear measure is left alone."""
        if expr.free_symbols <= parameters:
            return guard(expr)
        return expr.func(*map(in_coefficients, expr.args)) if expr.args else expr

    found = []
    for measure in model.measures:
        expr = shares.without_differences(written_out[measure.name])
        if measure.name not in linear and guard(expr) != in_coefficients(expr):
            expr = guard(expr.xreplace(shares.as_quotients(expr)))
        else:
            expr = in_coefficients(measure.expr if expr == written_out[measure.name] else expr)
        found.append(replace(measure, expr=expr))
    return replace(model, measures=tuple(found), terms=(*model.terms, *shares.added))


class _Shares:
    """The shares of time that a model's measures name, and further ones made from them."""

    def __init__(self, model: Model) -> None:
        self._all = frozenset(state.name for state in model.states)
        terms = measures.terms(model).items()
        self._states = {symbol: x.states for symbol, x in terms if x.kind == "fraction"}
        self._counts = {symbol for symbol, x in terms if x.kind != "fraction"}
        self.added: list[Term] = []

    def of(self, states: frozenset[str]) -> Expr:
        if not states or states == self._all:
            return S.One if states else S.Zero
        for symbol, known in self._states.items():
            if known == states:
                return symbol
        # No tag has a comma at its end.
        self.added.append(term := Term("fraction", f"set {len(self.added) + 1},", states))
        self._states[term.symbol] = states
        return term.symbol

    def as_quotients(self, expr: Expr) -> Mapping[Symbol, Expr]:
        """Each share as x/(x + rest), in which exact arithmetic finds the rest again."""
        used = sorted(expr.free_symbols & self._states.keys(), key=str)
        return {x: x / (x + self.of(self._all - self._states[x])) for x in used}

    def without_differences(self, expr: Expr) -> Expr:
        """In each sum, shares that cancel in some states become shares of the other states."""
        if not expr.has(*self._states):
            return expr
        expr = expr.func(*map(self.without_differences, expr.args)) if expr.args else expr
        if not expr.is_Add:
            return expr
        amounts: dict[str, list[Expr]] = defaultdict(list)
        others = []
        # A count that stands alone stays apart: times a share, it would no longer be a reward.
        apart = self._counts.difference(
            *(x.free_symbols for x in expr.args if x.has(*self._states))
        )
        for term in expr.args:
            factor, share = term.as_independent(*self._states, as_Add=False)
            if (share == 1 or share in self._states) and not term.has(*apart):
                for state in self._states.get(share, self._all):
                    amounts[state].append(factor)
            else:
                others.append(term)
        alike: dict[Expr, set[str]] = defaultdict(set)
        for state in sorted(amounts):
            alike[Add(*amounts[state])].add(state)
        if not any(len(Add.make_args(Add(*x))) < len(x) for x in amounts.values()):
            return expr
        return Add(
            *others, *(x * self.of(frozenset(where)) for x, where in alike.items() if x != 0)
        )

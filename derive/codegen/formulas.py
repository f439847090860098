"""The derived formulas and their gradients, as straight-line code.

Each named part of an elimination becomes one assignment. An elimination that several results share
becomes a function of its own, `_sums_for_NAME`. A gradient is a reverse sweep over the same steps
(reverse-mode differentiation), or a complex step where the steps call a numeric integral.
"""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from sympy import Add, Expr, Symbol, oo

from derive.codegen.cancellation import Careful
from derive.codegen.integrals import (
    INTEGRALS,
    Difference,
    LastDifference,
    NumericIntegrals,
    Reached,
    integral_steps,
)
from derive.codegen.module import Module
from derive.codegen.printer import as_tuple, listed, wrapped
from derive.codegen.tables import VARYING
from derive.errors import NoFormula
from derive.formula.program import needed, operations, symbols_in
from derive.model.base import Parameter
from derive.model.functions import Function
from derive.model.notation import notation
from derive.solver.elimination.results import Result, Results
from derive.solver.elimination.reverse_sweep import gradient
from derive.solver.kernel.process import Process

# Past these the code would be unreadable, and no quicker on arrays than the table solver.
MOST_NODES = 80
MOST_STEPS = 700
SHORT, SHORT_TRANSFORM = 60, 8  # operations, up to which a docstring may show the formula
SHORTEST_SHARED = 8  # operations that are worth a function of their own


class ReverseSweep(NamedTuple):
    """The reverse sweep of an elimination, as a function."""

    name: str
    moved: list[Symbol]  # the parameters that it gives slopes by
    operations: int


class _Sums(NamedTuple):
    """One elimination, written as a function that several results call."""

    name: str
    outputs: list[Symbol]
    operations: int
    back: ReverseSweep | None


class Formulas:
    """Writes `_formula_NAME` for those of the functions that can have one."""

    def __init__(
        self,
        module: Module,
        process: Process,
        wanted: Iterable[Function],
        varying: Mapping[int, Parameter],
    ) -> None:
        self._module, self._process = module, process
        # Without clocks, n states give a variance of at least MTSF^2/n, so nothing can cancel.
        subtract = Difference if process.clocks else operator.sub
        subtract = LastDifference if process.overlaps else subtract
        self._results = Results(process, NumericIntegrals(process), MOST_STEPS, True, subtract)
        self._varying = varying
        self._by = [parameter.symbol for parameter in self._varying.values()]
        self._slope = self._results.letters.slope
        self._found: dict[Function, Result] = {}
        for function in wanted if len(process.nodes) <= MOST_NODES else ():
            if function.form not in ("at", "until") and (result := self._derive(function)):
                self._found[function] = result
        self._sums: dict[int, _Sums | None] = {}

    def write(self, function: Function) -> tuple[str, int | None] | None:
        """The function's name and, if it calls no integral, its operation count."""
        result = self._found.get(function)
        if result is None:
            return None
        module, use, name = self._module, self._module.helpers, f"_formula_{function.name}"
        keyed = function.keyed
        returns = f"{use['list']}[{use['Number']}]" if keyed else None
        stepped = function.gradient and _has_integrals(result.where)
        if stepped:
            # The integrals have no formula to sweep back over, so take a complex step instead.
            plain = name.removesuffix("_gradient")
            if plain not in module:
                module.private(plain, "", self._body(function, result, False)[0])
            items = [plain, "arguments", VARYING]
            body = listed(f"return {use['complex_step']}(", items, ")")
            return module.private(name, "", body, returns=returns, spelled_out=False), None
        body, count = self._body(function, result, function.gradient)
        module.private(name, "", body, function.variable, returns)
        return name, None if _has_integrals(result.where) else count

    def is_short(self, function: Function) -> bool:
        """Whether the steps are so few that a formula for a reader is quick to derive as well."""
        most = SHORT
        if function.transient:  # it is the inverse of a transform, which needs the poles
            function, most = replace(function, form="laplace"), SHORT_TRANSFORM
            if self._process.clocks or len(self._process.nodes) > 3:
                return False
        if (result := self._found.get(function)) is None:
            return False
        values = result.values.values()
        return sum(map(operations, [*values, *result.parts_of(*values).values()])) <= most

    def _derive(self, function: Function) -> Result | None:
        """A result in named parts; None where the table solver must give it."""
        # A complex step needs the precise form as well, so with clocks it is the only one.
        precise = function.gradient or bool(self._process.clocks)
        try:
            result = self._results.of(function, precise)
        except NoFormula:
            return None
        endless = function.until_failure and result.totals.lasting
        infinite = any(x.has(oo) for x in result.parts_of(*result.values.values()).values())
        # A share that is exactly 0 may have no logarithm, which its derivative would take.
        steps = (step for x in result.values.values() for step in x.atoms(Careful))
        singular = any(leaf.is_Number for step in steps for leaf in step.args[2:])
        if endless or infinite or singular:
            return None
        if self._process.overlaps and result.totals.lasting and (passing := result.totals.passing):
            # At some values a clock can never be first, and so the class may never be reached.
            sums = passing.denominator, *passing.numerators.values(), *passing.rests.values()
            result = replace(
                result, values={k: Reached(x, *sums) for k, x in result.values.items()}
            )
        return result

    def _body(self, function: Function, result: Result, slopes: bool) -> tuple[list[str], int]:
        """The lines of a result, or with `slopes` of its gradient, and their operation count."""
        module = self._module
        values, where = list(result.values.values()), result.where
        sums = self._sums_for(function, result)
        first, count = [], 0
        if sums:
            taken = _taken_from_sums(result)
            targets = [module.code(symbol) if symbol in taken else "_" for symbol in sums.outputs]
            targets += ["_steps"] if sums.back else []
            first = module.call(f"{', '.join(targets)} = ", sums.name, function.variable)
            where, count = _last_steps(result), sums.operations
        if slopes and sums and sums.back:
            lines, own_count = self._through_sums(where, values[0], sums.outputs, sums.back)
            return [*first, *lines], count + own_count
        if slopes:
            values, where = gradient(where, values[0], self._by, self._slope)
        lines, codes, own_count = self._steps(where, values)
        keyed = slopes or function.by_state
        last = module.returned(codes) if keyed else wrapped("return ", codes[0])
        return [*first, *lines, *last], count + own_count

    def _through_sums(
        self, where: Mapping[Symbol, Expr], value: Expr, sums: list[Symbol], back: ReverseSweep
    ) -> tuple[list[str], int]:
        """A gradient's last steps: its slopes by the sums, then theirs by the parameters."""
        module, n = self._module, len(sums)
        slopes, where = gradient(where, value, [*sums, *self._by], self._slope)
        through = {symbol: Symbol(f"{self._slope}_{symbol}") for symbol in back.moved}
        totals = [x + through.get(p, 0) for p, x in zip(self._by, slopes[n:], strict=True)]
        lines, codes, count = self._steps(where, [*slopes[:n], *totals])
        lines += listed(f"_slopes = {back.name}(", ["_steps", *codes[:n]], ")")
        lines += listed("[", map(module.code, through.values()), "] = _slopes")
        return [*lines, *module.returned(codes[n:])], count + back.operations

    def _sums_for(self, function: Function, result: Result) -> _Sums | None:
        """The shared function that this result calls, if any. It is written on first use."""
        core = result.totals.where
        if id(core) not in self._sums:
            users = {f: r for f, r in self._found.items() if r.totals.where is core}
            taken = set().union(*map(_taken_from_sums, users.values()))
            outputs = [symbol for symbol in core if symbol in taken]
            where = needed(core, outputs)
            short = sum(map(operations, where.values())) < SHORTEST_SHARED
            back = any(user.gradient for user in users) and not _has_integrals(core)
            shared = len(users) > 1 and (not short or _has_integrals(where))
            self._sums[id(core)] = (
                self._write_sums(function, where, outputs, back) if shared else None
            )
        return self._sums[id(core)] if _taken_from_sums(result) else None

    def _write_sums(
        self, function: Function, where: Mapping[Symbol, Expr], outputs: list[Symbol], back: bool
    ) -> _Sums:
        module, use = self._module, self._module.helpers
        name = f"_sums_for_{function.name}"
        doc = "The weights of the states, summed as several results need them."
        lines, codes, count = self._steps(where, outputs)
        sweep = None
        if back:
            steps, sweep = self._write_sweep(f"_slopes_for_{function.name}", where, outputs)
            lines += as_tuple("_steps = ", steps)
            codes.append("_steps")
        lines += wrapped("return ", ", ".join(codes))
        module.private(name, doc, lines, function.variable, use["Any"])
        return _Sums(name, outputs, count, sweep)

    def _write_sweep(
        self, name: str, where: Mapping[Symbol, Expr], outputs: list[Symbol]
    ) -> tuple[list[str], ReverseSweep]:
        """Write an elimination's reverse sweep. The list names the forward steps that it reads."""
        module, use = self._module, self._module.helpers
        seeds = [Symbol(f"{self._slope}_by_{symbol}") for symbol in outputs]
        total = Add(*(seed * symbol for seed, symbol in zip(seeds, outputs, strict=True)))
        slopes, both = gradient(where, total, self._by, self._slope)
        moved = {symbol: x for symbol, x in zip(self._by, slopes, strict=True) if x != 0}
        later = needed({k: part for k, part in both.items() if k not in where}, moved.values())
        used = set().union(*map(symbols_in, [*later.values(), *moved.values()]))
        parameters = (parameter.symbol for parameter in module.model.parameters)
        steps = [module.code(symbol) for symbol in (*parameters, *where) if symbol in used]
        lines, codes, count = module.steps(later, list(moved.values()))
        body = [*listed("[", steps, "] = _steps"), *lines, *module.returned(codes)]
        doc = "A result's derivatives by the parameters, from its derivatives by the sums."
        module.define(name, ["_steps", *map(str, seeds)], doc, body, use["Any"])
        return steps, ReverseSweep(name, list(moved), count)

    def _steps(
        self, where: Mapping[Symbol, Expr], values: Sequence[Expr]
    ) -> tuple[list[str], list[str], int]:
        """`Module.steps`, after the calls that compute the kernel's integrals."""
        module = self._module
        where = needed(where, values)
        # A docstring's I_1 is another integral than the code's first, so the letters differ.
        letter = notation(module.model).letter("K", "G", "H")
        exprs = [*where.values(), *values]
        calls, names, used = integral_steps(module, exprs, letter)
        if calls:
            definitions = needed(module.definitions, used)
            calls = [*module.assignments(definitions), *calls]
            where = {k: part.xreplace(names) for k, part in where.items() if k not in definitions}
            values = [value.xreplace(names) for value in values]
        lines, codes, count = module.steps(where, values)
        return [*calls, *lines], codes, count


def _has_integrals(where: Mapping[Symbol, Expr]) -> bool:
    return any(part.has(*INTEGRALS, Difference) for part in where.values())


def _last_steps(result: Result) -> dict[Symbol, Expr]:
    """The parts that come after the elimination."""
    return {k: part for k, part in result.where.items() if k not in result.totals.where}


def _taken_from_sums(result: Result) -> set[Symbol]:
    """The parts of the elimination that the result's last steps name."""
    values = list(result.values.values())
    exprs = [*needed(_last_steps(result), values).values(), *values]
    return set().union(*map(symbols_in, exprs)) & result.totals.where.keys()

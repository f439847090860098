"""The derived formulas and their gradients, as straight-line code."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from sympy import Expr, Symbol, oo

from derive.algebra.program import operations
from derive.eliminate.gradient import gradient
from derive.eliminate.parts import needed, symbols_in
from derive.eliminate.results import Result, Results, setting_of
from derive.emit.python.laws import NumericIntegrals, Passage, Race, integral_steps
from derive.emit.python.module import Module
from derive.emit.python.printer import listed, wrapped
from derive.errors import NoFormula
from derive.kernel.process import Process
from derive.model.functions import STATES, Function

# Past these the code would be unreadable, and no quicker on arrays than the table solver.
MOST_NODES = 80
MOST_STEPS = 700
SHORTEST_SHARED = 8  # operations that are worth a function of their own


class Formulas:
    """Writes `_formula_NAME` for those of the functions that can have one."""

    def __init__(self, module: Module, process: Process, wanted: Iterable[Function]) -> None:
        self._module, self._process = module, process
        self._results = Results(process, NumericIntegrals(process), MOST_STEPS)
        self._found: dict[Function, Result] = {}
        for function in wanted if len(process.nodes) <= MOST_NODES else ():
            if function.form not in ("at", "until") and (result := self._derive(function)):
                self._found[function] = result
        self._sums: dict[int, tuple[str, list[Symbol], int]] = {}

    def write(self, function: Function, by: Sequence[Symbol]) -> tuple[str, int | None] | None:
        """The function's name and operation count. `by` lists the parameters of a gradient."""
        result = self._found.get(function)
        if result is None:
            return None
        module, name = self._module, f"_formula_{function.name}"
        values = list(result.values.values())
        where = result.parts_of(*values)
        calls = any(x.has(Passage, Race) for x in (*where.values(), *values))
        keyed = function.gradient or function.measure == STATES
        returns = f"{module.helpers['list']}[{module.helpers['Number']}]" if keyed else None
        if function.gradient and calls:
            return self._write_stepped(function, name, where, values[0], by), None
        first, count = [], 0
        if function.gradient:
            values, where = gradient(where, values[0], by, self._results.letters.slope)
        elif shared := self._shared_sums(function, result):
            sums, outputs, count = shared
            first = module.call(
                f"{', '.join(map(module.code, outputs))} = ", sums, function.variable
            )
            where = {k: part for k, part in where.items() if k not in result.totals.where}
        body, own_count = self._body(where, values, as_list=keyed)
        module.private(name, "", [*first, *body], function.variable, returns)
        return name, None if calls else count + own_count

    def _derive(self, function: Function) -> Result | None:
        # A complex step needs the precise form as well, so with clocks it is the only one.
        precise = function.gradient or bool(self._process.clocks)
        try:
            result = self._results.of(function, precise)
        except NoFormula:
            return None
        endless = setting_of(function).until_failure and result.totals.lasting
        infinite = any(x.has(oo) for x in result.parts_of(*result.values.values()).values())
        return None if endless or infinite else result

    def _write_stepped(
        self,
        function: Function,
        name: str,
        where: Mapping[Symbol, Expr],
        value: Expr,
        by: Sequence[Symbol],
    ) -> str:
        """The integrals have no formula to sweep back over, so take a complex step instead."""
        module, use = self._module, self._module.helpers
        plain = name.removesuffix("_gradient")
        if plain not in module:
            module.private(plain, "", self._body(where, [value], as_list=False)[0])
        parameters = [p.symbol for p in module.model.parameters]
        positions = ", ".join(str(parameters.index(symbol)) for symbol in by)
        body = listed(f"return {use['complex_step']}(", [plain, "arguments", f"[{positions}]"], ")")
        returns = f"{use['list']}[{use['Number']}]"
        return module.private(name, "", body, returns=returns, spelled_out=False)

    def _shared_sums(
        self, function: Function, result: Result
    ) -> tuple[str, list[Symbol], int] | None:
        """The elimination as a function of its own, where several results come from it."""
        core = result.totals.where
        if id(core) not in self._sums:
            users = [r for f, r in self._found.items() if r.totals.where is core and not f.gradient]
            taken = set().union(*map(_taken_from_sums, users))
            outputs = [symbol for symbol in core if symbol in taken]
            where = needed(core, outputs)
            if len(users) < 2 or sum(map(operations, where.values())) < SHORTEST_SHARED:
                return None
            body, count = self._body(where, outputs, as_list=False)
            name = f"_sums_for_{function.name}"
            doc = "The sums over the states' weights that several results are made of."
            self._module.private(name, doc, body, function.variable, self._module.helpers["Any"])
            self._sums[id(core)] = name, outputs, count
        return self._sums[id(core)] if _taken_from_sums(result) else None

    def _body(
        self, where: Mapping[Symbol, Expr], values: Sequence[Expr], as_list: bool
    ) -> tuple[list[str], int]:
        module = self._module
        where = needed(where, values)
        first: list[str] = []
        letter = self._results.letters.integral
        exprs = [*where.values(), *values]
        calls, names, used = integral_steps(module, self._process.clocks, exprs, letter)
        if calls:
            definitions = needed(module.definitions, used)
            first = [*module.assignments(definitions), *calls]
            where = {k: part.xreplace(names) for k, part in where.items() if k not in definitions}
            values = [value.xreplace(names) for value in values]
        lines, codes, count = module.steps(where, values)
        if as_list:
            return [*first, *lines, *module.returned(codes)], count
        return [*first, *lines, *wrapped("return ", ", ".join(codes))], count


def _taken_from_sums(result: Result) -> set[Symbol]:
    """The parts of the elimination that the result's last steps name."""
    values = list(result.values.values())
    last = {k: part for k, part in result.where.items() if k not in result.totals.where}
    exprs = [*needed(last, values).values(), *values]
    return set().union(*map(symbols_in, exprs)) & result.totals.where.keys()

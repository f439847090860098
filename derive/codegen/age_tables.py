"""The tables of a model whose clocks overlap: calls of `runtime/two_ages`, or else refusals."""

from __future__ import annotations

import textwrap
from dataclasses import replace

from derive.codegen.module import DOMAIN, Module
from derive.codegen.printer import WIDTH, literal
from derive.codegen.tables import VARYING, Tables
from derive.model.elements import Term
from derive.model.functions import Function
from derive.solver.kernel.process import Edge
from derive.solver.two_ages import comes_in_jumps


class AgeTables(Tables):
    """As `Tables`. Except for values in time, its functions take one point at a time."""

    _RECORD = "Diagram"
    _domain = DOMAIN  # differences must stay within that of the result being written

    def solver(self, function: Function, domain: str) -> str:
        self._domain = domain
        name = self.write(function)
        return name if function.transient else f"{self._module.helpers['point_by_point']}({name})"

    def jumps(self, term: Term) -> bool:
        return comes_in_jumps(self._process, term)

    def _call(self, function: Function) -> tuple[str, list[str]]:
        options = ["until_failure=True"] * function.until_failure
        if function.transient:
            options += ["cumulative=True"] * (function.form == "until")
            items = [self._rewards(function.kind), "t", "arguments"]
            if function.gradient:
                return "ages_time_gradient", [*items, VARYING, self._domain, *options]
            return "ages_in_time", [*items, *options]
        if function.gradient:
            value = self.write(replace(function, gradient=False))
            return "differences_of", [value, self._domain, "arguments", VARYING]
        if function.kind.order == 2:
            return "ages_variance", [f"{self._graph()}(*arguments)"]
        rewards = f"*{self._rewards(function.kind)}(*arguments)"
        if function.by_state and function.form == "long_run":
            return "ages_long_run", [rewards]
        return "ages_totals", [rewards, *["s=s"] * (function.form == "laplace"), *options]

    def _term_rates(self) -> list[str]:
        return [self._module.helpers["ages_term_rates"]]

    def _edge(self, edge: Edge, items: list[str]) -> str:
        kept = tuple(k for k, name in enumerate(self._process.clocks) if name in edge.kept)
        items = [*items, *[f"kept={kept}"] * bool(kept)]
        return f"{self._module.helpers['Arrow']}({', '.join(items)})"


def raising(module: Module, message: str) -> list[str]:
    """The lines that raise a `ValueError`: a sentence to a line, where that fits."""
    sentences = message.replace(". ", ". \n").split("\n")
    lines = (x for s in sentences for x in textwrap.wrap(s, WIDTH - 10, drop_whitespace=False))
    return [f"raise {module.helpers['ValueError']}(", *(f"    {literal(x)}" for x in lines), ")"]

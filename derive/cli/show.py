"""`derive show`: print formulas."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import click

from derive.cli import common
from derive.errors import ModelError, NoFormula

if TYPE_CHECKING:
    from derive.cli.layout import Result, Results
    from derive.model.functions import Function
    from derive.solution import Solution

IN_OVERVIEW, ON_SCREEN = 16, 120  # the most lines of a formula
_LONGEST_WITH_ROOTS = 200  # operations


@click.command(
    "show",
    epilog=common.examples(
        "derive show pump.yaml",
        "derive show pump.yaml mtsf availability_laplace",
        "derive show pump.yaml reliability --set lambda=0.02",
        "derive show pump.yaml mtsf --latex",
    ),
)
@common.file_argument
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--latex", is_flag=True, help="Print LaTeX for a mathematical environment.")
@common.set_option
def command(file: str, names: Sequence[str], latex: bool, settings: Sequence[str]) -> None:
    """Print formulas. Each NAME is a generated function's name.

    With no NAME, print the states, the clocks, every long-run formula, and the parameters that
    matter most. The values of --set are put into the formulas; a graph's function of time then
    gets all of the model's values, and is a formula in t alone.
    """
    from derive.cli import overview
    from derive.cli.layout import Layout
    from derive.model.functions import functions
    from derive.model.graph import LargeChain
    from derive.model.kinds import AVERAGE_COST
    from derive.read import settable_name
    from derive.solution import solve

    model = common.load_model(file, settings, names)
    named, faults = common.results_named(model, names)
    if faults:
        raise ModelError(*faults)
    wanted = [named[name] for name in names]
    if not names:
        plain = [f for f in functions(model).values() if f.kind.routine and not f.keyed]
        wanted = [f for f in plain if f.form == "long_run" or f.kind == AVERAGE_COST]
        if not latex:
            click.echo("\n\n".join(overview.description(model)) + "\n")
    limit = IN_OVERVIEW if not names else ON_SCREEN if sys.stdout.isatty() else None
    fixed = frozenset(settable_name(model, name) for name in common.split_settings(settings))
    fixed = fixed.difference(model.sizes)
    arguments = (file, *(word for setting in settings for word in ("--set", setting)))
    shown = _Display(solve(model), latex, fixed, not names)
    general: dict[Function, Result] = {}
    own: dict[Function, Result | str] = {}  # or a remark in place of the formula
    with common.relayed_warnings(model):
        for function in wanted:
            with common.progress(f"Deriving {function.name}"):
                try:
                    own[function] = shown.own(function)
                    if (for_any_law := shown.general(function)) is not None:
                        general[function] = for_any_law
                except NoFormula as error:
                    if names:
                        faults += error.faults
                    elif isinstance(model, LargeChain):  # all have the same reason
                        own = {function: f"No formulas: {error.faults[0].message}"}
                    else:
                        message = error.faults[0].message
                        own[function] = (
                            f"{function.name}: " * (f"`{function.name}`" not in message) + message
                        )
        cases: list[Results] = (
            [general, own] if any(x != own[f] for f, x in general.items()) else [own]
        )
        cases = [shown.sharing(case, case is general) for case in cases]
        headings = [shown.general_heading(), "For the model's laws:"] if cases[1:] else [""]
        if own:
            click.echo(Layout(model, arguments, latex, limit, not names).text(headings, cases))
        if not names and not latex:
            with common.progress("Ranking the parameters"):
                blocks = overview.values(shown.solution)
            click.echo("".join(f"\n{block}\n" for block in blocks), nl=False)
    if faults:
        raise ModelError(*faults)


@dataclass(frozen=True)
class _Display:
    """Finds the formulas of one run of the command."""

    solution: Solution
    latex: bool
    fixed: frozenset[str]  # the parameters of --set
    whole_model: bool  # whether no result was named

    @cached_property
    def _partial(self) -> Solution:
        """The solution in which only the parameters of --set have values."""
        from derive.solution import solve

        model = self.solution.model
        kept = (p if p.name in self.fixed else replace(p, value=None) for p in model.parameters)
        return solve(replace(model, parameters=tuple(kept)))

    def general_heading(self) -> str:
        """A clock that is written as phases keeps its law, even in a general formula."""
        from derive.solution import GraphSolution

        assert isinstance(self.solution, GraphSolution)
        process = self.solution.solver.process(general=True)
        if not process.phased:
            return "For general laws:"
        free, kept = ", ".join(process.clocks), ", ".join(process.phased)
        return f"For a general law of {free}, and the model's law of {kept}:"

    def general(self, function: Function) -> Result | None:
        """The formula for general laws, where that is shown before the one for the model's own."""
        laws = any(not clock.law.is_general for clock in self.solution.model.clocks)
        both = self.whole_model or (function.form == "long_run" and not self.latex)
        if laws and both and not self.fixed:
            with suppress(NoFormula):
                return self.solution.formula(function.name, general=True)
        return None

    def own(self, function: Function) -> Result:
        """The formula for the model's own laws, with values put in if asked for or needed."""
        if self.fixed:
            if not function.transient:
                # Some formulas need more values, such as that of a number of phases.
                with suppress(ModelError):
                    return self._partial.formula(function.name, values={})
            return self.solution.formula(function.name, values={})
        may_take_values = function.variable == "t" and not self.whole_model
        try:
            found = self.solution.formula(function.name)
        except NoFormula:
            if may_take_values and (numeric := self._in_numbers(function, "no formula")):
                return numeric
            raise
        if may_take_values and function.transient and _has_long_roots(found):
            return self._in_numbers(function, "no short formula") or found
        return found

    def _in_numbers(self, function: Function, lack: str) -> Result | None:
        try:
            found = self.solution.formula(function.name, values={})
        except ModelError:
            return None
        message = f"`{function.name}` has {lack} in symbols, so the model's values are put in."
        common.warn(self.solution.model.fault(message))
        return found

    def sharing(self, results: Results, general: bool) -> Results:
        """The results, with the long-run measures over one denominator if any is long."""
        from derive.formula.formula import Formula
        from derive.formula.program import pruned
        from derive.model.measures import declared, terms
        from derive.solution import GraphSolution

        if self.fixed or not isinstance(self.solution, GraphSolution):
            return results
        model = self.solution.model
        known, definitions = terms(model), declared(model)
        shares = {
            function: (known[definitions[function.measure]], result)
            for function, result in results.items()
            if function.form == "long_run" and isinstance(result, Formula)
            if definitions.get(function.measure) in known
        }
        if len(shares) < 2 or not any(result.where for _, result in shares.values()):
            return results
        with suppress(NoFormula):
            wanted = [term for term, _ in shares.values()]
            found = self.solution.solver.together(wanted, general, transform=False)
            return {**results, **dict(zip(shares, map(pruned, found), strict=True))}
        return results


def _has_long_roots(result: Result) -> bool:
    """A sum over the roots of a long polynomial says no more than its transform does."""
    from sympy import RootSum

    from derive.formula.program import length

    formulas = result.values() if isinstance(result, dict) else [result]
    return any(x.expr.has(RootSum) and length(x) > _LONGEST_WITH_ROOTS for x in formulas)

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
    from derive.formula.formula import Formula
    from derive.model.functions import Function
    from derive.solution import Solution

IN_OVERVIEW, ON_SCREEN = 16, 120  # the most lines of a formula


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
    shown = _Display(solve(model), arguments, latex, fixed, limit, not names, len(names) == 1)
    general: list[str] = []
    particular: list[str] = []
    with common.relayed_warnings(model):
        for function in wanted:
            with common.progress(f"Deriving {function.name}"):
                try:
                    own, for_any_law = shown.own(function), shown.general(function)
                except NoFormula as error:
                    if names:
                        faults += error.faults
                    elif isinstance(model, LargeChain):  # all have the same reason
                        particular = [shown.remark(f"No formulas: {error.faults[0].message}")]
                    else:
                        particular.append(shown.remark(error.faults[0].message, function))
                    continue
                if for_any_law is not None:
                    general.append(shown.text(function, for_any_law))
                particular.append(shown.text(function, own))
        if not set(general) <= set(particular):
            click.echo(shown.remark("For general laws:") + "\n" + "\n\n".join(general) + "\n")
            click.echo(shown.remark("For the model's laws:"))
        if particular:
            click.echo("\n\n".join(particular))
        if not names and not latex:
            with common.progress("Ranking the parameters"):
                blocks = overview.values(shown.solution)
            click.echo("".join(f"\n{block}\n" for block in blocks), nl=False)
    if faults:
        raise ModelError(*faults)


@dataclass(frozen=True)
class _Display:
    """Finds and lays out the formulas of one run of the command."""

    solution: Solution
    arguments: tuple[str, ...]  # the file, then the options
    latex: bool
    fixed: frozenset[str]  # the parameters of --set
    limit: int | None  # the most lines of a formula
    whole_model: bool  # whether no result was named
    alone: bool  # whether just one was

    @cached_property
    def _measures(self) -> set[str]:
        from derive.model.functions import functions

        return {function.measure for function in functions(self.solution.model).values()}

    @cached_property
    def _partial(self) -> Solution:
        """The solution in which only the parameters of --set have values."""
        from derive.solution import solve

        model = self.solution.model
        kept = (p if p.name in self.fixed else replace(p, value=None) for p in model.parameters)
        return solve(replace(model, parameters=tuple(kept)))

    def remark(self, text: str, about: Function | None = None) -> str:
        if about and f"`{about.name}`" not in text:
            text = f"{about.name}: {text}"
        return f"% {text}" if self.latex else text

    def general(self, function: Function) -> Formula | dict[str, Formula] | None:
        """The formula for general laws, where that is shown before the one for the model's own."""
        laws = any(not clock.law.is_general for clock in self.solution.model.clocks)
        both = self.whole_model or (function.form == "long_run" and not self.latex)
        if laws and both and not self.fixed:
            with suppress(NoFormula):
                return self.solution.formula(function.name, general=True)
        return None

    def own(self, function: Function) -> Formula | dict[str, Formula]:
        """The formula for the model's own laws, with values put in if asked for or needed."""
        if self.fixed:
            if not function.transient:
                # Some formulas need more values, such as that of a number of phases.
                with suppress(ModelError):
                    return self._partial.formula(function.name, values={})
            return self.solution.formula(function.name, values={})
        try:
            return self.solution.formula(function.name)
        except NoFormula as error:
            if function.variable != "t" or self.whole_model:
                raise
            try:
                found = self.solution.formula(function.name, values={})
            except ModelError:
                raise error from None
        message = f"`{function.name}` has no formula in symbols, so the model's values are put in."
        common.warn(self.solution.model.fault(message))
        return found

    def text(self, function: Function, result: Formula | dict[str, Formula]) -> str:
        from derive.formula.program import pruned

        if self.whole_model and not self.latex and not isinstance(result, dict):
            # The measures that it names have just been printed.
            where = {x: part for x, part in result.where.items() if x.name not in self._measures}
            result = pruned(replace(result, where=where))
        entries = result.items() if isinstance(result, dict) else [(None, result)]
        texts = [self._entry(function, key, formula) for key, formula in entries]
        return ("\n\n" if any("\n" in text for text in texts) else "\n").join(texts)

    def _entry(self, function: Function, key: str | None, formula: Formula) -> str:
        """The text of one formula, cut short if it passes the limit."""
        from derive.formula.text import formula_text
        from derive.model.base import python_name

        name = function.name + (f"({function.variable})" if function.variable else "")
        if key is not None:
            own = {python_name(p.name): p.name for p in self.solution.model.parameters}
            measure = name.replace(function.name, function.name.removesuffix("_gradient"))
            name = f"d {measure}/d {own.get(key)}" if function.gradient else f"{name}[{key}]"
        if self.latex and self.alone and key is None:
            return formula.latex()
        if self.latex:
            return f"% {' '.join(name.split())}\n{formula.latex()}"
        if self.limit is None:
            return formula_text(formula, name)
        # Thousands of parts take long to print, and a few tell that the limit is passed.
        some = replace(formula, where=dict(list(formula.where.items())[: self.limit]))
        lines = formula_text(some, name).splitlines()
        if len(lines) <= self.limit:
            return "\n".join(lines)
        file, *options = self.arguments
        again = common.command_line("derive", "show", file, function.name, *options)
        again += "" if self.whole_model else f" > {function.name}.txt"
        parts = f", with its {len(formula.where):,} named parts" * (len(formula.where) > 1)
        head = formula_text(replace(formula, where={}), name).splitlines()[: self.limit - 1]
        return "\n".join([*head, f"  ... for the whole formula{parts}: {again}"])

"""`derive show`."""

from __future__ import annotations

import shlex
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import click

from derive.cli.common import (
    examples,
    file_argument,
    load_model,
    progress,
    relayed_warnings,
    set_option,
    warn,
)
from derive.errors import Fault, ModelError, NoFormula

if TYPE_CHECKING:
    from derive.algebra.formula import Formula
    from derive.decide.calls import Solved
    from derive.model.functions import Function

IN_OVERVIEW, ON_SCREEN = 16, 120  # the most lines of a formula


@click.command(
    "show",
    epilog=examples(
        "derive show pump.yaml",
        "derive show pump.yaml mtsf availability_laplace",
        "derive show pump.yaml reliability --set lambda=0.02",
        "derive show pump.yaml mtsf --latex",
    ),
)
@file_argument
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("--latex", is_flag=True, help="Print LaTeX for a mathematical environment.")
@set_option
def command(file: str, names: Sequence[str], latex: bool, settings: Sequence[str]) -> None:
    """Print formulas. Each NAME is a generated function's name.

    With no NAME, print the states, the clocks, every long-run formula, and the parameters that
    matter most. With --set, all of the parameters' values are put into the formulas.
    """
    from derive.cli import overview
    from derive.model.functions import STATES, find_function, functions
    from derive.solution import solve

    model = load_model(file, settings)
    wanted = []
    faults: list[Fault] = []
    for name in names:
        try:
            wanted.append(find_function(model, name))
        except ModelError as error:
            faults += error.faults
    if faults:
        raise ModelError(*faults)
    if not names:
        plain = [f for f in functions(model).values() if not f.gradient and f.measure != STATES]
        wanted = [f for f in plain if f.form == "long_run" or f.name == "average_cost"]
        if not latex:
            click.echo("\n\n".join(overview.description(model)) + "\n")
    limit = IN_OVERVIEW if not names else ON_SCREEN if sys.stdout.isatty() else None
    shown = _Shown(solve(model), file, latex, bool(settings), limit, not names, len(names) == 1)
    with relayed_warnings(model):
        for index, function in enumerate(wanted):
            with progress(f"Deriving {function.name}"):
                try:
                    text = "\n\n".join(shown.blocks(function))
                except NoFormula as error:
                    if names:
                        faults += error.faults
                        continue
                    text = shown.remark(f"{function.name}: {error.faults[0].message}")
            click.echo("\n" * bool(index) + text)
        if not names and not latex:
            with progress("Ranking the parameters"):
                blocks = overview.values(shown.solution)
            click.echo("".join(f"\n{block}\n" for block in blocks), nl=False)
    if faults:
        raise ModelError(*faults)


@dataclass(frozen=True)
class _Shown:
    solution: Solved
    file: str
    latex: bool
    with_values: bool
    limit: int | None
    whole_model: bool
    alone: bool  # the only result asked for

    def remark(self, text: str) -> str:
        return f"% {text}" if self.latex else text

    def blocks(self, function: Function) -> Iterator[str]:
        """The formula for the model's own laws and, before it, that for general laws."""
        own = self._own(function)
        laws = {clock.law for clock in getattr(self.solution.model, "clocks", ())} - {"general"}
        both = self.whole_model or (function.form == "long_run" and not self.latex)
        if laws and both and not self.with_values:
            try:
                general = self.solution.formula(function.name, general=True)
            except NoFormula:
                general = own
            if general != own:
                yield f"{self.remark('For general laws:')}\n{self._text(function, general)}"
                laws_line = self.remark("For the model's laws:")
                yield f"{laws_line}\n{self._text(function, own)}"
                return
        yield self._text(function, own)

    def _own(self, function: Function) -> Formula | dict[str, Formula]:
        if self.with_values:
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
        warn([self.solution.model.fault(message)])
        return found

    def _text(self, function: Function, result: Formula | dict[str, Formula]) -> str:
        entries = result.items() if isinstance(result, dict) else [(None, result)]
        texts = [self._entry(function, key, formula) for key, formula in entries]
        return ("\n\n" if any("\n" in text for text in texts) else "\n").join(texts)

    def _entry(self, function: Function, key: str | None, formula: Formula) -> str:
        from derive.emit.text import formula_text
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
        again = f"derive show {shlex.quote(self.file)} {function.name}"
        again += "" if self.whole_model else f" > {function.name}.txt"
        parts = f", with its {len(formula.where):,} named parts" * (len(formula.where) > 1)
        head = formula_text(replace(formula, where={}), name).splitlines()[: self.limit - 1]
        return "\n".join([*head, f"  ... for the whole formula{parts}: {again}"])

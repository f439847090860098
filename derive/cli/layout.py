"""The formulas of one run of `derive show`, as text in which each symbol has one meaning."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from sympy import S, Symbol

from derive.cli import common
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.formula.ledger import Family, Ledger
from derive.formula.looks import GREEK
from derive.formula.program import mentions, pruned
from derive.formula.text import formula_text
from derive.model.base import BaseModel, python_name
from derive.model.functions import Function, functions
from derive.model.notation import notation

Result = Formula | dict[str, Formula]
Results = Mapping[Function, Result | str]  # a string says why there is no formula


@dataclass(frozen=True)
class Layout:
    model: BaseModel
    arguments: tuple[str, ...]  # the file, then the options
    latex: bool
    limit: int | None  # the most lines of a formula
    whole_model: bool  # whether no result was named

    def text(self, headings: Sequence[str], cases: Sequence[Results]) -> str:
        """Each case under its heading. A formula that comes alone keeps its own names."""
        every = [x for case in cases for result in case.values() for _, x in _keyed(result)]
        names = notation(self.model)
        # A part that is named in words, such as `fraction_busy`, says what it means.
        worded = {x.name for formula in every for x in formula.where if not _letter(x)}
        ledger = Ledger(replace(names, taken=names.taken | worded)) if every[1:] else None
        texts = []
        for heading, case in zip(headings, cases, strict=True):
            results = (self._result(function, x, ledger) for function, x in case.items())
            texts.append(f"{self._remark(heading)}\n" * bool(heading) + "\n\n".join(results))
            if ledger:
                ledger.reopen()
        return "\n\n".join(texts)

    def _remark(self, text: str) -> str:
        return f"% {text}" if self.latex else text

    def _result(self, function: Function, result: Result | str, ledger: Ledger | None) -> str:
        if isinstance(result, str):
            return self._remark(result)
        if self.whole_model and isinstance(result, Formula):
            # The measures that it names have just been printed.
            measures = {function.measure for function in functions(self.model).values()}
            where = {x: part for x, part in result.where.items() if x.name not in measures}
            result = pruned(replace(result, where=where))
        texts = [self._entry(function, key, x, ledger) for key, x in _keyed(result)]
        return ("\n\n" if any("\n" in text for text in texts) else "\n").join(texts)

    def _entry(
        self, function: Function, key: str | None, formula: Formula, ledger: Ledger | None
    ) -> str:
        """The text of one formula, cut short if it passes the limit."""
        name = function.name + (f"({function.variable})" if function.variable else "")
        if key is not None:
            own = {python_name(p.name): p.name for p in self.model.parameters}
            measure = name.replace(function.name, function.name.removesuffix("_gradient"))
            name = f"d {measure}/d {own.get(key)}" if function.gradient else f"{name}[{key}]"
        count = len(formula.where)
        if is_cut := self._is_too_long(formula, name):
            # What is not printed must never be taken as known.
            hidden = (x for x in formula.where if x in mentions(formula.expr))
            formula = replace(formula, where={x: Symbol(f"{id(formula)}:{x}") for x in hidden})
        if ledger:
            formula = _entered(ledger, Symbol(name) if name.isidentifier() else None, formula)
        if self.latex:
            return f"% {' '.join(name.split())}\n" * bool(ledger or key) + formula.latex()
        if not is_cut or self.limit is None:
            return formula_text(formula, name)
        file, *options = self.arguments
        again = common.command_line("derive", "show", file, function.name, *options)
        again += "" if self.whole_model else f" > {function.name}.txt"
        parts = f", with its {count:,} named parts" * (count > 1)
        head = formula_text(replace(formula, where={}), name).splitlines()[: self.limit - 1]
        return "\n".join([*head, f"  ... for the whole formula{parts}: {again}"])

    def _is_too_long(self, formula: Formula, name: str) -> bool:
        if self.latex or self.limit is None:
            return False
        # Thousands of parts take long to print, and a few tell that the limit is passed.
        some = replace(formula, where=dict(list(formula.where.items())[: self.limit]))
        return len(formula_text(some, name).splitlines()) > self.limit


def _keyed(result: Result | str) -> Iterator[tuple[str | None, Formula]]:
    if isinstance(result, dict):
        yield from result.items()
    elif isinstance(result, Formula):
        yield None, result


def _letter(part: Symbol) -> str:
    """The letter of a part's name, or nothing if it is a word."""
    head = part.name.partition("_")[0]
    return head if len(head) == 1 or head in GREEK else ""


def _entered(ledger: Ledger, left: Symbol | None, formula: Formula) -> Formula:
    """The formula in the ledger's names, without the parts that have been printed."""
    notation = formula._notation
    counted = {*notation.sides(), "M", "L", "I"}
    families = {
        x.name: Family(_letter(x))
        for x in formula.where
        if _letter(x) not in {"", x.name, *counted} and x.name not in notation.taken
    }
    where = [Equation(*pair) for pair in formula.where.items()]
    found = ledger.enter([Equation(left or S.Zero, formula.expr)], where, families)
    return replace(formula, expr=found.rows[0].right, where={x.left: x.right for x in found.where})

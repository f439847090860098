"""What moves each measure: derivatives, elasticities, and the cut-off of each price."""

from __future__ import annotations

from contextlib import suppress

from sympy import Derivative, Symbol

from derive.algebra.formula import Formula
from derive.decide.calls import Solved
from derive.decide.elasticity import rankings
from derive.decide.prices import cut_offs
from derive.emit.latex.document import (
    Block,
    Code,
    Equation,
    Equations,
    Math,
    Paragraph,
    Ref,
    Section,
    Table,
    Text,
)
from derive.errors import NoFormula
from derive.model.base import python_name
from derive.model.measures import declared
from derive.report.formulas import Formulas, is_within
from derive.report.symbols import Symbols
from derive.report.tidy import merged

_LONGEST_MEASURE = 110  # operations; the derivatives of a longer formula are not attempted
_LONGEST_DERIVATIVE = 110
_MOST_RANKED = 10  # parameters for each measure


def sections(solution: Solved, symbols: Symbols, formulas: Formulas) -> list[Block]:
    if not symbols.model.parameters:
        return []
    return [
        Section("Sensitivity"),
        *_derivatives(solution, symbols, formulas),
        *_elasticities(solution, symbols),
        *_cut_offs(solution),
    ]


def _measures(symbols: Symbols) -> list[str]:
    # Unavailability moves just as availability does, the other way.
    return ["mtsf", *(name for name in declared(symbols.model) if name != "unavailability")]


def _derivatives(solution: Solved, symbols: Symbols, formulas: Formulas) -> list[Block]:
    blocks: list[Block] = []
    complete = True
    for measure in _measures(symbols):
        name = python_name(measure)
        formula = None if formulas.large else formulas.get(name)
        found: dict[Symbol, Formula] = {}
        if formula is None or not is_within(formula, _LONGEST_MEASURE):
            complete = False
            continue
        if formula.expr.is_infinite:
            continue
        used = formula.expr.free_symbols.union(
            *(part.free_symbols for part in formula.where.values())
        )
        for parameter in (p for p in symbols.model.parameters if p.symbol in used):
            derivative = None
            with suppress(NoFormula):
                derivative = solution.sensitivity(name, parameter.name)
            if derivative is not None and is_within(derivative, _LONGEST_DERIVATIVE):
                found[parameter.symbol] = derivative
            else:
                complete = False
        if found:
            exprs, where = merged(found.values())
            rows = [
                Equation(Derivative(Symbol(measure), x), expr)
                for x, expr in zip(found, exprs, strict=True)
            ]
            block = Equations(
                f"{measure}_gradient",
                rows,
                where,
                formula._notation,
                formulas.rest(f"{measure}_gradient"),
                result=True,
            )
            blocks += [Paragraph("The derivatives of ", Symbol(measure), " are"), block]
    if not complete:
        words = "The other derivatives" if blocks else "The derivatives"
        blocks.append(
            Paragraph(
                f"{words} are too long to print. In ",
                formulas.module,
                ", functions such as ",
                Code("mtsf_gradient"),
                " give their values.",
            )
        )
    return [Section("Derivatives", 2), *blocks] if blocks else []


def _elasticities(solution: Solved, symbols: Symbols) -> list[Block]:
    ranked = rankings(solution, _measures(symbols))
    rows: list[tuple[Text, ...]] = [
        (Symbol(ranking.measure) if not i else "", Symbol(x.parameter), x.derivative, x.elasticity)
        for ranking in ranked
        for i, x in enumerate(ranking.ranked[:_MOST_RANKED])
    ]
    unranked = [
        item
        for x in ranked
        if x.reason
        for item in (" There is no ranking for ", Symbol(x.measure), f", since {x.reason}.")
    ]
    if not rows:
        return [Paragraph(*unranked)] if unranked else []
    caption = "Parameters ranked by the elasticity of each measure."
    if any(len(ranking.ranked) > _MOST_RANKED for ranking in ranked):
        caption += f" The {_MOST_RANKED} strongest are shown."
    table = Table(
        "elasticities",
        caption,
        ("Measure", "Parameter", "Derivative", "Elasticity"),
        rows,
        keys=2,
        digits=5,
    )
    return [
        Section("What to improve first", 2),
        Paragraph(
            "The elasticity ", Math(r"(p/F)\,\partial F/\partial p"), " is the change of a measure ", Math("F"),
            ", in percent, for one percent more of a parameter ", Math("p"), ". Table ", Ref(table),
            " ranks the parameters by its size.", *unranked,
        ),
        table,
    ]  # fmt: skip


def _cut_offs(solution: Solved) -> list[Block]:
    found = cut_offs(solution)
    blocks: list[Block] = []
    for measure in dict.fromkeys(cut.measure for cut in found):
        cuts = [cut for cut in found if cut.measure == measure]
        exprs, where = merged(cut.formula for cut in cuts)
        rows = [Equation(Symbol(cut.price), expr) for cut, expr in zip(cuts, exprs, strict=True)]
        lead = Paragraph(
            "With the other prices as they are, ", Symbol(measure), " is zero at each of"
        )
        blocks += [lead, Equations(f"{measure}-cut-offs", rows, where)]
    values = solution.model.values()
    cells = [
        (
            Symbol(x.measure),
            Symbol(x.price),
            float(values[Symbol(x.price)]),
            x.value,
            "above" if x.rising else "below",
        )
        for x in found
        if x.value is not None
    ]
    if cells:
        header = ("Measure", "Price", "Value", "Cut-off", "Gain")
        caption = "The cut-off of each price, and on which side of it the measure is positive."
        table = Table("cut-offs", caption, header, cells, keys=2)
        blocks += [Paragraph("Table ", Ref(table), " gives their values."), table]
    return [Section("Cut-off prices", 2), *blocks] if blocks else []

"""What moves each measure: derivatives, elasticities, and the cut-off of each price."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from sympy import Derivative, Piecewise, Symbol, meijerg

from derive.analysis.elasticity import rankings
from derive.analysis.prices import cut_offs
from derive.errors import NoFormula
from derive.formula.equation import Equation
from derive.formula.formula import Formula
from derive.model.base import python_name
from derive.model.measures import declared
from derive.report.algebra import merged
from derive.report.document import Block, Code, Equations, Ref, Section, Table, Text
from derive.report.formulas import Formulas, is_within
from derive.report.prose import joined, say, text
from derive.report.symbols import Symbols
from derive.solution import Solution

# In operations. The derivatives of a longer formula are not attempted.
_LONGEST_MEASURE = 110
_LONGEST_DERIVATIVE = 100
_LONGEST_APART = 250  # a derivative that is only written to its part
_MOST_RANKED = 10  # parameters for each measure


def sections(solution: Solution, symbols: Symbols, formulas: Formulas) -> list[Block]:
    if not symbols.model.parameters:
        return []
    blocks = [
        *_derivatives(solution, symbols, formulas),
        *_elasticities(solution, symbols),
        *_cut_offs(solution),
    ]
    return [Section("Sensitivity"), *blocks] if blocks else []


def _measures(symbols: Symbols) -> list[str]:
    # Unavailability moves just as availability does, the other way.
    return ["mtsf", *(name for name in declared(symbols.model) if name != "unavailability")]


def _derivatives(solution: Solution, symbols: Symbols, formulas: Formulas) -> list[Block]:
    written = declared(symbols.model)
    names = {Symbol(name) for name in ("mtsf", *written)}
    composite = {name for name, expr in written.items() if expr.free_symbols & names}
    blocks: list[Block] = []
    complete = True
    for measure in (x for x in _measures(symbols) if x not in composite):
        found = _of_measure(solution, symbols, formulas, python_name(measure))
        known = {by: formula for by, formula in found.items() if formula is not None}
        short = {by: x for by, x in known.items() if _is_short(x)}
        complete &= len(known) == len(found)
        part = f"{measure}_gradient"
        if short:
            lead = "The derivatives of @ are" if len(short) > 1 else "The derivative of @ is"
            lead = lead if short == found else "Among the derivatives of @,"
            blocks.append(say(lead, Symbol(measure)))
            blocks.append(_block(part + "-short" * (short != known), measure, short, formulas))
        if short != known:
            longer = replace(_block(part, measure, known, formulas), apart=True)
            words = "The longer derivatives of @ are in @."
            blocks += [say(words, Symbol(measure), Ref(longer)), longer]
    notes = []
    if composite and blocks:
        notes.append(text("For a measure that is defined by others, the chain rule applies."))
    if not complete:
        words = f"The {'other ' * bool(blocks)}derivatives are too long to print. "
        words += "Functions such as @ in @ give their values."
        notes.append(text(words, Code("mtsf_gradient"), formulas.module))
    blocks += [say("@", joined(notes, " "))] if notes else []
    return [Section("Derivatives", 2), *blocks] if blocks else []


def _is_short(formula: Formula) -> bool:
    return is_within(formula, _LONGEST_DERIVATIVE) and not _has(formula, Piecewise)


def _has(formula: Formula, kind: type) -> bool:
    return any(x.has(kind) for x in (formula.expr, *formula.where.values()))


def _block(
    part: str, measure: str, found: Mapping[Symbol, Formula], formulas: Formulas
) -> Equations:
    exprs, where = merged(list(found.values()))
    rows = list(map(Equation, (Derivative(Symbol(measure), by) for by in found), exprs))
    rest = formulas.rest(f"{measure}_gradient")
    block = Equations(part, rows, where, rest=rest, compact=True, result=True)
    return formulas.distinct(block, cut=measure == "mtsf")


def _of_measure(
    solution: Solution, symbols: Symbols, formulas: Formulas, name: str
) -> dict[Symbol, Formula | None]:
    """By each parameter that the measure has. None stands for a derivative that is too long."""
    parameters = [p.symbol for p in symbols.process.varying().values()]
    formula = formulas.get(name)
    if formula is None or not is_within(formula, _LONGEST_MEASURE):
        return dict.fromkeys(parameters)
    if formula.expr.is_infinite:
        return {}
    used = formula.expr.free_symbols.union(*(x.free_symbols for x in formula.where.values()))
    found: dict[Symbol, Formula | None] = dict.fromkeys(x for x in parameters if x in used)
    for parameter in found:
        with suppress(NoFormula):
            derivative = solution.slope(name, parameter.name)
            # No reader is helped by the G function, which the derivative by a shape may need.
            readable = is_within(derivative, _LONGEST_APART) and not _has(derivative, meijerg)
            found[parameter] = derivative if readable else None
    return found


def _elasticities(solution: Solution, symbols: Symbols) -> list[Block]:
    ranked = rankings(solution, _measures(symbols))
    rows: list[tuple[Text, ...]] = []
    for ranking in (x for x in ranked if x.ranked):
        rows.append((text("For @", Symbol(ranking.measure)),))
        strongest = ranking.ranked[:_MOST_RANKED]
        rows += [(Symbol(x.parameter), x.derivative, x.elasticity) for x in strongest]
    none = "There is no ranking for @, since @."
    unranked = joined([text(none, Symbol(x.measure), x.reason) for x in ranked if x.reason], " ")
    if not rows:
        return [say("@", unranked)] if unranked else []
    caption = "Parameters ranked by the elasticity of each measure."
    if any(len(ranking.ranked) > _MOST_RANKED for ranking in ranked):
        caption += f" At most {_MOST_RANKED} are shown for each."
    header = ("Parameter", "Derivative", "Elasticity")
    table = Table("elasticities", caption, header, rows, tight=True, digits=5, most_rows=600)
    lead = (
        "An elasticity is the derivative of a measure, multiplied by the parameter and divided by "
        "the measure. To first order, it is the percentage by which the measure changes when the "
        "parameter rises by one percent. Table @ ranks the parameters by its absolute value. @"
    )
    return [Section("Ranking of the parameters", 2), say(lead, Ref(table), unranked), table]


def _cut_offs(solution: Solution) -> list[Block]:
    found = cut_offs(solution)
    blocks: list[Block] = []
    for measure in dict.fromkeys(cut.measure for cut in found):
        cuts = [cut for cut in found if cut.measure == measure]
        rows = [Equation(Symbol(cut.price), cut.formula.expr) for cut in cuts]
        lead = "With the other prices fixed, @ is zero where one price has its cut-off value:"
        blocks += [say(lead, Symbol(measure)), Equations(f"{measure}-cut-offs", rows)]
    values = solution.model.values()
    cells = [
        (Symbol(x.measure), price, float(values[price]), x.value, "above" if x.rising else "below")
        for x in found
        if x.value is not None and (price := Symbol(x.price))
    ]
    if cells:
        header = ("Measure", "Price", "Value", "Cut-off", "Positive")
        caption = "The cut-off of each price, and on which side of it the measure is positive."
        table = Table("cut-offs", caption, header, cells, keys=2)
        blocks += [say("Table @ gives these values.", Ref(table)), table]
    return [Section("Cut-off prices", 2), *blocks] if blocks else []

"""The tables of parameters and of notation."""

from __future__ import annotations

from collections.abc import Sequence

from sympy import (
    Expr,
    Function,
    Rational,
    Symbol,
    Tuple,
    erf,
    erfc,
    gamma,
    lowergamma,
    polygamma,
    uppergamma,
)

from derive.formula.digits import is_short_decimal
from derive.formula.equation import Equation
from derive.formula.looks import EMPTY, Signs, name_look
from derive.formula.transforms import density, mean, survival, transform
from derive.formula.variables import s, t
from derive.model.base import Parameter
from derive.model.kinds import built_in
from derive.report.document import Block, Equations, Facts, Remark, Text
from derive.report.formulas import Formulas
from derive.report.symbols import Symbols
from derive.report.words import law_facts, measure_facts

_ARROW = Signs(EMPTY, "→", EMPTY)


def notation(formulas: Formulas) -> Facts:
    """The facts of `notation.txt.j2`."""
    symbols, model = formulas.symbols, formulas.model
    definitions = [Equation(x.symbol, x.value) for x in model.definitions]
    unnamed = [x.symbol.name for x in model.terms if symbols.measure_of(x) == x.symbol.name]
    measures = [
        *(
            measure_facts(symbols, x.name) | dict(symbol=symbols.result(x.name, x.forms[0]))
            for x in built_in(model.names)
        ),
        *(measure_facts(symbols, name) for name in (*(x.name for x in model.measures), *unnamed)),
    ]
    clocks = [
        dict(
            symbol=Symbol(x.name),
            about=x.about.rstrip("."),
            law=law_facts(x.law),
            particular=formulas.twice and not x.law.is_general,
        )
        for x in model.clocks
    ]
    left_out = {*formulas.measures, *unnamed} - {*formulas.chosen}
    left_out -= {term.symbol.name for term in formulas.chosen_terms}
    values, declared = model.values(), (*model.parameters, *model.definitions)
    return dict(
        parameters=[_parameter(symbols, x, values.get(x.symbol)) for x in declared],
        definitions=Equations("definitions", definitions) if definitions else None,
        f=symbols.any_function,
        f_transform=symbols.transformed(symbols.any_function),
        clocks=clocks,
        laws=[
            (Symbol(x), [density(x, t), survival(x, t)], [transform(x, s), mean(x)])
            for x in symbols.process.clocks
            if not formulas.no_formula
        ],
        measures=[x for x in measures if x["name"] not in left_out],
        sides=list(map(name_look, symbols.sides)),
    )


def special_functions(symbols: Symbols, blocks: Sequence[Block]) -> list[tuple[Text, Text]]:
    """A row of the notation for each function in the equations that a reader may not know."""
    shown = (block for block in blocks if isinstance(block, Equations) and not block.apart)
    lines = (line for block in shown for line in block.lines)
    used = {type(x) for x in Tuple(*lines).atoms(Function)}
    x, u = symbols.age, symbols.inner_age
    known = gamma(x), lowergamma(u, x), uppergamma(u, x), polygamma(0, x), erf(x), erfc(x)
    return [(f, Remark("function", (type(f).__name__,))) for f in known if type(f) in used]


def _parameter(symbols: Symbols, parameter: Parameter, value: Expr | None) -> Facts:
    """A parameter with its description. Without one, it is described by where it is used."""
    model, symbol = symbols.model, parameter.symbol
    facts = dict(symbol=symbol, value=_value(value), about=parameter.about)
    if parameter.about:
        return facts
    moves = [move for move in model.transitions if move.weight.has(symbol)]
    clocks = [c for c in model.clocks if any(x.has(symbol) for x in c.law.arguments.values())]
    users = [x.symbol for x in model.definitions if x.value and x.value.has(symbol)]
    return facts | dict(
        transitions=[
            (symbols.state(move.source), _ARROW, symbols.state(move.target)) for move in moves
        ],
        is_probability=all(move.clock for move in moves),
        alone=all(move.weight == symbol for move in moves),
        clocks=[Symbol(clock.name) for clock in clocks],
        users=users + [Symbol(x.name) for x in model.measures if x.expr.has(symbol)],
    )


def _value(value: Expr | None) -> Text:
    """A simple fraction stays one, and any other real number becomes a decimal."""
    if value is None:
        return ""
    fraction = isinstance(value, Rational) and not is_short_decimal(value) and value.q < 100
    return value if fraction or not value.is_real else float(value)

"""The tables of parameters and of notation."""

from __future__ import annotations

from sympy import Expr, Rational, Symbol

from derive.formula.digits import is_short_decimal
from derive.formula.equation import Equation
from derive.formula.transforms import density, mean, survival, transform
from derive.formula.variables import s, t
from derive.model.base import Parameter
from derive.model.measures import terms
from derive.report.document import Block, Equations, Inline, Math, Ref, Section, Table, Text
from derive.report.prose import joined, listed, say, text
from derive.report.symbols import Symbols
from derive.report.words import BUILT_IN, described, law

_MOST_USES = 3  # that are named for one parameter
_LOCAL = (
    "A measure without an argument is its value in the long run; with the argument $t$, it is the "
    "value at that time. An abbreviation that is defined under a formula, such as a numerator, "
    "holds until it is defined anew."
)


def sections(symbols: Symbols, rest: Text, twice: bool) -> list[Block]:
    """`rest` says where to find the rows that a long table leaves out.

    With `twice`, the results come for general laws and then for the model's own.
    """
    model = symbols.model
    rows = [*_clocks(symbols, twice), *_measures(symbols), *symbols.glossary.values()]
    notation = Table("notation", "Notation.", ("Symbol", "Meaning"), rows, rest=rest)
    if not model.parameters:
        return [
            Section("Notation"),
            say(f"Table @ lists the symbols. {_LOCAL}", Ref(notation)),
            notation,
        ]
    parameters = _parameters(symbols, rest)
    lead = f"Table @ lists the parameters, and Table @ the other symbols. {_LOCAL}"
    blocks: list[Block] = [Section("Notation"), say(lead, Ref(parameters), Ref(notation))]
    if model.definitions:
        definitions = [Equation(x.symbol, x.value) for x in model.definitions]
        blocks[-1] = say(
            f"{lead} Some parameters are defined by others:", Ref(parameters), Ref(notation)
        )
        blocks.append(Equations("definitions", definitions, rest=rest))
    return [*blocks, parameters, notation]


def _parameters(symbols: Symbols, rest: Text) -> Table:
    model = symbols.model
    values = model.values()
    columns = 3 if values else 2
    rows = [
        (x.symbol, x.about or _role(symbols, x), _value(values.get(x.symbol)))[:columns]
        for x in (*model.parameters, *model.definitions)
    ]
    header = ("Symbol", "Meaning", "Value")[:columns]
    return Table("parameters", "Parameters.", header, rows, rest=rest, digits=10)


def _clocks(symbols: Symbols, twice: bool) -> list[tuple[Text, Text]]:
    f = symbols.any_function
    rows: list[tuple[Text, Text]] = [
        (text("$t$, $s$"), "time, and the variable of the Laplace transform"),
        (Math(f"{symbols.transformed(f)}(s)"), text(f"Laplace transform of a function ${f}(t)$")),
    ]
    for clock in symbols.model.clocks:
        about = f"{clock.about.rstrip('.')} (a clock)" if clock.about else "clock"
        words = "@ with @"
        if twice and not clock.law.is_general:
            words = "@; in the particular case it has @"
        rows.append((Symbol(clock.name), text(words, about, law(clock))))
    if clocks := list(symbols.process.clocks):
        name, others = clocks[0], "; likewise for the other clocks" * (len(clocks) > 1)
        functions = text(f"density and survival function of the time of @{others}", Symbol(name))
        rows += [
            (joined([density(name, t), survival(name, t)]), functions),
            (
                joined([transform(name, s), mean(name)]),
                "Laplace transform and mean of that density",
            ),
        ]
    return rows


def _measures(symbols: Symbols) -> list[tuple[Text, Text]]:
    model, known = symbols.model, terms(symbols.model)
    rows: list[tuple[Text, Text]] = [
        (symbols.result(name, "at") if name == "reliability" else Symbol(name), words)
        for name, words in BUILT_IN.items()
    ]
    for measure in model.measures:
        term = known.get(measure.expr)
        meaning: Text = described(symbols, term) if term else measure.expr
        if measure.about:
            meaning = text("@: @", measure.about.rstrip(". \n"), meaning)
        rows.append((Symbol(measure.name), meaning))
    unnamed = [term for term in model.terms if symbols.measure_of(term) == term.symbol.name]
    return rows + [(term.symbol, described(symbols, term)) for term in unnamed]


def _role(symbols: Symbols, parameter: Parameter) -> list[Inline]:
    """For a parameter with no `about`: where the model uses it."""
    model, symbol = symbols.model, parameter.symbol

    def some(items: list[Text], count: int = 0) -> list[Inline]:
        more = max(count, len(items)) - _MOST_USES
        return listed([*items[:_MOST_USES], *[f"{more:,} more"] * (more > 0)])

    roles = []
    if moves := [move for move in model.transitions if move.weight.has(symbol)]:
        kind = "probability" if all(move.clock for move in moves) else "rate"
        kind = kind if all(move.weight == symbol for move in moves) else f"in the {kind}"
        arrows: list[Text] = [
            text(r"@${}\to{}$@", symbols.state(move.source), symbols.state(move.target))
            for move in moves[:_MOST_USES]
        ]
        roles.append(text(f"{kind} of @", some(arrows, len(moves))))
    if clocks := [c for c in model.clocks if any(x.has(symbol) for x in c.law.arguments.values())]:
        roles.append(text("in the law of @", some([Symbol(clock.name) for clock in clocks])))
    users: list[Text] = [x.symbol for x in model.definitions if x.value and x.value.has(symbol)]
    users += [Symbol(x.name) for x in model.measures if x.expr.has(symbol)]
    if users:
        roles.append(text("in @", some(users)))
    return joined(roles, "; ") or ["not used"]


def _value(value: Expr | None) -> Text:
    if value is None:
        return ""
    fraction = isinstance(value, Rational) and not is_short_decimal(value) and value.q < 100
    return value if fraction or not value.is_real else float(value)

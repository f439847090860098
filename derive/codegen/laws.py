"""The kernel's integrals in generated code: calls of the numeric laws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from sympy import Expr, Function, S, Symbol, default_sort_key, zoo

from derive.codegen.module import Module
from derive.codegen.printer import listed
from derive.errors import NoFormula
from derive.formula.variables import t
from derive.laws import symbolic
from derive.model.base import python_name
from derive.model.elements import Clock
from derive.solver.kernel.integrals import first_of_weibulls
from derive.solver.kernel.periods import Period
from derive.solver.kernel.process import Process

LONGEST_PASSAGE = 8  # rates; a longer period is quicker as a matrix


class Passage(Function):
    """`Passage(clock, *rates)`, computed by `fires`."""


class Race(Function):
    """`Race(n, rate, *clocks)`, computed by `race`: the n-th clock's chance, or for -1 the time."""


class NumericIntegrals:
    """Closed forms cancel where rates are close or small, so the runtime computes these.

    Raises `NoFormula` for what only the table solver can do.
    """

    def __init__(self, process: Process) -> None:
        self._laws = {name: symbolic.law_of(clock) for name, clock in process.clocks.items()}

    def passage(self, clock: str, rates: Sequence[Expr]) -> Expr:
        law = self._laws[clock]
        if len(rates) > LONGEST_PASSAGE:
            raise NoFormula("a long period")
        if list(rates) == [0]:
            return S.One
        if list(rates) == [0, 0] and not isinstance(law, symbolic.General | symbolic.Hazard):
            return law.moment(1, S.Zero)
        return Passage(Symbol(clock), *sorted(rates, key=default_sort_key))

    def race(self, clocks: Sequence[str], rate: Expr) -> tuple[Mapping[str, Expr], Expr]:
        racing = {clock: self._laws[clock] for clock in clocks}
        if rate == 0 and (merged := first_of_weibulls(racing)):
            return merged[1], merged[0].moment(1, S.Zero)
        bounded = symbolic.Deterministic | symbolic.Uniform | symbolic.General
        if sum(isinstance(law, bounded) for law in racing.values()) > 1:
            raise NoFormula("which clocks can win depends on the values")
        symbols = [Symbol(clock) for clock in clocks]
        wins = {clock: Race(n, rate, *symbols) for n, clock in enumerate(clocks)}
        return wins, Race(-1, rate, *symbols)

    def cycle(self, period: Period, node: int, s: Expr) -> tuple[Expr, Expr]:
        raise NoFormula("a period with a cycle")


def law_arguments(clock: Clock) -> list[Expr]:
    """What the numeric law is made from."""
    match law := symbolic.law_of(clock):
        case symbolic.Weibull():
            return [law.shape, law.scale]
        case symbolic.Hazard():
            return [x for x in (law.rate, law.cumulative(t)) if x is not None and not x.has(zoo)]
        case symbolic.General():
            return []
    return list(vars(law).values())


def law_code(module: Module, clock: Clock) -> str:
    law = type(symbolic.law_of(clock))
    if law is symbolic.General:
        return f"{module.helpers['Distribution']}({python_name(clock.name)})"
    prefix = "lambda t: " if law is symbolic.Hazard else ""
    arguments = (prefix + module.code(argument) for argument in law_arguments(clock))
    return f"{module.helpers[law.__name__]}({', '.join(arguments)})"


def integral_steps(
    module: Module, clocks: Mapping[str, Clock], exprs: Sequence[Expr], letter: str
) -> tuple[list[str], dict[Expr, Symbol], list[Expr]]:
    """Statements that compute the integrals in the expressions, their names, and what they use."""
    calls = sorted(set().union(*(x.atoms(Passage, Race) for x in exprs)), key=default_sort_key)
    names = {call: Symbol(f"{letter}_{n}") for n, call in enumerate(calls, 1)}
    lines: list[str] = []
    used: list[Expr] = []

    def law(symbol: Symbol) -> str:
        used.extend(law_arguments(clocks[symbol.name]))
        return law_code(module, clocks[symbol.name])

    passages = [call for call in calls if isinstance(call, Passage)]
    rates = {rate: None for call in passages for rate in call.args[1:] if not rate.is_Atom}
    # `fires` shares work between paths where a rate is the same object.
    spelled = {rate: f"{letter}_rate_{n}" for n, rate in enumerate(rates, 1)}
    lines += [f"{name} = {module.code(rate)}" for rate, name in spelled.items()]
    for clock in dict.fromkeys(call.args[0] for call in passages):
        own = [call for call in passages if call.args[0] == clock]
        paths = [_tuple([spelled.get(r) or module.code(r) for r in call.args[1:]]) for call in own]
        targets = _tuple([names[call].name for call in own])
        lines += listed(f"{targets} = {module.helpers['fires']}(", [law(clock), *paths], ")")
        used += [rate for call in own for rate in call.args[1:]]
    for rate, *rivals in dict.fromkeys(call.args[1:] for call in calls if isinstance(call, Race)):
        time, *wins = (str(names.get(Race(n, rate, *rivals), "_")) for n in range(-1, len(rivals)))
        head = f"{_tuple(wins)}, {time} = {module.helpers['race']}(["
        lines += listed(head, map(law, rivals), f"], {module.code(rate)})")
        used.append(rate)
    return lines, names, used


def _tuple(items: Sequence[str]) -> str:
    return f"({', '.join(items)}{',' * (len(items) == 1)})"

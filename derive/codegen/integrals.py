"""The kernel's integrals in generated code: calls of the numeric laws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import count

from sympy import Expr, Function, Lambda, S, Symbol, Tuple, default_sort_key, factorial

from derive.codegen.module import Module
from derive.codegen.printer import listed
from derive.errors import NoFormula
from derive.formula.numbers import without_cancellation
from derive.formula.variables import t
from derive.laws.base import Law
from derive.model.base import python_name
from derive.model.elements import Clock
from derive.model.graph import Model
from derive.runtime.laws.functions_of_age import FromSurvival
from derive.solver.kernel.chain import Amounts, Chain
from derive.solver.kernel.periods import Period
from derive.solver.kernel.process import Process

LONGEST_PASSAGE = 8  # rates; a longer period is quicker as a matrix
_RATES = S.NegativeOne  # stands where a clock would, for the rates


class Passage(Function):
    """`Passage(clock, *rates)`, computed by `fires`."""


class Race(Function):
    """`Race(n, rate, *clocks)`, computed by `race`: the n-th clock's chance, or for -1 the time."""


class OneAge(Function):
    """`OneAge(n, order, exits, links)`, computed by `at_one_age`: the n-th of its results."""


class Reached(Function):
    """`Reached(value, outflow, *stays)`, computed by `if_reached`."""


class Difference(Function):
    """`Difference(a, b)` of two moments, computed by `sound_difference` unless it cancels."""


class LastDifference(Difference):
    """The same where clocks overlap, computed by `last_difference`, which warns if it cancels."""


INTEGRALS = Passage, Race, OneAge


class NumericIntegrals:
    """Closed forms cancel where rates are close or small, so the runtime computes these.

    Raises `NoFormula` for what only the table solver can do.
    """

    def __init__(self, process: Process) -> None:
        self._laws = {clock.name: clock.law for clock in process.model.clocks}

    def passage(self, clock: str, rates: Sequence[Expr]) -> Expr:
        law = self._laws[clock]
        if len(rates) > LONGEST_PASSAGE:
            raise NoFormula("a long period")
        if list(rates) == [0]:
            return S.One
        if not any(rate != 0 for rate in rates) and (moment := _plain_moment(law, len(rates) - 1)):
            return moment / factorial(len(rates) - 1)
        return Passage(Symbol(clock), *sorted(rates, key=default_sort_key))

    def race(
        self, clocks: Sequence[str], rate: Expr, order: int = 0
    ) -> tuple[Mapping[str, Expr], Expr]:
        if order:
            raise NoFormula("the ages at which racing clocks fire")
        racing = {clock: self._laws[clock] for clock in clocks}
        if rate == 0 and (merged := racing[clocks[0]].first_of(racing)):
            return merged[1], merged[0].moment(1, S.Zero)
        if sum(law.is_general or bool(law.breaks) for law in racing.values()) > 1:
            raise NoFormula("which clocks can win depends on the values")
        symbols = [Symbol(clock) for clock in clocks]
        wins = {clock: Race(n, rate, *symbols) for n, clock in enumerate(clocks)}
        return wins, Race(-1, rate, *symbols)

    def cycle(self, period: Period, node: int, s: Expr, order: int = 0) -> tuple[Expr, Expr]:
        raise NoFormula("a period with a cycle")

    def chain(self, chain: Chain, order: int = 0) -> list[Amounts]:
        def named(clock: str | None) -> Expr:
            return Symbol(clock) if clock else _RATES

        exits = Tuple(*(Tuple(*((named(c), x) for c, x in each.items())) for each in chain.exits))
        links = Tuple(*((i, j, named(c), x) for i, j, c, x in chain.links))
        place = count()
        return [{c: OneAge(next(place), order, exits, links) for c in each} for each in chain.exits]


def _plain_moment(law: Law, order: int) -> Expr | None:
    """E[X^order] in closed form, unless it may be infinite."""
    moment = None if law.is_general else law.moment(order, S.Zero)
    return None if moment is None or moment.has(S.Infinity) else moment


def law_arguments(clock: Clock) -> Sequence[Expr]:
    """What the numeric law is made from."""
    return clock.law.numeric()[1]


def law_code(module: Module, clock: Clock, endless: bool = True) -> str:
    """The code that makes a clock's numeric law. With `endless`, an argument may be infinite."""
    numeric, arguments = clock.law.numeric()
    if any(allowed.of_age for _, allowed in clock.law.ranged()):
        arguments = [
            Lambda(t, module.guard(without_cancellation(x.expr))) if isinstance(x, Lambda) else x
            for x in arguments
        ]
    name = module.helpers[f"{numeric.__module__}.{numeric.__name__}"]
    items = list(map(module.code, arguments))
    if numeric is FromSurvival and not clock.law.breaks and _ages_on(module, clock):
        items.append(f"late_rate={module.code(Lambda(t, clock.law.late_hazard(t)))}")
    code = f"{name}({', '.join(items)})"
    used = (module.model.in_parameters(x).free_symbols for x in arguments)
    if endless and any(python_name(x.name) in module.endless for each in used for x in each):
        return f"{module.helpers['or_never']}({code})"
    return code


def _ages_on(module: Module, clock: Clock) -> bool:
    transitions = module.model.transitions if isinstance(module.model, Model) else ()
    return any(x.keep_age and x.clock == clock.name for x in transitions)


def integral_steps(
    module: Module, exprs: Sequence[Expr], letter: str
) -> tuple[list[str], dict[Expr, Symbol], list[Expr]]:
    """Statements that compute the integrals in the expressions, their names, and what they use."""
    pending = sorted(set().union(*(x.atoms(*INTEGRALS) for x in exprs)), key=default_sort_key)
    names = {call: Symbol(f"{letter}_{n}") for n, call in enumerate(pending, 1)}
    lines: list[str] = []
    used: list[Expr] = []
    while pending:
        # The integrals of a pause are among the rates of the clock that waits, so they come first.
        ready = [
            call
            for call in pending
            if not any(x.has(*pending) for x in call.args if x.has(*INTEGRALS))
        ]
        calls = {call.func(*(x.xreplace(names) for x in call.args)): names[call] for call in ready}
        more, needs = _calls(module, calls, letter)
        lines, used = lines + more, used + needs
        pending = [call for call in pending if call not in ready]
    return lines, names, used


def _calls(
    module: Module, names: Mapping[Expr, Symbol], letter: str
) -> tuple[list[str], list[Expr]]:
    calls = list(names)
    clocks = {clock.name: clock for clock in module.model.clocks}
    lines: list[str] = []
    used: list[Expr] = []

    def law(symbol: Symbol) -> str:
        used.extend(law_arguments(clocks[symbol.name]))
        return law_code(module, clocks[symbol.name], endless=False)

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
    for order, exits, links in dict.fromkeys(x.args[1:] for x in calls if isinstance(x, OneAge)):
        places = [clock for each in exits for clock, _ in each]
        rivals = [clock for clock, _ in exits[0] if clock != _RATES]
        key = {_RATES: "None"} | {clock: str(n) for n, clock in enumerate(rivals)}
        used += [*(x for each in exits for _, x in each), *(link[3] for link in links)]
        rows = (", ".join(f"{key[c]}: {module.code(x)}" for c, x in each) for each in exits)
        lines += listed("_laws = [", map(law, rivals), "]")
        lines += listed("_exits = [", (f"{{{row}}}" for row in rows), "]")
        lines += listed(
            "_links = [", (f"({i}, {j}, {key[c]}, {module.code(x)})" for i, j, c, x in links), "]"
        )
        found = (str(names.get(OneAge(n, order, exits, links), "_")) for n in range(len(places)))
        items = ", ".join(["_laws", "_exits", "_links", *[f"order={order}"] * int(order)])
        lines += listed("[", found, f"] = {module.helpers['at_one_age']}({items})")
    return lines, used


def _tuple(items: Sequence[str]) -> str:
    return f"({', '.join(items)}{',' * (len(items) == 1)})"

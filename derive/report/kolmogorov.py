"""The derivation by Kolmogorov's equations and their Laplace transforms."""

from __future__ import annotations

from functools import partial

from sympy import Symbol

from derive.formula.equation import Equation
from derive.formula.looks import Signs
from derive.formula.operators import LimitAt
from derive.formula.variables import s, t
from derive.model.kinds import AVAILABILITY
from derive.report.balance import MOST_STATES, Balance
from derive.report.document import Equations, Facts
from derive.report.formulas import Formulas


def equations(formulas: Formulas) -> Facts | None:
    """The facts of `kolmogorov.txt.j2`."""
    if formulas.method != "kolmogorov":
        return None
    reduced = formulas.model.method == "supplementary"
    return balance_facts(Balance(formulas.symbols)) | dict(reduced=reduced)


def balance_facts(balance: Balance) -> Facts:
    """The equations of all states: in time, at the start, and transformed."""
    return dict(
        P_i=balance.generic,
        start=balance.symbols.state(balance.symbols.model.initial),
        equations=balance.block("differential-equations", partial(balance.equation, at=t)),
        initial_conditions=balance.block("initial-conditions", balance.initial, compact=True),
        transformed=balance.block("transformed-equations", partial(balance.equation, at=s)),
    )


def solution(formulas: Formulas) -> Facts | None:
    """The facts of `solution.txt.j2`: the transforms of the probabilities, and their limits."""
    if formulas.method == "regenerative":
        return None
    symbols, balance = formulas.symbols, Balance(formulas.symbols)
    each = formulas.chosen_terms
    rows = [
        Equation(symbols.result(symbols.measure_of(term), "laplace"), balance.term(term, s))
        for term in (each if len(balance.nodes) <= MOST_STATES else ())
    ]
    probability = symbols.function("P*:any", symbols.transformed(balance.letter, "i"), s)
    measure = symbols.result(AVAILABILITY.name, "laplace")
    transform = partial(balance.probability, at=s)
    return dict(
        transforms=formulas.states(transform, transform=True),
        measures=Equations("measure-transforms", rows) if rows else None,
        counts=any(term.kind != "fraction" for term in each),
        limit=Signs(balance.generic, " = ", LimitAt(s * probability, s, 0)),
        long_run=formulas.states(balance.limit, transform=False),
        example=Equation(Symbol(AVAILABILITY.name), LimitAt(s * measure, s, 0)),
    )

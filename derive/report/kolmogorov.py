"""The derivation by Kolmogorov's equations and their Laplace transforms."""

from __future__ import annotations

from sympy import Add, S, Symbol

from derive.emit.latex.document import Block, Equation, Equations, Math, Paragraph, Section
from derive.emit.operators import LimitAt
from derive.model.base import s, t
from derive.model.functions import STATES
from derive.model.measures import terms
from derive.report.balance import MOST_STATES, Balance
from derive.report.formulas import Formulas
from derive.report.symbols import Symbols


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    balance = Balance(symbols)
    explain_probabilities(balance)
    in_time = balance.block("differential-equations", lambda i: balance.equation(i, t))
    initial = balance.block(
        "initial-conditions",
        lambda i: Equation(
            balance.probability(i, t).subs(t, 0), S(int(i == symbols.process.initial))
        ),
        compact=True,
    )
    return [
        Section("Kolmogorov equations"),
        Section("Differential equations", 2),
        Paragraph(
            "Every rate is constant, so the system is a Markov process. The probability of a state "
            "falls with the rates out of it and rises with the flow into it:"
        ),
        in_time,
        Paragraph("The system starts in ", symbols.state(symbols.model.initial), ", so that"),
        initial,
        Section("Laplace transforms", 2),
        Paragraph("With these initial conditions, the Laplace transforms of the equations are"),
        balance.block("transformed-equations", lambda i: balance.equation(i, s)),
        *solution(balance, formulas),
        *measures(balance),
        Section("Time to failure", 2),
        *until_failure(symbols),
    ]


def explain_probabilities(balance: Balance) -> None:
    symbols, letter = balance.symbols, balance.letter
    symbols.explain(
        Math(f"{letter}_i(t)"), "probability of the state ", Math("i"), " at the time ", t
    )
    symbols.explain(Math(f"{letter}_i"), "its limit in the long run")


def solution(balance: Balance, formulas: Formulas) -> list[Block]:
    """The transforms of the state probabilities, and their limits."""
    letter = balance.letter
    transform = balance.symbols.transformed(letter, "i")
    limit = Math(rf"{letter}_i = \lim_{{s \to 0}} s {transform}(s)")
    return [
        *formulas.by_state(
            f"{STATES}_laplace", lambda i: balance.probability(i, s), True, "Their solution is"
        ),
        Section("The long run", 2),
        *formulas.by_state(
            STATES,
            balance.limit,
            True,
            "By Abel’s theorem the long-run probabilities are ",
            limit,
            ", which are",
        ),
    ]


def measures(balance: Balance) -> list[Block]:
    """Each share of time and each count, in the state probabilities."""
    symbols = balance.symbols
    if len(balance.nodes) > MOST_STATES:
        return []
    each = {symbols.measure_of(term): term for term in terms(symbols.model).values()}
    rows = [
        Equation(symbols.result(x, "laplace"), balance.term(term, s)) for x, term in each.items()
    ]
    counted = any(term.kind != "fraction" for term in each.values())
    long_run = LimitAt(s * symbols.result("availability", "laplace"), s, 0)
    return [
        Paragraph(
            "A share of time is the sum of the probabilities of its states",
            ", and a count has the rate of the transitions that it counts" * counted,
            ". In transforms,",
        ),
        Equations("measure-transforms", rows),
        Paragraph(
            "The long-run value of each is a limit of the same kind, such as ",
            Equation(Symbol("availability"), long_run),
            ".",
        ),
    ]


def until_failure(symbols: Symbols) -> list[Block]:
    balance = Balance(symbols, until_failure=True)
    if not balance.nodes:
        return [Paragraph("The system starts in a failed state, so its reliability is 0.")]
    equations = balance.block("reliability-equations", lambda i: balance.equation(i, s))
    return [
        Paragraph(*absorbing(balance), "The transformed equations become"),
        equations,
        *reliability(balance),
    ]


def absorbing(balance: Balance) -> list:
    name = Math(f"{balance.letter}_i(t)")
    balance.symbols.explain(
        name, "probability of the state ", Math("i"), " at ", t, ", with no failure so far"
    )
    return [
        "For reliability, a failed state is never left. Let ",
        name,
        " be the probability that the system is in the state ",
        Math("i"),
        " at the time ",
        t,
        " and has not yet failed. ",
    ]


def reliability(balance: Balance) -> list[Block]:
    transform = balance.symbols.result("reliability", "laplace")
    rows = [Equation(Symbol("mtsf"), LimitAt(transform, s, 0))]
    if len(balance.nodes) > MOST_STATES:
        lead = Paragraph("The sum of these transforms is ", transform, ", and")
    else:
        lead = Paragraph(
            "Reliability is the sum of these probabilities, and its integral is the MTSF:"
        )
        rows.insert(
            0, Equation(transform, Add(*(balance.probability(i, s) for i in balance.nodes)))
        )
    return [lead, Equations("reliability-sum", rows)]

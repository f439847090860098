"""The derivation by Kolmogorov's equations and their Laplace transforms."""

from __future__ import annotations

from sympy import Add, S, Symbol

from derive.formula.equation import Equation
from derive.formula.operators import LimitAt
from derive.formula.variables import s, t
from derive.model.kinds import STATES
from derive.model.measures import terms
from derive.report.balance import MOST_STATES, Balance
from derive.report.document import Block, Equations, Inline, Section
from derive.report.formulas import Formulas
from derive.report.prose import say, text
from derive.report.symbols import Symbols


def sections(symbols: Symbols, formulas: Formulas) -> list[Block]:
    balance = Balance(symbols)
    balance.explain()

    def initial(node: int) -> Equation:
        value = S.One if node == symbols.process.initial else S.Zero
        return Equation(balance.probability(node, t).subs(t, 0), value)

    return [
        Section("Kolmogorov equations"),
        Section("Differential equations", 2),
        say(
            "Every rate is constant, so the system is a Markov process. Let "
            f"${balance.letter}_i(t)$ be the probability of the state $i$ at the time $t$. It "
            "falls with the flow out of the state and rises with the flow into it:"
        ),
        balance.block("differential-equations", lambda i: balance.equation(i, t)),
        say("The system starts in @, so that", symbols.state(symbols.model.initial)),
        balance.block("initial-conditions", initial, compact=True),
        Section("Laplace transforms", 2),
        say("With these initial conditions, the Laplace transforms of the equations are"),
        balance.block("transformed-equations", lambda i: balance.equation(i, s)),
        *solution(balance, formulas),
        Section("Time to failure", 2),
        *until_failure(symbols),
    ]


def solution(balance: Balance, formulas: Formulas) -> list[Block]:
    """The transforms of the state probabilities and of the measures, and their limits."""
    symbols, letter = balance.symbols, balance.letter
    limit = rf"{letter}_i = \lim_{{s \to 0}} s {symbols.transformed(letter, 'i')}(s)"
    abel = text(f"By Abel’s theorem, the long-run probabilities ${limit}$ are")
    measure = LimitAt(s * symbols.result("availability", "laplace"), s, 0)
    return [
        *formulas.by_state(
            f"{STATES.name}_laplace", lambda i: balance.probability(i, s), True, "The solution is"
        ),
        *_measures(balance),
        Section("The long run", 2),
        *formulas.by_state(STATES.name, balance.limit, True, abel),
        say(
            "The long-run value of each measure is a limit of the same kind, such as @.",
            Equation(Symbol("availability"), measure),
        ),
    ]


def _measures(balance: Balance) -> list[Block]:
    """Each share of time and each count, in the state probabilities."""
    symbols = balance.symbols
    if len(balance.nodes) > MOST_STATES:
        return []
    each = terms(symbols.model).values()
    rows = [
        Equation(symbols.result(symbols.measure_of(term), "laplace"), balance.term(term, s))
        for term in each
    ]
    lead = "A share of time is the sum of the probabilities of its states"
    if any(term.kind != "fraction" for term in each):
        lead += ", and a count grows with the flow along the transitions that it counts"
    return [say(f"{lead}. In transforms,"), Equations("measure-transforms", rows)]


def until_failure(symbols: Symbols) -> list[Block]:
    balance = Balance(symbols, until_failure=True)
    if not balance.nodes:
        return [say("The system starts in a failed state, so its reliability is 0.")]
    return [
        say("@ The transformed equations become", absorbing(balance)),
        balance.block("reliability-equations", lambda i: balance.equation(i, s)),
        *reliability(balance),
    ]


def absorbing(balance: Balance) -> list[Inline]:
    name = f"{balance.letter}_i(t)"
    balance.symbols.explain(name, "probability of the state $i$ at $t$, with no failure so far")
    return text(
        f"For the reliability, the failed states are made absorbing. Let ${name}$ be the "
        "probability that the system is in the state $i$ at the time $t$ and has not yet failed."
    )


def reliability(balance: Balance) -> list[Block]:
    transform = balance.symbols.result("reliability", "laplace")
    rows = [Equation(Symbol("mtsf"), LimitAt(transform, s, 0))]
    if len(balance.nodes) > MOST_STATES:
        lead = say("The sum of these transforms is @, and", transform)
    else:
        lead = say("The reliability is the sum of these probabilities, and the MTSF its integral:")
        total = Add(*(balance.probability(i, s) for i in balance.nodes))
        rows.insert(0, Equation(transform, total))
    return [lead, Equations("reliability-sum", rows)]

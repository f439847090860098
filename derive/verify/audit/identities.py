"""Identities that the results of every graph model obey."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mpmath import mp
from sympy import Rational

from derive.formula.numbers import put_in
from derive.model.elements import Measure, Term
from derive.model.functions import Function
from derive.model.kinds import AVAILABILITY, MTSF, RELIABILITY, STATES, Kind
from derive.solution import solve
from derive.verify.audit import points
from derive.verify.audit.findings import Finding, NoValue, Subject, Topic, by_key, compared, worst
from derive.verify.audit.points import Point
from derive.verify.audit.reference import has_integrals

TOLERANCE = 1e-9
MOST_CLOCK_EDGES = 100


def identities(subject: Subject, places: list[Point]) -> Topic:
    checks = {
        "the state probabilities sum to 1": _total(subject, places),
        "the flow into each state is the flow out of it": _balance(subject, places),
        "s A*(s) tends to the availability": _limit(subject, places, AVAILABILITY, AVAILABILITY, 1),
        "R*(s) tends to the MTSF": _limit(subject, places, RELIABILITY, MTSF, 0),
    }
    found = (
        worst(what, (replace(x, what=f"{what}: {x.what}") for x in findings))
        for what, findings in checks.items()
    )
    return Topic("Identities", tuple(found), ("found", "expected"))


def _probabilities(subject: Subject, point: Point) -> dict[str, Any]:
    if not subject.small or subject.numeric(STATES.name):
        return subject.code(STATES.name, point)
    code, formulas = subject.code(STATES.name, point), by_key(subject.solution.formula(STATES.name))
    return {
        state: subject.exact(formulas[f"[{state}]"], point, like) for state, like in code.items()
    }


def _total(subject: Subject, places: list[Point]) -> Iterator[Finding]:
    for point in places:
        total = mp.fsum(_probabilities(subject, point).values())
        yield compared(points.described(point), total, 1, TOLERANCE)


def _balance(subject: Subject, places: list[Point]) -> Iterator[Finding]:
    """Compare the flows into and out of each state. A clock's flow is derived as a measure."""
    model = subject.graph
    clocked = [k for k, move in enumerate(model.transitions) if move.clock]
    if len(clocked) > MOST_CLOCK_EDGES:
        raise NoValue(f"clocks fire over {MOST_CLOCK_EDGES} transitions")
    taken = [p.name for p in (*model.parameters, *model.definitions)]
    taken += [clock.name for clock in model.clocks]
    prefix = "flow" + "x" * max(map(len, taken), default=0)
    terms = {k: Term("frequency", f"{prefix}{k}", transitions=frozenset([k])) for k in clocked}
    measures = tuple(Measure(term.name, term.symbol) for term in terms.values())
    if terms:
        flows = Subject(solve(replace(model, measures=measures, terms=tuple(terms.values()))))
        flows.module = flows.solution.functions_for([measure.name for measure in measures])
    tolerance = subject.tolerance(STATES.name, 10 * TOLERANCE)
    for point in places:
        values, shares = points.at(model, point).values(), _probabilities(subject, point)
        into, out = dict.fromkeys(shares, 0.0), dict.fromkeys(shares, 0.0)
        for k, move in enumerate(model.transitions):
            if move.clock:
                flow = flows.code(terms[k].name, point)
            else:
                flow = float(shares[move.source]) * float(put_in(move.weight, values))
            out[move.source] += flow
            into[move.target] += flow
        for state in shares:
            what = f"{state}, {points.described(point)}"
            yield compared(what, into[state], out[state], tolerance, 1e-280)


def _limit(
    subject: Subject, places: list[Point], in_time: Kind, long_run: Kind, power: int
) -> Iterator[Finding]:
    """As s goes to 0, s^power times the transform of one result must tend to the other."""
    transform, limit = Function(in_time, "laplace").name, long_run.name
    numeric, tolerance = subject.numeric(limit), subject.tolerance(limit, TOLERANCE)
    # Each s needs its own integrals. The code is quicker, and is held against the formula anyway.
    by_code = numeric or has_integrals(subject.solution.single(transform))
    for point in places:
        expected = subject.code(limit, point)
        if not numeric:
            expected = subject.exact(subject.solution.single(limit), point, expected)
        # How small s must be depends on how slow the model is.
        for digits in (20, 60, 250):
            s, tiny = Rational(1, 10**digits), mp.mpf(10) ** -digits
            if by_code:
                found = subject.code(transform, point, float(s)).real * tiny**power
            else:
                like, formula = expected / tiny**power, subject.solution.single(transform)
                found = subject.exact(formula, point | {"s": s}, like) * tiny**power
            if mp.isinf(expected) and found > tiny**-0.75 or not expected and found < tiny**0.5:
                found = expected
            finding = compared(points.described(point), found, expected, tolerance)
            if finding.verdict == "agrees":
                break
        yield finding

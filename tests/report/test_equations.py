"""The printed equations are true: with the solution put in, their two sides agree.

The expressions are those of the narrow column, after whatever was too wide has been named.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import sympy
from sympy import Symbol
from sympy.core.function import AppliedUndef

import derive
from derive.formula.operators import Convolution, Differential, InOrder, Stieltjes
from derive.formula.variables import s, t
from derive.model.base import python_name
from derive.model.functions import functions
from derive.model.kinds import STATES
from derive.report.contents import document
from derive.report.document import Equations
from derive.report.latex.writer import fitted
from derive.report.methods import presented
from tests.report import models
from tests.report.numeric import AGES, WEIGHTS, Numbers

S, T, AGE = 0.6, 0.8, 0.7
_OWN = {"busy": models.BUSY, "cycle": models.CYCLE, "phases": models.PHASES, "eight": models.EIGHT}
KOLMOGOROV = [("degrading_units", "kolmogorov"), ("plate_plant", "kolmogorov")]
SUPPLEMENTARY = [
    (x, "supplementary") for x in ("auto_unit", "cold_standby", "busy", "cycle", "phases")
]
REGENERATIVE = [
    (x, "regenerative") for x in ("plate_plant", "hinges", "busy", "cycle", "phases", "eight")
]


class Printed:
    def __init__(self, name, method):
        model = derive.load(_OWN[name]) if name in _OWN else models.moderate(name)
        self.model = replace(model, method=method, studies=(), published=())
        self.solution = derive.solve(self.model)
        self.process = presented(self.model)[0]
        report = document(self.solution)
        blocks = [x for x in report.blocks if isinstance(x, Equations)]
        self.parts = {x.part: fitted(x, report, columns=2) for x in blocks}
        self.results = [x.part for x in blocks if x.result]

    def numbers(self, part, known=()):
        return Numbers(self.model, {s: S, t: T, **dict(known)}, self.parts[part].where)

    def rows(self, part):
        return self.parts[part].rows if part in self.parts else ()

    def values(self, part, known=()):
        numbers = self.numbers(part, known) if self.rows(part) else None
        return {row.left: numbers(row.right) for row in self.rows(part)}

    def assert_holds(self, part, known):
        numbers = self.numbers(part, known)
        for row in self.rows(part):
            assert numbers(row.left) == pytest.approx(numbers(row.right), rel=1e-6, abs=1e-9), row

    def solve(self, part, equations, unknowns):
        """The solution of equations that are linear in the unknowns."""

        def residuals(point):
            numbers = self.numbers(part, zip(unknowns, point, strict=True))
            return np.array([numbers(equation) for equation in equations])

        constant = residuals(np.zeros(len(unknowns)))
        matrix = np.array([residuals(unit) - constant for unit in np.eye(len(unknowns))]).T
        return dict(zip(unknowns, np.linalg.solve(matrix, -constant), strict=True))

    def solve_rows(self, part):
        equations = [row.left - row.right for row in self.rows(part)]
        found = {x for e in equations for x in e.atoms(AppliedUndef) if x.name.startswith("P")}
        return self.solve(part, equations, sorted(found, key=str))

    def value(self, name, *first):
        return getattr(self.solution.functions, python_name(name))(*first)


printed = cache(Printed)


def transforms(report):
    """The transform of each probability and density, by the name of its function."""
    timed = "reduced-equations" in report.parts
    known = report.solve_rows("reduced-equations" if timed else "transformed-equations")
    known |= report.values("integrated-densities", known) if timed else {}
    densities = {row.left.name: row for row in report.rows("densities")}

    def transform(whole):
        def value(*arguments):
            if len(arguments) == 1:
                return known[whole]
            row = densities[whole.name]
            return report.numbers("densities", known)(row.right, {row.left.args[0]: arguments[0]})

        return value

    return {x.name: transform(x) for x in known if len(x.args) == 1}


def hazards(report):
    law = Numbers(report.model).law
    return {f"Hazard:{c}": lambda x, c=c: np.divide(*law(c, x)) for c in report.process.clocks}


@pytest.mark.parametrize("case", KOLMOGOROV + SUPPLEMENTARY, ids="-".join)
def test_the_printed_solution_satisfies_the_transformed_equations(case):
    report = printed(*case)
    known = transforms(report) | hazards(report) | {Symbol("x"): AGE}
    solution = f"{STATES.name}_laplace" + "-general" * (case in SUPPLEMENTARY)
    assert len(report.rows("transformed-equations")) == len(report.process.nodes)
    assert len(report.rows(solution)) == len(report.model.states)
    for part in (solution, "transformed-equations"):
        report.assert_holds(part, known)
    if case in SUPPLEMENTARY:
        for part in ("transformed-boundary", "integrated-densities", "clock-transforms"):
            report.assert_holds(part, known)
    for left, value in report.values("measure-transforms", known).items():
        if (name := left.name.replace(":", "_")) in functions(report.model):
            assert value == pytest.approx(report.value(name, S), rel=1e-7)


@pytest.mark.parametrize("case", KOLMOGOROV + SUPPLEMENTARY, ids="-".join)
def test_the_equations_in_time_have_that_solution(case):
    """With e^(st) P*(s) in place of P(t), an equation is left with e^(st) P(0)."""
    report = printed(*case)
    known = hazards(report) | {Symbol("x"): AGE, "Dirac:delta": lambda x: 1.0}
    for name, f in transforms(report).items():
        known[name.replace("*", "")] = lambda *x, f=f: np.exp(S * x[-1]) * f(*x)
    starts = report.values("initial-conditions", known)
    assert sorted(starts.values()) == [0] * (len(starts) - 1) + [1]
    timed = {left.name: value for left, value in starts.items() if len(left.args) == 2}
    expected = {
        "differential-equations": [0 if x.name in timed else value for x, value in starts.items()],
        "boundary-conditions": list(timed.values()),
    }
    for part, values in expected.items():
        numbers = report.numbers(part, known) if values else None
        left = [numbers(row.left - row.right) / np.exp(S * T) for row in report.rows(part)]
        assert left == pytest.approx(values, abs=1e-7)


def test_kolmogorovs_equations_hold_for_the_probabilities_in_time():
    report = printed("degrading_units", "kolmogorov")
    known = {
        f"P:{i}": lambda t, state=node.state: report.value(f"{STATES.name}_at", t)[state]
        for i, node in enumerate(report.process.nodes)
    }
    report.assert_holds("differential-equations", known)
    report.assert_holds("initial-conditions", known)


@pytest.mark.parametrize("case", KOLMOGOROV + SUPPLEMENTARY, ids="-".join)
def test_the_equations_until_failure_give_the_reliability(case):
    report = printed(*case)
    known = report.solve_rows("reliability-equations")
    known |= report.values("reliability-probabilities", known)
    total = report.numbers("reliability-sum", known)(report.rows("reliability-sum")[0].right)
    assert total == pytest.approx(report.value("reliability_laplace", S), rel=1e-7)


def densities(report):
    """Each dQ/dt on the grid of ages, by the step's name."""
    numbers = report.numbers("kernel")
    return {
        row.left.args[0].name[2:]: numbers(row.right, {t: AGES}) for row in report.rows("kernel")
    }


def kernel(report):
    return report.values("sojourn-times", _times(report)) | report.values(
        "transition-probabilities"
    )


def _times(report):
    numbers = report.numbers("sojourn-times")
    rows = report.rows("sojourn-times")
    return {row.left: numbers(row.right) for row in rows if not row.left.name.endswith("'")}


@pytest.mark.parametrize("case", REGENERATIVE, ids="-".join)
def test_probabilities_and_mean_times_are_the_integrals_of_the_kernel(case):
    report = printed(*case)
    known = kernel(report)
    for step, density in densities(report).items():
        assert known[Symbol(f"p:{step}")] == pytest.approx(density @ WEIGHTS, rel=1e-6)
        known[Symbol(f"m:{step}")] = density @ (AGES * WEIGHTS)
    particular = ["transition-probabilities-particular", "sojourn-times-particular"]
    for part in ["probability-sums", "contributions", "contribution-sums"]:
        assert report.rows(part)
        report.assert_holds(part, known)
    if case[0] not in ("hinges", "eight"):  # in these, no clock runs on into a failed state
        report.assert_holds("probability-sums-until-failure", known)
    for part in particular if report.model.clocks else ():
        report.assert_holds(part, known)


@pytest.mark.parametrize("case", REGENERATIVE, ids="-".join)
def test_the_recursive_relations_give_each_transform(case):
    report = printed(*case)
    discount = np.exp(-S * AGES) * WEIGHTS
    steps = {f"{q}:{step}": x @ discount for step, x in densities(report).items() for q in "qQ"}
    measures = [part[: -len("-relations")] for part in report.parts if part.endswith("-relations")]
    assert {"mtsf", "availability"} <= set(measures)
    for measure in set(measures) & functions(report.model).keys():
        part = f"{measure}-relations"
        numbers = report.numbers(part)
        relations = [row for row in report.rows(part) if not isinstance(row.left, Differential)]
        firsts = [*report.parts[part].where, *(x for x in report.rows(part) if x not in relations)]
        known = steps | {
            name.name: numbers(row.right, {t: AGES}) @ discount
            for row in firsts
            for name in row.left.atoms(AppliedUndef)
        }

        def transformed(expr, known=known):
            expr = expr.replace(Convolution, sympy.Mul).replace(Stieltjes, sympy.Mul)
            expr = expr.replace(InOrder, sympy.Add)
            return expr.xreplace(
                {x: known[x.name] for x in expr.atoms(AppliedUndef) if x.name in known}
            )

        equations = [transformed(row.left - row.right) for row in relations]
        solved = report.solve(part, equations, [row.left for row in relations])
        (first,) = (v for x, v in solved.items() if x.name.endswith(f":{report.process.initial}"))
        if measure == "mtsf":
            measure, first = "reliability", (1 - first) / S
        assert first == pytest.approx(report.value(f"{measure}_laplace", S), rel=1e-6), measure


@pytest.mark.parametrize("case", REGENERATIVE, ids="-".join)
def test_each_quotient_is_its_measure(case):
    report = printed(*case)
    known = kernel(report)
    for part in {"visits", "mtsf-visits"} & report.parts.keys():
        rows = report.rows(part)
        unknowns = [row.left for row in rows]
        known |= report.solve(part, [(x.left - x.right).xreplace(known) for x in rows], unknowns)
    measures = [part[: -len("-kernel")] for part in report.parts if part.endswith("-kernel")]
    assert {"mtsf", "availability", "unavailability"} <= set(measures)
    for measure in set(measures) & functions(report.model).keys() - {STATES.name}:
        (value,) = report.values(f"{measure}-kernel", known).values()
        assert value == pytest.approx(report.value(measure), rel=1e-6), measure
    shares = report.values(f"{STATES.name}-kernel", known)
    for node, state in enumerate(x.state for x in report.process.nodes):
        shares[state] = shares.get(state, 0) + shares.pop(Symbol(f"P:{node}:limit"))
    assert shares == pytest.approx(report.value(STATES.name), rel=1e-6)


@pytest.mark.parametrize("case", KOLMOGOROV + SUPPLEMENTARY[:2] + REGENERATIVE, ids="-".join)
def test_each_result_is_the_value_of_its_function(case):
    report = printed(*case)
    assert {"mtsf", "availability", "reliability_laplace", STATES.name} <= set(report.results)
    for part in report.results:
        function = functions(report.model)[part.partition("-")[0]]
        first = {"t": [T], "s": [S], None: []}[function.variable]
        expected = report.value(function.name, *first)
        values = report.values(part)
        if function.gradient:
            expected = [expected[python_name(left.variables[0].name)] for left in values]
        else:
            expected = list(expected.values()) if function.measure == STATES.name else [expected]
        assert list(values.values()) == pytest.approx(expected, rel=1e-6, abs=1e-12), part


def test_with_supplementary_variables_an_erlang_life_keeps_its_general_parts():
    assert {"mtsf-general", "availability-general"} <= printed(
        "phases", "supplementary"
    ).parts.keys()

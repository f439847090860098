"""The paper that is read: each symbol has one meaning, and with it each equation is true."""

import re
from collections import defaultdict
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from scipy.linalg import expm
from sympy import Add, Derivative, Float, Integral, S, Symbol, count_ops, log, solve
from sympy.core.function import AppliedUndef

import derive
from derive.formula.digits import rounded
from derive.formula.equation import Equation
from derive.formula.latex.printer import LatexPrinter
from derive.formula.operators import Entry
from derive.formula.transforms import Density, Distribution, Mean, Survival, Transform
from derive.formula.variables import s, t
from derive.model.base import python_name
from derive.model.functions import functions
from derive.report import files
from derive.report.contents import document
from derive.report.document import Equations, Remark
from derive.report.latex.writer import fitted
from derive.report.naming import paper
from derive.templating import Templates
from tests.reference import RandomModel
from tests.report import models
from tests.report.numeric import Numbers

SHIPPED = sorted(path.stem for path in models.FOLDER.glob("*.yaml"))
PAPERS = ["auto_unit", "cold_standby", "degrading_units", "hinges", "plate_plant"]
OWN = {"busy": models.BUSY, "cycle": models.CYCLE, "eight": models.EIGHT, "classes": models.CLASSES}
_PROBABILITIES = "transition-probabilities"
METHODS = ["regenerative", "supplementary"]
QUICK = 0, 1, 3


def slow(*cases):
    return [pytest.param(case, marks=pytest.mark.slow) for case in cases]


def random_model(seed):
    model = RandomModel(seed, ["erlang"] * (seed % 3 > 0), connected=seed % 5 > 0)
    return replace(derive.load(model.as_dict()), method=METHODS[seed % 2])


@cache
def printed(case):
    if isinstance(case, int):
        model = random_model(case)
    elif case in OWN or case == "awkward":
        model = derive.load(OWN.get(case, models.AWKWARD))
    else:
        model = models.moderate(case) if case in PAPERS else models.paper(case).model
    solution = derive.solve(replace(model, studies=(), published=()))
    return solution, as_paper(solution)


def as_paper(solution):
    report = document(solution)
    return paper(report, partial(fitted, document=report))


def blocks(report):
    return [block for block in report.blocks if isinstance(block, Equations)]


def names(expr):
    laws = Density, Distribution, Mean, Survival, Transform
    functions = {x.name for x in S(expr).atoms(AppliedUndef) if not isinstance(x, laws)}
    return functions | {x.name for x in S(expr).atoms(Symbol) if not x.is_Dummy}


def assert_one_meaning(model, report):
    printer = LatexPrinter(report.notation)
    explained = {
        "s",
        "t",
        *model.names,
        *functions(model),
        *(symbol.name for symbol in report.notation.looks),
    }
    # The text explains the symbols of a likelihood.
    said = (x for block in report.blocks for x in getattr(block, "text", ()) if model.records)
    pieces = (y for x in said for y in getattr(x, "items", getattr(x, "sides", [x])))
    explained |= {x.name for x in pieces if isinstance(x, Symbol)}
    likelihoods = (x for x in blocks(report) if x.part.startswith("likelihood"))
    explained.update(*(names(x.rows[0].left) for x in likelihoods))
    defined, meanings = set(), defaultdict(set)
    for block in blocks(report):
        for left in block.where:
            if not isinstance(left, Entry):
                assert left.name not in defined, (block.part, left)
        defined |= {(x.args[0] if isinstance(x, Entry) else x).name for x in block.where}
        sides = [*(x for row in block.rows for x in row.sides), *block.where.values()]
        bound = {x.name for side in sides for i in S(side).atoms(Integral) for x in i.variables}
        used = set().union(*map(names, sides)) - bound
        assert used <= defined | explained | {"x", "i", "j"}, (
            block.part,
            used - defined - explained,
        )
        for name in used - {"x", "i", "j"}:
            # P_0(t) and its limit P_0 are one symbol, and so are A(t) and A.
            meanings[printer.name(name)].add(re.sub(r":(limit|at)$", "", name))
    assert {look: found for look, found in meanings.items() if len(found) > 1} == {}
    for letter in report.sides:
        numbers = [int(x.split("_")[1]) for x in defined if x.split("_")[0] == letter]
        assert sorted(numbers) == list(range(1, len(numbers) + 1))


@pytest.mark.parametrize("case", [*PAPERS, "busy", "classes", "awkward", *QUICK])
def test_a_symbol_has_one_meaning(case):
    solution, report = printed(case)
    assert_one_meaning(solution.model, report)


@pytest.mark.slow
@pytest.mark.parametrize(
    "case", [*(x for x in SHIPPED if x not in PAPERS), "cycle", "eight", *range(4, 20)]
)
def test_a_symbol_has_one_meaning_in_further_models(case):
    solution, report = printed(case)
    if solution.model.states:
        assert_one_meaning(solution.model, report)
    else:  # a replacement model explains its letters in the text
        defined = [left for block in blocks(report) for left in block.where]
        assert len(defined) == len(set(defined))


def read(solution, report):
    """Yield each row that states a result, with what a reader has been given by then."""
    model, where = solution.model, {}
    for block in blocks(report):
        where |= block.where
        for row in block.rows:
            if row.left.is_Symbol and row.left.name.startswith(("p:", "mu:")):
                where[row.left] = row.right
        if block.part in ("visits", "mtsf-visits") and block.rows[0].left.name != "visits":
            where |= solved(model, block, where)
        known = [Equation(*pair) for pair in where.items()]
        yield from ((block, row, Numbers(model, {s: 0.6, t: 0.8}, known)) for row in block.rows)


def solved(model, block, where):
    """The visits, where the paper gives them by their equations."""
    numbers = Numbers(model, {}, [Equation(*pair) for pair in where.items()])
    unknown = [row.left for row in block.rows]
    sides = [row.left - row.right for row in block.rows]
    values = {x: numbers(x) for side in sides for x in side.free_symbols if x not in unknown}
    return solve([side.xreplace(values) for side in sides], unknown, dict=True)[0]


def with_kernel(solution, report):
    """The paper, after the whole list of p_ij, of which its text gives some in words."""
    whole = [x for x in document(solution).blocks if getattr(x, "part", "") == _PROBABILITIES]
    return replace(report, blocks=[*whole, *report.blocks])


@pytest.mark.parametrize(
    "case", [*PAPERS, "busy", "classes", *QUICK, *slow("cycle", "eight", *range(4, 12))]
)
def test_each_result_and_derivative_of_the_paper_is_true(case):
    solution, report = printed(case)
    known, checked = functions(solution.model), set()
    module = solution.functions_for(x for x, function in known.items() if function.form != "until")
    for block, row, numbers in read(solution, with_kernel(solution, report)):
        left = row.left
        if isinstance(left, Derivative) and left.expr.name in known:
            (by,) = left.variables
            expected = getattr(module, f"{left.expr}_gradient")()[python_name(by.name)]
        elif isinstance(left, Derivative) and left.expr in numbers.where:
            expected = numbers(left)  # by differences of the part's definition
        elif left.is_Symbol and left.name in known:
            expected = getattr(module, python_name(left.name))()
        elif block.part.startswith("long-run-states") and left.is_Symbol:
            # The printed index is the state's, even after one that cannot be reached.
            (index,) = report.notation.looks[left].script.items
            expected = list(module.state_probabilities().values())[int(index)]
        elif isinstance(left, AppliedUndef) and left.name.replace(":", "_") in known:
            expected = getattr(module, left.name.replace(":", "_"))(numbers(left.args[0]))
        else:
            continue
        if block.part == "measure-transforms" or block.part == "reliability-sum":
            continue  # sums over the states, which are tested with the equations of the states
        numbers.known |= {x: getattr(module, python_name(x.name))() for x in checked}
        numbers.known |= terms_printed(solution, report, numbers)
        assert numbers(row.right) == pytest.approx(expected, rel=2e-5, abs=1e-8), (block.part, left)
        checked |= {left} if left.is_Symbol and left.name in known else set()
    assert {Symbol("mtsf"), Symbol("availability")} <= checked or case in ("eight", "classes", 0, 5)


def terms_printed(solution, report, numbers):
    """The value of each share or count that has no name, from its last formula so far."""
    terms, given = {x.symbol for x in solution.model.terms}, {*numbers.where, *numbers.known}
    rows = (row for block in blocks(report) for row in block.rows if row.left in terms)
    return {x.left: numbers(x.right) for x in rows if x.right.free_symbols <= given}


@pytest.mark.parametrize("case", PAPERS)
def test_the_long_run_has_one_denominator_for_each_set_of_laws(case):
    solution, report = printed(case)
    below = defaultdict(set)
    for block in blocks(report):
        for row in block.rows:
            name = getattr(row.left, "name", "")
            if name.endswith(":limit") or name in ("availability", "unavailability"):
                symbols = row.right.free_symbols
                found = {x for x in symbols if x.name.startswith(f"{report.sides[1]}_")}
                below["kernel" in block.part, "general" in block.part] |= found
    assert below and all(len(found) == 1 for found in below.values())


def test_weights_and_exit_rates_are_what_the_text_says():
    rates = {f"{x}_{i}": 0.2 + 0.1 * i + (x == "b") for x in "ab" for i in range(1, 8)}
    moves = [f"S{i - 1} -> S{i}: a_{i}" for i in range(1, 8)]
    moves += [f"S{i} -> S0: b_{i}" for i in range(1, 8)]
    states = {f"S{i}": "up" if i < 7 else "failed" for i in range(8)}
    model = derive.load(models.model(parameters=rates, states=states, transitions=moves))
    solution = derive.solve(model)
    report = as_paper(solution)
    numbers = next(x for block, _, x in read(solution, report) if block.part == "long-run-states")
    remarks = [x for block in report.blocks for x in getattr(block, "text", ())]
    (weight,) = (
        LatexPrinter(report.notation).look(x.arguments[0])[0]
        for x in remarks
        if isinstance(x, Remark) and x.macro == "weight" and not any(x.arguments[1:])
    )
    chance = 1.0
    for i in range(1, 7):  # the flow into a state equals the flow out of it
        out = rates[f"a_{i + 1}"] + rates[f"b_{i}"]
        chance *= rates[f"a_{i}"] / out
        assert numbers(Symbol(f"{weight}_{i}")) == pytest.approx(chance)
        if Symbol(f"C_{i}") in numbers.where:
            assert numbers(Symbol(f"C_{i}")) == pytest.approx(out)


@pytest.mark.parametrize("digits", [None, 7])
def test_a_closed_form_in_numbers_has_few_digits_and_still_tells_the_curve(digits):
    rates = {"a": "1/700", "b": "3/7"}
    moves = ["U -> H: 2*a", "H -> F: a", "H -> U: b", "F -> H: b"]
    states = {"U": "up", "H": "up", "F": "failed"}
    model = derive.load(models.model(parameters=rates, states=states, transitions=moves))
    model = replace(model, report=replace(model.report, digits=digits))
    report = as_paper(derive.solve(model))
    (curve,) = (x.rows[0].right for x in blocks(report) if x.part == "availability_at-values")
    lengths = [len(rounded(x).as_tuple().digits) for x in curve.atoms(Float) if abs(x) < 0.9]
    assert (digits or 4) <= max(lengths) <= (digits or 4) + 1
    a, b = 1 / 700, 3 / 7
    generator = np.array([[-2 * a, 2 * a, 0], [b, -a - b, a], [0, b, -b]])
    for time in (1, 3, 10, 100):
        down = expm(time * generator)[0, 2]
        assert 1 - curve.subs(t, time) == pytest.approx(down, abs=2 * (a / b) ** 2 / 100)


@pytest.mark.parametrize(
    ("costs", "letter", "value"),
    [("30 + 8*t", "delta", log(S(11) / 10)), ([30, 50, 90, 200], "v", S(10) / 11)],
)
def test_the_discount_is_defined_under_the_letter_that_the_text_gives_it(costs, letter, value):
    fields = {"kind": "replacement", "purchase_price": 900, "running_cost": costs, "interest": 0.1}
    found = blocks(as_paper(derive.solve(derive.load(fields))))
    assert [x for block in found for x, y in block.where.items() if y == value] == [Symbol(letter)]


def written(path="report.tex", **fields):
    return files(derive.solve(derive.load(models.model(**fields))), Templates())[path]


def test_functions_and_constants_give_way_to_parameters_and_are_explained():
    def text(shape, scale, sigma):
        return written(
            parameters={shape: 2, scale: 3, sigma: 0.5},
            clocks={"f": f"weibull(shape={shape}, scale={scale})", "g": f"rayleigh({sigma})"},
            states={"S0": "up", "S1": "failed"},
            transitions=["S0 -> S1: f", "S1 -> S0: g"],
        )

    usual, taken = text("k", "c", "sigma"), text("psi", "pi", "Gamma")
    assert r"$\psi(x)$ & digamma" in usual and r"$\Gamma(x)$ & gamma" in usual
    assert r"\sqrt{2 \pi}" in usual and "incomplete" not in usual
    assert r"$\operatorname{digamma}(x)$ & digamma" in taken and r"\mathrm{pi}" in taken
    assert not re.search(r"\\(psi|Gamma)\(|\\sqrt\{2 \\pi", taken)


def test_the_variable_of_an_integral_is_one_letter_beside_parameters_u_and_v():
    text = written(
        parameters={"u": 1, "v": 2},
        states={"S0": "up", "S1": "failed"},
        transitions=["S0 -> S1: u", "S1 -> S0: v"],
        measures={"gain": "3*availability"},
    )
    assert r"\mathrm{gain}(\eta)\,\mathrm{d}\eta" in text


@cache
def maintained(clock, path="report.tex"):
    return written(
        path,
        parameters={"k": 2, "c": 9, "T": 5, "mu": 1, "nu": 3},
        clocks={"f": "weibull(shape=k, scale=c)", clock: "deterministic(T)"},
        states={"S0": "up", "S1": "failed", "S2": "down"},
        transitions=["S0 -> S1: f", f"S0 -> S2: {clock}", "S1 -> S0: mu", "S2 -> S0: nu"],
    )


@pytest.mark.parametrize(("clock", "look"), [("a", "a"), ("a_1", "a_{1}"), ("r", "r")])
def test_the_law_of_a_clock_never_has_the_letter_of_a_measure(clock, look):
    text = maintained(clock)
    assert rf"likewise $\bar{{F}}_{{{look}}}(t)$" in " ".join(text.split())
    assert not re.search(r"\\bar\{[AR]\}", text)


def test_integrals_of_the_kernel_do_not_come_again_under_a_second_denominator():
    assert len(re.findall(r"\bA &= ", maintained("a"))) == 1
    assert maintained("a").count(r"\mathrm{MTSF} &= ") == 1
    assert "A &= " in maintained("a", "parts/long-run-general.tex")


def test_a_measure_whose_letter_is_taken_gets_a_short_word():
    text = written(
        parameters={"A": 1, "R": 2},
        states={"U": "up", "F": "failed"},
        transitions=["U -> F: A", "F -> U: R"],
    )
    assert r"\mathrm{Av} &= \frac{R}{" in text and r"\mathrm{Un} &= \frac{A}{" in text
    assert r"\mathrm{Rel}(t) &= \mathrm{e}^{-A t}" in text


def test_an_abbreviation_saves_something_and_is_used_throughout_its_line():
    moves = ["S0 -> S1: 2*a", "S1 -> S0: g", "S1 -> S2: a", "S2 -> S1: g"]
    fields = models.model(
        method="supplementary",
        parameters=dict.fromkeys("abc"),
        clocks=dict.fromkeys("ghk", "general"),
        states={"S0": "up", "S1": "up", "S2": "failed", "S3": "failed", "S4": "failed"},
        transitions=[*moves, "S0, S1 -> S3: b", "S3 -> S0: h", "S0, S1 -> S4: c", "S4 -> S0: k"],
    )
    found = blocks(as_paper(derive.solve(derive.load(fields))))
    where = {name: part for block in found for name, part in block.where.items()}
    assert all(count_ops(x) > 1 or x.is_Add for x in where.values())
    total = S("a + b + c")
    (name,) = (x for x in where if where[x] == total)
    (long_run,) = (x.where.values() for x in found if x.part.startswith("long-run-states"))
    assert any(x.has(name) for x in long_run)
    assert not any({total, -total} & x.atoms(Add) for x in long_run)


def test_what_is_simple_is_said_simply():
    text = written(
        parameters=dict.fromkeys("abc"),
        method="regenerative",
        states={"S0": "up", "S1": "up", "S2": "failed", "S3": "failed"},
        transitions=["S0 -> S1: a", "S0 -> S3: b", "S1 -> S2: c"],
    )
    assert r"{s} = \mu_{0} + \mu_{1} p_{01}" in text
    assert r"U &= 1" in text


def test_a_closed_form_keeps_a_limit_that_is_nearly_one():
    text = written(
        parameters={"a": 1e-7, "b": 0.5},
        states={"S0": "up", "S1": "up", "S2": "failed"},
        transitions=["S0 -> S1: 2*a", "S1 -> S0: b", "S1 -> S2: a", "S2 -> S0: b"],
        studies={"by_a": {"of": "availability", "over": {"a": [1e-7, 1e-5]}}},
    )
    # The unavailability is 2 (a/b)^2, to first order.
    assert "A(t) &= 0.99999999999992 " in text and "from $0.99999999999992$" in " ".join(
        text.split()
    )
    assert r"R(t) &= \mathrm{e}^" in text

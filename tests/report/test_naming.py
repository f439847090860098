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

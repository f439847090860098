import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm
from sympy import Symbol

from derive import load, solve
from derive.formula.evaluation import evaluate
from derive.read.expressions import parse
from tests.cli.running import MODELS, UNIT, derive, written


def value(text, **values):
    """The printed formula, read as a model's expression."""
    expr = parse(text.partition(" = ")[2].strip()).expr
    return float(
        expr.subs({x: values[x.name.replace("lambda", "rate")] for x in expr.free_symbols})
    )


def test_overview():
    said = derive("show", MODELS / "cold_standby.yaml").stdout
    assert re.search(r"S2 +failed, busy +not regenerative", said)
    assert "The MTSF ends at S2." in said
    assert "runs in S1, S2, and keeps its age across S1 -> S2\n" in said
    general, own = re.findall(r"^mtsf = \(.*", said, re.MULTILINE)
    star = (0.5 / 0.51) ** 2.5
    mtsf = approx((2 - star) / (0.01 * (1 - star)))
    assert value(general.replace("g_star(lambda)", "G"), G=star, rate=0.01) == mtsf
    assert value(own, rate=0.01, mu=0.5, k=2.5) == mtsf
    assert re.search(r"mtsf = 2170\.3\d+\n  lambda +-1\.92", said)


def test_named_formulas(tmp_path):
    file = written(tmp_path, "m.yaml", UNIT)
    assert derive("show", file, "mtsf").stdout == "mtsf = 1/lambda\n"
    assert derive("show", file, "mtsf", "--latex").stdout == "\\frac{1}{\\lambda}\n"
    assert "d mtsf/d lambda = -1/lambda^2\n" in derive("show", file, "mtsf_gradient").stdout
    up, _ = derive("show", file, "state_probabilities").stdout.splitlines()
    assert up.startswith("state_probabilities[U]") and value(up, rate=1, mu=3) == approx(0.75)
    said = derive("show", file, "reliability", "--set", "lambda=3").stdout
    assert value(said, t=2) == approx(math.exp(-6))


def test_every_unknown_name_is_reported(tmp_path):
    said = derive("show", written(tmp_path, "m.yaml", UNIT), "mtfs", "x", code=2).output
    assert "`mtfs`. Did you mean `mtsf`?" in said and "`x`" in said


def test_a_model_without_numbers_still_has_formulas(tmp_path):
    text = UNIT.replace(", mu: 2}", "}\nclocks: {mu: general}")
    said = derive("show", written(tmp_path, "m.yaml", text)).stdout
    assert "mean(mu)" in said and "always starts afresh" in said and "There are no values" in said


def test_long_formulas_are_cut_only_in_the_overview(tmp_path):
    pairs = [(i, j) for i in range(7) for j in range(7) if i != j]
    lines = ["parameters:", *(f"  a_{i}{j}: {i + j}" for i, j in pairs), "states:"]
    lines += [f"  S{i}: {'up' if i < 6 else 'failed'}" for i in range(7)]
    lines += ["transitions:", *(f"  - S{i} -> S{j}: a_{i}{j}" for i, j in pairs)]
    file = written(tmp_path, "dense.yaml", "\n".join(lines))
    assert f"derive show {file} mtsf\n" in derive("show", file).stdout
    whole = derive("show", file, "mtsf").stdout
    assert "derive show" not in whole and all(f"a_{i}{j}" in whole for i, j in pairs if i < 6)


def test_replacement():
    said = derive("show", MODELS / "equipment_continuous.yaml").stdout
    age = re.search(r"^optimal_age = .*", said, re.MULTILINE)[0]
    assert value(age, C_p=9, C_v=1, b=4) == approx(2)


@pytest.mark.parametrize("name", ["plate_plant", "degrading_units", "auto_unit"])
def test_in_one_run_a_symbol_has_one_meaning_and_reads_back(name):
    """Each line is read with the latest meaning of every name, and no name is defined twice."""
    results = ["mtsf", "availability_laplace", "availability", "unavailability", "profit"]
    said = derive("show", MODELS / f"{name}.yaml", *results, "state_probabilities").stdout
    defined = re.findall(r"^  (\w+_\d+) = ", said, re.MULTILINE)
    assert len(defined) == len(set(defined)) > 3
    solution = solve(load(MODELS / f"{name}.yaml"))
    known = {x.name: float(y) for x, y in solution.model.values().items()} | {"s": 0.5}
    text = re.sub(r"\n {4,}", " ", said).replace("lambda", "rate")
    known = {x.replace("lambda", "rate"): y for x, y in known.items()}
    general, _, own = text.rpartition("For the model's laws:")
    lines = dict(re.findall(r"^ *(\w+)\S* = (.*)", general + own, re.MULTILINE))

    def read(name):
        if name not in known:
            expr = parse(lines[name]).expr
            known[name] = float(expr.subs({x: read(x.name) for x in expr.free_symbols}))
        return known[name]

    for result in results:
        expected = getattr(solution.functions, result)(*[0.5] * result.endswith("laplace"))
        assert read(result) == approx(expected)


def test_a_sum_over_the_roots_of_a_long_polynomial_gives_way_to_numbers(tmp_path):
    rates = "{a: 0.02, b: 0.03, c: 0.04, d: 0.01, phi: 1, mu: 2, K1: 1, K2: 0.4}"
    moves = [f"U -> {x.upper()}: 4*{x}\n  - {x.upper()} -> F: 3*{x}" for x in "abc"]
    moves += ["A, B, C -> U: phi", "U, A, B, C -> F: d", "F -> U: mu"]
    text = f"parameters: {rates}\nstates: {{U: up, A: up, B: up, C: up, F: failed}}\n"
    text += "measures: {profit: K1*availability - K2}\ntransitions:\n  - " + "\n  - ".join(moves)
    file = written(tmp_path, "network.yaml", text)
    result = derive("show", file, "profit_until")
    assert "no short formula" in result.stderr and len(result.stdout) < 500
    # The formula in symbols writes its residue at 0 in the coefficients of the transform.
    solution = solve(load(file))
    formula = solution.formula("profit_until")
    assert len(str(formula)) < 6000
    at = {**solution.model.values(), Symbol("t"): 3}
    generator = np.zeros((6, 6))
    for i, rate in enumerate([0.02, 0.03, 0.04], 1):
        generator[0, i], generator[i, 4], generator[i, 0] = 4 * rate, 3 * rate, 1
    generator[:4, 4] += 0.01
    generator[4, 0] = 2
    generator -= np.diag(generator.sum(axis=1))
    generator[:4, 5] = 1  # this column gathers the time in the up states
    expected = expm(3 * generator)[0, 5] - 0.4 * 3
    assert value(" ".join(result.stdout.split()).replace("(t)", "", 1), t=3) == approx(expected)
    assert float(evaluate.value(formula, at)) == approx(expected)

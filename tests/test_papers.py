"""The papers' models against values from a separate numeric solver, checked by simulation."""

from functools import cache

import pytest
import sympy
from ruamel.yaml import YAML
from scipy import stats

import derive
from derive.formula.evaluation.evaluate import value
from derive.formula.transforms import transform
from derive.formula.variables import t
from tests.reference import by_substitution

LONG_RUN = {
    "degrading_units": {"mtsf": 24.88262910798122, "availability": 0.4988235294117647},
    "auto_unit": {"mtsf": 27.296587926509186, "availability": 0.9684075616097976},
    "plate_plant": {
        "mtsf": 2511214.2416,
        "AF": 0.9785555135873139,
        "AR": 0.021431388648656693,
        "B": 0.021444486412686096,
        "DT": 1.1680535908324755e-05,
        "profit": 2517.7632557077086,
    },
    "hinges": {
        "mtsf": 30.73347141030545,
        "availability": 0.9750028133471688,
        "HR": 0.05124708790718221,
        "WR": 0.07687063186077325,
        "SR": 0.025623543953591135,
        "profit": 4816.079915642584,
    },
    "cold_standby": {
        "mtsf": 2170.3465295578967,
        "availability": 0.9983039742615418,
        "busy_period": 0.04991519871307715,
        "visits": 0.00950084801286923,
        "repairs": 0.009983039742615423,
        "profit": 95.45857747441377,
    },
}
IN_TIME = {
    ("degrading_units", "availability_at"): [0.9706030345, 0.7598538319, 0.5528333333],
    ("degrading_units", "reliability"): [0.9700170045, 0.7132124407, 0.3125047988],
    ("degrading_units", "availability_until"): [0.9852007815, 8.701122198, 21.37840235],
    ("auto_unit", "availability_at"): [0.9354708202, 0.9139818998, 0.929107808],
    ("auto_unit", "reliability"): [0.8928966215, 0.3513056973, 0.1072470031],
    ("auto_unit", "availability_until"): [0.961223239, 9.175507361, 27.61586073],
}


@cache
def solved(name):
    return derive.solve(derive.load(f"models/{name}.yaml"))


def with_law(name, law):
    with open(f"models/{name}.yaml", encoding="utf-8") as file:
        model = YAML(typ="safe").load(file)
    kept = {key: model[key] for key in ("parameters", "states", "transitions", "measures")}
    return derive.solve(derive.load(kept | {"clocks": {"g": law}}))


@pytest.mark.parametrize("name", LONG_RUN)
def test_long_run_values(name):
    solution = solved(name)
    for measure, expected in LONG_RUN[name].items():
        right = pytest.approx(expected, rel=1e-10, abs=0)
        assert getattr(solution.functions, measure)() == right
        assert by_substitution(solution.formula(measure), solution.model.values()) == right


@pytest.mark.parametrize(("name", "function"), IN_TIME)
def test_values_in_time(name, function):
    right = pytest.approx(IN_TIME[name, function], rel=1e-9)
    assert getattr(solved(name).functions, function)([1, 10, 30]) == right
    closed = solved(name).formula(function, values={})
    assert [by_substitution(closed, {t: sympy.S(x)}) for x in (1, 10, 30)] == right


@pytest.mark.parametrize(
    ("by", "slopes"),
    [
        ("lambda_A", [-69.10005, -0.2793015, -0.3157184]),
        ("lambda_B", [-354.3168, -1.929418, -2.189564]),
        ("lambda_C", [-548.8329, -6.003375, -7.132124]),
    ],
)
def test_sensitivities_of_the_degrading_units(by, slopes):
    solution = solved("degrading_units")
    module, right = solution.functions, pytest.approx(slopes, rel=3e-7)
    in_time = module.availability_at_gradient(10), module.reliability_gradient(10)
    assert [gradient[by] for gradient in (module.mtsf_gradient(), *in_time)] == right
    formulas = [solution.sensitivity("mtsf", by)]
    formulas += [solution.sensitivity(f, by, values={}) for f in ("availability_at", "reliability")]
    assert [float(value(f, solution.model.values() | {t: 10})) for f in formulas] == right


def test_the_mtsf_of_the_degrading_units_is_short():
    formula = solved("degrading_units").formula("mtsf")
    assert sum(map(sympy.count_ops, [formula.expr, *formula.where.values()])) < 80


def test_the_hinges_with_exponential_times():
    module = solved("hinges").functions
    found = [getattr(module, measure)(theta=1) for measure in LONG_RUN["hinges"]]
    expected = [81.03127903375662, 0.9901188263781227, 0.01980237652756247]
    expected += [0.029703564791343683, 0.009901188263781219, 4927.821398883917]
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("law", "given", "expected"),
    [
        ("deterministic(time=1/alpha)", {}, [280.7420380541887, 0.9854355787227881]),
        ("weibull(shape=2, scale=4)", {}, [252.07564056942118, 0.9829563120001449]),
        ("general", {"g": stats.weibull_min(2, scale=4)}, [252.07564056942118, 0.9829563120001449]),
    ],
)
def test_the_plate_plant_with_other_laws(law, given, expected):
    solution = with_law("plate_plant", law)
    module, right = solution.functions, pytest.approx(expected, rel=1e-10)
    assert [f(lambda_=0.05, **given) for f in (module.mtsf, module.availability)] == right
    if not given:
        formulas = (solution.formula(f, values={"lambda": 0.05}) for f in ("mtsf", "availability"))
        assert [by_substitution(formula, {}) for formula in formulas] == right


def test_the_standby_mtsf_is_the_textbooks():
    rate = sympy.Symbol("lambda")
    textbook = (2 - transform("g", rate)) / (rate * (1 - transform("g", rate)))
    ours = solved("cold_standby").formula("mtsf", general=True).expanded()
    assert sympy.cancel(ours - textbook) == 0


def test_the_standby_reliability():
    assert solved("cold_standby").functions.reliability(1000) == pytest.approx(
        0.6313192459633857, 1e-8
    )
    general = with_law("cold_standby", "general").functions
    assert general.reliability(1000, g=stats.gamma(2.5, scale=2)) == pytest.approx(
        0.6313192459633857, 1e-8
    )

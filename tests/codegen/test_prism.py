"""The export, and through it our formulas against Storm's."""

import re
from fractions import Fraction
from importlib.metadata import distributions
from pathlib import Path
from random import Random

import pytest
import sympy
from flint import fmpq_mpoly_ctx

import derive
from benchmarks import families
from benchmarks.peers import QUERIES, storm_formula, storm_value
from derive.codegen.prism import constant_names, prism
from derive.formula.formula import Formula
from tests.cli import running

MODELS = Path(__file__).parents[2] / "models"
MARKOV = [
    "auto_unit",
    "degrading_units",
    "imperfect_coverage",
    "parallel_pair",
    "plate_plant",
    "single_unit",
]
needs_storm = pytest.mark.skipif(
    not any(found.version.startswith("2.") for found in distributions(name="stormpy")),
    reason="stormpy 2 is not installed",
)

AWKWARD = {
    "title": 'Größe "x"\nendmodule',
    "parameters": {
        "E": "1/3",
        "E_": "1e-9",
        "rate": 9,
        "state": 3_000_000_000,
        "max": "E^2/(E + rate)",
        "C": -2,
    },
    "clocks": {"g": "weibull(shape=1, scale=E)"},
    "states": {"A": ["up", "init"], "B": ["down", "init"], "F": "failed"},
    "transitions": [
        {"A -> A": {"by": "rate", "event": "module"}},
        {"A -> B": "E + state*E_"},
        {"A -> B": {"by": "max", "event": "module"}},
        {"B -> A": "0.25*g"},
        {"B -> F": "0.75*g"},
        {"F -> A": "rate"},
    ],
    "measures": {
        "tests": "frequency(module)",
        "net": "C*frequency(g) + entries(init) - rate*fraction(down) + 1",
        "cycle": "availability/entries(failed)",
    },
}


def random_model(seed):
    rng = Random(seed)
    size = rng.randint(2, 5)
    edges = [(i, (i + 1) % size) for i in range(size)]
    edges += [(rng.randrange(size), rng.randrange(size)) for _ in range(size)]
    statuses = ["up", *rng.choices(["up", "up", "down"], k=size - 2), "failed"]
    rates = ["a", "b", "2*a", "a + c", "c/3", "0.1*b"]
    return {
        "parameters": {"a": 1, "b": 2, "c": 3},
        "states": {f"S{i}": status for i, status in enumerate(statuses)},
        "transitions": [{f"S{i} -> S{j}": rng.choice(rates)} for i, j in edges],
        "measures": {"failures": "entries(failed)"},
    }


def assert_identical(model, name, query):
    """Storm's N/D and our n/d are one function if N*d and n*D are one polynomial."""
    text, names = prism(model, fixed=()), constant_names(model)
    formula = derive.solve(model).formula(name)
    # A definition that is no rational function is an open constant to Storm.
    where = {k: v for k, v in formula.where.items() if f"double {names.get(k.name)};" not in text}
    context = fmpq_mpoly_ctx.get(tuple(names.values()), "lex")
    generators = dict(zip(names.values(), context.gens(), strict=True))

    def read(polynomial):
        """SymPy's parser would take a minute over these."""
        code = re.sub(r"[A-Za-z]\w*", r"x['\g<0>']", polynomial)
        code = re.sub(r"(?<![\w^/])\d+", r"one*\g<0>", code).replace("^", "**")
        return eval(code, {"x": generators, "one": context.constant(1)})

    renamed = {sympy.Symbol(k): sympy.Symbol(v) for k, v in names.items()}
    ours = sympy.fraction(sympy.together(Formula(formula.expr, where).expanded().xreplace(renamed)))
    above, below = (read(str(side).replace("**", "^")) for side in ours)
    theirs = storm_formula(text, query)
    assert read(str(theirs.numerator)) * below == read(str(theirs.denominator)) * above


def long_run(text, name):
    if f'rewards "{name}"' in text:
        return storm_formula(text, f'R{{"{name}"}}=? [S]', solver=None)
    return long_run(text, f"{name}_gain") - long_run(text, f"{name}_cost")


@needs_storm
@pytest.mark.parametrize("result", QUERIES)
@pytest.mark.parametrize("name", MARKOV)
def test_formulas_of_the_models_are_storms(name, result):
    assert_identical(derive.load(MODELS / f"{name}.yaml"), result, QUERIES[result])


@needs_storm
@pytest.mark.parametrize("seed", range(20))
def test_formulas_of_random_models_are_storms(seed):
    model = derive.load(random_model(seed))
    for name, query in {**QUERIES, "failures": 'R{"failures"}=? [S]'}.items():
        assert_identical(model, name, query)


@needs_storm
@pytest.mark.parametrize(
    "model", [families.pools(2), families.parallel(2), families.star(4), AWKWARD]
)
def test_formulas_of_other_models_are_storms(model):
    for name, query in QUERIES.items():
        assert_identical(derive.load(model), name, query)


@needs_storm
def test_the_plate_plants_values():
    text = prism(derive.load(MODELS / "plate_plant.yaml"))
    mtsf = storm_formula(text, 'R{"mtsf"}=? [F "failed"]', solver=None)
    assert mtsf == pytest.approx(2511214.2416, rel=1e-6)
    assert long_run(text, "profit") == pytest.approx(2517.7632557077086, rel=1e-6)


@needs_storm
def test_the_queries_in_time():
    text = prism(derive.load(MODELS / "degrading_units.yaml"))
    expected = {
        'P=? [F<=10 "failed"]': 1 - 0.7132124407,
        'P=? [F[10,10] "up"]': 0.7598538319,
        'R{"availability"}=? [C<=10]': 8.701122198,
        'R{"availability"}=? [F "failed"]': 24.88262910798122,
    }
    for query, number in expected.items():
        assert storm_formula(text, query, solver=None) == pytest.approx(number, rel=1e-5)


@needs_storm
def test_values_that_are_not_rational():
    text = prism(derive.load(MODELS / "auto_unit.yaml"))
    assert long_run(text, "availability") == pytest.approx(0.9684075616097976, rel=1e-6)


@needs_storm
def test_awkward_names_loops_and_negative_rewards():
    model = derive.load(AWKWARD)
    text, solution = prism(model), derive.solve(model)

    def storm(name):
        return storm_value(storm_formula(text, f'R{{"{name}"}}=? [S]'), {})

    def ours(name):
        return Fraction(str(solution.formula(name).expanded().subs(model.values())))

    assert storm("tests") == ours("tests")
    assert storm("net_gain") - storm("net_cost") == ours("net")
    assert min(storm("net_gain"), storm("net_cost")) > 0
    assert storm("availability") / storm("entries_failed") == ours("cycle")


@needs_storm
def test_names_in_which_storm_finds_its_own_words():
    names = "true_rate x_true_rate false_rate endmodule1 my_endmodule atLeastOneOf exactlyOneOf"
    model = derive.load(
        {
            "parameters": dict.fromkeys(names.split(), 2),
            "states": {"true_up": ["up", "atMostOneOf"], "endmodule": "failed"},
            "transitions": [{"true_up -> endmodule": {"by": x, "event": x}} for x in names.split()],
            "measures": {f"true_{x}_n": f"{x}*frequency({x})" for x in names.split()},
        }
    )
    assert storm_formula(prism(model), QUERIES["mtsf"], solver=None) == pytest.approx(1 / 14)


@needs_storm
def test_a_rate_of_zero():
    result = export("single_unit", "--set", "lambda=0")
    assert long_run(result.stdout, "availability") == 1


@needs_storm
def test_states_that_are_never_left_earn_their_rewards():
    model = {
        "parameters": {"a": 1, "b": 3, "c": 0},
        "states": {"U": "up", "A": "up", "B": "failed"},
        "transitions": [{"U -> A": "a"}, {"U -> B": "b"}, {"U -> U": "c"}],
    }
    assert long_run(prism(derive.load(model)), "availability") == pytest.approx(1 / 4)


def export(name, *options, code=0):
    return running.derive("export", MODELS / f"{name}.yaml", "--to", "prism", *options, code=code)


def test_values_are_given_unless_parametric():
    assert "const double mu = 0.25;" in export("single_unit", "--set", "mu=1/4").stdout
    text = export("single_unit", "--parametric", "--set", "μ=1/3").stdout
    assert "const double mu = 1.0/3;" in text
    assert "const double lambda;" in text


def test_another_law_is_refused():
    result = export("cold_standby", code=2)
    assert re.search(r"cold_standby.yaml:\d+: the clock `g` has the law `gamma`", result.stderr)
    assert "state=1 -> mu :" in export("cold_standby", "--set", "k=1").stdout


def test_a_replacement_model_is_refused():
    model = {"kind": "replacement", "purchase_price": 100, "running_cost": [1, 2]}
    with pytest.raises(derive.ModelError, match="graphs of states"):
        prism(derive.load(model))

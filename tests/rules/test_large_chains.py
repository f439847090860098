"""The sparse solver, against dense linear algebra in mpmath, closed forms and Storm."""

import math
import random
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from mpmath import mp
from scipy.linalg import expm

import derive
from benchmarks import chain_families
from benchmarks.chain_families import Family
from derive.errors import NoFormula
from derive.model.graph import LargeChain
from derive.verify.audit.audit import audit
from derive.verify.simulation import Goal, simulate
from tests.cli.running import derive as command
from tests.cli.running import written


@pytest.fixture
def always_large(monkeypatch):
    monkeypatch.setattr("derive.read.limits.LISTED_STATES", 0)


def random_family(seed, high=2):
    """Some have states that are never left, or several closed classes."""
    draw, names = random.Random(seed), ["x", "y"] + ["z"] * (high > 2)
    rules = []
    for name in names:
        other = draw.choice([x for x in names if x != name])
        test = draw.choice(["", "", f" and {other} < {high}"]) * (seed % 2)
        rules.append((f"{name} < {high}{test}", {name: f"{name} + 1"}, f"a*(1 + {other})"))
        test = draw.choice(["", f" and {name} < {high}"]) * (seed % 2)
        rules.append(
            (
                f"{name} > 0{test}",
                {name: draw.choice([f"{name} - 1", "0"])},
                draw.choice(["b", "b*c", f"b + {name}*c"]),
            )
        )
    rules.append(("x == 1 and y == 1", {"x": "y - 1", "y": "x"}, "c"))
    rates = {name: draw.randint(2, 30) / 10 for name in "abc"}
    return Family(f"random{seed}", rates, dict.fromkeys(names, high), rules, f"x + y > {high}")


class Dense:
    """The family's generator, found state by state, with what each state earns."""

    def __init__(self, family, **changes):
        self.states, moves = [dict.fromkeys(family.variables, 0)], []
        for i, state in enumerate(self.states):
            scope = {**family.parameters, **changes, **state}
            for k, (when, then, by) in enumerate(family.rules):
                if eval(when, dict(scope)):
                    new = state | {name: eval(x, dict(scope)) for name, x in then.items()}
                    self.states += [new] * (new not in self.states)
                    moves.append((i, self.states.index(new), k, eval(by, dict(scope))))
        size, price = len(self.states), (family.parameters | changes)["c"]
        self.failed = [eval(family.failed, dict(state)) for state in self.states]
        self.generator, self.reward = (
            mp.zeros(size),
            mp.matrix([price * x["x"] + 1 for x in self.states]),
        )
        for i, j, k, rate in moves:
            self.generator[i, j] += rate
            self.generator[i, i] -= rate
            self.reward[i] += rate * (
                self.states[i]["y"] * (k == 0) + (self.failed[j] > self.failed[i])
            )
        self.alive = mp.diag([1 - x for x in self.failed])

    def transform(self, s, until_failure=False, power=1, reward=None):
        mask = self.alive if until_failure else 1
        found = mask * (self.reward if reward is None else mp.ones(len(self.states), 1))
        for _ in range(power):
            found = mp.lu_solve(s * mp.eye(len(found)) - mask * self.generator, found)
        return found[0]

    def results(self):
        s = mp.mpf(10) ** -25
        life = self.transform(s, True, reward=1)
        return {
            "earned": s * self.transform(s),
            "earned_before_failure": self.transform(s, True),
            "mtsf": life,
            "time_to_failure_variance": 2 * self.transform(s, True, 2, 1) - life**2,
        }


def with_measure(family):
    model = family.model()
    model["rules"][0]["event"] = "first"
    measures = {"earned": "c*average(x) + 1 + frequency(first, y) + entries(failed)"}
    return derive.load({**model, "measures": measures})


@pytest.mark.parametrize("seed", range(10))
def test_every_function_of_a_random_chain(seed, always_large):
    family = random_family(seed)
    model = with_measure(family)
    module = derive.solve(model).functions
    assert isinstance(model, LargeChain)
    with mp.workdps(70):
        dense, step = Dense(family), mp.mpf(10) ** -15
        for name, right in (
            Dense(family, **{k: mp.mpf(x) for k, x in family.parameters.items()}).results().items()
        ):
            if right > 1e15:
                assert getattr(module, name)() == math.inf
                continue
            assert getattr(module, name)() == pytest.approx(float(right), 1e-11)
            for key, slope in getattr(module, f"{name}_gradient")().items():
                exact = {k: mp.mpf(x) for k, x in family.parameters.items()}
                moved = Dense(family, **exact | {key: exact[key] + step}).results()[name]
                assert slope == pytest.approx(float((moved - right) / step), 1e-8, 1e-10)
        for s in (0.3, 0.5 + 2j):
            assert module.earned_laplace(s) == pytest.approx(complex(dense.transform(s)), 1e-10)
            right = complex(dense.transform(s, True, reward=1))
            assert module.reliability_laplace(s) == pytest.approx(right, 1e-10)
        chances = module.state_probabilities()
        by_meaning = {state.about: chances[state.name] for state in model.states}
        limit = (1e-25 * mp.eye(len(chances)) - dense.generator) ** -1 * 1e-25
        for k, state in enumerate(dense.states):
            meaning = ", ".join(f"{name} = {value}" for name, value in state.items())
            assert by_meaning[meaning] == pytest.approx(float(limit[0, k]), 1e-9, 1e-14)
    generator, alive = (np.array(x.tolist(), float) for x in (dense.generator, dense.alive))
    reward, times = np.array(dense.reward.tolist(), float), np.array([0, 0.4, 30, 5000])
    border = np.block([[generator, reward], [np.zeros(len(reward) + 1)]])
    assert module.earned_at(times) == pytest.approx(
        [(expm(generator * t) @ reward)[0, 0] for t in times], 1e-9
    )
    totals = [float(mp.expm(mp.matrix(border) * t)[0, len(reward)]) for t in (0.5, 5000)]
    assert module.earned_until([0.5, 5000]) == pytest.approx(totals, 1e-9)
    right = [expm(alive @ generator * t)[0] @ alive.sum(1) for t in times]
    assert module.reliability(times) == pytest.approx(right, 1e-8, 1e-200)
    a = family.parameters["a"]
    above, below = module.reliability(0.4, a=[a + 1e-5, a - 1e-5])
    assert module.reliability_gradient(0.4)["a"] == pytest.approx((above - below) / 2e-5, 1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_random_rules_against_storm(seed):
    pytest.importorskip("stormpy")
    from benchmarks.peers import storm_number

    family = random_family(seed, high=(6, 9)[seed // 2])
    module = derive.solve(derive.load(family.model())).functions_for(
        ["mtsf", "unavailability", "reliability"]
    )
    queries = 'LRA=? ["failed"]', 'T=? [F "failed"]', 'P=? [F<=2 "failed"]'
    ours = module.unavailability(), module.mtsf(), 1 - module.reliability(2)
    assert ours == pytest.approx([storm_number(family.prism(), x) for x in queries], 1e-4)


@cache
def independent_units(count, kinds):
    parts = {f"c{k}": {"count": count, "fails": f"{k + 1}*a", "repair": "b"} for k in range(kinds)}
    options = {"repairers": "unlimited", "fail_while_down": True, "up": " or ".join(parts)}
    model = {"parameters": {"a": 1e-4, "b": 2}, "components": parts, **options}
    return derive.solve(
        derive.load({**model, "measures": {"nines": "-log(1 - availability)/log(10)"}})
    )


def test_an_unavailability_of_1e_150_has_all_its_digits():
    module = independent_units(9, 4).functions
    shares = [k * 1e-4 / (k * 1e-4 + 2) for k in (1, 2, 3, 4)]
    right = math.prod(shares) ** 9
    assert module.unavailability() == pytest.approx(right, 1e-11, 0)
    assert module.nines() == pytest.approx(-math.log10(right), 1e-12)
    slope = right * 9 * sum(1 - x for x in shares) / 1e-4
    assert module.unavailability_gradient()["a"] == pytest.approx(slope, 1e-9, 0)
    assert module.availability_gradient()["a"] == pytest.approx(-slope, 1e-9, 0)
    assert module.unavailability(a=[0, 2])[0] == 0


def queue(room, up, down, failed):
    rules = [(f"x < {room}", {"x": "x + 1"}, up), ("x > 0", {"x": "x - 1"}, down)]
    model = Family("queue", {"a": 1.0, "b": 1.25}, {"x": room}, rules, failed).model()
    return derive.solve(derive.load({**model, "measures": {"length": "average(x)"}})).functions


def test_a_queue_of_200000_states():
    module = queue(200_000, "a", "b", "x >= 100")
    assert (module.length(), module.unavailability()) == pytest.approx((4, 0.8**100), 1e-10, 0)
    assert module.mtsf() == pytest.approx(20 * (1.25**100 - 1) - 400, 1e-10)
    assert module.length(a=1.5625) == pytest.approx(200_000 - 4, 1e-12)


def test_a_mean_life_of_1e19_has_its_exponential_reliability():
    module = queue(600, "a", "b*7", "x >= 20")
    assert module.reliability(module.mtsf()) == pytest.approx(math.exp(-1), 1e-9)


def test_two_wells_that_hardly_meet_give_a_warning():
    module = queue(600, "if(x < 300, a, b)", "if(x <= 300, b, a)", "x > 300")
    with pytest.warns(module.AccuracyWarning, match="mixes so slowly"):
        module.availability()


def test_a_derivative_at_a_rate_of_zero():
    assert queue(600, "a", "b", "x > 0").unavailability_gradient(a=0)["a"] == pytest.approx(0.8)


def test_there_is_no_formula_and_the_module_is_small_and_stands_alone(tmp_path):
    small, large = independent_units(5, 4), independent_units(9, 4)
    with pytest.raises(NoFormula, match="10,000 states, too many for a formula"):
        large.formula("mtsf")
    assert len(large.source()) < len(small.source()) + 100
    written(tmp_path, "plant.py", small.source())
    code = "import sys, plant; print(plant.availability(b=1e-4), 'derive' in sys.modules)"
    found = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    value, imported = found.stdout.split()
    assert (float(value), imported) == (pytest.approx(1 - 0.2**5), "False")


def test_the_audit_finds_a_planted_fault(monkeypatch):
    def verdicts(solution):
        return {x.verdict for x in next(audit(solution)).findings}

    model = derive.load(chain_families.farm(4).model())
    assert verdicts(derive.solve(model)) == {"agrees"}
    first, *others = model.rate_parts
    wrong = first._replace(coefficient=first.coefficient * 1.0001)
    monkeypatch.setitem(vars(model), "rate_parts", (wrong, *others))
    assert "differs" in verdicts(derive.solve(model))


def test_the_simulator_takes_a_large_chain(always_large):
    from derive.read.sizes import listed

    model = with_measure(random_family(0))
    found = simulate(listed(model), ["earned"], goal=Goal(events=10**6))["earned"]
    assert found.low < derive.solve(model).functions.earned() < found.high


def test_the_commands_on_a_large_chain(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    written(
        tmp_path,
        "m.yaml",
        """\
sizes: {n: 3}
parameters: {a: 0.1, b: 1}
components:
  left: {count: n, fails: a, repair: b}
  right: {count: n, fails: a, repair: b}
repairers: unlimited
measures: {out: average(left_out)}
""",
    )
    text = command("show", "m.yaml", "--set", "n=30").stdout
    assert "left_out = 0, right_out = 1" in text and text.count("too many for a formula") == 1
    assert "out = 2.727272727" in command("eval", "m.yaml", "out", "--set", "n=30").stdout
    written(tmp_path, "m.yaml", (tmp_path / "m.yaml").read_text().replace("n: 3", "n: 30"))
    command("build", "m.yaml")
    assert "960 states" in (tmp_path / "generated/reports/m/report.tex").read_text()
    assert "state'=959" in command("export", "m.yaml", "--to", "prism").stdout.replace(" ", "")


@pytest.mark.parametrize("c", [0, 1e-13])
def test_a_derivative_by_a_rate_that_leads_to_rare_states(c):
    rules = [("x == 0", {"x": 1}, "c"), ("x == 1", {"x": 2}, "r"), ("x == 2", {"x": 1}, "10*r")]
    rules.append(("x == 1", {"x": 0}, "r/10"))
    for name in "abd":
        rules += [
            (f"{name} < 6", {name: f"{name} + 1"}, "0.6"),
            (f"{name} > 0", {name: f"{name} - 1"}, "1"),
        ]
    model = Family("rare", {"c": c, "r": 0.5}, {"x": 2, **dict.fromkeys("abd", 6)}, rules, "x == 2")
    module = derive.solve(
        derive.load({**model.model(), "measures": {"m": "average(x + a)"}})
    ).functions
    # Each start spends 20 in x = 1 and 2 in x = 2.
    assert module.m_gradient()["c"] == pytest.approx(20 + 2 * 2, 1e-9)


@pytest.mark.parametrize("start", [0, 9])
def test_a_derivative_by_a_common_cause_that_is_zero(start):
    rules = [
        ("x >= 0", {"x": 9}, "beta"),
        ("x < 9", {"x": "x + 1"}, "(9 - x)*a"),
        ("x > 0", {"x": "x - 1"}, "1"),
    ]
    model = Family("common", {"beta": 0, "a": 1e-5}, {"x": 9}, rules, "x > 5").model()
    model |= {
        "variables": {"x": {"range": "0..9", "initial": start}},
        "measures": {"m": "average(x)"},
    }
    slope = derive.solve(derive.load(model)).functions_for(["m_gradient"]).m_gradient()["beta"]
    assert slope == pytest.approx(45.00066, 1e-6)  # from a generator in mpmath, at beta = 1e-40


def test_a_derivative_that_is_zero_is_not_taken_for_infinite():
    rules = [("x == 0", {"x": 2}, "a"), ("x == 0", {"x": 1}, "c"), ("x == 1", {"x": 2}, "a")]
    rules.append(("x >= 0", {"y": "mod(y + 1, 4)"}, "1"))
    model = derive.load(Family("flat", {"a": 1, "c": 0}, {"x": 2, "y": 3}, rules, "x == 2").model())
    module = derive.solve(model).functions_for(["time_to_failure_variance_gradient"])
    assert module.time_to_failure_variance_gradient()["c"] == pytest.approx(0, abs=1e-12)

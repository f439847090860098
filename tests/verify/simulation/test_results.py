"""The simulator against results known from outside the engine."""

import subprocess
import sys
from math import exp, inf, isnan

import pytest

import derive
from benchmarks.families import identical
from derive.verify.simulation import Estimate, Goal, simulate
from tests.verify.simulation.cases import CASES, LAWS, graph, standby, standby_case

SURE = Goal(confidence=0.9999, precision=0.02, events=2_000_000)


def holds(model, exact, time=None, goal=SURE):
    found = simulate(model, exact, time, goal=goal)
    for name, value in exact.items():
        assert found[name].low <= value <= found[name].high, name
        assert found[name].within(0.05), name
    return found


@pytest.mark.parametrize("law", LAWS)
def test_standby_with_each_law(law):
    holds(*standby_case(law, 0.5, *LAWS[law]))


@pytest.mark.parametrize(
    "case", ["in time", "no regeneration", "closed classes", "renewal density"]
)
def test_known_results(case):
    holds(*CASES[case]())


def test_a_restart_forgets_the_age():
    model = standby("deterministic(2)", 0.5, always_restart="all")
    p = 1 - exp(-1)  # of failing; a failure then costs a whole new repair
    holds(model, {"unavailability": 2 * p / (2 * (1 - p) + 2 * p + 2 * p)})


@pytest.mark.parametrize(("restart", "rate"), [([], 1 / 2), (["g"], 1 / (exp(2) - 1))])
def test_a_self_loop_keeps_the_age_unless_it_restarts(restart, rate):
    moves = "U -> U: g", ("U -> U", {"by": "1", "restart": restart})
    model = graph("U:up", *moves, clocks={"g": "deterministic(2)"}, measures={"m": "frequency(g)"})
    holds(model, {"m": rate})


def test_branches():
    moves = "U -> U: 0.5*g", "U -> A: 0.3*g", "U -> B: 0.2*g", "A, B -> U: 1"
    model = graph("U:up A:down B:failed", *moves, clocks={"g": "uniform(low=0, high=2)"})
    found = holds(model, {"mtsf": 1.3 / 0.2, "unavailability_before_failure": 1.5})
    shares = simulate(model, ["state_probabilities"], goal=SURE)["state_probabilities"]
    assert [x.value for x in shares.values()] == pytest.approx([2 / 3, 1 / 5, 2 / 15], rel=0.02)
    assert found["mtsf"].low < found["mtsf"].high


def test_a_periodic_model_has_a_time_average_and_right_continuous_curves():
    clocks = {"g": "deterministic(0.1)", "h": "deterministic(0.2)"}
    model = graph("U:up D:down", "U -> D: g", "D -> U: h", clocks=clocks)
    assert holds(model, {"availability": 1 / 3})["availability"].within(1e-9)
    for time, up in ((0, 1), (0.1, 0), (0.3, 1), (3.1, 0), (3.0999, 1)):
        assert simulate(model, ["availability_at"], time, goal=SURE)["availability_at"].value == up


def test_the_phase_between_two_periodic_clocks_is_that_of_the_start():
    moves = "S -> A: 1", "A -> B: g", "B -> B: g", "B -> A: h", "A -> A: h", "S -> S: g"
    clocks = {"g": "deterministic(1)", "h": "deterministic(1)"}
    model = graph("S:up A:up B:down", *moves, clocks=clocks)
    # h lags g by the fractional part of an exponential time, and B lasts for that lag.
    lag = (1 - 2 * exp(-1)) / (1 - exp(-1))
    holds(model, {"unavailability": lag}, goal=Goal(0.9999, 0.04, 10_000_000))


def test_a_slow_start_leaves_no_bias():
    model = graph("N:failed U:up D:down", "N -> U: 1e-9", "U -> D: 1", "D -> U: 3")
    assert holds(model, {"availability": 0.75, "mtsf": 0})["mtsf"] == Estimate(0, 0, 0)


def test_a_clock_that_always_loses_cuts_its_edge():
    clocks = {"g": "deterministic(1)", "h": "uniform(low=2, high=3)"}
    found = simulate(
        graph("U:up F:failed", "U -> U: g", "U -> F: h", clocks=clocks, always_restart="all"),
        ["mtsf", "availability"],
    )
    assert found == {"mtsf": Estimate(inf, inf, inf), "availability": Estimate(1, 1, 1)}


def test_totals_before_a_failure_that_may_never_come():
    measures = {
        "first": "fraction(U)",
        "loss": "availability - 2",
        "gain": "fraction(A) - fraction(B)",
        "debt": "fraction(A) - 4*fraction(B)",
    }
    moves = "U -> A: 1", "U -> F: 3", "A -> B: 1", "B -> A: 3"
    model = graph("U:up A:up B:up F:failed", *moves, measures=measures)
    exact = {"first": 0.25, "loss": -inf, "gain": inf, "debt": -inf}
    holds(model, {"mtsf": inf} | {f"{name}_before_failure": x for name, x in exact.items()})


def test_a_hazard_that_dies_away():
    model = graph("U:up F:failed", "U -> F: g", clocks={"g": "hazard(exp(-t))"})
    exact = {"mtsf": inf, "availability": exp(-1), "reliability": exp(exp(-1) - 1)}
    holds(model, exact, 1, Goal(0.9999, 0.05, 10_000_000))


def test_no_failure_seen_gives_a_bound_and_no_false_certainty():
    model = standby("deterministic(1)", "1e-9")
    found = simulate(model, ["mtsf", "unavailability"], goal=Goal(events=200_000))
    assert 1e12 < found["mtsf"].low < 1e18 < found["mtsf"].high
    assert found["unavailability"].low == 0 and 5e-19 < found["unavailability"].high < 1e-12


def test_an_unseen_trap_widens_the_interval():
    moves = "U -> V: 1", "V -> U: 1", "U -> F: 1e-9", "F -> G: 1", "G -> F: 1", "F -> U: 1e-9"
    model = graph("U:up V:up F:failed G:failed", *moves)
    found = simulate(model, ["availability"], goal=Goal(events=200_000))["availability"]
    assert found.low <= 0.5 <= found.high


def test_a_mission_too_long_for_the_budget_tells_nothing():
    model = graph("U:up F:failed", "U -> F: 1", "F -> U: 1")
    found = simulate(model, ["availability_at"], 1e9, goal=Goal(events=100_000))["availability_at"]
    assert isnan(found.value) and (found.low, found.high) == (0, 1)


def test_a_long_chain_that_drifts_far_from_its_start():
    # Units in repair are Poisson with the mean b/a = 10, counted from the far end.
    found = simulate(derive.load(identical(300)), ["state_probabilities"], goal=SURE)
    share = found["state_probabilities"]["S290"]
    assert share.low < exp(-10) * 10**10 / 3628800 < share.high and share.within(0.05)


def test_clocks_that_fire_at_once_are_refused():
    clocks = {"g": "deterministic(0.1)", "h": "deterministic(0.3)"}
    model = graph("U:up F:failed", "U -> U: g", "U -> F: h", "F -> U: 1", clocks=clocks)
    with pytest.raises(derive.ModelError, match="`g` and `h` fire at once in `U`"):
        simulate(model, ["availability"])


def test_the_seed_decides_the_result():
    model, goal = standby("rayleigh(1)", 1), Goal(events=100_000)
    one, again, other = (simulate(model, ["mtsf"], seed=seed, goal=goal) for seed in (1, 1, 2))
    assert one == again != other


def test_the_simulator_imports_nothing_of_the_engine():
    code = "import sys, derive.verify.simulation; print(*sys.modules)"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    ours = [name for name in found.stdout.split() if name.startswith("derive.")]
    folders = {"errors", "formula", "graphs", "laws", "model", "runtime", "verify"}
    assert {name.split(".")[1] for name in ours} == folders
    # Of the runtime it has only what a model needs to find the states of its rules.
    rules = {"process", "rules", "rules.explore", "rules.operations"}
    assert {x.removeprefix("derive.runtime.") for x in ours if "runtime." in x} == rules
    # Of the formulas' folder it may take only symbols, exact numbers and the peaks of a law.
    assert {name.split(".")[2] for name in ours if name.startswith("derive.formula.")} == {
        "numbers",
        "switches",
        "transforms",
        "variables",
    }

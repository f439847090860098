"""Models in which two ages run at once, against sums, integrals and other programs' values."""

from functools import cache
from math import comb, exp, gamma, log, pi

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad
from scipy.special import gammainc

import derive
from benchmarks.overlap_models import EXAMPLES
from derive.verify.simulation import Goal, simulate
from tests.verify.simulation.cases import graph


@cache
def functions(name):
    return derive.solve(EXAMPLES[name].model()).functions


@pytest.mark.parametrize(
    ("name", "result", "expected"),
    [
        ("hidden failure", "availability", 0.855244062555),
        ("hidden failure", "unavailability", 1 - 0.855244062555),
        ("hidden failure", "mtsf", 88.6226925453),
        ("hidden failure", "looks", 0.0475874010426),
        ("hidden failure", "time_to_failure_variance", 100**2 * (1 - pi / 4)),
        ("two repairers", "availability", 0.936303432211),
        ("two repairers", "mtsf", 78.5907301289),
        ("rejuvenation", "availability", 0.970012039015),
        ("rejuvenation", "mtsf", 938.150902674),
    ],
)
def test_long_run_values(name, result, expected):
    assert getattr(functions(name), result)() == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    ("name", "t", "expected"),
    [("hidden failure", 150, 0.875237647), ("rejuvenation", 500, 0.99301084)],
)
def test_availability_in_time(name, t, expected):
    assert functions(name).availability_at(t) == pytest.approx(expected, rel=1e-6)


def hidden_unavailability(interval, span):
    """A cycle lasts until the first inspection after the failure, and then for a repair."""
    inspections = np.exp(-((np.arange(100_000) * interval / span) ** 2)).sum()
    return 1 - span * gamma(1.5) / (interval * inspections + 5)


def test_arrays_of_arguments_with_lives_far_longer_than_repairs():
    intervals, spans = np.array([[0.7], [17.3], [400]]), np.array([100, 5000])
    expected = np.vectorize(hidden_unavailability)(intervals, spans)
    found = functions("hidden failure").unavailability(interval=intervals, span=spans)
    assert found == pytest.approx(expected, rel=1e-7)


def test_a_gradient():
    found = functions("hidden failure").unavailability_gradient(interval=170)
    for name, (a, b) in {"interval": (1e-3, 0), "span": (0, 1e-3)}.items():
        above, below = (hidden_unavailability(170 + k * a, 100 + k * b) for k in (1, -1))
        assert found[name] == pytest.approx((above - below) / 2e-3, rel=1e-6)


def test_two_repairers_lose_what_erlangs_formula_says_whatever_the_law():
    load = (faults := np.array([1e-7, 1e-4, 0.05, 3])) * 10 * gamma(1.5)
    found = functions("two repairers").unavailability(fault=faults)
    assert found == pytest.approx(load**2 / (2 + 2 * load + load**2), rel=1e-7, abs=0)


def hidden_availability_at(t, interval, span):
    """The unit that works at t is the first, or began after so many inspections and repairs."""

    def alive(age):
        return np.exp(-((np.maximum(age, 0) / span) ** 2))

    def began(delay, repairs):
        """The chance to work after this delay and these repairs, whose sum has an exact density."""

        def density(x):
            terms = [(x - 2 * repairs - 6 * k, comb(repairs, k) * (-1) ** k) for k in range(9)]
            return sum(c * y ** (repairs - 1) for y, c in terms if y > 0) / 6**repairs

        end, kinks = min(t - delay, 8 * repairs), 2 * repairs + 6 * np.arange(1, repairs)
        if end <= 2 * repairs:
            return 0.0
        integral = quad(lambda x: density(x) * alive(t - delay - x), 2 * repairs, end, points=kinks)
        return integral[0] / gamma(repairs)

    delays = interval * np.arange(t // interval + 1)
    found_at = -np.diff(alive(delays), prepend=1)
    total, chances = alive(t), found_at
    for repairs in range(1, 9):
        total += sum(p * began(x, repairs) for x, p in zip(delays, chances, strict=True) if p)
        chances = np.convolve(chances, found_at)[: len(delays)]
    return total


@pytest.mark.parametrize(
    ("t", "interval", "span"), [(11.3, 1.234, 100), (30, 17.3217, 60), (700, 20, 5000)]
)
def test_times_that_have_no_common_unit_and_a_life_beyond_the_mission(t, interval, span):
    found = functions("hidden failure").unavailability_at(t, interval=interval, span=span)
    assert found == pytest.approx(1 - hidden_availability_at(t, interval, span), rel=1e-5)


def test_a_repair_that_resumes_in_time():
    """Until t = 4 one repair at most can end. Its interruptions add a compound Poisson time."""

    def works_since_then(start):
        # The two lives together take the time `start`, and the second is still going on.
        return 0.1 * exp(-0.1 * start) * start

    def density(delay):
        terms = (delay ** (n - 1) / (gamma(n + 1) * gamma(n)) for n in range(1, 30))
        return exp(-1 - delay) * sum(terms)

    later = quad(lambda delay: density(delay) * works_since_then(1.5 - delay), 0, 1.5)[0]
    expected = exp(-0.35) + exp(-1) * works_since_then(1.5) + later
    assert functions("resumed repair").availability_at(3.5) == pytest.approx(expected, rel=1e-5)


def test_the_general_standby_in_time():
    """R(t) solves a renewal equation, which the trapezoid rule takes at two steps."""

    def reliability(steps):
        x = np.linspace(0, 30, steps + 1)
        alive = np.exp(-((x / 10) ** 2))
        fails, step = x / 50 * alive, x[1]
        in_time, later = fails * gammainc(1.5, x / 2), alive.copy()
        for n in range(1, steps + 1):
            later[n] += step * (in_time[1 : n + 1] @ later[:n][::-1] - in_time[n] / 2)
        return alive[-1] + step * (fails @ later[::-1] - fails[-1] / 2)

    expected = (4 * reliability(1200) - reliability(600)) / 3
    assert functions("general standby").reliability(30) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("name", ["general standby", "maximum repair time", "two facilities"])
def test_values_in_time_against_simulation(name):
    names, goal = ["unavailability_at", "unavailability_until"], Goal(0.999, 0.02)
    for result, found in simulate(EXAMPLES[name].model(), names, 12.5, goal=goal).items():
        assert found.low <= getattr(functions(name), result)(12.5) <= found.high


def test_a_supplied_law_whose_survival_rounds_to_zero_before_its_end():
    entries = EXAMPLES["two repairers"].entries | {"clocks": {"ann": "general", "bob": "general"}}
    module, law = derive.solve(derive.load(entries)).functions, stats.triang(0.3, 1, 2)
    load = 0.05 * law.mean()
    expected = load**2 / (2 + 2 * load + load**2)
    assert module.unavailability(ann=law, bob=law) == pytest.approx(expected, rel=1e-6)


def test_two_units_that_never_regenerate_are_independent():
    clocks = {
        "f": "weibull(shape=2, scale=1000)",
        "g": "deterministic(1)",
        "h": "weibull(shape=1.3, scale=1500)",
        "k": "deterministic(2.5)",
    }
    first = "UU -> DU: f", "UD -> DD: f", "DU -> UU: g", "DD -> UD: g"
    second = "UU -> UD: h", "DU -> DD: h", "UD -> UU: k", "DD -> DU: k"
    model = graph("UU:up DU:up UD:up DD:failed", *first, *second, clocks=clocks)
    module = derive.solve(model).functions_for(["unavailability", "unavailability_at"])
    expected = 1 / (1 + 1000 * gamma(1.5)) * 2.5 / (2.5 + 1500 * gamma(1 + 1 / 1.3))
    assert module.unavailability() == pytest.approx(expected, rel=1e-6, abs=0)
    assert module.unavailability_at(40_000) == pytest.approx(expected, rel=1e-5, abs=0)


def test_minimal_repair_warns_only_where_it_may_reach_the_end_of_the_law():
    moves = ("U -> U", {"by": "f", "keep_age": ["f"]}), "U -> D: g", "D -> U: 1"
    clocks = {"f": "uniform(low=0, high=30)", "g": "deterministic(T)"}
    sections = {"parameters": {"T": 25}, "measures": {"repairs": "frequency(f)"}}
    module = derive.solve(graph("U:up D:failed", *moves, clocks=clocks, **sections)).functions
    assert module.repairs_until(20, T=35) == pytest.approx(log(3), rel=1e-5)
    with pytest.warns(module.AccuracyWarning, match="without end"):
        module.repairs_until(32, T=35)


def test_a_curve_that_cannot_be_followed_gives_a_warning():
    module = functions("hidden failure")
    with pytest.warns(module.AccuracyWarning, match="too sharp"):
        module.availability_at(1e5)

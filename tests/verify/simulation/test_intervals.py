"""The 99% intervals cover the exact values at about that rate."""

import pytest
from scipy.stats import binom

from derive.verify.simulation import Estimate, Goal, simulate
from tests.verify.simulation.cases import CASES


def misses(case, names, seeds, confidence=0.99):
    model, exact, time = CASES[case]()
    goal = Goal(confidence, precision=0.1, events=100_000)
    runs = [simulate(model, names, time, seed, goal) for seed in range(seeds)]
    return [
        sum(not run[name].low <= exact[name] <= run[name].high for run in runs) for name in names
    ]


@pytest.mark.slow
def test_99_of_100_intervals_cover():
    counts = misses("in time", ["reliability", "unavailability_at", "failures_until"], 200)
    counts += misses("standby", ["mtsf", "unavailability"], 200)
    assert binom.ppf(0.001, 1000, 0.01) <= sum(counts) <= binom.ppf(0.999, 1000, 0.01)


@pytest.mark.parametrize(
    ("case", "names"),
    [("standby", ["between", "mixed"]), ("closed classes", ["availability", "ratio"])],
)
def test_intervals_are_neither_too_wide_nor_too_narrow(case, names):
    for count in misses(case, names, 50, confidence=0.5):
        assert binom.ppf(0.001, 50, 0.5) <= count <= binom.ppf(0.999, 50, 0.5)


@pytest.mark.parametrize(
    ("case", "names"),
    [
        ("few failures", ["mtsf", "unavailability", "between"]),
        ("hardly a failure", ["mtsf", "unavailability"]),
        ("few failures in time", ["reliability", "unavailability_at", "failures_until"]),
    ],
)
def test_intervals_cover_when_few_events_are_seen(case, names):
    assert max(misses(case, names, 40)) <= binom.ppf(0.999, 40, 0.01)


def test_the_digits_shown_follow_the_width():
    assert Estimate(0.99912345, 0.9991, 0.99915).texts() == ("0.9991235", "0.9991", "0.99915")
    assert Estimate(2170.3465, 2100.123, 2240.9).texts() == ("2170", "2100", "2241")

"""Estimates against SciPy's censored fits, and against closed forms."""

import math
import re

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import derive
from derive.estimate.quality import plots, quality
from tests.estimate.records import counted, fitted, sample, unit

WEIBULL = stats.weibull_min(1.8, scale=3)
# A law in a and b, the same in SciPy, and a and b from SciPy's shape and scale.
LAWS = [
    ("weibull(shape=a, scale=b)", WEIBULL, lambda k, c: (k, c)),
    ("weibull(shape=a, coefficient=b)", WEIBULL, lambda k, c: (k, c**-k)),
    ("gamma(shape=a, rate=b)", stats.gamma(2.5), lambda k, c: (k, 1 / c)),
    ("gamma(shape=a, rate=a/b)", stats.gamma(0.6), lambda k, c: (k, k * c)),
    ("lognormal(mu=a, sigma=b)", stats.lognorm(0.5, scale=0.3), lambda s, c: (math.log(c), s)),
    ("inverse_gaussian(mean=a, shape=b)", stats.invgauss(0.5), lambda m, c: (m * c, c)),
    ("lomax(shape=a, scale=b)", stats.lomax(1.1), lambda k, c: (k, c)),
    ("loglogistic(shape=a, scale=b)", stats.fisk(3), lambda k, c: (k, c)),
    ("gompertz(rate=a, growth=b)", stats.gompertz(0.3), lambda k, c: (k / c, 1 / c)),
    ("hazard(a*exp(b*t))", stats.gompertz(0.3), lambda k, c: (k / c, 1 / c)),
    ("hazard(a*t^b)", stats.weibull_min(0.5), lambda k, c: (k * c**-k, k - 1)),
    ("survival(exp(-(t/b)^a))", WEIBULL, lambda k, c: (k, c)),
    ("rayleigh(a)", stats.rayleigh(), lambda c: (c,)),
    ("exponential(1/a)", stats.expon(), lambda c: (c,)),
]


def _closely(function, start, args=(), disp=0):
    return optimize.fmin(function, start, args, xtol=1e-9, ftol=1e-12, maxfun=4000, disp=0)


@pytest.mark.parametrize(("law", "peer", "ours"), LAWS, ids=[x[0] for x in LAWS])
def test_equal_to_scipy_in_years_and_in_hours(law, peer, ours):
    times, cut = sample(peer)
    record = stats.CensoredData(times, right=cut)
    *shapes, _, scale = peer.dist.fit(record, floc=0, optimizer=_closely)
    for hours in (1, 8760):
        theirs = peer.dist(*shapes, scale=scale * hours)
        expected = ours(*shapes, scale * hours)
        (found,) = fitted(unit(law, "ab"[: len(expected)], times * hours, cut * hours)).maxima
        assert found.values == pytest.approx(expected, rel=1e-5)
        height = theirs.logpdf(times * hours).sum() + theirs.logsf(cut * hours).sum()
        assert height - 1e-10 <= found.height <= height + 1e-6


def test_a_long_record():
    times, cut = sample(WEIBULL, 5000)
    every = np.append(times, cut)

    def score(k):
        return 1 / k + np.log(times).mean() - every**k @ np.log(every) / (every**k).sum()

    found = fitted(unit("weibull(shape=k, scale=c)", "kc", times, cut)).values
    assert found["k"] == pytest.approx(optimize.brentq(score, 1, 3), rel=1e-7)


def test_a_long_record_whose_last_time_decides():
    times, _ = sample(stats.beta(1, 2.2), 2000, 4, np.inf)

    def shape(end):
        return -1 / np.log1p(-times / end).mean()

    def score(end):
        return (shape(end) - 1) * np.mean(times / (end - times)) - 1

    end = optimize.brentq(score, times.max() + 1e-9, 1.2)
    found = fitted(unit("survival((1 - t/b)^a)", "ab", times)).values
    assert found == pytest.approx({"a": shape(end), "b": end})


def test_laws_that_scipy_lacks():
    times, _ = sample(stats.lognorm(1.8), 150, late=np.inf)
    m = times.mean()
    lindley = (1 - m + math.sqrt((m - 1) ** 2 + 8 * m)) / (2 * m)
    assert fitted(unit("lindley(a)", "a", times)).values["a"] == pytest.approx(lindley, rel=1e-7)

    p, rates = 0.5, np.array([0.1, 2.0])
    for _ in range(3000):  # the EM algorithm
        shares = np.array([[p], [1 - p]]) * rates[:, None] * np.exp(-np.outer(rates, times))
        shares /= shares.sum(axis=0)
        p, rates = shares[0].mean(), shares.sum(axis=1) / (shares @ times)
    found = fitted(unit("hyperexponential(p=p, rate1=a, rate2=b)", "pab", times))
    q, a, b = found.values.values()
    assert ((q, a, b) if a < b else (1 - q, b, a)) == pytest.approx((p, *rates), rel=1e-6)
    assert 0 < found.parameters["p"].low < found.parameters["p"].high < 1


def test_a_hazard_whose_integral_has_no_closed_form():
    times, cut = sample(WEIBULL, 25)
    (found,) = fitted(unit("hazard(a*log(1 + t^2))", "a", times, cut)).maxima
    total = sum(integrate.quad(lambda u: math.log1p(u * u), 0, x)[0] for x in (*times, *cut))
    assert found.values[0] == pytest.approx(len(times) / total, rel=1e-9)


def test_standard_errors_are_from_the_observed_information():
    times, _ = sample(stats.lognorm(0.7, scale=5), 40, late=np.inf)
    found = fitted(unit("lognormal(mu=a, sigma=b)", "ab", times), level=0.9).parameters
    mu, sigma, z = np.log(times).mean(), np.log(times).std(), stats.norm.ppf(0.95)
    assert (found["a"].error, found["b"].error) == pytest.approx((sigma / 40**0.5, sigma / 80**0.5))
    assert found["a"].low == pytest.approx(mu - z * sigma / 40**0.5)
    assert found["b"].high == pytest.approx(sigma * math.exp(z / 80**0.5))


def test_clocks_that_share_a_shape_are_fitted_together():
    first, second = sample(WEIBULL, 30, 1), sample(stats.weibull_min(1.8, scale=900), 20, 2)
    source = unit("weibull(shape=k, scale=a)", "kab", *first)
    source["clocks"]["f"] = "weibull(shape=k, scale=b)"
    source["transitions"] = [{"U -> F": "f"}, {"F -> U": "g"}]
    source["data"]["f"] = {"times": list(second[0]), "censored_times": list(second[1])}

    def score(k):
        every = [np.append(*x) for x in (first, second)]
        means = [x**k @ np.log(x) / (x**k).sum() for x in every]
        return sum(
            (1 / k + np.log(x[0]) - m).sum() for x, m in zip((first, second), means, strict=True)
        )

    found = fitted(source)
    assert len(found.maxima) == 1
    assert found.values["k"] == pytest.approx(optimize.brentq(score, 1, 3), rel=1e-7)


def test_a_parameter_with_a_value_is_held_while_another_has_none():
    times, cut = sample(WEIBULL)
    source = unit("weibull(shape=k, scale=c)", "c", times, cut)
    source["parameters"]["k"] = 3
    scale = ((np.append(times, cut) ** 3).sum() / len(times)) ** (1 / 3)
    assert fitted(source).values == pytest.approx({"c": scale})
    source["parameters"]["c"] = 5
    assert list(fitted(source).values) == ["c", "k"]
    assert [p.value for p in derive.load(source).parameters[1:]] == [5, 3]


def test_a_number_of_phases_is_the_best_whole_one():
    times, _ = sample(stats.gamma(3.4), late=np.inf)
    heights = {k: stats.gamma.logpdf(times, k, scale=times.mean() / k).sum() for k in range(1, 12)}
    k = max(heights, key=heights.get)
    found = fitted(unit("erlang(shape=k, rate=a)", "ka", times))
    assert found.values == pytest.approx({"k": k, "a": k / times.mean()})


def test_estimates_on_an_edge_have_one_sided_bounds():
    times = [1.5, 2.25, 3.0, 4.125, 2.0]
    found = fitted(unit("uniform(low=0, high=b)", "b", times)).parameters["b"]
    assert (found.value, found.low) == (4.125, 4.125)
    assert found.high == pytest.approx(4.125 * 0.05 ** (-1 / 5))
    assert fitted(unit("uniform(low=a, high=b)", "ab", times)).values == {"a": 1.5, "b": 4.125}

    times, cut = sample(stats.lomax(1.1))
    found = fitted(unit("gompertz(rate=a, growth=b)", "ab", times, cut))
    assert found.values == pytest.approx({"a": len(times) / (times.sum() + cut.sum()), "b": 0})
    assert found.parameters["b"].high > 0


def test_no_event_gives_the_rule_of_three():
    model = derive.load(counted(0, 1000))
    assert "at most 0.002996" in model.warnings[0].message
    assert fitted(counted(0, 1000), level=0.9).parameters["lambda"].high == pytest.approx(
        math.log(10) / 1000
    )


def test_quality():
    times, cut = sample(WEIBULL, 40)
    (found,) = fitted(unit("weibull(shape=k, scale=c)", "kc", times, cut)).maxima
    law = stats.weibull_min(found.values[0], scale=found.values[1])
    simple = stats.expon(scale=(times.sum() + cut.sum()) / len(times))
    heights = [x.logpdf(times).sum() + x.logsf(cut).sum() for x in (law, simple)]
    assert quality(found) == pytest.approx((heights[0], 4 - 2 * heights[0], 2 - 2 * heights[1]))
    (plot,) = plots(found)
    steps = stats.ecdf(stats.CensoredData(times, right=cut)).cdf.evaluate
    assert plot.observed == pytest.approx((steps(plot.times) + steps(plot.times - 1e-9)) / 2)
    assert plot.fitted == pytest.approx(law.cdf(np.sort(times)))
    assert plot.exponential == pytest.approx(simple.cdf(np.sort(times)))


@pytest.mark.parametrize(
    ("law", "times", "cut", "message"),
    [
        ("weibull(shape=a, scale=b)", [2], [], "too few observations"),
        ("weibull(shape=a, scale=b)", [], [2, 3], "too few observations"),
        ("gamma(shape=a, rate=b)", [2, 2, 2], [], "all uncensored times are equal"),
        ("lognormal(mu=a, sigma=b)", [2, 2, 2], [1], "all uncensored times are equal"),
        ("lomax(shape=a, scale=b)", [2, 3, 4, 5], [], "has no maximum in `a`, `b`"),
        ("exponential(a + b)", [2, 3, 4], [], "has no maximum"),
        ("exponential(a*b)", [2, 3, 4], [], "has no maximum"),
        ("uniform(low=a + b, high=3)", [2, 4], [], "outside the law's range"),
        ("weibull(shape=a, scale=b)", [2, 0, 3], [], "a time of 0"),
        ("weibull(shape=a, scale=b)", [2, -1], [], "entry 2 of the `times` of `g` is `-1`"),
        ("weibull(shape=2, scale=3)", [2], [], "no parameter for its record"),
        ("deterministic(a + b)", [2], [], "no density"),
    ],
)
def test_refusals(law, times, cut, message):
    with pytest.raises(derive.ModelError, match=re.escape(message)):
        derive.load(unit(law, "ab", times, cut))

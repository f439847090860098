"""Intervals for results against closed forms, their coverage, and posteriors against quadrature."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import special, stats

import derive
from derive.analysis.studies import run
from derive.analysis.uncertainty import Fit, posterior_of
from derive.model.functions import find_function
from tests.cli import running
from tests.estimate.records import counted, fitted, sample, unit

Z = stats.norm.ppf(0.975)


@pytest.fixture
def fit(tmp_path):
    def answer(source, *arguments):
        file = running.written(tmp_path, "m.yaml", json.dumps(source))
        return json.loads(running.derive("fit", file, *arguments, "--json").stdout)

    return answer


def _ends(found):
    return found["low"], found["high"]


def test_results_follow_the_rate_and_keep_their_ranges(fit):
    measures = {"loss": "5*unavailability", "calls": "frequency(g)"}
    found = fit(counted(2, 10, measures=measures), "--time", "[0, 30]")
    rates = 0.2 * np.exp(np.array([-Z, Z]) / math.sqrt(2))
    assert _ends(found["parameters"]["lambda"]) == pytest.approx(rates)
    assert found["log_likelihood"] == pytest.approx(2 * math.log(0.2) - 2)
    results = found["results"]
    # Each of these is linear in log(lambda), on the scale of its range.
    assert _ends(results["mtsf"]) == pytest.approx(1 / rates[::-1])
    assert _ends(results["availability"]) == pytest.approx(2 / (2 + rates[::-1]))
    assert _ends(results["loss"]) == pytest.approx(5 * rates / (2 + rates))
    assert results["calls"]["low"] > 0
    value = math.exp(-6)
    reach = Z * 6 / math.sqrt(2) / (1 - value)
    assert results["reliability"]["low"] == pytest.approx(
        [1, special.expit(special.logit(value) - reach)]
    )
    assert results["reliability"]["high"][1] < 1
    assert (
        0 < results["availability_until"]["low"][1] < results["availability_until"]["high"][1] < 30
    )


def test_a_result_with_no_gradient(fit):
    found = fit(counted(2, 10), "state_probabilities", "unavailability")["results"]
    assert found["state_probabilities[F]"] == pytest.approx(found["unavailability"], rel=1e-5)


def test_no_failure_bounds_the_results(fit):
    found = fit(counted(0, 1000))["results"]
    rate = -math.log(0.05) / 1000
    assert (found["mtsf"]["value"], *_ends(found["mtsf"])) == (
        "inf",
        pytest.approx(1 / rate),
        "inf",
    )
    assert _ends(found["availability"]) == pytest.approx((2 / (2 + rate), 1))


def test_a_band_is_the_interval_at_each_point():
    studies = {"s": {"of": "availability", "over": {"mu": [1, 4]}, "band": "90%"}}
    model = derive.load(counted(9, 30, studies=studies))
    result = run(derive.solve(model), model.studies[0])
    rates = 0.3 * np.exp(np.array([[1], [-1]]) * stats.norm.ppf(0.95) / 3)
    assert result.curves[0].band == pytest.approx([1, 4] / ([1, 4] + rates), rel=1e-6)
    assert result.csv().startswith("mu,availability,availability low,availability high\n")
    studies["s"]["over"] = {"lambda": [1, 4]}
    with pytest.raises(derive.ModelError, match="the `band` of the study `s` needs a parameter"):
        derive.load(counted(9, 30, studies=studies))


@pytest.mark.parametrize("exposure", [30, 3e8])
def test_a_csv_file_gives_a_band_to_the_digits_that_it_has(exposure):
    studies = {"s": {"of": "unavailability", "over": {"mu": [1, 4]}, "band": "yes"}}
    model = derive.load(counted(9, exposure, studies=studies))
    row = run(derive.solve(model), model.studies[0]).csv().splitlines()[1]
    rates = 9 / exposure * np.exp(np.array([-Z, Z]) / 3)
    assert [*map(float, row.split(",")[2:])] == [float(f"{x / (1 + x):.6g}") for x in rates]


def test_a_band_keeps_to_the_range_that_each_point_has():
    study = {"of": "income", "over": {"price": [1, 1000]}, "band": "yes"}
    source = counted(2, 30, studies={"s": study}, measures={"income": "price*availability"})
    source["parameters"]["price"] = 5
    model = derive.load(source)
    rates = 2 / 30 * np.exp(np.array([[1], [-1]]) * stats.norm.ppf(0.975) / np.sqrt(2))
    band = run(derive.solve(model), model.studies[0]).curves[0].band
    assert band == pytest.approx([1, 1000] * (2 / (2 + rates)), rel=1e-6)


def test_a_rate_that_is_only_added_to_another_is_never_negative():
    source = counted(0, 10, transitions=[{"U -> F": "lambda + mu"}, {"F -> U": "g"}])
    assert "the estimate of `lambda` is 0" in str(*derive.load(source).warnings)
    rate = fitted(source).parameters["lambda"]
    assert (rate.value, rate.low, rate.high) == pytest.approx((0, 0, -np.log(0.05) / 10))
    source["data"]["lambda"]["events"] = 1
    low = fitted(source).parameters["lambda"].low
    assert low == pytest.approx(0.1 * np.exp(stats.norm.ppf(0.025)), rel=1e-6)


@pytest.mark.parametrize(
    ("law", "bound"),
    [
        ("exponential(1/a)", (4 + 6) / np.log(20)),
        ("weibull(shape=2, scale=a)", np.sqrt((4**2 + 6**2) / np.log(20))),
    ],
)
def test_with_no_event_a_mean_or_a_scale_gets_its_bound(law, bound):
    with pytest.raises(derive.ModelError, match=f"With 95% confidence it is at least {bound:.4g}"):
        derive.load(unit(law, "a", [], [4, 6]))


def test_a_probability_does_not_pass_for_a_rate_in_silence():
    moves = [{"U -> F": "(1 - lambda)*mu"}, {"F -> U": "g"}]
    assert "is a probability" in str(*derive.load(counted(9, 10, transitions=moves)).warnings)


@pytest.mark.slow
@pytest.mark.parametrize("late", [np.inf, 1.5], ids=["complete", "censored"])
def test_coverage_in_samples_of_30(late):
    model = derive.load(running.MODELS / "standby_records.yaml")
    module = derive.solve(model).functions_for(
        ["mtsf", "availability", "mtsf_gradient", "availability_gradient"]
    )
    true = {"lambda_": 0.02, "k": 1.8, "c": 6.0}
    truth = {
        "lambda": 0.02,
        "k": 1.8,
        "mtsf": module.mtsf(**true),
        "availability": module.availability(**true),
    }
    covered, count = dict.fromkeys(truth, 0), 1000
    for seed in range(count):
        records = []
        for index, law in enumerate([stats.expon(scale=50), stats.weibull_min(1.8, scale=6)]):
            times, cut = map(np.sort, sample(law, 30, [seed, index], late))
            own = dict(times=times, censored=cut, events=len(times), exposure=sum([*times, *cut]))
            records.append(replace(model.records[index], **own))
        found = Fit(replace(model, records=tuple(records)))
        for name, value in truth.items():
            own = (
                found.parameters.get(name) or found.result(module, find_function(model, name))[name]
            )
            covered[name] += bool(own.low <= value <= own.high)
    print(covered)
    assert all(0.92 * count <= x <= 0.98 * count for x in covered.values()), covered


def test_a_conjugate_posterior_is_exact(fit):
    found = fit(counted(14, 8200, priors={"lambda": "gamma(shape=2, rate=1000)"}))["posterior"]
    exact, rate, mtsf = (
        stats.gamma(16, scale=1 / 9200),
        found["parameters"]["lambda"],
        found["results"]["mtsf"],
    )
    assert (rate["value"], *_ends(rate)) == pytest.approx(
        (exact.mean(), *exact.interval(0.95)), rel=1e-12
    )
    assert rate["sampling_error"] == 0 < mtsf["sampling_error"] < 0.2
    expected = (9200 / 15, *1 / exact.ppf([0.975, 0.025]))
    assert (mtsf["value"], *_ends(mtsf)) == pytest.approx(expected, abs=4 * mtsf["sampling_error"])


def _by_quadrature(x, weights):
    """The mean and the interval of x, over a grid that has these weights."""
    order = np.argsort(x, axis=None)
    x, weights = x.ravel()[order], weights.ravel()[order] / weights.sum()
    return x @ weights, *np.interp([0.025, 0.975], np.cumsum(weights) - weights / 2, x)


def test_a_posterior_against_quadrature(fit):
    times, cut = sample(stats.weibull_min(1.8, scale=3), 8)
    priors = {"k": "uniform(low=0.5, high=3)", "c": "lognormal(mu=1, sigma=1)"}
    source = unit("weibull(shape=k, scale=c)", "kc", times, cut, priors=priors)
    found = fit(source, "availability", "--seed", 3)["posterior"]
    # A lattice that is skewed, so that no two of its points share a value of either parameter.
    n = np.arange(317811)
    k, c = 0.5 + 2.5 * (n + 0.5) / len(n), np.exp(-1 + 6 * (n * 196418 % len(n)) / len(n))
    law = stats.weibull_min(k, scale=c)
    logs = law.logpdf(times[:, None]).sum(0) + law.logsf(cut[:, None]).sum(0)
    weights = np.exp(logs) * stats.norm.pdf(np.log(c), 1, 1)
    grids = {"k": k, "c": c, "availability": 1 / (1 + 0.01 * c * special.gamma(1 + 1 / k))}
    for name, own in {**found["parameters"], **found["results"]}.items():
        assert own["sampling_error"] < 0.02 * own["error"]
        expected = _by_quadrature(grids[name], weights)
        assert (own["value"], *_ends(own)) == pytest.approx(expected, abs=4 * own["sampling_error"])
    assert fit(source, "availability", "--seed", 3)["posterior"] == found


@pytest.mark.parametrize(
    ("prior", "peer"),
    [("beta(a=2, b=30)", stats.beta(2, 30)), ("normal(mean=0.1, sd=0.2)", stats.norm(0.1, 0.2))],
)
def test_a_prior_for_a_rate_with_no_event(prior, peer):
    found = posterior_of(fitted(counted(0, 20, priors={"lambda": prior})), 0).parameter(
        "lambda", 0.95
    )
    x = (np.arange(200_000) + 0.5) / 200_000
    expected = _by_quadrature(x, peer.pdf(x) * np.exp(-20 * x))
    assert (found.value, found.low, found.high) == pytest.approx(
        expected, abs=4 * found.sampling_error
    )


def test_a_posterior_mean_that_is_infinite_is_not_given_in_silence(tmp_path):
    source = counted(0, 100, priors={"lambda": "exponential(10)"})
    file = running.written(tmp_path, "m.yaml", json.dumps(source))
    warnings = running.derive("fit", file).stderr
    assert "mean of `mtsf` rests on a few draws" in warnings
    assert "mean of `availability`" not in warnings

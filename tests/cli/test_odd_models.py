"""Models with fitted powers, and models without numbers, through each command."""

import json
import re

from pytest import approx

from tests.cli.running import UNIT, derive, written

K = 1.523456789012  # its exact powers have millions of digits
FITTED = f"""\
parameters: {{k: {K}, a: 0.0123456, mu: 0.75, C: 10}}
states: {{U: up, F: failed}}
transitions:
  - U -> F: 12*a^k
  - F -> U: mu
measures: {{profit: C*a^k*availability - mu*a^k}}
"""
GENERAL = """\
parameters: {lambda: 0.25, C: 10, W: 4}
clocks: {g: general}
states: {U: up, F: failed}
transitions:
  - U -> F: lambda
  - F -> U: g
measures: {profit: C*availability - W}
studies:
  rates: {of: mtsf, over: {lambda: [1, 2]}}
"""


def test_a_fitted_power_in_a_graph(tmp_path):
    file, rate = written(tmp_path, "m.yaml", FITTED), 12 * 0.0123456**K
    exported = re.search(r"-> 12\*([\d.]+) :", derive("export", file, "--to", "prism").stdout)
    assert 12 * float(exported[1]) == approx(rate)
    assert "stays positive" in derive("break-even", file, "profit_until", "--for", "t").stdout
    found = json.loads(derive("break-even", file, "profit", "--for", "mu", "--json").stdout)
    assert found["roots"] == [0, approx(10 - rate)] and found["at"] == {"mu": approx(10 - rate)}


def test_a_fitted_power_in_a_running_cost(tmp_path):
    text = f"kind: replacement\npurchase_price: 9000\nrunning_cost: 120*t^{K}\n"
    said = derive("show", written(tmp_path, "m.yaml", text), "optimal_age").stdout
    assert float(said.split("=")[1]) == approx((9000 * (K + 1) / (120 * K)) ** (1 / (K + 1)))


def test_a_cut_off_needs_no_numbers(tmp_path):
    file = written(tmp_path, "m.yaml", GENERAL)
    found = json.loads(derive("break-even", file, "profit", "--for", "C", "--json").stdout)
    assert (found["at"], found["formula"]) == ({"C": None}, "W/availability")
    said = derive("break-even", file, "profit", "--for", "lambda", code=2).stderr
    assert said.startswith(f"{file}:2: the clock `g`")


def test_a_study_without_numbers_is_left_out_with_a_warning(tmp_path):
    file = written(tmp_path, "m.yaml", GENERAL)
    for command in ("build", "plot"):
        said = derive(command, file, "-o", tmp_path / command).stderr
        assert f"{file}:9: warning: the study `rates` is left out" in said


def test_show_puts_in_only_what_is_set(tmp_path):
    file = written(tmp_path, "m.yaml", UNIT)
    said = derive("show", file, "availability", "--set", "mu=3").stdout
    assert said == "availability = 3/(3 + lambda)\n"


def test_show_names_the_laws_once(tmp_path):
    file = written(tmp_path, "m.yaml", GENERAL.replace("general", "deterministic(2)"))
    general, own = derive("show", file).stdout.split("For the model's laws:")
    assert general.count("For general laws:") == 1 and "mean(g)" in general and "mean" not in own


def test_a_result_is_found_as_the_model_spells_it(tmp_path):
    file = written(tmp_path, "m.yaml", UNIT + "measures: {ρ₁: 9*unavailability}")
    assert json.loads(derive("eval", file, "ρ₁", "--json").stdout) == {"ρ₁": approx(1)}


def test_a_measure_that_is_a_python_keyword(tmp_path):
    file = written(tmp_path, "m.yaml", FITTED.replace("profit", "yield"))
    said = derive("break-even", file, "yield", "--for", "C").stdout
    assert "C = mu/availability" in said

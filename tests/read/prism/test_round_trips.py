"""Imported models against Storm, and against the models that they were exported from."""

from random import Random

import pytest

import derive
from benchmarks.peers import storm_formula
from derive.codegen.prism import prism
from derive.model.measures import rewards
from derive.read.prism import listing
from tests.codegen.test_prism import AWKWARD, MARKOV, MODELS, needs_storm, random_model
from tests.read.prism.files import imported, results


def random_file(seed):
    """Two modules and a copy. Each can always step round its range, so every state recurs."""
    rng = Random(seed)

    def pick(*choices):
        return rng.choice(choices)

    def test(depth=2):
        if not depth or rng.random() < 0.4:
            return pick("b", "!b", "low", f"x{pick('<', '>=', '=', '!=')}{pick('y', 1, 'n', 'z')}")
        return f"{pick('', '!')}(({test(depth - 1)}) {pick('&', '|', '=>')} ({test(depth - 1)}))"

    def rate():
        choice = f"({test(1)} ? p : 2)"
        return pick("p", "q*(x + 1)", "load/4", "max(y, 1)*p", "x", "pow(2, z)", choice)

    def command(updates):
        choices = [f"{rate()} : {pick(*updates, 'true')}" for _ in range(pick(1, 1, 2))]
        return f"[{pick('', 'go', 'go', 'swap')}] {pick(test(), 'true')} -> {' + '.join(choices)};"

    first = ["(x'=min(x + 1, n))", "(x'=floor(x/2))", "(x'=n - x)", f"(x'={test(1)} ? 0 : y)"]
    second = [f"(b'={test()})", "(z'=1 - z) & (b'=z=1)", "(z'=mod(x + y, 2))"]
    return f"""ctmc
        const int n = {pick(1, 2)}; const double p = 0.3; const double q = p/n + 1;
        formula low = x<n; formula load = 1 + x + z;
        module one x : [0..n] init {pick(0, 1)};
          [] true -> p : (x'=mod(x + 1, n + 1));
          [swap] {test()} -> {rate()} : {pick(*first)};
          {command(first)} {command(first)}
        endmodule
        module two = one [x=y, y=x, p=q, swap=other] endmodule
        module three b : bool; z : [0..1];
          [] true -> 0.5 : (b'=!b) + 2 : (z'=1 - z);
          [go] {test()} -> (b'=true);
          {command(second)} {command(second)}
        endmodule
        label "failed" = b & ({test()} | x=n);
        rewards "cost"
          {test()} : {rate()}; [go] {test()} : {rate()}; [other] true : 3; [] {test()} : x + 1;
        endrewards"""


@needs_storm
@pytest.mark.parametrize("seed", range(12))
def test_random_files_have_storms_values(tmp_path, seed):
    source = random_file(seed)
    queries = {
        "unavailability": 'LRA=? ["failed"]',
        "mtsf": 'T=? [F "failed"]',
        "cost": 'R{"cost"}=? [S]',
        "cost_before_failure": 'R{"cost"}=? [F "failed"]',
    }
    exact = [float(storm_formula(source, query, numbers="Rational")) for query in queries.values()]
    assert results(imported(tmp_path, source)[0], *queries) == pytest.approx(exact, rel=1e-10)


ONLY_DOWN = random_model(0) | {"states": {f"S{n}": "down" if n % 2 else "up" for n in range(5)}}


@pytest.mark.parametrize(
    "model",
    [
        *(MODELS / f"{name}.yaml" for name in MARKOV),
        AWKWARD,
        ONLY_DOWN,
        *map(random_model, range(4)),
    ],
    ids=lambda model: getattr(model, "stem", ""),
)
@pytest.mark.parametrize("form", ["rules", "transitions"])
def test_an_export_gives_its_results_again(tmp_path, monkeypatch, model, form):
    monkeypatch.setattr(listing, "FEWEST_COMMANDS", 500 * (form == "rules"))
    model = derive.load(model)
    names = ["mtsf", "availability", *(measure.name for measure in model.measures)]
    names += [f"{name}_before_failure" for name in rewards(model)]
    module = derive.solve(model).functions_for(names)
    expected = [getattr(module, name)() for name in names]
    text, _ = imported(tmp_path, prism(model))
    assert f"\n{form}:\n" in text
    assert results(text, *names) == pytest.approx(expected, rel=1e-12)


def test_a_long_list_of_states_is_cut_into_tags(tmp_path):
    cases = " | ".join(f"state={n}" for n in range(1, 4000, 2))
    source = f"""ctmc module m state : [0..3999];
        [] true -> 1 : (state'=mod(state + 1333, 3999)); endmodule label "failed" = {cases};"""
    assert results(imported(tmp_path, source)[0], "availability") == pytest.approx([2 / 3])

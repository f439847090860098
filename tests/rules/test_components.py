"""Components against closed forms, and against a chain that this file builds by itself."""

import math
import random

import numpy as np
import pytest

import derive
from tests.read.helpers import refusal


def functions(names, **model):
    return derive.solve(derive.load(model)).functions_for(names)


def reference(parts, works, repairers, fail_while_down):
    """The availability, from states (units out, the component in hand) and a dense solve."""

    def is_up(out):
        return works(*(out[k] <= x["count"] - x["need"] for k, x in enumerate(parts)))

    def moves(out, hand):
        for k, x in enumerate(parts):
            sound, more, fewer = x["count"] - out[k], [*out], [*out]
            more[k], fewer[k] = out[k] + 1, out[k] - 1
            working = min(sound, x["need"])
            rate = working * x["fails"] + (sound - working) * x["spare_fails"]
            if rate and (fail_while_down or is_up(out)):
                yield (tuple(more), k if hand is None and repairers == "shared" else hand), rate
            if repairers == "shared" and hand == k:
                yield (tuple(fewer), next((j for j, n in enumerate(fewer) if n), None)), x["repair"]
            elif repairers != "shared" and out[k]:
                yield (
                    (tuple(fewer), None),
                    x["repair"] * (out[k] if repairers == "unlimited" else 1),
                )

    states = [((0,) * len(parts), None)]
    for state in states:
        states += [x for x in dict.fromkeys(x for x, _ in moves(*state)) if x not in states]
    generator = np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for target, rate in moves(*state):
            generator[i, [states.index(target), i]] += rate, -rate
    generator[:, 0] = 1
    chances = np.linalg.solve(generator.T, np.eye(len(states))[0])
    return len(states), sum(p for p, (out, _) in zip(chances, states, strict=True) if is_up(out))


@pytest.mark.parametrize("seed", range(12))
def test_random_plants(seed):
    draw, parts = random.Random(seed), []
    for _ in range(3):
        count = draw.randint(1, 3)
        rates = dict(fails=draw.randint(1, 9) / 10, spare_fails=draw.choice([0, 0.05]))
        parts.append(
            dict(count=count, need=draw.randint(1, count), repair=draw.randint(1, 5), **rates)
        )
    up = draw.choice(["a and b and c", "(a or b) and c", "a + b + c >= 2"])
    options = dict(
        repairers=("shared", "each", "unlimited")[seed % 3], fail_while_down=seed % 4 < 2
    )
    size, right = reference(parts, lambda a, b, c: eval(up, dict(a=a, b=b, c=c)), **options)
    model = derive.load({"components": dict(zip("abc", parts, strict=True)), "up": up, **options})
    assert len(model.states) == size
    found = derive.solve(model).functions_for(["availability"]).availability()
    assert found == pytest.approx(right, 1e-10)


def test_a_cold_standby_with_a_general_repair_has_the_textbook_formula():
    unit = {"count": 2, "fails": "lambda", "spare_fails": 0, "repair": "g"}
    model = derive.load(
        {"parameters": ["lambda"], "clocks": {"g": "general"}, "components": {"unit": unit}}
    )
    assert (
        str(derive.solve(model).formula("mtsf"))
        == "(2 - g_star(lambda))/(lambda*(1 - g_star(lambda)))"
    )


def test_the_names_that_measures_can_use():
    measures = dict(
        b="fraction(busy)",
        n="average(pump_out)",
        f="frequency(pump_failure)",
        r="frequency(pump_repair)",
    )
    pump = {"count": 3, "fails": 1, "repair": 4}
    module = functions(
        measures, components={"pump": pump}, repairers="unlimited", measures=measures
    )
    assert [getattr(module, x)() for x in measures] == pytest.approx([1 - 0.8**3, 0.6, 2.4, 2.4])


def test_a_component_with_no_repair_stays_out():
    module = functions(["reliability"], components={"lamp": {"count": 3, "need": 2, "fails": 1}})
    assert module.reliability(1) == pytest.approx(3 * math.exp(-2) - 2 * math.exp(-3))


@pytest.mark.parametrize(
    "changes, more, words",
    [
        ({"need": 3}, {}, "needs 3 of 2 units"),
        ({"fails": "g"}, {}, "must be a rate"),
        ({"fails": None}, {}, "has no `fails`"),
        ({}, {"repairers": "unlimited"}, "would each need a clock"),
        ({}, {"repairers": "each"}, "cannot share the clock `g`"),
        ({}, {"repairers": "two"}, "Use one of: shared, each, unlimited"),
        ({}, {"up": "pump >= 2 or valve"}, "use `pump_out`"),
        ({}, {"up": "pump, valve"}, "in `up`, `pump, valve` has a `,`. Join"),
        ({"repair": "gamma(2, 1)"}, {}, "the `repair` of `pump`"),
        ({}, {"measures": {"m": "pump_out"}}, "write `average(pump_out)`"),
        ({}, {"up": "pump and valv"}, "Did you mean `valve`"),
        ({}, {"rules": [{"then": {}, "by": 1}]}, "only one way"),
    ],
)
def test_faults(changes, more, words):
    parts = {
        "pump": {"count": 2, "fails": 1, "repair": "g", **changes},
        "valve": {"fails": 1, "repair": "g"},
    }
    assert words in str(refusal({"clocks": {"g": "general"}, "components": parts, **more}))

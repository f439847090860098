"""Random models with two ages, against chains of phases and against the simulator."""

import pytest

import derive
from derive.model.functions import find_function
from derive.verify.simulation import Goal, simulate
from tests.runtime.two_ages.random_models import TwoClocks

STIFFNESS = 1, 30, 1000


def solved(model):
    solution = derive.solve(model)
    assert solution.in_numbers_only(find_function(model, "availability"))
    return solution


@pytest.mark.parametrize("seed", [0, 3, 10, 14])
def test_against_erlang_laws_written_out_as_states(seed):
    stiffness = STIFFNESS[seed % 3]
    random, t = TwoClocks(seed, stiffness), 0.7 * stiffness
    model, exact = random.model(), random.exact(t)
    module = solved(model).functions_for([*exact, "unavailability_gradient"])
    for name, expected in exact.items():
        times = [t] * find_function(model, name).transient
        found = getattr(module, name)(*times, **random.shapes())
        assert found == pytest.approx(expected, rel=1e-5 if times else 1e-6, abs=0), name
    mean = random.means["h"]
    above, below = (random.exact(t, h=mean * x)["unavailability"] for x in (1.0001, 0.9999))
    slope = module.unavailability_gradient(**random.shapes())["m_h"]
    assert slope == pytest.approx((above - below) / (2e-4 * mean), rel=1e-5)


@pytest.mark.parametrize("seed", [101, 103, 105])
def test_other_laws_and_minimal_repair_against_simulation(seed):
    random = TwoClocks(seed, ages_on=True)
    model, names = random.model(random.other_laws()), ["unavailability", "calls", "calls_until"]
    module = solved(model).functions_for(names)
    for name, found in simulate(model, names, 3.3, seed, Goal(0.9999, 0.01, 400_000)).items():
        assert found.low <= getattr(module, name)(*[3.3] * (name == "calls_until")) <= found.high

"""Small models with records, and seeded samples for them."""

import numpy as np

import derive
from derive.analysis.uncertainty import Fit

UNIT = {
    "states": {"U": "up", "F": "failed"},
    "transitions": [{"U -> F": "lambda"}, {"F -> U": "g"}],
}


def sample(law, count=60, seed=1, late=1.5):
    """The times that ended, and those that an independent time cut short."""
    times, cuts = law.rvs((2, count), random_state=np.random.default_rng(seed))
    return times[times <= late * cuts], late * cuts[times > late * cuts]


def unit(law, names, times, censored=(), **sections):
    """One unit whose repair time has a record. The parameters `names` have no values."""
    data = {"g": {"times": list(times), "censored_times": list(censored)}}
    parameters = {"lambda": 0.01, **dict.fromkeys(names)}
    return {**UNIT, "parameters": parameters, "clocks": {"g": law}, "data": data, **sections}


def counted(events, exposure, **sections):
    """One unit whose failure rate has a record, and whose repair rate is 2."""
    data = {"lambda": {"events": events, "exposure": exposure}}
    parameters = {"lambda": None, "mu": 2}
    return {
        **UNIT,
        "parameters": parameters,
        "clocks": {"g": "exponential(mu)"},
        "data": data,
        **sections,
    }


def fitted(source, **options):
    return Fit(derive.load(source), **options)

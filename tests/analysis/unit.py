"""One repairable unit, with an availability of 0.9, to hang measures and studies on."""

import derive


def unit(measures, studies=None, **parameters):
    model = {
        "parameters": {"lambda": 0.1, "mu": 0.9, **parameters},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": "lambda"}, {"F -> U": "mu"}],
        "measures": measures,
        "studies": studies or {},
    }
    return derive.solve(derive.load(model))

"""A discrete-event simulator. It reads the model alone, and shares no mathematics with the engine.

`chart` puts the model into arrays, and `batch_stepper` moves many replications at once. `cycles`,
`windows`, `mission` and `lives` are the kinds of run. Each yields `shares`, which `intervals` turns
into estimates, and `results` decides which runs a result needs and when to stop.
"""

from derive.verify.simulation.intervals import Estimate
from derive.verify.simulation.results import (
    HEAVY,
    Goal,
    can_simulate,
    estimates,
    heavy_tailed,
    simulate,
)

__all__ = ["HEAVY", "Estimate", "Goal", "can_simulate", "estimates", "heavy_tailed", "simulate"]

"""A discrete-event simulator. It reads the model alone, and shares no mathematics with the engine.

`chart` puts the model into arrays, and `lanes` moves many replications at once. `cycles`, `windows`
and `mission` are the three kinds of run. Each yields `shares`, which `intervals` turns into
estimates, and `results` decides which runs a result needs and when to stop.
"""

from derive.verify.simulation.intervals import Estimate
from derive.verify.simulation.results import Goal, can_simulate, estimates, simulate

__all__ = ["Estimate", "Goal", "can_simulate", "estimates", "simulate"]

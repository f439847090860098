title: A unit with hidden failures, inspected at a fixed interval
about: >-
  A failure shows only at an inspection, and the repair starts then. The interval runs on while
  the unit fails, so S1 is not regenerative. A new interval starts when a repair ends.

parameters:
  lambda: {value: 0.002, about: failure rate}
  T: {value: 100, about: time between inspections}
  mu: {value: 0.125, about: repair rate}
  C_i: {value: 50, about: cost of an inspection}
  C_d: {value: 20, about: loss per unit of time out of service}
  C_r: {value: 300, about: cost of a repair}

clocks:
  g: deterministic(time=T)

states:
  S0: {tags: [up], about: The unit works}
  S1: {tags: [failed, hidden], about: "The unit has failed, and no one knows"}
  S2: {tags: [failed, repair], about: The unit is under repair}

transitions:
  - S0 -> S0: g        # an inspection finds nothing
  - S0 -> S1: lambda   # g runs in S0 and S1, so it keeps its age
  - S1 -> S2: g        # an inspection finds the failure
  - S2 -> S0: mu

measures:
  undetected: fraction(hidden)
  inspections: frequency(g)
  repairs: entries(repair)
  cost_rate: C_i*inspections + C_d*unavailability + C_r*repairs

studies:
  cost_by_interval:
    of: cost_rate
    over: {T: 10..200 by 10}
    curves: {lambda: [0.001, 0.002, 0.004]}

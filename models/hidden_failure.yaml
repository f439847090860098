title: A unit that wears out, with hidden failures and periodic inspection
about: >-
  A failure shows only at an inspection, and the repair starts then. An inspection that finds nothing
  starts a new interval but leaves the unit as old as it was, so the two clocks have different ages.

parameters:
  k: {value: 2, about: shape of the life}
  eta: {value: 100, about: scale of the life}
  T: {value: 20, about: time between inspections}
  mu: {value: 0.2, about: repair rate}
  C_i: {value: 50, about: cost of an inspection}
  C_d: {value: 40, about: loss per unit of time out of service}

clocks:
  f: weibull(shape=k, scale=eta)
  g: deterministic(time=T)

states:
  S0: {tags: [up], about: The unit works}
  S1: {tags: [failed, hidden], about: "The unit has failed, and no one knows"}
  S2: {tags: [failed, repair], about: The unit is under repair}

transitions:
  - S0 -> S0: g   # an inspection finds nothing, and the life runs on
  - S0 -> S1: f
  - S1 -> S2: g   # an inspection finds the failure
  - S2 -> S0: mu

measures:
  inspections: frequency(g)
  cost_rate: C_i*inspections + C_d*unavailability

studies:
  cost_by_interval:
    of: cost_rate
    over: {T: 5..40 by 5}

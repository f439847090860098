title: Periodic replacement with minimal repair
about: >-
  A unit that wears out is replaced after each time T in service. A failure in between gets a minimal
  repair, which leaves the unit as old as it was. Neither clock runs during a repair.

parameters:
  k: {value: 2.5, about: shape of the life}
  eta: {value: 100, about: scale of the life}
  T: {value: 80, about: time in service between replacements}
  mu: {value: 0.5, about: rate of a replacement}
  nu: {value: 0.25, about: rate of a minimal repair}
  C_p: {value: 300, about: cost of a replacement}
  C_m: {value: 400, about: cost of a minimal repair}

clocks:
  f: weibull(shape=k, scale=eta)
  g: deterministic(time=T)

always_resume: [f, g]

states:
  S0: {tags: [up], about: The unit works}
  S1: {tags: [down], about: The unit is being replaced}
  S2: {tags: [failed], about: The unit has failed and gets a minimal repair}

transitions:
  - S0 -> S2: {by: f, keep_age: [f]}   # the unit fails, and stays as old as it was
  - S2 -> S0: nu
  - S0 -> S1: {by: g, restart: [f]}
  - S1 -> S0: mu

measures:
  repairs: frequency(f)
  cost_rate: C_p*frequency(g) + C_m*repairs
  cost_per_up_time: cost_rate/availability   # the textbook's rate, where neither job takes time

studies:
  cost_by_interval:
    of: cost_rate
    over: {T: 20..200 by 10}
    curves: {C_m: [200, 400, 800]}

published:
  - where: The textbook cost rate
    of: cost_per_up_time
    formula: (C_p + C_m*(T/eta)^k)/T

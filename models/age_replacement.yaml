title: A unit that wears out, replaced at failure or at a fixed age
about: >-
  The life of the unit races against the age T. A planned replacement is quicker and cheaper than
  one after a failure, and it does not end the MTSF.

parameters:
  k: {value: 2.5, about: shape of the life}
  eta: {value: 1000, about: scale of the life}
  T: {value: 500, about: age at which a working unit is replaced}
  mu_p: {value: 0.5, about: rate of a planned replacement}
  mu_f: {value: 0.1, about: rate of a replacement after a failure}
  C_p: {value: 100, about: cost of a planned replacement}
  C_f: {value: 500, about: cost of a replacement after a failure}

clocks:
  f: weibull(shape=k, scale=eta)
  g: deterministic(time=T)

states:
  S0: {tags: [up], about: The unit works}
  S1: {tags: [down], about: The unit has reached the age T and is being replaced}
  S2: {tags: [failed], about: The unit has failed and is being replaced}

transitions:
  - S0 -> S1: g
  - S0 -> S2: f
  - S1 -> S0: mu_p
  - S2 -> S0: mu_f

measures:
  cost_rate: C_p*frequency(g) + C_f*frequency(f)
  cost_per_up_time: cost_rate/availability   # the textbook's rate, where replacing takes no time

studies:
  cost_by_age:
    of: cost_rate
    over: {T: 100..1500 by 50}
    curves: {C_f: [300, 500, 1000]}

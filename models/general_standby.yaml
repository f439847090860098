title: Two-unit cold standby with a general life and a general repair
about: >-
  When a unit fails, its repair and the life of the other unit start together. The two clocks
  therefore have one age, and the system fails if the life is the shorter.

parameters:
  k: {value: 2, about: shape of the life}
  eta: {value: 10, about: scale of the life}
  a: {value: 1.5, about: shape of the repair time}
  mu: {value: 0.5, about: rate of the repair time}
  C_0: {value: 100, about: revenue per unit of up time}
  C_1: {value: 40, about: cost per unit of repair time}

clocks:
  f: weibull(shape=k, scale=eta)
  g: gamma(shape=a, rate=mu)

states:
  S0: {tags: [up], about: One unit works and one stands by}
  S1: {tags: [up, busy], about: One unit works and one is under repair}
  S2: {tags: [failed, busy], about: One unit is under repair and one waits}

transitions:
  - S0 -> S1: f
  - S1 -> S0: g   # the life runs on, with its age
  - S1 -> S2: f   # the repair runs on, with its age
  - S2 -> S1: g

measures:
  busy_period: fraction(busy)
  profit: C_0*availability - C_1*busy_period

studies:
  mtsf_by_scale:
    of: mtsf
    over: {eta: 5..20 by 1.5}
    curves: {mu: [0.25, 0.5, 1]}

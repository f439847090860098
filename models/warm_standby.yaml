title: A warm standby against a cold one
about: >-
  The spare of a two-unit system is kept warm, so it can fail while it waits. In return all repairs
  are made by a crew on site, which is quicker than the repairer of the cold standby. The values
  are made up. Which design lasts longer depends on how often the operating unit fails.

parameters:
  lambda: {value: 0.01, about: failure rate of the operating unit}
  nu: {value: 0.008, about: failure rate of the unit on standby}
  k: {value: 2.5, about: shape of the repair time}
  mu: {value: 0.75, about: rate of the repair time}

clocks:
  g: gamma(shape=k, rate=mu)

states:
  S0: {tags: [up], about: One unit works and one stands by}
  S1: {tags: [up], about: One unit works and one is under repair}
  S2: {tags: [failed], about: One unit is under repair and one waits}

transitions:
  - S0 -> S1: lambda + nu
  - S1 -> S0: g
  - S1 -> S2: lambda
  - S2 -> S1: g

studies:
  warm_against_cold:
    of: mtsf
    over: {lambda: 0.01..0.05 by 0.005}
    against: [cold_standby.yaml]
  mtsf_by_both_rates:
    of: mtsf
    over: {lambda: 0.01..0.05 by 0.005, nu: 0..0.02 by 0.004}

published:
  - where: The textbook MTSF
    of: mtsf
    formula: 1/lambda + 1/((lambda + nu)*(1 - laplace(g, lambda)))

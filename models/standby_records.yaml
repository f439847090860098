title: Cold standby, estimated from made-up records
about: >-
  The records are made up, as an example: they come from no real equipment. One unit works while the
  other stands by or is repaired. The failure rate is estimated from a count of failures, and the law
  of the repair time from a log in which some jobs were still open. Times are in hours.

parameters:
  lambda: {about: failure rate of the operating unit}
  k: {about: shape of the repair time}
  c: {about: scale of the repair time}

clocks:
  g: weibull(shape=k, scale=c)

states:
  S0: {tags: [up], about: One unit works and one stands by}
  S1: {tags: [up], about: One unit works and one is under repair}
  S2: {tags: [failed], about: One unit is under repair and one waits}

transitions:
  - S0 -> S1: lambda
  - S1 -> S0: g
  - S1 -> S2: lambda
  - S2 -> S1: g

data:
  lambda: {events: 24, exposure: 8200}
  g: {table: standby_repairs.csv, time: Hours, censored: Open}

priors:
  lambda: gamma(shape=2, rate=1000)
  k: lognormal(mu=0.5, sigma=0.5)
  c: gamma(shape=2, rate=0.25)

studies:
  reliability_in_time:
    of: reliability
    over: {t: 0..40000 by 2000}
    band: 95%

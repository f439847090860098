# Tags and measures. Two like units work side by side, and one is enough.
# The MTSF is (3 lambda + mu)/(2 lambda^2).
title: Two units in parallel with one repairer

parameters:
  lambda: {value: 0.01, about: failure rate of a unit}
  mu: {value: 0.5, about: repair rate}

# After its status, a state may have tags of your own, such as `busy`.
states:
  S0: {tags: [up], about: both units work}
  S1: {tags: [up, busy], about: one unit works and the other is in repair}
  S2: {tags: [failed, busy], about: one unit is in repair and the other waits}

transitions:
  - S0 -> S1: 2*lambda    # either unit may fail
  - S1 -> S2: lambda
  - S1 -> S0: mu
  - S2 -> S1: mu          # not 2*mu: there is one repairer

measures:
  busy_period: fraction(busy)            # the repairer's share of time at work
  visits: entries(busy)                  # calls of the repairer per unit of time
  mean_up_time: availability/entries(failed)

studies:
  reliability_in_time:
    of: reliability
    over: {t: 0..5000 by 250}
    curves: {mu: [0.1, 0.5, 1]}

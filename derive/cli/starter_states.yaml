# Two units in parallel with one repairer. Edit this into your own system.
title: Two units in parallel with one repairer

# A value is a number, or an expression such as 1/24. Any name will do but t and s.
parameters:
  lambda: {value: 0.01, about: failure rate of a unit}
  mu: {value: 0.5, about: repair rate}
  C_0: {value: 100, about: revenue per unit of up time}
  C_1: {value: 40, about: cost per unit of repair time}

# For a time that is not exponential, declare a clock, and write its name in place of a rate.
# Other laws are weibull, deterministic, lognormal and more, or `general` for formulas in g*(s).
# clocks:
#   g: gamma(shape=2, rate=mu)

# Each state is up, down or failed, and may have tags of your own. The first is the initial state.
# Only up states count for availability, and the MTSF ends at the first failed state.
states:
  S0: up
  S1: [up, busy]
  S2: [failed, busy]

# One line for each arrow of the diagram, with its rate.
transitions:
  - S0 -> S1: 2*lambda
  - S1 -> S2: lambda
  - S1 -> S0: mu
  - S2 -> S1: mu

# mtsf, reliability, availability and unavailability are built in. Your own measures can use
# fraction(TAG) for a share of time, entries(TAG) for visits, and frequency(CLOCK or EVENT).
measures:
  busy_period: fraction(busy)
  profit: C_0*availability - C_1*busy_period

# Each study becomes a table, a figure and a CSV file.
studies:
  mtsf_by_rate:
    of: mtsf
    over: {lambda: 0.01..0.05 by 0.005}
    curves: {mu: [0.25, 0.5, 1]}

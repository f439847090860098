# Definitions, events, a profit and a study. Two units work side by side. With probability c the
# failure of one is covered, and the other carries on. Otherwise the system stops for a reboot.
title: Two units with imperfect coverage and reboot

parameters:
  lambda: {value: 0.002, about: failure rate of a unit}
  c: {value: 0.95, about: probability that a failure is covered}
  mu: {value: 1/8, about: repair rate}
  beta: {value: 2, about: reboot rate}
  C_0: {value: 100, about: revenue per unit of up time}
  C_1: {value: 900, about: cost of a repair}
  C_2: {value: 5000, about: cost of a reboot}
  # A value that names other parameters is a definition. Formulas keep it as a named part.
  lambda_u: {value: 2*(1 - c)*lambda, about: rate of uncovered failures}

# A reboot is `down`: it counts against availability, but does not end the MTSF as `failed` does.
states:
  S0: {tags: [up], about: both units work}
  S1: {tags: [up], about: one unit works}
  S2: {tags: [down], about: reboot}
  S3: {tags: [failed], about: both units have failed}

# An event is a label for transitions, so that a measure can count them.
transitions:
  - S0 -> S1: 2*c*lambda
  - S0 -> S2: lambda_u
  - S2 -> S1: {by: beta, event: reboot}
  - S1 -> S3: lambda
  - S1 -> S0: {by: mu, event: repair}
  - S3 -> S1: {by: mu, event: repair}

measures:
  repairs: frequency(repair)
  reboots: frequency(reboot)
  profit: C_0*availability - C_1*repairs - C_2*reboots

# A study becomes a table, a figure and a CSV file.
studies:
  profit_by_coverage:
    of: profit
    over: {c: 0.5..1 by 0.05}
    curves: {lambda: [0.001, 0.002, 0.004]}

# A system that needs k of its n units, with one repairer. Edit this into your own system.
title: A k-out-of-n system with one repairer

# A size is a whole number that shapes the graph. Try another with `--set n=6`.
sizes: {n: 4, k: 2}

# A value is a number, or an expression such as 1/24. Any name will do but t and s.
parameters:
  lambda: {value: 0.01, about: failure rate of a unit}
  mu: {value: 0.5, about: repair rate}

# A state is a value for each variable: a range, or a list such as [present, away].
# Each starts at its first value.
variables:
  out: 0..n

# A rule is a transition from each state where `when` holds. `by` is a rate, or a clock.
rules:
  - {when: not failed, then: {out: out + 1}, by: (n - out)*lambda}
  - {when: out > 0, then: {out: out - 1}, by: mu, event: repair}

# Tags are conditions. A state that is neither `failed` nor `down` is up.
tags:
  failed: out > n - k
  busy: out > 0

# mtsf, reliability, availability and unavailability are built in.
measures:
  busy_period: fraction(busy)
  units_out: average(out)

# Each study becomes a table, a figure and a CSV file.
studies:
  mtsf_by_units:
    of: mtsf
    over: {n: 2..6}

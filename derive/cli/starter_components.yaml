# Two of three pumps and a valve, with one repairer. Edit this into your own system.
title: Pumps and a valve with one repairer

# A size is a whole number that shapes the graph. Try another with `--set n=4`.
sizes: {n: 3}

# A value is a number, or an expression such as 1/24. Any name will do but t and s.
parameters:
  lambda: {value: 0.01, about: failure rate of a pump}
  mu: {value: 0.5, about: repair rate of a pump}
  alpha: {value: 0.001, about: failure rate of the valve}
  beta: {value: 0.25, about: repair rate of the valve}

# A component has `count` like units, and works while `need` of them do. Both are 1 if left out.
# `spare_fails: 0` makes the others cold standbys. `repair` is a rate, or a clock from `clocks`.
components:
  pump: {count: n, need: 2, fails: lambda, repair: mu}
  valve: {fails: alpha, repair: beta}

up: pump and valve
repairers: shared    # or `each`, for one to a component; or `unlimited`, for one to a unit

# mtsf, reliability, availability and unavailability are built in.
measures:
  busy_period: fraction(busy)
  pumps_out: average(pump_out)

# Each study becomes a table, a figure and a CSV file.
studies:
  mtsf_by_pumps:
    of: mtsf
    over: {n: 2..5}

title: A k-out-of-n system with one repairer

about: >
  The system works while k of its n like units do. Every sound unit is under load, and none fails
  while the system is down. One repairer mends the units in turn. Each unit costs money whether or
  not it is needed, so there is a best number of them.

sizes: {n: 4, k: 2}

parameters:
  lambda: {value: 0.02, about: failure rate of a unit}
  mu: {value: 0.25, about: repair rate}
  C_u: {value: 3, about: cost of owning a unit per unit of time}
  C_d: {value: 2000, about: cost per unit of down time}

variables:
  out: {range: 0..n, about: units that have failed}

rules:
  - {when: not failed, then: {out: out + 1}, by: (n - out)*lambda}
  - {when: out > 0, then: {out: out - 1}, by: mu, event: repair}

tags:
  failed: out > n - k
  busy: out > 0

measures:
  units_out: {value: average(out), about: mean number of units that are out}
  cost: {value: n*C_u + C_d*unavailability, about: cost per unit of time}

studies:
  spares: {of: cost, over: {n: 3..9}}

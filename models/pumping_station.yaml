title: A pumping station with a spare pump

parameters:
  lambda: {value: 0.01, about: failure rate of a working pump}
  nu: {value: 0.002, about: failure rate of the spare pump}
  mu: {value: 0.5, about: repair rate of a pump}
  alpha: {value: 0.001, about: failure rate of the valve}
  beta: {value: 0.25, about: repair rate of the valve}

components:
  pump: {count: 3, need: 2, fails: lambda, spare_fails: nu, repair: mu}
  valve: {fails: alpha, repair: beta}

measures:
  busy_period: fraction(busy)
  pump_repairs: frequency(pump_repair)

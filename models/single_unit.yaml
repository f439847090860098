# The smallest model: one unit that fails and is repaired, both at constant rates.
# Its availability is mu/(lambda + mu), and its MTSF is 1/lambda.
title: One repairable unit

parameters:
  lambda: {value: 0.01, about: failure rate}
  mu: {value: 0.5, about: repair rate}

# The first state is the initial one.
states:
  S0: up
  S1: failed

# Each line is an arrow of the diagram, with its rate.
transitions:
  - S0 -> S1: lambda
  - S1 -> S0: mu

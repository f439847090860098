"""From a model's records to estimates of its parameters. Only a model with records imports this.

- `bounds`: a range, and the coordinate in which it is the whole line.
- `likelihood`: the log-likelihood of records under any law, from its density and survival function.
- `ascent`: Newton's method, which gives the curvature at the maximum too.
- `maximum`: the estimates, their covariance, and why a likelihood has no maximum.
- `quality`: the AIC, and the points of a probability plot.
- `priors`, `posterior`: two laws that only a prior needs, and draws from the posterior.
"""

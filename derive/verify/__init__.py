"""Evidence that the results are right: a `simulation`, and an `audit` that uses it."""

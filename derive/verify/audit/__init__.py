"""The audit: identities, generated code, simulation and printed results against the formulas."""

"""Values at a time t, and totals up to it."""

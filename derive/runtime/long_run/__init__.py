"""Long-run rates, totals and transforms, from a model's table of transitions."""

"""Ratios against peers, measured in one run. Each module with a `measure` is a benchmark."""

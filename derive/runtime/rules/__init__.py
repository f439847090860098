"""Models that are given by rules: their states as arrays, and the operations on those."""

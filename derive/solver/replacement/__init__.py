"""Equipment replacement: the average cost of a machine, and the age at which it is least."""

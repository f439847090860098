"""The average cost of equipment, and the age at which it is least."""

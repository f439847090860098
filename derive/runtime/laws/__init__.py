"""The law of a clock in numbers, and the integrals of the kernel under it."""

"""The two variables that a formula may have beside a model's parameters."""

from sympy import Symbol

s = Symbol("s")  # the argument of a Laplace transform
t = Symbol("t")  # the time, or the age of a clock or a machine

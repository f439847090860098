"""What a law is written with."""

from derive.laws.base.law import Law, Numeric, Probe
from derive.laws.base.ranges import (
    Demand,
    function_of_age,
    not_negative,
    pace,
    positive,
    probability,
    real,
    whole,
)
from derive.laws.base.sampler import Sampler, ToFloat

__all__ = [
    "Demand",
    "Law",
    "Numeric",
    "Probe",
    "Sampler",
    "ToFloat",
    "function_of_age",
    "not_negative",
    "pace",
    "positive",
    "probability",
    "real",
    "whole",
]

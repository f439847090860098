"""Erlang's law: a gamma law whose shape is a whole number of exponential phases."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from sympy import (
    Expr,
    S,
)

from derive.laws.base import (
    Probe,
    pace,
    whole,
)
from derive.laws.gamma import Gamma


@dataclass(frozen=True)
class Erlang(Gamma):
    wording = "an Erlang law with shape {shape} and rate {rate}"

    shape: Expr = whole()
    rate: Expr = pace()

    def flaws(self, probe: Probe) -> Iterator[str]:
        shape = probe(self.shape, S.Zero)
        if shape is not None and shape.is_finite and abs(shape - shape.round()) > 1e-40:
            yield (
                f"the shape of the Erlang clock `{self.clock}` is {float(shape):.10g}. "
                "Make it a whole number, or use `gamma`."
            )

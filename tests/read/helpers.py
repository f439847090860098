"""Small models to change one thing in."""

from dataclasses import fields, is_dataclass

import pytest

from derive.errors import ModelError
from derive.read import load
from derive.read.model import from_bytes

STANDBY = """\
title: Cold standby
parameters:
  lambda: 0.01
  mu_1: {value: 0.5, about: rate of repair}
  C: 1e3
clocks:
  g: gamma(shape=2, rate=mu_1)
states:
  S0: up
  S1: [up, busy]
  S2: [failed, busy]
transitions:
  - S0 -> S1: 2*lambda
  - S1 -> S0: g
  - S1 -> S2: lambda
  - S2 -> S1: g
measures:
  profit: C*availability - 40*fraction(busy)
studies:
  rates:
    of: mtsf
    over: {"lambda, mu_1": 0.1..0.3 by 0.1}
published:
  - where: Table 1
    of: mtsf
    value: 1.20e-3
"""


def read(text):
    return from_bytes(text.encode() if isinstance(text, str) else text, "m.yaml")


def unit(**sections):
    """One unit that fails and is repaired, with some sections replaced."""
    return {
        "parameters": {"a": 1, "b": 9},
        "states": {"U": "up", "F": "failed"},
        "transitions": [{"U -> F": "a"}, {"F -> U": "b"}],
        **sections,
    }


def repaired_by(law, **parameters):
    return unit(
        parameters={"a": 1, **parameters},
        clocks={"g": law},
        transitions=[{"U -> F": "a"}, {"F -> U": "g"}],
    )


def refusal(source):
    with pytest.raises(ModelError) as caught:
        load(source) if isinstance(source, dict) else read(source)
    return caught.value


def meaning(record):
    """A record without the places that it came from."""
    if is_dataclass(record):
        skipped = ("line", "lines", "method_line", "path", "name", "warnings", "message", "tables")
        skipped += ("typed",)
        keys = [f.name for f in fields(record) if f.name not in skipped]
        name = None if hasattr(record, "path") else getattr(record, "name", None)
        return name, {key: meaning(getattr(record, key)) for key in keys}
    return [meaning(item) for item in record] if isinstance(record, tuple) else record

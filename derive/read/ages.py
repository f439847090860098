"""Clocks that pause (`always_resume`), and clocks that fire and age on (`keep_age`)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from derive.model.elements import Clock, Transition
from derive.model.graph import Model
from derive.read.nodes import YamlNode
from derive.read.reader import Reader
from derive.read.transitions import clock_names


def with_kept_ages(reader: Reader, fields: Mapping[str, YamlNode], model: Model) -> Model:
    """The model with the clocks that resume marked. A key that cannot be obeyed is a fault."""
    if node := fields.get("always_resume"):
        names = clock_names(reader, node, "resume")
        clocks = tuple(replace(clock, resumes=clock.name in names) for clock in model.clocks)
        model = replace(model, clocks=clocks)
        for clock in clocks:
            if clock.resumes and all(clock.name in move.restart for move in model.transitions):
                message = f"the clock `{clock.name}` cannot both always resume and always restart."
                reader.fault(node.line, f"{message} Choose one.")
    by_name = {clock.name: clock for clock in model.clocks}
    ageing = (move for move in model.transitions if move.keep_age and move.clock in by_name)
    faults = ((move.line, _flaw(model, move, by_name[move.clock or ""])) for move in ageing)
    for line, flaw in dict.fromkeys(faults):
        if flaw:
            reader.fault(line, flaw)
    return model


def _flaw(model: Model, move: Transition, clock: Clock) -> str | None:
    subject = f"the clock `{clock.name}`"
    if clock.name in move.restart:
        return f"{subject} cannot both keep its age and restart. Choose one."
    if clock.law.is_fixed:
        return (
            f"{subject} is deterministic, so with its age kept it would fire again at once, "
            "without end. Remove `keep_age`, or give it another law."
        )
    if clock.name not in model.running[move.target] and not clock.resumes:
        return (
            f"{subject} does not run in {move.target}, so it would lose the age that it keeps. "
            f"Write `always_resume: [{clock.name}]` to let it wait there, or remove `keep_age`."
        )
    return None

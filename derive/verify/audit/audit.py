"""Every check of one solution, in the order of their cost."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from random import Random

from derive.errors import ModelError
from derive.model.graph import LargeChain, Model
from derive.model.kinds import MTSF
from derive.model.particular import cut_by_values
from derive.solution import Solution, solve
from derive.verify.audit import points
from derive.verify.audit.code import code_against_formulas
from derive.verify.audit.findings import Subject, Topic, unchecked
from derive.verify.audit.general import awkward_laws, general_laws, supplied_laws
from derive.verify.audit.identities import identities
from derive.verify.audit.large_chain import large_chain
from derive.verify.audit.own_values import at_own_values
from derive.verify.audit.replacement import against_costs
from derive.verify.audit.simulation import against_simulation
from derive.verify.audit.stand_ins import general_clocks, with_stand_ins


def remarks(solution: Solution) -> list[str]:
    """What the audit had to supply, or leaves out."""
    model, found = solution.model, []
    if missing := [f"`{p.name}`" for p in model.parameters if p.value is None]:
        found.append(f"Random values stand in for {', '.join(missing)}.")
    if general := [f"`{name}`" for name in general_clocks(model)]:
        found.append(f"A gamma law stands in for each `general` clock: {', '.join(general)}.")
    subject = Subject(solution)
    if any(subject.numeric(name) for name, x in subject.functions.items() if not x.transient):
        found.append(
            "Where a result has no formula, its numbers are held against identities, each other "
            "and simulation."
        )
    if not (subject.small or isinstance(model, LargeChain)):
        found.append("The model is large, so only its long-run results are checked.")
    return found


def audit(solution: Solution, seed: int = 0) -> Iterator[Topic]:
    """The findings of each kind of check. Raises `ModelError` if the model cannot be solved."""
    general = general_clocks(solution.model)
    if general:
        solution.functions_for([MTSF.name])
    subject = Subject(solve(with_stand_ins(solution.model, general)) if general else solution)
    model = subject.model
    own = points.own_point(model)
    complete = points.is_complete(model, own)
    other = points.random_point(model, Random(seed))
    places = [own] * complete + ([] if other is None or complete and other == own else [other])
    if not places:
        reason = "no values were found that meet the model's conditions. Give each parameter one"
        yield Topic("Values", (unchecked("all", reason),))
        return
    if isinstance(model, LargeChain):
        yield from large_chain(subject, model, places[0])
        return
    if not isinstance(model, Model):
        yield code_against_formulas(subject, places)
        yield against_costs(subject, places)
        return
    if complete and cut_by_values(model):
        places = places[-1:]  # the limit of a formula need not be the value of the cut graph
    yield identities(subject, places)
    yield code_against_formulas(subject, places)
    if complete:
        yield at_own_values(subject, own)
    if general:
        yield supplied_laws(solution, subject, places[-1])
        yield awkward_laws(solution, places[-1])
    if model.clocks and subject.small:
        # A model that is solvable only by phases has no formulas for general laws.
        with suppress(ModelError):
            yield general_laws(solution, places[-1])
    yield from against_simulation(subject, own if complete else None, seed)

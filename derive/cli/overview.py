"""What `derive show` says of a model beside its formulas."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence

from derive.analysis.calls import lacking
from derive.analysis.elasticity import rankings
from derive.analysis.optimal_age import optimum_notes
from derive.cli.common import aligned, listed, number
from derive.formula.text import expression_text
from derive.model.base import BaseModel
from derive.model.graph import Model
from derive.model.notation import notation
from derive.report.diagram.content import regenerative_states
from derive.solution import Solution

MOST_STATES = 40
MOST_RANKED = 8


def description(model: BaseModel) -> Iterator[str]:
    title = _one_line(model.title)
    yield f"{model.name}: {title}" if title else model.name
    if isinstance(model, Model):
        yield _states(model)
        if model.clocks:
            yield _clocks(model)


def values(solution: Solution) -> list[str]:
    """Each long-run value, with the parameters that move it most."""
    if reasons := lacking(solution.model):
        return [f"There are no values, since {reasons[0]}"]
    try:
        found = rankings(solution)
    except ValueError as error:
        return [f"There are no values: {error}"]
    blocks = []
    for ranking in found:
        rows = [(e.parameter, f"{e.elasticity:+.4g}") for e in ranking.ranked]
        reason = f" (no ranking: {ranking.reason})" if ranking.reason else ""
        head = f"{ranking.measure} = {number(ranking.value)}{reason}"
        blocks.append("\n".join([head, *_first_rows(rows, MOST_RANKED)]))
    legend = "Values, and elasticities: the percent change for 1% more of a parameter."
    return [legend, *blocks, *optimum_notes(solution)] if blocks else []


def _states(model: Model) -> str:
    regenerative = regenerative_states(model) if model.clocks else frozenset()
    rows, count = [], len(model.states)
    for state in model.states[:MOST_STATES]:
        marks = ["initial"] * (state.name == model.initial)
        if model.clocks:
            marks.append("regenerative" if state.name in regenerative else "not regenerative")
        tags = ", ".join([state.status, *(tag for tag in state.tags if tag != state.status)])
        rows.append((state.name, tags, ", ".join(marks), _one_line(state.about)))
    more = [f"  ... and {count - MOST_STATES:,} more"] * (count > MOST_STATES)
    if model.rules and more:
        failed = f"{len(model.failed):,} of them"
    else:
        failed = listed([state.name for state in model.states if state.name in model.failed])
    end = f"The MTSF ends at {failed}." if model.failed else "No state ends the MTSF."
    sizes = ", ".join(f"{name} = {value}" for name, value in model.sizes.items())
    title = f"States for {sizes}" if sizes else "States"
    return "\n".join([title, *aligned(rows), *more, _wrapped(end, 2)])


def _clocks(model: Model) -> str:
    symbols = notation(model)
    lines = ["Clocks"]
    for clock in model.clocks:
        ranges, texts = clock.law.ranges(), []
        for key, value in clock.law.arguments.items():
            texts.append(f"{key}=" * (not ranges[key].of_age) + expression_text(value, symbols))
        law = clock.law.name + f"({', '.join(texts)})" * bool(texts)
        running = [name for name, clocks in model.running.items() if clock.name in clocks]
        moves = [move for move in model.transitions if clock.name in model.kept(move)]
        kept = list(dict.fromkeys(f"{move.source} -> {move.target}" for move in moves))
        age = f"keeps its age across {listed(kept)}" if kept else "always starts afresh"
        where = f"runs in {listed(running)}, and {age}" if running else "never runs"
        lines += [f"  {clock.name}: {law}", _wrapped(where, 4)]
    return "\n".join(lines)


def _one_line(text: str) -> str:
    return "".join(c for c in " ".join(text.split()) if c.isprintable())


def _wrapped(text: str, indent: int) -> str:
    tied = text.replace(" -> ", "\0->\0")
    lines = textwrap.wrap(tied, 100 - indent, break_on_hyphens=False, break_long_words=False)
    return "\n".join(" " * indent + line.replace("\0", " ") for line in lines)


def _first_rows(rows: Sequence[Sequence[str]], most: int) -> list[str]:
    return aligned(rows[:most]) + [f"  ... and {len(rows) - most:,} more"] * (len(rows) > most)

"""The `data` and `priors` sections, and the estimates that stand for missing values."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache, partial

import numpy as np
from sympy import Mul, Symbol

from derive.errors import ModelError
from derive.estimate.maximum import Maximum, arguments, maxima, phases, with_estimates
from derive.estimate.priors import OF_PRIORS
from derive.formula.numbers import put_in
from derive.formula.variables import t
from derive.laws.base import Law
from derive.laws.exponential import Exponential
from derive.model.graph import Model
from derive.model.records import Record
from derive.read.clocks import read_law
from derive.read.nodes import YamlNode, quote
from derive.read.reader import Reader, holds, listed, nearest
from derive.read.values import value_faults

# The three ways to give a record: the keys that each needs, and those that it may have.
_FORMS: tuple[tuple[set[str], set[str]], ...] = (
    ({"events", "exposure"}, set()),
    ({"table", "time"}, {"censored", "sheet", "decimal"}),
    (set(), {"times", "censored_times"}),
)
_KEYS = sorted(key for needed, optional in _FORMS for key in needed | optional)
_USAGE = (
    "Write `{events: 14, exposure: 8200}`, `{times: [2.1, 3.4], censored_times: [5]}` or "
    "`{table: repairs.csv, time: Hours, censored: Open}`."
)


def with_records(reader: Reader, fields: Mapping[str, YamlNode], model: Model) -> Model:
    """The model with its records and priors. A parameter with no value gets its estimate."""
    tables: list[str] = []
    entries = reader.entries(fields.get("data"), "`data`")
    records = (_record(reader, model, *entry, tables) for entry in entries)
    model = replace(model, records=tuple(filter(None, records)), tables=tuple(tables))
    if reader.faults:
        return model
    blank = {p.symbol for p in model.parameters if p.value is None}
    estimated: set[Symbol] = set()
    for record in model.records:
        own = arguments(model, record)
        estimated |= (own := own & blank or own - phases(model))
        if not own:
            cause = f"the law of `{record.name}` has no parameter for its record to estimate."
            reader.fault(record.line, f"{cause} Write a parameter in place of a number.")
    names = tuple(p.name for p in model.parameters if p.symbol in estimated)
    model = replace(model, estimated=names, filled=tuple(x for x in names if Symbol(x) in blank))
    model = replace(model, priors=dict(_priors(reader, fields.get("priors"), model)))
    try:
        found = maxima(model, model.filled)
    except ModelError as error:
        reader.faults.update(dict.fromkeys(error.faults))
        return model
    for maximum in found:
        _warn_of_edges(reader, maximum)
    model = with_estimates(model, found)
    for fault in value_faults(model) if found else ():
        reader.fault(fault.line, f"with the estimates from `data`, {fault.message}")
    return model


def _warn_of_edges(reader: Reader, maximum: Maximum) -> None:
    likelihood = maximum.likelihood
    for index in maximum.edges:
        if maximum.exact[index] == 0:
            seen = any(record.events for record in likelihood.records)
            cause = (
                "the likelihood is greatest at the end of the range"
                if seen
                else "no event was seen"
            )
            bound = maximum.off_edge(index, -math.log(0.05))[index]
            message = (
                f"{cause}, so the estimate of `{likelihood.symbols[index]}` is 0. With 95% "
                f"confidence it is at most {bound:.4g}. To work with that, give it as the value."
            )
            reader.warn(likelihood.records[0].line, message)


def _record(
    reader: Reader, model: Model, name: str, line: int | None, node: YamlNode, tables: list[str]
) -> Record | None:
    what, before = f"the record of `{name}`", len(reader.faults)
    law = _law_of(reader, model, name, line)
    fields = reader.fields(node, what, _KEYS) if node.pairs is not None else {}
    if law is None or len(reader.faults) > before:
        return None
    if not fields or not any(x <= fields.keys() <= x | more for x, more in _FORMS):
        reader.fault(line, f"{what} is not complete, or mixes two forms. {_USAGE}")
        return None
    times: list[float] = []
    censored: list[float] = []
    if "events" in fields:
        events, exposure = (
            _number(reader, fields[x], f"the `{x}` of `{name}`") for x in ("events", "exposure")
        )
        if events < 0 or events % 1 > 0:
            reader.fault(line, f"{what} has {events:g} events. Give a whole number, from 0.")
        if not law.is_exponential:
            cause = f"counts cannot tell the shape of the law of `{name}`."
            reader.fault(line, f"{cause} Give its `times`, or a `table` of them.")
    else:
        if "table" in fields:
            times, censored = _from_table(reader, fields, model, law, tables)
        else:
            times, censored = (
                _listed(reader, fields.get(x), f"the `{x}` of `{name}`", law, x != "times")
                for x in ("times", "censored_times")
            )
        events, exposure = len(times), math.fsum(times + censored)
    if len(reader.faults) > before:
        return None
    if exposure <= 0:
        cause = "its exposure is not above 0" if "events" in fields else "it has no time above 0"
        reader.fault(line, f"{what} has too few observations: {cause}. Check it.")
    return Record(name, law, int(events), exposure, np.sort(times), np.sort(censored), line)


def _law_of(reader: Reader, model: Model, name: str, line: int | None) -> Law | None:
    """The law of a clock, or the exponential law that a rate stands for."""
    laws = {clock.name: clock.law for clock in model.clocks}
    if name in laws and not (laws[name].is_general or laws[name].is_fixed):
        return laws[name]
    if name in laws:
        cause = f"the law of `{name}` has no density to fit."
        advice = " Give it one, such as `weibull(shape=k, scale=c)`."
    elif reader.kinds.get(name) == "parameter":
        own = model.in_parameters(Symbol(name)).free_symbols
        if any(1 - Symbol(name) in Mul.make_args(x.expr) for x in model.conditions):
            cause = f"`{name}` is a probability, but its record is fitted as that of a rate."
            reader.warn(line, f"{cause} Its intervals do not hold for a count of trials.")
        if any(own & model.in_parameters(x).free_symbols for x in model.weights):
            return Exponential(Symbol(name))
        users = [k for k, law in laws.items() if any(x.has(*own) for x in law.arguments.values())]
        if all(laws[x].is_exponential and laws[x].pace == Symbol(name) for x in users):
            return Exponential(Symbol(name))
        cause = f"`{name}` is no rate, but an argument of the law of `{users[0]}`."
        advice = f" Put the record under `{users[0]}`."
    else:
        cause = f"there is no rate or clock {quote(name)}."
        advice = nearest(name, [*laws, *reader.named("parameter")]) or " Name one of the model's."
    reader.fault(line, cause + advice)
    return None


@cache
def _may_end_at_once(law: Law) -> bool:
    """Whether the density at 0 is positive and finite, for values that are nothing special."""
    density = law.density(t)
    values = {x: 0.3 + 0.1 / n for n, x in enumerate(sorted(density.free_symbols, key=str), 1)}
    return bool(density.subs(values | {t: 0}).doit().is_positive)


def _number(reader: Reader, node: YamlNode, what: str) -> float:
    if re.fullmatch(r"\d{1,20}(\.\d+)?", node.text or "", re.ASCII):  # quick, for long lists
        return float(node.text or "")
    return math.nan if (value := reader.number(node, what)) is None else float(value)


def _wrong_time(law: Law, time: float, censored: bool) -> str:
    if time < 0:
        return "but a time cannot be negative. Correct it."
    if time == 0 and not censored and not _may_end_at_once(law):
        return "but this law cannot be fitted to a time of 0. Write it with more digits."
    return "which is too large. Correct it." if time > 1e300 else ""


def _listed(
    reader: Reader, node: YamlNode | None, what: str, law: Law, censored: bool
) -> list[float]:
    if node and re.fullmatch(r"[\d.]+(?:,? [\d.]+)+", node.text or ""):
        reader.fault(node.line, f"{what} has several numbers. Write a list, as in `[2.1, 3.4]`.")
        return []
    times = []
    for count, item in enumerate(listed(node) if node else (), 1):
        times.append(_number(reader, item, what))
        if cause := _wrong_time(law, times[-1], censored):
            reader.fault(item.line, f"entry {count} of {what} is {item.kind}, {cause}")
    return times


def _from_table(
    reader: Reader, fields: Mapping[str, YamlNode], model: Model, law: Law, tables: list[str]
) -> tuple[list[float], list[float]]:
    from derive.read.record_table import observed_times
    from derive.read.table import from_table

    names = [reader.text(fields[x], f"`{x}`") for x in ("time", "censored") if x in fields]
    read = partial(observed_times, check=partial(_wrong_time, law), warn=reader.warnings.setdefault)
    found, path = from_table(reader, fields, os.path.dirname(model.path or ""), names, read)
    tables.append(path)
    pairs = list(zip(*found, strict=True)) if found else []
    return [x for x, cut in pairs if not cut], [x for x, cut in pairs if cut]


def _priors(reader: Reader, node: YamlNode | None, model: Model) -> Iterator[tuple[str, Law]]:
    known = {x: y for x, y in model.values().items() if x.name not in model.estimated}
    entries = reader.entries(node, "`priors`")
    for name, line, value in entries:
        what = f"the prior of `{name}`"
        if name not in model.estimated:
            advice = nearest(name, model.estimated) or " Add one under `data`, or remove the prior."
            reader.fault(line, f"{quote(name)} is no parameter that a record estimates.{advice}")
        elif Symbol(name) in phases(model):
            reader.fault(line, f"`{name}` is a whole number, so it takes no prior. Use `gamma`.")
        elif law := read_law(reader, value, what, name, OF_PRIORS):
            law = law.mapped(lambda x: put_in(model.in_parameters(x), known))
            if (
                law.is_general
                or law.is_fixed
                or not all(x.is_number for x in law.arguments.values())
            ):
                example = "such as `gamma(shape=2, rate=1000)`"
                reader.fault(line, f"{what} needs a law with a density and numbers, {example}.")
                continue
            for argument, expr, relation, words in law.demands():
                if not holds(expr, ">" if expr == law.pace else relation):
                    words = "must be positive" if expr == law.pace else words
                    reader.fault(line, f"the {argument} of {what} {words}. Change it.")
            yield name, law
    given = {name for name, _, _ in entries}
    without = [x for x in model.estimated if x not in given and Symbol(x) not in phases(model)]
    if node and entries and without:
        cause = f"the priors are not used, since {', '.join(map(quote, without))} has none."
        reader.warn(node.line, f"{cause} Give each estimated parameter a prior.")

"""`derive fit`: estimates from a model's records, and intervals for its results."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from derive.cli import common
from derive.cli.times import UNUSED, Times, time_option
from derive.errors import ModelError

if TYPE_CHECKING:
    from derive.analysis.uncertainty import Fit
    from derive.model.base import BaseModel
    from derive.model.functions import Function

_FEW = 10  # events, below which an interval's true level may be some percent off


def _level(_context: click.Context, _option: click.Parameter, text: str) -> float:
    from derive.read import parse_number

    if not 1e-6 <= (level := float(parse_number(text))) <= 1 - 1e-9:
        raise ModelError(f"`--level {text}` must lie between 0 and 1. Write `0.95` or `95%`.")
    return level


@click.command(
    "fit",
    epilog=common.examples(
        "derive fit pump.yaml",
        "derive fit pump.yaml mtsf availability --level 0.9",
        "derive fit pump.yaml reliability --time 1000 --json",
    ),
)
@common.file_argument
@click.argument("names", nargs=-1, metavar="[NAME]...")
@common.set_option
@time_option
@click.option(
    "--level",
    default="0.95",
    metavar="P",
    callback=_level,
    help="The level of the intervals. [default: 0.95]",
)
@common.seed_option
@common.json_option
def command(
    file: str,
    names: Sequence[str],
    settings: Sequence[str],
    times: Times | None,
    level: float,
    seed: int,
    as_json: bool,
) -> None:
    """Estimate parameters from the records under `data`, and give intervals for results.

    With no NAME, give every long-run measure and, with --time, every measure in time. A parameter
    that --set names is held at that value.
    """
    from derive.analysis.uncertainty import Fit, module_for, posterior_of, posterior_result
    from derive.estimate.quality import quality
    from derive.read import settable_name
    from derive.solution import solve

    model = common.load_model(file, settings)
    if not model.records:
        example = "`data: {lambda: {events: 14, exposure: 8200}}`"
        raise ModelError(model.fault(f"the model has no records. Add some, as in {example}."))
    wanted = _wanted(model, names, times)
    held = [settable_name(model, name) for name in common.split_settings(settings)]
    with common.relayed_warnings(model), common.progress(f"Fitting {model.name}"):
        fit = Fit(model, level, held)
        if not fit.maxima:
            raise ModelError(model.fault("`--set` leaves no parameter to estimate. Leave one out."))
        solution = solve(fit.model)
        module = module_for(solution, wanted) if wanted else None
        each = partial(_results, model, wanted, times, bool(names))
        found: dict[str, Any] = {
            "parameters": fit.parameters,
            "results": each(partial(fit.result, module)),  # type: ignore[arg-type]
            "log_likelihood": sum(maximum.height for maximum in fit.maxima),
            "level": level,
            "fits": [
                {"records": [r.name for r in x.likelihood.records], **quality(x)._asdict()}
                for x in fit.maxima
            ],
        }
        if draws := posterior_of(fit, seed):
            one = partial(posterior_result, solution, module, draws, level=level)  # type: ignore[arg-type]
            found["posterior"] = {
                "parameters": {
                    x: draws.parameter(x, level) for x in fit.parameters if x in draws.values
                },
                "results": each(one),
                "seed": seed,
            }
    if as_json:
        common.print_json(found)
    else:
        click.echo("\n".join(_lines(found, fit, model, times, wanted)))


def _wanted(model: BaseModel, names: Sequence[str], times: Times | None) -> list[Function]:
    from derive.analysis.calls import missing_numbers
    from derive.model.functions import numbers

    if not names and (faults := missing_numbers(model)):
        common.warn(*faults)  # the estimates are still worth having
        return []
    parameters = {p.name for p in model.parameters}  # the estimates are always given
    results = [x for x in names if common.result_name(x) not in parameters]
    named, faults = common.results_named(model, results)
    faults += missing_numbers(model) if results else []
    for name in (name for name, function in named.items() if function.variable and not times):
        cause = f"`{name}` is a function of {named[name].variable}."
        faults.append(model.fault(f"{cause} Give its value with `--time`."))
    if faults:
        raise ModelError(*faults)
    if names and times and not any(function.variable for function in named.values()):
        common.warn(model.fault(UNUSED))
    usual = numbers(model, "long_run") + (numbers(model, "at", "until") if times else [])
    return list(named.values()) if names else usual


def _results(
    model: BaseModel,
    wanted: Sequence[Function],
    times: Times | None,
    named: bool,
    answer: Callable[..., Mapping[str, Any]],
) -> dict[str, Any]:
    """Each result's figures. With several times, each figure of a function of time is a list."""
    found: dict[str, Any] = {}
    for function in wanted:
        try:
            if not (times and function.variable):
                found.update(answer(function))
                continue
            answers = [answer(function, time=time) for time in times.real()]
            for name, first in answers[0].items():
                figures = zip(*(astuple(x[name]) for x in answers), strict=True)
                found[name] = type(first)(*map(times.packed, figures))
        except (ValueError, ArithmeticError) as error:
            fault = model.fault(f"`{function.name}` has no value: {str(error).rstrip('.')}.")
            if named:
                raise ModelError(fault) from None
            common.warn(fault)
    return found


def _lines(
    found: Mapping[str, Any],
    fit: Fit,
    model: BaseModel,
    times: Times | None,
    wanted: Sequence[Function],
) -> Iterator[str]:
    timed = {function.name for function in wanted if function.variable}

    def table(part: Mapping[str, Any], *heads: str) -> list[str]:
        rows = [["", *heads]]
        for name, x in (*part["parameters"].items(), *part["results"].items()):
            if times and name.partition("[")[0] in timed:
                each = zip(*astuple(x), strict=True) if times.several else [astuple(x)]
                rows += [
                    [f"{name}({at})", *_cells(*y)] for at, y in zip(times.labels, each, strict=True)
                ]
            else:
                rows.append([name, *_cells(*astuple(x))])
        return common.aligned(rows)

    interval = f"{100 * fit.level:g}% interval"
    yield "Maximum likelihood"
    yield from table(found, "estimate", "standard error", interval)
    rows = [["record", "events", "censored", "log-likelihood", "AIC", "AIC if exponential"]]
    for maximum, figures in zip(fit.maxima, found["fits"], strict=True):
        records = maximum.likelihood.records
        counts = sum(r.events for r in records), sum(len(r.censored) for r in records)
        scores = (
            f"{round(figures[x], 2) + 0.0:.2f}"
            for x in ("log_likelihood", "aic", "exponential_aic")
        )
        rows.append([", ".join(figures["records"]), *map(str, counts), *scores])
    yield from ("", "Fit (a lower AIC is better)", *common.aligned(rows))
    if posterior := found.get("posterior"):
        yield from ("", f"Posterior (seed {posterior['seed']})")
        yield from table(posterior, "mean", "standard deviation", interval, "sampling error")
    if notes := list(_notes(fit, model)):
        yield from ("", *notes)


def _cells(value: float, error: float, low: float, high: float, *sampling: float) -> list[str]:
    from derive.analysis.uncertainty import digits_for

    count = digits_for(value, low, high)
    value_text, *ends = (_text(x, count) for x in (value, low, high))
    return [
        value_text.replace("nan", "undefined"),
        _text(error, 3).replace("nan", "-"),
        "-" if math.isnan(low) else " to ".join(ends),
        *("exact" if x == 0 else _text(x, 1).replace("nan", "-") for x in sampling),
    ]


def _text(value: float, count: int) -> str:
    """So many digits, as 22020 and not 2.202e+04."""
    return f"{float(f'{value:.{count}g}') + 0.0:.{max(count, 7)}g}"


def _notes(fit: Fit, model: BaseModel) -> Iterator[str]:
    from derive.estimate.maximum import arguments

    for maximum in fit.maxima:
        records, symbols = maximum.likelihood.records, maximum.likelihood.symbols
        names, events = ", ".join(r.name for r in records), sum(r.events for r in records)
        for index in maximum.edges:
            cause = (
                "The likelihood is greatest at an end of its range"
                if events
                else "No event was seen"
            )
            yield f"{symbols[index]}: {cause}, so its interval is a one-sided bound."
        for index in maximum.whole:
            yield f"{symbols[index]}: The best whole number. The intervals take it as known."
        if 0 < events < _FEW and maximum.spread.any():
            yield f"{names}: With fewer than {_FEW} events, the intervals are rough."
        used = {x for record in records for x in arguments(model, record)} - {*symbols}
        for parameter in (p for p in model.parameters if p.symbol in used):
            yield f"{parameter.name}: Held at its value, {common.number(parameter.value)}."
    for name, own in fit.differing(model).items():
        yield f"{name}: Other commands use the model's value, {common.number(own)}."

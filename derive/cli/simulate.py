"""`derive simulate`: print the estimates of `verify.simulation`."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import click

from derive.cli import common
from derive.cli.times import UNUSED, Times, time_option
from derive.errors import ModelError

if TYPE_CHECKING:
    from derive.verify.simulation import Estimate, Goal
    from derive.verify.simulation.results import Result


@click.command(
    "simulate",
    epilog=common.examples(
        "derive simulate pump.yaml",
        "derive simulate pump.yaml mtsf availability --set lambda=0.02 --seed 7",
        "derive simulate pump.yaml reliability profit_until --time 100 --json",
        "derive simulate pump.yaml mtsf --events 1e9",
    ),
)
@common.file_argument
@click.argument("names", nargs=-1, metavar="[NAME]...")
@common.set_option
@time_option
@common.seed_option
@click.option("--events", default="1e8", metavar="N", help="The budget of a run. [default: 1e8]")
@common.json_option
def command(
    file: str,
    names: Sequence[str],
    settings: Sequence[str],
    times: Times | None,
    seed: int,
    events: str,
    as_json: bool,
) -> None:
    """Estimate results by simulation, with 99% intervals. NAME is a generated function's name.

    With no NAME, estimate every long-run measure and, given --time, every measure in time. A run
    goes on until each interval is within 1% of its value, or until the budget of events ends.
    """
    from derive.model.functions import numbers
    from derive.model.graph import Model
    from derive.read.sizes import listed
    from derive.verify.simulation import (
        HEAVY,
        Goal,
        can_simulate,
        estimates,
        heavy_tailed,
        simulate,
    )
    from derive.verify.simulation.results import FEWEST_EVENTS

    model = listed(common.load_model(file, settings, names))
    if not isinstance(model, Model):
        message = "a replacement model has nothing random to simulate. Use `derive eval`."
        raise ModelError(model.fault(message))
    goal = Goal(events=int(_number(events, "--events")))
    if goal.events < FEWEST_EVENTS:
        raise ModelError(f"--events: {events} is too few. Give at least {FEWEST_EVENTS}.")
    usual = numbers(model, "long_run") + (numbers(model, "at", "until") if times else [])
    names = names or [function.name for function in usual if can_simulate(model, function)]
    wanted, faults = common.results_named(model, names)
    if faults:
        raise ModelError(*faults)
    timed = [name for name, function in wanted.items() if function.variable]
    if times and not timed:
        common.warn(model.fault(UNUSED))
    with common.progress(f"Simulating {model.name}") as say:

        def run(some: Iterable[str], t: float | None) -> dict[str, Result]:
            found = simulate(
                model,
                [wanted[name].name for name in some],
                t,
                seed,
                goal,
                lambda n: say(f"Simulating {model.name}: {n:,} events"),
            )
            return {name: found[wanted[name].name] for name in some}

        first, *later = times.real() if times else [None]
        runs = [run(wanted, first), *(run(timed, t) for t in later if timed)]
    results, labelled = dict(runs[0]), {}
    for name in wanted:
        if times and name in timed:
            results[name] = times.packed([found[name] for found in runs])
            for label, found in zip(times.labels, runs, strict=True):
                labelled[f"{name}({label})"] = found[name]
        else:
            labelled[name] = results[name]
    if as_json:
        common.print_json(results)
    else:
        _print(estimates(labelled))
    if heavy := heavy_tailed(model, wanted.values()):
        some = common.listed([f"`{function.name}`" for function in heavy], 5)
        common.warn(model.fault(f"{HEAVY} for {some}. Use `derive eval`."))
    common.warn(*map(model.fault, _shortfalls(estimates(labelled if runs[1:] else runs[0]), goal)))


def _number(text: str, option: str) -> float:
    from derive.read import parse_number

    try:
        return float(parse_number(text))
    except ValueError as error:
        raise ModelError(f"{option}: {error}") from None


def _print(found: Mapping[str, Estimate]) -> None:
    rows = [(name, *estimate.texts()) for name, estimate in found.items()]
    left, middle = (max(len(row[k]) for row in rows) for k in (0, 1))
    for (name, value, low, high), estimate in zip(rows, found.values(), strict=True):
        interval = "exact" if estimate.low == estimate.high else f"99% interval {low} to {high}"
        click.echo(f"{name:{left}} = {value:{middle}}   {interval}")


def _shortfalls(found: Mapping[str, Estimate], goal: Goal) -> list[str]:
    """A warning that names the estimates which missed the goal, if there are any."""
    vague = [f"`{name}`" for name, estimate in found.items() if not estimate.within(goal.precision)]
    if not vague:
        return []
    return [
        f"the budget of {goal.events:,} events ended before the interval was within 1% of the "
        f"value for {common.listed(vague, 5)}. Go by the interval, or raise `--events`."
    ]

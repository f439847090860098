"""`derive eval`: print the values of generated functions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from derive.cli import common
from derive.cli.times import UNUSED, Times, time_option
from derive.errors import ModelError

if TYPE_CHECKING:
    from derive.model.functions import Function


@click.command(
    "eval",
    epilog=common.examples(
        "derive eval pump.yaml",
        "derive eval pump.yaml mtsf availability --set lambda=0.02 --set mu=1/24",
        "derive eval pump.yaml reliability availability_at --time 100",
        'derive eval pump.yaml reliability --time "0..100 by 10"',
        "derive eval pump.yaml mtsf_gradient state_probabilities --json",
    ),
)
@common.file_argument
@click.argument("names", nargs=-1, metavar="[NAME]...")
@common.set_option
@time_option
@common.json_option
def command(
    file: str, names: Sequence[str], settings: Sequence[str], times: Times | None, as_json: bool
) -> None:
    """Print values. Each NAME is a generated function's name.

    With no NAME, print every long-run measure and, given --time, every measure in time.
    """
    import numpy as np

    from derive.analysis.calls import missing_numbers
    from derive.analysis.optimal_age import optimum_notes
    from derive.model.functions import numbers
    from derive.solution import solve

    model = common.load_model(file, settings, names)
    faults = missing_numbers(model)
    usual = numbers(model, "long_run") + (numbers(model, "at", "until") if times else [])
    wanted, unknown = common.results_named(model, names)
    if not names:
        wanted = {function.name: function for function in usual}
    faults += unknown
    for name, function in wanted.items():
        if function.variable and not times:
            cause = f"`{name}` is a function of {function.variable}."
            faults.append(model.fault(f"{cause} Give its value with `--time`."))
    if faults:
        raise ModelError(*faults)
    if times and not any(function.variable for function in wanted.values()):
        common.warn(model.fault(UNUSED))

    def arguments(function: Function) -> list[Any]:
        if not (times and function.variable):
            return []
        return [times.packed(times.real() if function.variable == "t" else times.values)]

    given = {name: arguments(function) for name, function in wanted.items()}
    values = {}
    with common.relayed_warnings(model), common.progress(f"Deriving {model.name}"):
        solution = solve(model)
        module = solution.functions_for([function.name for function in wanted.values()])
        for name, function in wanted.items():
            try:
                values[name] = getattr(module, function.name)(*given[name])
            except (ValueError, ArithmeticError) as error:
                faults.append(model.fault(f"`{name}` has no value: {str(error).rstrip('.')}."))
        optimum = any(wanted[name].form == "long_run" and not wanted[name].keyed for name in values)
        remarks = optimum_notes(solution) if optimum else []
    if faults and (names or not values):
        raise ModelError(*faults)
    common.warn(*faults)
    for name, value in values.items():
        if np.isnan(list(value.values()) if isinstance(value, Mapping) else value).any():
            common.warn(model.fault(f"`{name}` is undefined at these values, in whole or in part."))
    if as_json:
        common.print_json(values)
    elif times and times.several:
        _print({name: x for name, x in values.items() if not given[name]}, wanted, None)
        _print_rows({name: x for name, x in values.items() if given[name]}, wanted, times)
    else:
        _print(values, wanted, times.labels[0] if times else None)
    for remark in remarks:
        click.echo(remark, err=as_json)


def _print_rows(values: Mapping[str, Any], wanted: Mapping[str, Function], times: Times) -> None:
    """A table with a row for each time, and a column for each result or each of its entries."""
    variables = dict.fromkeys(str(wanted[name].variable) for name in values)
    columns = [[" or ".join(variables), *times.labels]]
    for name, value in values.items():
        for key, column in value.items() if isinstance(value, Mapping) else [(None, value)]:
            head = name if key is None else f"{name}[{key}]"
            columns.append([head, *common.column(column, in_time=True)])
    if values:
        click.echo("\n".join(line[2:] for line in common.aligned(list(zip(*columns, strict=True)))))


def _print(values: Mapping[str, Any], wanted: Mapping[str, Function], time: str | None) -> None:
    heads = {name: f"{name}({time})" if wanted[name].variable else name for name in values}
    width = max((len(heads[n]) for n in values if not isinstance(values[n], Mapping)), default=0)
    for name, value in values.items():
        if isinstance(value, Mapping):
            click.echo(heads[name])
            longest = max(map(len, value), default=0)
            for key, text in zip(value, common.column(value.values()), strict=True):
                click.echo(f"  {key:{longest}} = {text}")
        else:
            click.echo(f"{heads[name]:{width}} = {common.number(value)}")

"""`derive eval`: print the values of generated functions."""

from __future__ import annotations

import cmath
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import click

from derive.cli import common
from derive.errors import ModelError

if TYPE_CHECKING:
    from derive.model.functions import Function


@click.command(
    "eval",
    epilog=common.examples(
        "derive eval pump.yaml",
        "derive eval pump.yaml mtsf availability --set lambda=0.02 --set mu=1/24",
        "derive eval pump.yaml reliability availability_at --time 100",
        "derive eval pump.yaml mtsf_gradient state_probabilities --json",
    ),
)
@common.file_argument
@click.argument("names", nargs=-1, metavar="[NAME]...")
@common.set_option
@click.option("--time", metavar="T", help="The t of a function of time, or the s of a transform.")
@common.json_option
def command(
    file: str, names: Sequence[str], settings: Sequence[str], time: str | None, as_json: bool
) -> None:
    """Print values. Each NAME is a generated function's name.

    With no NAME, print every long-run measure and, given --time, every measure in time.
    """
    from derive.analysis.calls import missing_numbers
    from derive.analysis.optimal_age import optimum_notes
    from derive.model.functions import numbers
    from derive.solution import solve

    model = common.load_model(file, settings, names)
    faults = missing_numbers(model)
    usual = numbers(model, "long_run") + (numbers(model, "at", "until") if time is not None else [])
    wanted, unknown = common.results_named(model, names)
    if not names:
        wanted = {function.name: function for function in usual}
    faults += unknown
    for name, function in wanted.items():
        if function.variable and time is None:
            cause = f"`{name}` is a function of {function.variable}."
            faults.append(model.fault(f"{cause} Give its value with `--time`."))
    if faults:
        raise ModelError(*faults)
    if time is not None and not any(function.variable for function in wanted.values()):
        common.warn(model.fault(common.UNUSED_TIME))
    given = {
        f.variable: _point(time, f.variable)
        for f in wanted.values()
        if time is not None and f.variable
    }

    values = {}
    with common.relayed_warnings(model), common.progress(f"Deriving {model.name}"):
        solution = solve(model)
        module = solution.functions_for([function.name for function in wanted.values()])
        for name, function in wanted.items():
            first = [given[function.variable]] if function.variable else []
            try:
                values[name] = getattr(module, function.name)(*first)
            except (ValueError, ArithmeticError) as error:
                faults.append(model.fault(f"`{name}` has no value: {str(error).rstrip('.')}."))
        optimum = any(wanted[name].form == "long_run" and not wanted[name].keyed for name in values)
        remarks = optimum_notes(solution) if optimum else []
    if faults and (names or not values):
        raise ModelError(*faults)
    common.warn(*faults)
    for name, value in values.items():
        if any(map(cmath.isnan, value.values() if isinstance(value, Mapping) else [value])):
            common.warn(model.fault(f"`{name}` is undefined at these values, in whole or in part."))
    if as_json:
        common.print_json(values)
    else:
        # `1,5` is one time, 1.5, and must not look like two.
        shown = common.number(next(iter(given.values()))) if given and "," in str(time) else time
        _print(values, wanted, shown)
    for remark in remarks:
        click.echo(remark, err=as_json)


def _point(text: str, variable: str) -> float | complex:
    """The value of `--time`, which may be complex for a transform."""
    from derive.read import parse_number

    try:
        if variable == "s" and re.fullmatch(r"[-+0-9.e ]*[0-9.][ij]", text.strip()):
            return complex(text.replace(" ", "").replace("i", "j"))
        return float(parse_number(text))
    except ValueError as error:
        raise ModelError(f"--time: {error}") from None


def _print(values: Mapping[str, Any], wanted: Mapping[str, Function], time: str | None) -> None:
    heads = {name: f"{name}({time})" if wanted[name].variable else name for name in values}
    width = max((len(heads[n]) for n in values if not isinstance(values[n], Mapping)), default=0)
    for name, value in values.items():
        if isinstance(value, Mapping):
            click.echo(heads[name])
            longest = max(map(len, value), default=0)
            for key, item in value.items():
                click.echo(f"  {key:{longest}} = {common.number(item)}")
        else:
            click.echo(f"{heads[name]:{width}} = {common.number(value)}")

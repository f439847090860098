"""`derive optimize`: find the least or greatest value of a result."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from derive.cli import common
from derive.cli.times import Times, answer_each, time_option
from derive.errors import ModelError

if TYPE_CHECKING:
    from derive.analysis.objective import Span
    from derive.analysis.optimum import Optimum
    from derive.formula.formula import Formula
    from derive.model.base import BaseModel


@click.command(
    "optimize",
    epilog=common.examples(
        "derive optimize models/age_replacement.yaml cost_rate --min --over T=1..1000",
        "derive optimize models/equipment.yaml average_cost --min --over t=1..7",
        "derive optimize pump.yaml profit --max --over mu=0.1..5 --over nu=0..1 --json",
        "derive optimize pump.yaml profit_until --time 100 --max --over mu=0.1..5",
    ),
)
@common.file_argument
@click.argument("name")
@click.option("--min", "least", is_flag=True, help="Find the least value.")
@click.option("--max", "greatest", is_flag=True, help="Find the greatest value.")
@click.option(
    "--over",
    multiple=True,
    required=True,
    metavar="NAME=LOW..HIGH",
    help="A parameter, or t, and its range. May be repeated.",
)
@time_option
@common.set_option
@common.json_option
def command(
    file: str,
    name: str,
    least: bool,
    greatest: bool,
    over: tuple[str, ...],
    times: Times | None,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Find the parameters at which the result NAME is least or greatest.

    It gives the best of all local optima in the ranges, the stationarity condition, and the
    optimum in closed form where there is one.
    """
    if least == greatest:
        raise click.UsageError("Give either --min or --max.")

    from derive.analysis.optimum import optimize
    from derive.solution import solve

    model = common.load_model(file, settings, [name])
    name, ranges = common.result_name(name), [read_over(text, model) for text in over]
    solution = solve(model)

    def answer(time: float | None) -> tuple[dict[str, Any], list[str]]:
        with common.relayed_warnings(model), common.progress(f"Optimizing {name}"):
            best = optimize(solution, name, ranges, greatest, time)
        data = {
            "at": best.at,
            "value": best.value,
            "bounds": best.bounds,
            "conditions": {key: one_line(f, " = 0") for key, f in best.conditions.items()},
            "formulas": {key: one_line(formula) for key, formula in best.formulas.items()},
            "notes": best.notes,
        }
        return data, list(_lines(best, name, greatest))

    answer_each(times, as_json, answer)


def _lines(best: Optimum, name: str, greatest: bool) -> Iterator[str]:
    from derive.formula.text import formula_text

    point = ", ".join(f"{key} = {common.number(value)}" for key, value in best.at.items())
    if abs(best.value) != float("inf"):
        word = "maximum" if greatest else "minimum"
        yield f"The {word} of {name} is {common.number(best.value)}, at {point}."
    yield from best.notes
    for key, condition in best.conditions.items():
        yield f"\nStationarity condition for {key}:\n{formula_text(condition, '0')}"
    for key in best.stationary:
        if key not in best.conditions:
            yield f"\nStationarity condition for {key}, which has no short formula:"
            yield f"0 = d {name}/d {key}"
    for key, formula in best.formulas.items():
        if not is_plain(formula):
            yield f"\nIn closed form:\n{formula_text(formula, key)}"


def read_over(text: str, *models: BaseModel) -> Span:
    """The range of an `--over`, whose name one of the models must have."""
    from derive.analysis.objective import Span
    from derive.read import parse_range
    from derive.read.rivals import owner

    key, _, span = text.partition("=")
    if not key.strip() or not span:
        raise ModelError(f"`--over {text}` needs a name and a range, as in `--over mu=0.1..5`.")
    if "=" in span:
        raise ModelError(f"`--over {text}` has several ranges. Give each its own `--over`.")
    low, high = parse_range(span)
    return Span(varied(owner(models, key), key), float(low), float(high))


def varied(model: BaseModel, text: str) -> str:
    """The model's name for a parameter, or `t` or `s`."""
    from derive.read import settable_name

    return text.strip() if text.strip() in ("t", "s") else settable_name(model, text)


def is_plain(formula: Formula) -> bool:
    """Whether the formula would only repeat the number that has been printed."""
    return bool(formula.expr.is_Rational and not 1 < formula.expr.q < 10**6)


def one_line(formula: Formula, after: str = "") -> str:
    """A formula with its parts on one line, for JSON. `after` follows the main expression."""
    from derive.formula.text import expression_text

    text, *parts = (
        expression_text(expr, formula._notation) for expr in (formula.expr, *formula.where.values())
    )
    where = "; ".join(f"{name} = {part}" for name, part in zip(formula.where, parts, strict=True))
    return f"{text}{after} where {where}" if where else text + after

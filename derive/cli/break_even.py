"""`derive break-even`: find where a result is 0."""

from __future__ import annotations

from typing import Any

import click

from derive.cli import common
from derive.cli.optimize import is_plain, one_line, varied
from derive.cli.times import Times, answer_each, time_option


@click.command(
    "break-even",
    epilog=common.examples(
        "derive break-even models/plate_plant.yaml profit --for C_0",
        "derive break-even models/plate_plant.yaml profit --for lambda --between 0..1 --json",
        "derive break-even pump.yaml profit_until --for t",
    ),
)
@common.file_argument
@click.argument("name")
@click.option("--for", "key", required=True, metavar="NAME", help="The parameter to find, or t.")
@click.option(
    "--between",
    metavar="LOW..HIGH",
    help="The range to search. The default runs from 0 to far beyond the model's own value.",
)
@time_option
@common.set_option
@common.json_option
def command(
    file: str,
    name: str,
    key: str,
    between: str | None,
    times: Times | None,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Find where the result NAME is 0: a cut-off revenue, cost or rate, or a payback time.

    It gives every root in the range, each with its formula where there is one.
    """
    from derive.analysis.break_even import break_even, in_symbols
    from derive.analysis.calls import lacking
    from derive.formula.text import formula_text
    from derive.read import parse_range
    from derive.solution import solve

    model = common.load_model(file, settings, [name])
    name, key = common.result_name(name), varied(model, key)
    reasons = lacking(model, [key])
    if reasons and not times and (cut_off := in_symbols(solve(model), name, key)):
        note = f"The cut-off has no value, since {reasons[0]}"
        if as_json:
            common.print_json(
                {"at": {key: None}, "formula": one_line(cut_off), "roots": [], "notes": [note]}
            )
        else:
            click.echo(f"{name} is 0 at\n{formula_text(cut_off, key)}\n{note}")
        return
    span = None
    if between is not None:
        low, high = parse_range(between)
        span = float(low), float(high)
    solution = solve(model)

    def answer(time: float | None) -> tuple[dict[str, Any], list[str]]:
        with common.relayed_warnings(model), common.progress(f"Searching for the roots of {name}"):
            found = break_even(solution, name, key, span, time)
        pairs = list(zip(found.roots, found.formulas, strict=True))
        # A rate of 0 often makes a root of its own, which is not the cut-off that is meant.
        at, first = min(pairs, key=lambda pair: pair[0] == 0, default=(None, None))
        data = {
            "at": {key: at},
            **({"formula": one_line(first)} if first else {}),
            "roots": found.roots,
            "notes": found.notes,
        }
        lines = []
        for root, formula in pairs:
            lines.append(f"{name} is 0 at {key} = {common.number(root)}.")
            if formula is not None and not is_plain(formula):
                lines.append(formula_text(formula, key))
        return data, [*lines, *found.notes]

    answer_each(times, as_json, answer)

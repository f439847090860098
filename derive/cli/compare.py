"""`derive compare`: rank models by a result, and find where one overtakes another."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import TYPE_CHECKING, Any

import click

from derive.cli import common
from derive.cli.optimize import is_plain, one_line, read_over
from derive.cli.times import Times, answer_each, time_option
from derive.errors import ModelError, NoFormula

if TYPE_CHECKING:
    from derive.analysis.compare import Contest
    from derive.analysis.difference import Difference
    from derive.formula.formula import Formula
    from derive.model.base import BaseModel

_MOST_PAIRS = 6  # that get a formula


@click.command(
    "compare",
    epilog=common.examples(
        "derive compare models/cold_standby.yaml models/warm_standby.yaml --of mtsf",
        "derive compare cold.yaml warm.yaml --of availability --over lambda=0.001..0.1 --json",
        "derive compare cold.yaml warm.yaml hot.yaml --of reliability --time 100 --set mu=0.5",
        "derive compare own.yaml hired.yaml --of cost --min",
    ),
)
@click.argument("files", nargs=-1, required=True, type=click.Path(), metavar="FILE FILE...")
@click.option("--of", "name", required=True, metavar="NAME", help="The result to compare.")
@click.option("--over", metavar="NAME=LOW..HIGH", help="A parameter, a size or t, and its range.")
@click.option(
    "--min/--max",
    "least",
    default=None,
    help="Whether the lowest or the highest value leads. The default is the highest, but the "
    "lowest for the unavailability and the costs of a replacement model.",
)
@time_option
@common.set_option
@common.json_option
def command(
    files: tuple[str, ...],
    name: str,
    over: str | None,
    least: bool | None,
    times: Times | None,
    settings: tuple[str, ...],
    as_json: bool,
) -> None:
    """Rank models by the result NAME, and give their difference as a formula.

    With --over, it also finds every point at which one overtakes another. A parameter of one name
    is one parameter in all of the files.
    """
    if len(files) < 2:
        raise click.UsageError("Give two model files or more.")

    from derive.analysis.calls import missing_numbers
    from derive.analysis.compare import contest, ranked
    from derive.analysis.difference import difference
    from derive.model.functions import find_function
    from derive.solution import solve

    name = common.result_name(name)
    models = _models(files, settings, name)
    function, *others = (find_function(model, name) for model in models.values())
    if function.keyed or any(x.variable != function.variable for x in others):
        raise ModelError(
            f"`{name}` is not one number of the same kind in each model. Name another."
        )
    span = read_over(over, *models.values()) if over is not None else None
    varied = [span.name] if span else []
    least = function.kind.unwanted if least is None else least
    sign, word = (-1, "lower") if least else (1, "higher")
    solutions = {label: solve(model) for label, model in models.items()}

    notes, differences = list(_differing(models, varied)), {}
    # A formula holds for one graph, so there is none while a size varies.
    sized = any(key in model.sizes for model in models.values() for key in varied)
    for pair in [] if sized else list(combinations(models, 2))[:_MOST_PAIRS]:
        try:
            with common.progress(f"Deriving the difference of {' and '.join(pair)}"):
                differences[pair] = difference({x: solutions[x] for x in pair}, name, varied)
        except NoFormula:
            notes.append(f"The difference of {' and '.join(pair)} has no short formula.")
    missing = [fault for model in models.values() for fault in missing_numbers(model)]
    if missing and not (span or differences):
        raise ModelError(*missing)
    notes += [f"{x.file} has no value, since {x.message}" for x in missing[: not span]]

    def answer(time: float | None) -> tuple[dict[str, Any], list[str]]:
        values: Mapping[str, float | None] = dict.fromkeys(models)
        ranks, found = list[list[str]](), None
        with common.relayed_warnings(*models.values()), common.progress(f"Comparing {name}"):
            if span:
                found = contest(solutions, name, span, time, sign)
            if not missing and function.variable not in varied:
                values, ranks = ranked(solutions, name, time, sign)
        data: dict[str, Any] = {"values": values, "ranking": [x for tied in ranks for x in tied]}
        blocks = [list(_ranking(name, values, ranks, least))] if ranks else []
        data["differences"] = []
        for pair, each in differences.items():
            condition = _condition(each, sign)
            text = {"formula": one_line(each.formula), "condition": condition}
            data["differences"].append({"between": pair, **text})
            blocks.append(list(_difference(name, pair, each, condition, word)))
        data["crossings"], closing = [], [*notes, *(found.notes if found else ())]
        if span and found:
            closed = [
                differences[x.between].root(span.name, x.at, time)
                if x.between in differences
                else None
                for x in found.crossings
            ]
            data["crossings"] = [
                vars(x) | ({"formula": one_line(formula)} if formula else {})
                for x, formula in zip(found.crossings, closed, strict=True)
            ]
            data["stretches"] = found.stretches
            blocks.append(list(_contest(span.name, found, closed)))
        text_blocks = ["\n".join(block) for block in (*blocks, closing) if block]
        return data | {"notes": closing}, ["\n\n".join(text_blocks)]

    answer_each(times, as_json, answer)


def _models(files: Sequence[str], settings: Sequence[str], name: str) -> dict[str, BaseModel]:
    """The models by label, with the values of `--set`, and those that only another one gives."""
    from derive.read import settable_name
    from derive.read.rivals import agreed, labelled, owner, with_shared

    loaded = [common.load_model(file, settings, [name], among_others=True) for file in files]
    for key in common.split_settings(settings):
        settable_name(owner(loaded, key), key)
    models = labelled(loaded)
    known = agreed(models)
    for label, model in models.items():
        lacking = (p.name for p in model.parameters if p.value is None and p.name in known)
        models[label] = with_shared(model, {key: known[key] for key in lacking}, [name])
    return models


def _differing(models: Mapping[str, BaseModel], varied: Sequence[str]) -> Iterator[str]:
    from derive.read.rivals import differing

    for key, own in differing(models).items():
        each = ", ".join(f"{common.number(value)} in {label}" for label, value in own.items())
        but = ", but only in the ranking" * (key in varied)
        yield f"The values of {key} differ: {each}. Each model keeps its own{but}."


def _ranking(
    name: str, values: Mapping[str, Any], ranks: list[list[str]], least: bool
) -> Iterator[str]:
    from derive.formula.digits import DIGITS, counts_of, digits

    places = {x: 1 + sum(map(len, ranks[:i])) for i, tied in enumerate(ranks) for x in tied}
    counts = dict(zip(places, counts_of([values[x] for x in places], DIGITS), strict=True))
    rows = [[f"{place}.", x, digits(values[x], counts[x])] for x, place in places.items()]
    yield f"{name}, {'lowest' if least else 'highest'} first:"
    yield from common.aligned(rows + [["", x, "undefined"] for x in values if x not in places])


def _condition(found: Difference, sign: int) -> str | None:
    """When the first model leads: an inequality, `always`, `never` or `equal`."""
    from derive.formula.text import expression_text

    if found.sides is None:
        return None
    left, right = found.sides[::sign]
    if left.is_number and right.is_number:
        return "equal" if left == right else "always" if left > right else "never"
    texts = [expression_text(side, found.formula._notation) for side in (left, right)]
    return " > ".join(texts) if not left.is_number else " < ".join(texts[::-1])


def _difference(
    name: str, pair: tuple[str, str], found: Difference, condition: str | None, word: str
) -> Iterator[str]:
    from derive.formula.text import formula_text

    a, b = pair
    yield formula_text(found.formula, f"{name}[{a}] - {name}[{b}]")
    given = "For positive parameters" + "".join(f", with {x} below 1" for x in found.chances)
    if condition in ("always", "never"):
        yield f"{given}, {pair[condition == 'never']} is always the {word}."
    elif condition and condition != "equal":
        yield f"{given}, {a} is the {word} if"
        yield from textwrap.wrap(
            condition, 100, initial_indent="  ", subsequent_indent="    ", break_long_words=False
        )
        yield f"and {b} is the {word} if the reverse holds."


def _contest(key: str, found: Contest, closed: Sequence[Formula | None]) -> Iterator[str]:
    from derive.formula.text import formula_text

    if not found.crossings:
        yield "No model overtakes another in this range."
    for crossing, formula in zip(found.crossings, closed, strict=True):
        behind = crossing.between[crossing.between[0] == crossing.leader]
        verb = "jumps past" if crossing.jump else "overtakes"
        yield f"{crossing.leader} {verb} {behind} at {key} = {common.number(crossing.at)}."
        if formula is not None and not is_plain(formula):
            yield formula_text(formula, key)
    for stretch in found.stretches:
        low, high = common.number(stretch.low), common.number(stretch.high)
        where = f"{key} = {low}" if low == high else f"{key} from {low} to {high}"
        state = ["a model has no value", "leads", "tie, to within rounding"]
        who = " and ".join(stretch.leaders) + " " * bool(stretch.leaders)
        yield f"For {where}, {who}{state[min(len(stretch.leaders), 2)]}."

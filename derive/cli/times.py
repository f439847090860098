"""The option `--time`: one value, a list or a range."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import click

from derive.cli import common
from derive.errors import Fault, ModelError

SEVERAL = 'For several times, write `--time "[1, 2, 5]"` or `--time "0..10 by 1"`, with the quotes.'
UNUSED = "`--time` is not used: a value at t has a name like `availability_at`."
_COMPLEX = re.compile(r"[-+0-9.e ]*[0-9.][ij]")


@dataclass(frozen=True)
class Times:
    """The values of `--time`. A list of one is `several` too, so that its JSON is a list."""

    values: tuple[float | complex, ...]
    several: bool
    typed: str

    @property
    def labels(self) -> list[str]:
        """How each is printed. `1,5` is one time, 1.5, and must not look like two."""
        as_typed = not self.several and "," not in self.typed
        return [self.typed] if as_typed else common.column(self.values)

    def real(self) -> list[float]:
        if any(isinstance(value, complex) for value in self.values):
            raise ModelError("--time: only the s of a transform in `derive eval` may be complex.")
        return [value.real for value in self.values]

    def packed(self, results: Sequence[Any]) -> Any:
        """The results for JSON: a list, or the only one."""
        return list(results) if self.several else results[0]


def read_times(text: str) -> Times:
    from derive.read.arithmetic import BadExpression
    from derive.read.document import from_yaml
    from derive.read.grouped_digits import readings
    from derive.read.limits import STUDY_POINTS
    from derive.read.nodes import quote
    from derive.read.numbers import RANGE, number, points

    text = text.strip()
    bracketed = re.fullmatch(r"\[([^][]*)\]", text)
    # Bare commas make a list only where they cannot be part of a number.
    bare = re.fullmatch(r"[^][()]*,[^][()]*", text) and not (readings(text) or RANGE.search(text))
    items = [text]
    values: list[float | complex] = []
    try:
        if bracketed or bare:
            nodes = from_yaml(text if bracketed else f"[{text}]", "--time").items or []
            items = [node.text or "" for node in nodes] or [""]
        for item in items:
            if _COMPLEX.fullmatch(item):
                values.append(complex(item.replace(" ", "").replace("i", "j")))
            else:
                values += map(float, points(item) if RANGE.search(item) else [number(item)])
            if len(values) > STUDY_POINTS:
                raise BadExpression(f"makes over {STUDY_POINTS:,} points. Take fewer.")
    except ModelError as error:
        raise ModelError(f"--time: {error.faults[0].message}") from None
    except (BadExpression, ValueError) as error:
        cause = error if isinstance(error, BadExpression) else "is not a number."
        raise ModelError(f"--time: {quote(item)} {cause} {SEVERAL}") from None
    for item in items:
        if doubt := common.read_as_one(item):
            common.warn(Fault(f"in `--time`, {doubt} {SEVERAL}"))
    return Times(tuple(values), bool(bracketed or bare or RANGE.search(text)), text)


time_option = click.option(
    "--time",
    "times",
    metavar="T",
    callback=lambda _context, _option, text: None if text is None else read_times(text),
    help='The time t, or the s of a transform. Several: "[1, 2, 5]" or "0..10 by 1".',
)


def answer_each(
    times: Times | None, as_json: bool, answer: Callable[[float | None], tuple[Any, list[str]]]
) -> None:
    """Print an answer for each time. `answer` gives it as data for JSON, and as lines of text."""
    answers = [answer(time) for time in (times.real() if times else [None])]
    if as_json:
        data = [found for found, _ in answers]
        common.print_json(times.packed(data) if times else data[0])
        return
    blocks = ["\n".join(lines) for _, lines in answers]
    if times and times.several:
        blocks = [f"At --time {x}:\n{block}" for x, block in zip(times.labels, blocks, strict=True)]
    click.echo("\n\n".join(blocks))

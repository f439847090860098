"""`derive check`: print the findings of `verify.audit`."""

from __future__ import annotations

import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING

import click

from derive.cli import common
from derive.errors import ModelError

if TYPE_CHECKING:
    from derive.verify.audit.findings import Topic
    from derive.verify.audit.published import Comparison

WIDTH = 100
MOST_NAMED = 12
COUNTED = {
    "agrees": "in agreement",
    "differs": "DIFFERENT",
    "too wide": "too wide to tell",
    "not checked": "not checked",
    "erratum": "wrong as an erratum says",
    "needless erratum": "RIGHT DESPITE AN ERRATUM",
    "not compared": "not compared",
}


@click.command(
    "check",
    epilog=common.examples(
        "derive check", "derive check pump.yaml", "derive check models --seed 7"
    ),
)
@click.argument("paths", nargs=-1, type=click.Path(), metavar="[FILE or FOLDER]...")
@common.seed_option
@click.pass_context
def command(context: click.Context, paths: Sequence[str], seed: int) -> None:
    """Hold formulas against identities, generated code, simulation and published values.

    The default is the folder `models`. Exits with 1 on a difference that no `erratum` explains,
    and with 2 if a model cannot be read or solved.
    """
    files, failed, refused = common.model_files(paths), [], []
    for file in files:
        try:
            if not _check(file, seed):
                failed.append(str(file))
        except ModelError as error:
            click.echo(str(error), err=True)
            refused.append(str(file))
    if failed:
        click.echo(f"There are unexplained differences in {', '.join(failed)}.")
    elif checked := len(files) - len(refused):
        click.echo(f"No unexplained difference in {checked} model{'s' * (checked > 1)}.")
    if refused and len(files) > 1:
        click.echo(f"Not checked, because of the faults above: {', '.join(refused)}.", err=True)
    context.exit(2 if refused else 1 if failed else 0)


def _check(file: Path, seed: int) -> bool:
    """Print the audit of one model, and say whether every difference is explained."""
    from derive.solution import solve
    from derive.verify.audit.audit import audit, remarks
    from derive.verify.audit.published import compare

    model = common.load_model(file)
    with common.progress(f"Checking {model.name}"):
        solution = solve(model)
        sections, rows = list(audit(solution, seed)), compare(solution)
    lines = [line for remark in remarks(solution) for line in _wrapped(remark, "")]
    lines += [line for section in sections for line in _section(section)]
    lines += _published(rows, str(file))
    click.echo("\n  ".join([str(file), *lines]) + "\n")
    differs = any(x.verdict == "differs" for section in sections for x in section.findings)
    return not differs and not any(row.fault for row in rows)


def _heading(title: str, verdicts: Sequence[str]) -> list[str]:
    counts = Counter(verdicts)
    tally = ", ".join(f"{counts[key]} {words}" for key, words in COUNTED.items() if counts[key])
    return _wrapped(f"{title}: {tally}", "")


def _section(section: Topic) -> Iterator[str]:
    """A table of the differences and the main results, then the names of what is undecided."""
    yield from _heading(section.title, [x.verdict for x in section.findings])
    shown = [x for x in section.findings if x.verdict == "differs" or x.what in section.headlines]
    rows = [(x.what, x.ours, x.theirs, _verdict(x.verdict)) for x in shown]
    yield from _table(("", *section.sides, ""), rows) if rows else ()
    reasons: dict[str, list[str]] = {}
    for x in section.findings:
        if x.verdict == "too wide" and x.what not in section.headlines:
            reasons.setdefault("too wide to tell", []).append(x.what)
        elif x.verdict == "not checked":
            reasons.setdefault(f"not checked ({x.theirs.rstrip('.')})", []).append(x.what)
    for reason, names in reasons.items():
        yield from _wrapped(f"{reason}: {common.listed(names, MOST_NAMED)}", "  ")


def _published(rows: Sequence[Comparison], file: str) -> Iterator[str]:
    if not rows:
        return
    yield from _heading("Published results", [row.verdict for row in rows])
    cells = [(x.where, x.what, x.printed, x.derived, _verdict(x.verdict)) for x in rows]
    lines = iter(_table(("where", "what", "printed", "derived", "verdict"), cells))
    yield next(lines)
    # An erratum is given once, under the last of the adjacent rows that it concerns.
    for (_, erratum), group in groupby(rows, key=lambda row: (row.where, row.entry.erratum)):
        notes: dict[str, None] = {}
        for row in group:
            yield next(lines)
            place = f"{file}:{row.entry.line}"
            if row.verdict == "erratum":
                notes[erratum] = None
            elif row.verdict == "needless erratum":
                notes[f"{place}: this agrees, so remove its `erratum`."] = None
            elif row.verdict == "differs":
                notes[f"{place}: mend the model or the entry, or add an `erratum`."] = None
            if row.note and row.verdict in ("differs", "not compared"):
                notes[f"{row.note[0].upper()}{row.note[1:]}."] = None
        yield from (line for note in notes for line in _wrapped(note, "      "))


def _verdict(verdict: str) -> str:
    loud = verdict in ("differs", "needless erratum")
    return verdict.upper() if loud else "too wide to tell" if verdict == "too wide" else verdict


def _table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [[" ".join(cell.split()) for cell in row] for row in (head, *rows)]
    return common.aligned(cells, widest=50)


def _wrapped(text: str, indent: str) -> list[str]:
    return textwrap.wrap(
        text,
        WIDTH - 2,
        initial_indent=indent,
        subsequent_indent=indent + "    " * (len(indent) < 4),
        break_long_words=False,
        break_on_hyphens=False,
    )

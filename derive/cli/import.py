"""`derive import`: a model with rules, from a CTMC in the PRISM language."""

from __future__ import annotations

import os
from pathlib import Path

import click

from derive.cli.common import command_line, examples, file_argument, split_settings, warn
from derive.cli.output import files
from derive.errors import Fault, ModelError


@click.command(
    "import",
    epilog=examples(
        'derive import queue.sm --set c=5 --failed "jobs=c" -o queue.yaml',
        "derive import cluster.sm --set N=2 --failed '!\"premium\"'",
    ),
)
@file_argument
@click.option(
    "--failed",
    metavar="CONDITION",
    help='When the system has failed, in the terms of the file. The default is its label "failed".',
)
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Give a constant of the file a value. May be repeated.",
)
@click.option(
    "-o",
    "--output",
    default="-",
    type=click.Path(dir_okay=False, allow_dash=True),
    metavar="FILE",
    help="The file to write. The default is to print.",
)
def command(file: str, failed: str | None, settings: tuple[str, ...], output: str) -> None:
    """Turn a CTMC in the PRISM language into a model with rules."""
    from derive.read.prism import import_prism

    text, warnings = import_prism(file, failed, split_settings(settings))
    warn(*warnings)
    if output == "-":
        click.echo(text, nl=False)
        return
    path, content = Path(output), text.encode()
    if path.exists() and (path.samefile(file) or not path.is_file()):
        cause = "the file to import" if path.is_file() else "no ordinary file"
        raise ModelError(Fault(f"this is {cause}. Name another with `-o`.", output))
    with files.staging(path.parent) as staging:
        files.write(staging / "new", content, path)
        if path.exists() and files.digest(path.read_bytes()) != files.digest(content):
            warn(files.set_aside(path))
        os.replace(staging / "new", path)
    click.echo(f"Wrote {output}. Try `{command_line('derive', 'eval', output)}`.")

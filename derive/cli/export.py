"""`derive export`: a model in another tool's language."""

from __future__ import annotations

from pathlib import Path

import click

from derive.cli.common import examples, file_argument, load_model, set_option, split_settings, warn
from derive.cli.output import stamp


@click.command(
    "export",
    epilog=examples(
        "derive export models/degrading_units.yaml --to prism -o units.prism",
        "derive export models/degrading_units.yaml --to prism --parametric --set mu=0.05",
    ),
)
@file_argument
@click.option(
    "--to",
    type=click.Choice(["prism"], case_sensitive=False),
    required=True,
    help="The language.",
)
@click.option(
    "--parametric",
    is_flag=True,
    help="Leave open the parameters that --set does not fix, so that Storm gives formulas.",
)
@click.option(
    "-o",
    "--output",
    default="-",
    type=click.Path(dir_okay=False, allow_dash=True),
    metavar="FILE",
    help="The file to write. The default is to print.",
)
@set_option
def command(file: str, to: str, parametric: bool, output: str, settings: tuple[str, ...]) -> None:
    """Write a Markov model in the PRISM language, with its labels and rewards."""
    from derive.codegen.prism import prism
    from derive.read import settable_name
    from derive.read.sizes import listed

    model = load_model(file, settings)
    fixed = {settable_name(model, name) for name in split_settings(settings)}
    text = prism(listed(model), fixed if parametric else None)
    content = stamp.sealed(f"{text}\n// {stamp.blank()}\n".encode())
    if output == "-":
        click.echo(content.decode(), nl=False)
    else:
        warn(*stamp.save(Path(output), content, "export"))
        click.echo(f"Wrote {output}")

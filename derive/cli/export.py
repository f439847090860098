"""`derive export`: a model in another tool's language."""

from __future__ import annotations

import click

from derive.cli.common import examples, file_argument, load_model, set_option, split_settings


@click.command(
    "export",
    epilog=examples(
        "derive export models/degrading_units.yaml --to prism > units.prism",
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
@set_option
def command(file: str, to: str, parametric: bool, settings: tuple[str, ...]) -> None:
    """Print a Markov model in the PRISM language, with its labels and rewards."""
    from derive.codegen.prism import prism
    from derive.read import parameter_named

    model = load_model(file, settings)
    fixed = {parameter_named(model, name).name for name in split_settings(settings)}
    click.echo(prism(model, fixed if parametric else None), nl=False)

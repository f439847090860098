"""`derive new`: write a copy of a starter model."""

from __future__ import annotations

import os
from pathlib import Path

import click

from derive.cli.common import SUFFIXES, command_line, examples, warn
from derive.errors import Fault, ModelError


@click.command(
    "new", epilog=examples("derive new pump", "derive new models/plant --form components")
)
@click.argument("name")
@click.option(
    "--form",
    type=click.Choice(["states", "rules", "components"], case_sensitive=False),
    default="states",
    show_default=True,
    help="How the graph is given.",
)
def command(name: str, form: str) -> None:
    """Write a commented starter model, NAME.yaml. An existing file is never replaced."""
    from derive.read.names import is_file_name, module_name

    path = Path(name if name.lower().endswith(SUFFIXES) else f"{name}.yaml")
    module = module_name(path.stem)
    if name.endswith(("/", os.sep)) or not is_file_name(path.stem.replace(" ", "_").lstrip("_")):
        better = module if path.stem.strip(".") not in ("", "yaml") else "pump"
        message = f"a model's name is its Python module's too, and `{name}` cannot be that."
        raise ModelError(f"{message} Try `derive new {command_line(path.parent / better)}`.")
    starter = Path(__file__).with_name(f"starter_{form}.yaml").read_bytes()
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        stream = path.open("xb")
    except FileExistsError:
        message = "this exists already, and is left as it is. Choose another name."
        raise ModelError(Fault(message, str(path))) from None
    try:
        with stream:
            stream.write(starter)
    except OSError:
        path.unlink()
        raise
    if module != path.stem:
        message = f"Python could not import `{path.stem}`, so its module is `{module}`."
        warn(Fault(message, str(path)))
    file = command_line(path)
    click.echo(f"Wrote {path}. Edit it, then try:\n  derive show {file}\n  derive build {file}")

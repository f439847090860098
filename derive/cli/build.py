"""`derive build`: write the modules and reports. The work is done in `output`."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from derive.cli.common import examples, model_files, progress, warn
from derive.errors import Fault, ModelError

if TYPE_CHECKING:
    from derive.cli.output.run import BuildPlan

_NO_PANDOC = (
    "`--docx` and `--html` need pandoc, so they were left out. In the folder of derive's source, "
    'run: pip install ".[word]"   Or, anywhere: pip install pypandoc-binary'
)


@click.command(
    "build",
    epilog=examples(
        "derive build",
        "derive build pump.yaml -o paper/derived --columns 2",
        "derive build models --pdf --templates my_templates",
        "derive build pump.yaml --docx --html",
        "derive build --check",
    ),
)
@click.argument("paths", nargs=-1, type=click.Path(path_type=Path), metavar="[FILE or FOLDER]...")
@click.option(
    "-o",
    "--output",
    "out",
    default="generated",
    show_default=True,
    type=click.Path(path_type=Path),
    metavar="OUT",
    help="The folder to write to.",
)
@click.option("--check", is_flag=True, help="Write nothing, and exit with 1 if anything is stale.")
@click.option(
    "--columns",
    type=click.IntRange(1, 2),
    default=1,
    metavar="1|2",
    help="With 2, fit the parts to one column of two.",
)
@click.option("--pdf", is_flag=True, help="Compile each report too. This needs pdflatex.")
@click.option("--docx", is_flag=True, help="Write each report for Word too. This needs pandoc.")
@click.option("--html", is_flag=True, help="Write each report as a web page too. Likewise.")
@click.option(
    "--templates",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Templates that replace the standard ones of the same name.",
)
def command(
    paths: tuple[Path, ...],
    out: Path,
    check: bool,
    columns: int,
    pdf: bool,
    docx: bool,
    html: bool,
    templates: Path | None,
) -> None:
    """Write OUT/NAME.py and OUT/reports/NAME/ for each model, by default those in models/.

    Only what is stale is rebuilt. If any model has a fault, nothing is written. A file that the
    build did not write, or that has been edited since, is never replaced or deleted.
    """
    from derive.cli.output.run import Request, plan, write_pdfs

    folders = [path for path in paths or [Path("models")] if path.is_dir()]
    everything = paths in ((), (Path("models"),)) and out == Path("generated")
    formats = ["docx"] * docx + ["html"] * html
    faults = []
    if formats and not find_spec("pypandoc"):
        formats, faults = [], [Fault(_NO_PANDOC)]
    request = Request(model_files(paths), out, templates, columns, folders, everything, formats)
    with progress("Building") as say:
        planned = plan(request, say, afresh=check)
    warn(*planned.warnings)
    if check:
        _check(planned, formats, faults)
        return
    planned.carry_out()
    faults += planned.in_the_way
    changed = [change.name for change in planned.changes if not change.copy]
    for name in changed:
        if name in planned.names:
            click.echo(f"Wrote {out / name}.py and {out / 'reports' / name}")
        else:
            click.echo(f"Removed the output of {name}, whose model is gone")
    copies = [out / path for change in planned.changes if change.copy for path in change.write]
    for file in copies:
        click.echo(f"Wrote {file}")
    if not (changed or copies or faults):
        click.echo(f"{out} is up to date")
    if pdf:
        with progress("Running LaTeX"):
            written, failed = write_pdfs(planned.folder, planned.names, warn)
        for file in written:
            click.echo(f"Wrote {file}")
        faults += failed
    if faults:
        raise ModelError(*faults)


def _check(planned: BuildPlan, formats: list[str], faults: list[Fault]) -> None:
    if planned.faults or faults:
        raise ModelError(*planned.faults, *faults)
    out = planned.folder.path
    changes = [change for change in planned.changes if change.copy in ("", *formats)]
    for change in changes:
        lines = [f"{out / p}: {'stale' if (out / p).exists() else 'missing'}" for p in change.write]
        lines += [f"{out / path}: no longer generated" for path in change.remove]
        lines += map(str, change.in_the_way)
        click.echo("\n".join(lines) or f"{out}: the list of the files of {change.name} is stale")
    if changes:
        click.echo(f"{out} is stale. Run the same command without `--check`.")
        raise click.exceptions.Exit(1)
    click.echo(f"{out} is up to date")

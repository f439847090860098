"""`derive plot`: draw the diagram and the studies."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from derive.cli import common
from derive.cli.output import files, stamp
from derive.errors import Fault, ModelError, TooLarge

if TYPE_CHECKING:
    from derive.model.base import BaseModel


@click.command(
    "plot",
    epilog=common.examples(
        "derive plot pump.yaml",
        "derive plot pump.yaml -o paper/figures --format pdf --set mu=0.8",
    ),
)
@common.file_argument
@click.option(
    "-o",
    "--output",
    "folder",
    default="plots",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="The folder to write to.",
)
@click.option(
    "--format",
    "kind",
    type=click.Choice(["png", "pdf", "svg"], case_sensitive=False),
    default="png",
    show_default=True,
    help="The kind of image.",
)
@common.set_option
def command(file: str, folder: Path, kind: str, settings: Sequence[str]) -> None:
    """Draw the diagram and each study as an image. This needs no LaTeX.

    The files are FOLDER/NAME_diagram.png and FOLDER/NAME_STUDY.png. A record of times gets
    FOLDER/NAME_probability_plot_RECORD.png.
    """
    from derive.analysis.studies import left_out, run, runnable
    from derive.model.graph import Model
    from derive.read.rivals import with_shared
    from derive.report.diagram.image import diagram_image, study_image
    from derive.solution import solve

    model = common.load_model(file, settings)
    images, maker = {}, stamp.blank(files.seen_from(folder, Path(file)))
    faults: list[Fault] = []
    with common.relayed_warnings(model), common.progress("Drawing the diagram") as say:
        if isinstance(model, Model):
            name = "diagram"
            while any(study.name.casefold() == name for study in model.studies):
                name = f"state_{name}"
            try:
                images[name] = diagram_image(model, kind, maker)
            except TooLarge as error:
                common.warn(model.fault(str(error)))
        images |= _probability_plots(model, kind, maker) if model.records else {}
        solution = solve(model)
        common.warn(*left_out(model))
        for study in (study for study in model.studies if runnable(model, study)):
            say(f"Running the study {study.name}")
            try:
                given = common.split_settings(settings)
                rivals = {k: with_shared(x, given, study.of) for k, x in study.against.items()}
                study = replace(study, against=rivals)
                images[study.name] = study_image(model, run(solution, study), kind, maker)
            except ModelError as error:
                faults += error.faults
    if not images and not faults:
        remedy = "Give the model its numbers." if model.studies else "Add a study under `studies`."
        raise ModelError(model.fault(f"there is nothing to draw. {remedy}"))
    for name, content in images.items():
        path = folder / f"{model.name}_{name}.{kind}"
        try:
            common.warn(*stamp.save(path, stamp.sealed(content), "plot"))
            click.echo(f"Wrote {path}")
        except ModelError as error:
            faults += error.faults
    if faults:
        raise ModelError(*dict.fromkeys(faults))


def _probability_plots(model: BaseModel, kind: str, maker: str) -> dict[str, bytes]:
    from derive.estimate.maximum import maxima
    from derive.estimate.quality import plots
    from derive.formula.latex.printer import LatexPrinter
    from derive.model.notation import notation
    from derive.report.diagram.image import chart_image
    from derive.report.estimates import probability_chart

    printer = LatexPrinter(notation(model))
    return {
        f"probability_plot_{x.record.name}": chart_image(probability_chart(x), printer, kind, maker)
        for maximum in maxima(model, model.estimated)
        for x in plots(maximum)
    }

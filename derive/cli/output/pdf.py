"""Compile a report, away from the output folder."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from derive.errors import Fault, ModelError

INSTALL = (
    "Install TeX Live, MacTeX or MiKTeX. On Debian or Ubuntu: "
    "sudo apt-get install texlive-latex-recommended texlive-pictures texlive-science"
)


def find_latex() -> str:
    if program := shutil.which("pdflatex"):
        return program
    raise ModelError(f"`--pdf` needs pdflatex. Everything else has been written. {INSTALL}")


def compile_report(program: str, folder: Path, files: Iterable[str]) -> bytes:
    """The PDF of `report.tex`, from a copy of these files of the folder."""
    command = [program, "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error"]
    # A user's template may input a file of theirs from beside the report.
    search = os.pathsep.join([".", str(folder.resolve()), os.environ.get("TEXINPUTS", "")])
    settings = {"TEXINPUTS": search, "openout_any": "p", "max_print_line": "1000"}
    with tempfile.TemporaryDirectory() as scratch:
        for file in files:
            Path(scratch, file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(folder / file, Path(scratch, file))
        Path(scratch, "report.aux").touch()
        for run in range(4):
            result = subprocess.run(
                [*command, "report.tex"],
                cwd=scratch,
                env={**os.environ, **settings},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                errors="replace",
            )
            if result.returncode or not Path(scratch, "report.pdf").exists():
                message = _cause(result.stdout + result.stderr)
                raise ModelError(Fault(message, str(folder / "report.tex")))
            if run and "Rerun" not in result.stdout:
                break
        return Path(scratch, "report.pdf").read_bytes()


def is_by_product(pdf: Path) -> bool:
    """Whether the PDF is just as a user's own run of LaTeX left it, going by the log beside it."""
    try:
        log = b"".join(pdf.with_suffix(".log").read_bytes().split())
        size = re.search(rb"Outputwrittenon.*?report\.pdf\W*\d+pages?,(\d+)bytes", log)
        return bool(size and int(size[1]) == pdf.stat().st_size)
    except OSError:
        return False


def is_unmarked(pdf: Path) -> bool:
    """Whether the file is a PDF to which no reader has added notes, after its first end."""
    content = pdf.read_bytes() if pdf.is_file() and not pdf.is_symlink() else b""
    return content.startswith(b"%PDF") and content.partition(b"%%EOF")[2].isspace()


def _cause(log: str) -> str:
    """A message that says why LaTeX stopped."""
    if missing := re.search(r"File `([^']+\.(?:sty|cls|code\.tex))' not found", log):
        return f"LaTeX lacks {missing[1]}. Everything but the PDF has been written. {INSTALL}"
    found = re.findall(r"^(?:! |l\.\d+ ).*", log, re.MULTILINE)[:2] or log.splitlines()[-1:]
    said = " ".join(line.removeprefix("! ").strip() for line in found)
    return f"LaTeX stopped: {said} Check any `latex:` in the model, and your own templates."

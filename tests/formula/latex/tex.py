"""Run pdflatex, and read its complaints."""

import re
import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
COMPLAINT = re.compile(
    r"^(?:!.*\n.*|Overfull \\[hv]box.*|Missing character.*"
    r"|LaTeX Warning: (?:Float too large|Label .* multiply|Command .* invalid).*)",
    re.MULTILINE,
)


def run(folder, source, name="paper", draft=True):
    """The log of one run."""
    (folder / f"{name}.tex").write_text(source, encoding="utf-8")
    command = [
        "pdflatex",
        "-interaction=nonstopmode",
        "-halt-on-error",
        *["-draftmode"] * draft,
        name,
    ]
    subprocess.run(command, cwd=folder, capture_output=True, timeout=300, check=False)
    return (folder / f"{name}.log").read_text(errors="replace")


def complaints(folder, source):
    """Every error, and everything that passes the margin or the page."""
    return COMPLAINT.findall(run(folder, source))


def paper(body, preamble=r"\usepackage{amsmath}", kind="{article}"):
    return f"\\documentclass{kind}\n{preamble}\n\\begin{{document}}\n{body}\n\\end{{document}}\n"

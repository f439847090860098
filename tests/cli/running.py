"""Run the command line as a user does."""

import os
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from derive.cli import cli

ROOT = Path(__file__).resolve().parents[2]
MODELS = ROOT / "models"
UNIT = """\
parameters: {lambda: 0.25, mu: 2}
states: {U: up, F: failed}
transitions:
  - U -> F: lambda
  - F -> U: mu
"""


def derive(*arguments, code=0):
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def in_new_process(*arguments, python=(), env=(), **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    command = [sys.executable, *python, "-m", "derive", *map(str, arguments)]
    environment = {**os.environ, "PYTHONPATH": str(ROOT), **dict(env)}
    return subprocess.run(command, env=environment, text=True, **options)


def imported(*arguments):
    """The packages that a command imports."""
    result = in_new_process(*arguments, python=["-X", "importtime"])
    assert result.returncode == 0, result.stderr
    return {line.split("|")[-1].strip().split(".")[0] for line in result.stderr.splitlines()}


def written(folder, name, text):
    (folder / name).parent.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text(text, "utf-8")
    return folder / name


def contents(folder):
    files = (file for file in sorted(Path(folder).rglob("*")) if file.is_file())
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}

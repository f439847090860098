import errno
import json
import math
import os
import sys
import time
from unittest.mock import Mock

import click
import pytest

import derive as package
import derive.cli as commands
from derive.cli import COMMANDS, cli, common
from tests.cli.running import UNIT, derive, imported, in_new_process, written


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_examples_that_parse(name):
    examples = derive(name, "--help").stdout.partition("Examples:")[2].splitlines()
    assert any(line.strip().startswith(f"derive {name}") for line in examples)
    command = cli.get_command(click.Context(cli), name)
    flags = {flag for option in command.params for flag in option.opts}
    own = [line for line in examples if line.strip().startswith(f"derive {name}")]
    assert {word for line in own for word in line.split() if word.startswith("--")} <= flags


def test_help_imports_nothing_heavy():
    assert "click" in (packages := imported("--help"))
    assert not packages & {"sympy", "numpy", "scipy", "matplotlib", "jinja2", "rich"}


def test_version_is_the_distributions():
    from importlib.metadata import version

    assert derive("--version").stdout == f"derive {package.__version__}\n"
    assert package.__version__ == version("derive-reliability")


def test_a_misspelt_command_gets_a_suggestion():
    assert "Did you mean `build`?" in derive("biuld", code=2).output


def test_faults_go_to_stderr_with_file_and_line(tmp_path):
    file = written(tmp_path, "m.yaml", UNIT.replace(": mu\n", ": nu\n").replace("U -> F", "U -> G"))
    result = in_new_process("eval", file)
    assert (result.returncode, result.stdout) == (2, "")
    assert f"{file}:4: " in result.stderr and f"{file}:5: " in result.stderr
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("error", "code", "said"),
    [
        (KeyboardInterrupt(), 130, "Interrupted"),
        (MemoryError(), 2, "memory"),
        (OSError(errno.EACCES, "Permission denied", "out"), 2, "out: permission denied. Check"),
    ],
)
def test_what_the_system_refuses_is_a_message(monkeypatch, error, code, said):
    def fail(*_):
        raise error

    monkeypatch.setattr("derive.read.model.load_sized", fail)
    assert said in derive("eval", "m.yaml", code=code).output


def test_a_closed_pipe_is_silent(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    result = in_new_process("eval", written(tmp_path, "m.yaml", UNIT), stdout=writing)
    os.close(writing)
    assert (result.returncode, result.stderr) == (141, "")


def test_a_terminal_without_greek_gets_it_spelt(tmp_path):
    file = written(tmp_path, "m.yaml", f"title: λ → μ₁₂², é 泵\n{UNIT}")
    result = in_new_process("show", file, env={"PYTHONIOENCODING": "cp437"}, encoding="cp437")
    assert result.stdout.splitlines()[0] == "m: lambda -> mu_12², é \\u6cf5"


def test_json_has_no_nan_or_infinity(capsys):
    common.print_json({"a": [math.inf, -math.inf, math.nan], "b": 1 + 2j, "c": 3 + 0j})
    expected = {"a": ["inf", "-inf", None], "b": {"real": 1, "imag": 2}, "c": 3}
    assert json.loads(capsys.readouterr().out) == expected


def test_progress_speaks_only_on_long_work(monkeypatch, capsys):
    with common.progress("quick"):
        pass
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(common, "PATIENCE", 0.002)
    with common.progress("first") as say:
        say("second")
        for _ in range(1000):
            if b"second" in sys.stderr.buffer.getvalue():
                break
            time.sleep(0.01)
    out, err = capsys.readouterr()
    assert out == "" and "s] second" in err


def test_a_fault_of_our_own_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr(commands.cli, "main", lambda *_, **__: 1 / 0)
    monkeypatch.setattr(commands, "gc", Mock())
    with pytest.raises(SystemExit, match="70"):
        commands.main(["eval"])
    assert "of its own and not of your model (ZeroDivisionError" in capsys.readouterr().err

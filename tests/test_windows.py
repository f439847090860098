"""What differs on Windows, simulated on any system."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from derive.cli.common import command_line
from tests.cli.running import ROOT, UNIT, contents, derive, written

needs_sh = pytest.mark.skipif(os.name != "posix", reason="this stands in for Windows")


@pytest.mark.parametrize("word", ["my pump.yaml", r"models\m.yaml", "mu=2^3", "a=(1-b)*2", "R&D's"])
def test_a_suggested_command_suits_cmd_and_sh(word):
    line = command_line("derive", "show", word)
    assert line == f'derive show "{word}"' and shlex.split(line)[-1] == word


def test_single_quotes_are_for_sh_alone(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert 'derive show "my pump.yaml"' in derive("new", "my pump").stdout
    for platform, line in (("linux", "'$a'"), ("win32", '"$a"')):
        monkeypatch.setattr(sys, "platform", platform)
        assert command_line("$a") == line


@needs_sh
def test_no_file_comes_out_of_a_private_folder_and_crlf_is_no_edit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = "studies: {उपलब्धता: {of: mtsf, over: {mu: [1, 2]}}}\n"
    model = written(tmp_path, "models/m.yaml", UNIT + study)
    modes, replace = set(), os.replace
    commands = (
        ("plot", model, "--format", "svg"),
        ("export", model, "--to", "prism", "-o", "plots/m.prism"),
    )

    def recorded(source, target):
        modes.add(Path(source).parent.stat().st_mode)
        replace(source, target)

    monkeypatch.setattr(os, "replace", recorded)
    for command in (("build",), *commands):
        derive(*command)
    assert modes == {Path("generated").stat().st_mode}
    assert Path("generated/reports/m/उपलब्धता.csv").is_file()

    for path, content in contents(tmp_path).items():
        Path(path).write_bytes(content.replace(b"\n", b"\r\n"))
    for command in (("build", "--check"), *commands):
        assert not derive(*command).stderr


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_scripts_keep_their_line_ends_under_autocrlf(tmp_path):
    for name in (".gitattributes", ".ci/run", "Makefile"):
        written(tmp_path, name, (ROOT / name).read_text("utf-8"))
    # Inside a Git hook, these would point at the checkout's own repository.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    for arguments in (["init", "-q"], ["add", "."], ["checkout-index", "-a", "--prefix=clone/"]):
        git = ["git", "-c", "core.autocrlf=true", *arguments]
        subprocess.run(git, cwd=tmp_path, env=environment, check=True)
    assert [b"\r" in content for content in contents(tmp_path / "clone").values()] == [False] * 3


@needs_sh
@pytest.mark.skipif(not shutil.which("make"), reason="make is not installed")
@pytest.mark.parametrize("folder", ["Scripts", "bin"])
def test_make_finds_the_python_of_a_new_venv(tmp_path, folder):
    script = f"""#!/bin/sh
        if [ "$2" = venv ]; then mkdir -p $3/{folder}; cp $0 $3/{folder}/python; fi
        echo ran $0 $2"""
    python = written(tmp_path, "python", script)
    python.chmod(0o755)
    make = ["make", "-s", "derive", f"PYTHON={python}", f"VENV={tmp_path}/venv"]
    done = subprocess.run(make, cwd=ROOT, env={"PATH": os.environ["PATH"]}, capture_output=True)
    assert done.stdout.decode().endswith(f"ran {tmp_path}/venv/{folder}/python derive\n")


@pytest.mark.parametrize("file", ["pyproject.toml", "requirements/pinned.txt"])
def test_pygraphviz_is_required_only_where_it_has_a_wheel(file):
    (line,) = (x for x in (ROOT / file).read_text("utf-8").splitlines() if "pygraphviz" in x)
    marker = Requirement(line.strip().removeprefix('"').removesuffix('",')).marker
    machines = "AMD64", "x86_64", "aarch64", "arm64", "ARM64"
    assert [x for x in machines if not marker.evaluate({"platform_machine": x})] == ["ARM64"]

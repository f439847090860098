"""The package works away from the checkout. Its dependencies are those already installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import sympy

import derive
from tests.cli.running import ROOT

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
SCRIPT = """
import derive, sys
from generated import pump
assert derive.__file__.startswith(sys.argv[1])
print(pump.mtsf(lambda_=1, mu=5))
"""


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def wheel(source):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", source / "dist", source)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test", "-c", "commit.gpgsign=false"]
    # Inside a Git hook, these would point at the checkout's own repository.
    environment = {key: value for key, value in os.environ.items() if not key.startswith("GIT_")}
    for arguments in (["init"], ["add", "."], ["commit", "--no-verify", "-m", "Copy"]):
        run(*git, *arguments, cwd=source, env=environment)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("packed", [wheel, git_url])
@pytest.mark.slow
def test_new_then_build(tmp_path, packed):
    pytest.importorskip("hatchling")
    source, site, project = tmp_path / "source", tmp_path / "site", tmp_path / "project"
    for name in ("derive", "templates"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, packed(source))
    shutil.rmtree(source, ignore_errors=True)
    project.mkdir()
    options = {"cwd": project, "env": {**os.environ, "PYTHONPATH": str(site)}}
    run(site / "bin" / "derive", "new", "pump", **options)
    run(site / "bin" / "derive", "build", "pump.yaml", **options)
    assert float(run(sys.executable, "-c", SCRIPT, site, **options)) == pytest.approx(4)
    assert (project / "generated/reports/pump/parts/mtsf.tex").is_file()


def test_what_the_distributions_hold():
    pytest.importorskip("hatchling")
    from hatchling.builders.sdist import SdistBuilder
    from hatchling.builders.wheel import WheelBuilder

    source, wheel = SdistBuilder(str(ROOT)), WheelBuilder(str(ROOT))
    tops = {Path(file.relative_path).parts[0] for file in source.recurse_included_files()}
    assert {"derive", "templates", "models"} <= tops and "generated" not in tops
    assert "py.typed" in {Path(file.path).name for file in wheel.recurse_included_files()}
    assert wheel.metadata.version == derive.__version__
    # A new SymPy may drop the private names in use, so only the one that was tried is allowed.
    allowed = wheel.metadata.core.dependencies_complex
    (ours,) = (x.specifier for x in allowed.values() if x.name == "sympy")
    major, minor = map(int, sympy.__version__.split(".")[:2])
    assert sympy.__version__ in ours and f"{major}.{minor + 1}" not in ours

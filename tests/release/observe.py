"""What a user's program can see of derive, as plain data.

To record a release, run `python -m tests.release.observe COMMIT` in its checkout.
"""

import importlib.util
import inspect
import json
import math
import re
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path

import derive
from derive.cli import cli
from tests.cli.running import MODELS, ROOT
from tests.cli.running import derive as run

FIRST_ARGUMENT = {"t": 3, "s": 0.25}
COMMANDS = [
    "eval cold_standby.yaml --time 10 --json",
    "eval cold_standby.yaml mtsf_gradient state_probabilities --json",
    "eval cold_standby.yaml availability_laplace --time 1+2j --json",
    "eval single_unit.yaml mtsf --set lambda=0 --json",
    "eval equipment.yaml --json",
    "optimize age_replacement.yaml availability --max --over T=10..2000 --json",
    "optimize equipment_continuous.yaml average_cost --min --over t=0..40 --json",
    "break-even plate_plant.yaml profit --for C_0 --json",
    "break-even cold_standby.yaml profit --for lambda --between 0..1 --json",
    "simulate parallel_pair.yaml --time 10 --seed 1 --events 100000 --json",
]


def signature(function):
    """Each argument as [name, kind, default]."""
    return [
        [x.name, x.kind.name, None if x.default is x.empty else x.default]
        for x in inspect.signature(function).parameters.values()
        if x.name != "self"
    ]


def module(name):
    """The keywords that a generated module's functions share, and what each function gives."""
    spec = importlib.util.spec_from_file_location(name, ROOT / "generated" / f"{name}.py")
    loaded = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(loaded)
    keywords, functions = [], {}
    for function in filter(inspect.isfunction, (getattr(loaded, x) for x in loaded.__all__)):
        arguments = signature(function)
        first = [x[0] for x in arguments if x[1] != "KEYWORD_ONLY"]
        if arguments[len(first) :] not in keywords:
            keywords.append(arguments[len(first) :])
        try:
            value = _rounded(function(*map(FIRST_ARGUMENT.get, first)))
        except ValueError:
            value = "refused"
        functions[f"{function.__name__}({', '.join(first)})"] = value
    return {"keywords": keywords, "functions": functions}


def _rounded(value):
    if isinstance(value, dict):
        return {key: _rounded(x) for key, x in value.items()}
    return float(f"{value:.11g}") if math.isfinite(value) else str(value)


def report(name):
    """Each file of a report, with the labels of a part or the heading of a CSV file."""
    folder = ROOT / "generated" / "reports" / name
    found = {}
    for file in sorted([*folder.rglob("*.tex"), *folder.glob("*.csv")]):
        text, path = file.read_text("utf-8"), file.relative_to(folder).as_posix()
        labels = re.findall(r"\\label\{(.*?)\}", text) if file.parent.name == "parts" else []
        found[path] = text.splitlines()[:1] if file.suffix == ".csv" else labels
    return found


def printed(command):
    name, file, *rest = command.split()
    return json.loads(run(name, MODELS / file, *rest).stdout)


def flags():
    commands = {name: cli.get_command(None, name) for name in cli.list_commands(None)}
    return {k: [flag for x in command.params for flag in x.opts] for k, command in commands.items()}


def interface():
    """The signatures of the public functions and methods."""
    found = {name: signature(getattr(derive, name)) for name in ("load", "solve")}
    for name in ("cold_standby", "equipment"):
        solution = derive.solve(derive.load(MODELS / f"{name}.yaml"))
        found |= {
            f"{name}.{x}": signature(getattr(solution, x)) for x in ("formula", "sensitivity")
        }
    return found | {x: signature(getattr(derive.Formula, x)) for x in ("expanded", "latex")}


def record(folder):
    names = sorted(file.stem for file in MODELS.glob("*.yaml"))
    facts = {
        "modules": {name: module(name) for name in names},
        "reports": {name: report(name) for name in names},
        "json": {command: printed(command) for command in COMMANDS},
        "flags": flags(),
        "interface": interface(),
    }
    shutil.copytree(ROOT / "templates", folder / "templates", dirs_exist_ok=True)
    (folder / "record.json").write_text(_in_lines(facts, 4) + "\n", "utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch)
        shutil.copy(MODELS / "single_unit.yaml", project)
        run("build", project / "single_unit.yaml", "-o", project / "generated")
        with zipfile.ZipFile(folder / "project.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(x for x in project.rglob("*") if x.is_file()):
                archive.write(file, file.relative_to(project))


def _in_lines(value, depth):
    """JSON with a line for each fact, so that a difference is easy to find."""
    if not (depth and isinstance(value, dict)):
        return json.dumps(value)
    lines = (f"{json.dumps(key)}: {_in_lines(x, depth - 1)}" for key, x in value.items())
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    record(Path(__file__).parent / sys.argv[1])

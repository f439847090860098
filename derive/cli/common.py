"""What the commands share. Nothing here imports SymPy or NumPy before a command runs."""

from __future__ import annotations

import errno
import json
import math
import re
import shlex
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from derive.errors import Fault, ModelError

if TYPE_CHECKING:
    from derive.model.base import BaseModel
    from derive.model.functions import Function

file_argument = click.argument("file", type=click.Path())
set_option = click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Give a parameter another value. May be repeated.",
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
seed_option = click.option(
    "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The seed. [default: 0]"
)

SUFFIXES = (".yaml", ".yml")
PATIENCE = 2.0  # seconds of silence before progress is shown


def examples(*lines: str) -> str:
    """An `epilog` for a command, which click leaves unwrapped."""
    return "\n  ".join(["\b\nExamples:", *lines])


def load_model(
    file: str | Path,
    settings: Sequence[str] = (),
    names: Sequence[str] = (),
    among_others: bool = False,
) -> BaseModel:
    """The model with the values of `--set`, as the named results need it. Prints its warnings.

    A model `among_others` passes over the settings of names that it does not have.
    """
    from derive.read import with_values
    from derive.read.model import load_sized
    from derive.read.rivals import with_shared

    misplaced = [name for name in names if name.lower().endswith(SUFFIXES)]
    if misplaced and not Path(file).exists():
        order = command_line(misplaced[0], file, *(x for x in names if x != misplaced[0]))
        raise ModelError(f"The file comes before the names of results. Write `{order}`.")
    model = load_sized(file, split_settings(settings))
    warn(*model.warnings)
    if not settings:
        return model
    warn(*_doubts(settings))
    setter = with_shared if among_others else with_values
    changed = setter(model, split_settings(settings), [*map(result_name, names)])
    warn(*(fault for fault in changed.warnings if fault not in model.warnings))
    return changed


def result_name(text: str) -> str:
    """The model's spelling of a result's name: `ρ₁` is `rho_1`."""
    from derive.read.names import canonical

    return canonical(text)


def results_named(
    model: BaseModel, names: Sequence[str]
) -> tuple[dict[str, Function], list[Fault]]:
    """The function for each name as it was typed, and a fault for each name that has none."""
    from derive.model.functions import find_function

    found, faults = {}, list[Fault]()
    for name in names:
        try:
            found[name] = find_function(model, result_name(name))
        except ModelError as error:
            faults += error.faults
            if re.match(r"[\d.]", name):
                advice = 'Put a value with spaces in quotes, as in `--time "[1, 2]"`.'
                faults[-1] = model.fault(f"`{name}` stands where a result's name goes. {advice}")
    return found, faults


def split_settings(settings: Sequence[str]) -> dict[str, str]:
    """The text of each value by name. Of two settings of one name, the later holds."""
    values = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise ModelError(f"`--set {setting}` needs a name and a value, as in `--set mu=0.5`.")
        if "=" in value:
            raise ModelError(f"`--set {setting}` has several settings. Give each its own `--set`.")
        if re.fullmatch(r"\[.*,.*\]|.*\.\..*|[^()]*\d, +\d[^()]*|\d+(,\d\d?){2,}", value):
            raise ModelError(f"`--set {setting}` has several values. {_one_at_a_time(name)}")
        values[name] = value
    return values


def _doubts(settings: Sequence[str]) -> Iterator[Fault]:
    """A warning for each setting that may have been meant as several values."""
    for name, value in split_settings(settings).items():
        if doubt := read_as_one(value):
            yield Fault(f"in `--set {name}`, {doubt} {_one_at_a_time(name)}")
        if len({split_settings([x]).get(name, value) for x in settings}) > 1:
            cause = f"`{name}` is set more than once, and only the last value, {value}, is used."
            yield Fault(f"{cause} {_one_at_a_time(name)}")


def _one_at_a_time(name: str) -> str:
    return (
        "For several values, run the command for each, or add a study with "
        f"`over: {{{name}: [1, 2]}}` to the model."
    )


def read_as_one(text: str) -> str | None:
    """A sentence on how digits with commas or spaces between them are read, if they are."""
    from derive.read.grouped_digits import readings

    found = set(readings(text).values())
    if len({float(x) for x in found}) == 1 and re.search(r"\d[, ]\d", text):
        return f"`{text}` is read as one number, {number(float(found.pop()))}."
    return None


def command_line(*words: object) -> str:
    """Words to paste into a shell. Double quotes serve in cmd.exe, PowerShell and sh alike."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w./:=+-]+", word):
            return word
        if sys.platform != "win32" and re.search(r'["$`!]|\\(\\|$)', word):
            return shlex.quote(word)
        return f'"{word}"'

    return " ".join(quoted(str(word)) for word in words)


def model_files(paths: Sequence[str | Path]) -> list[Path]:
    """The files given and those in the folders given, once each. The default is models/."""
    found: dict[Path, Path] = {}
    faults = []
    for path in map(Path, paths or ["models"]):
        files = [path]
        if path.is_dir():
            files = sorted(
                file
                for file in path.iterdir()
                if file.suffix.lower() in SUFFIXES and not file.name.startswith((".", "~"))
            )
            if not files:
                message = "this folder has no .yaml file. `derive new NAME` writes one."
                faults.append(Fault(message, str(path)))
        elif not paths:
            message = "there is no such folder here. Name a model file or a folder of them."
            faults.append(Fault(message, str(path)))
        for file in files:
            found.setdefault(file.parent.resolve() / file.name, file)
    if faults:
        raise ModelError(*faults)
    return list(found.values())


def warn(*faults: Fault) -> None:
    for fault in faults:
        click.echo(str(Fault(f"warning: {fault.message}", fault.file, fault.line)), err=True)


@contextmanager
def relayed_warnings(*models: BaseModel) -> Iterator[None]:
    """Print Python's warnings, such as those on accuracy, as the model's, once each."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RuntimeWarning)
        yield
    fault: Callable[[str], Fault] = Fault if models[1:] else models[0].fault
    warn(*dict.fromkeys(fault(str(warning.message)) for warning in caught))


def os_fault(error: OSError) -> Fault:
    """What the operating system refused, with a remedy."""
    remedy = {
        errno.ENOSPC: "Free some space, and run the command again.",
        errno.EDQUOT: "Free some space, and run the command again.",
        errno.EACCES: "Check the permissions, and close any program that has the file open.",
        errno.EROFS: "Choose a folder that can be written to.",
    }.get(error.errno or 0, "Check the path, and run the command again.")
    file = error.filename2 or error.filename
    cause = error.strerror or str(error) or type(error).__name__
    return Fault(f"{cause[0].lower()}{cause[1:]}. {remedy}", str(file) if file else None)


def print_json(value: Any) -> None:
    click.echo(json.dumps(_plain(value), allow_nan=False))


def _plain(value: Any) -> Any:
    """The value in JSON's types. Infinity is "inf", NaN null, and a complex number an object."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        parts = {"real": value.real, "imag": value.imag}
        return _plain(parts if value.imag else value.real)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def number(value: Any) -> str:
    """A real or complex value for a person, to 10 digits, or more if it would look like 1."""
    return column([value])[0]


def column(values: Iterable[Any], in_time: bool = False) -> list[str]:
    """Each value as a `number`, with more digits where it would look like its neighbour."""
    from derive.formula.digits import DIGITS, counts_of

    numbers = list(map(complex, values))
    counts = counts_of([x.real for x in numbers], DIGITS, in_time=in_time)
    return [
        "undefined" if x != x else f"{x if x.imag else x.real + 0.0:.{count}g}"
        for x, count in zip(numbers, counts, strict=True)
    ]


def listed(items: Sequence[str], most: int = 40) -> str:
    """The first few items with commas between them, and how many more there are."""
    more = len(items) - most
    return ", ".join(items[:most]) + f" and {more:,} more" * (more > 0)


def aligned(rows: Sequence[Sequence[str]], widest: float = math.inf) -> list[str]:
    """The lines of a table. A cell longer than `widest` does not widen the rest of its column."""
    widths = [max(len(x) for x in column if len(x) <= widest) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


@contextmanager
def progress(text: str) -> Iterator[Callable[[str], None]]:
    """Say on stderr what is going on, once it has taken a while. Yields a way to change the text.

    A terminal gets one line that is wiped at the end, so print results after the block. A log gets
    a line now and then.
    """
    stream, start, done = sys.stderr, time.monotonic(), threading.Event()
    terminal = stream.isatty()

    def update(new: str) -> None:
        nonlocal text
        text = new

    def report() -> None:
        from shutil import get_terminal_size

        wait, width = PATIENCE if terminal else 5 * PATIENCE, 0
        while not done.wait(wait):
            line = f"[{time.monotonic() - start:.0f} s] {text}"
            if terminal:
                line = line[: get_terminal_size().columns - 1]
                stream.write(f"\r{line:{width}}\r")
                wait, width = 0.25, len(line)
            else:
                stream.write(f"{line}\n")
            stream.flush()
        if width:
            stream.write(f"{'':{width}}\r")

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield update
    finally:
        done.set()
        thread.join()

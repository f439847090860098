"""Remember what each output was built from, so that a second build can pass it by.

This lives in the user's cache folder, since it holds paths and fingerprints of the engine, which do
not belong in committed output. Losing it costs one full build.
"""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from derive.cli.output.files import digest

PACKAGE = Path(__file__).resolve().parents[2]
TEMPLATES = next(p for p in (PACKAGE / "templates", PACKAGE.parent / "templates") if p.is_dir())
_LIBRARIES: tuple[str, ...] = (
    "flint",
    "jinja2",
    "mpmath",
    "numpy",
    "pygraphviz",
    "ruamel.yaml",
    "scipy",
    "sympy",
)
_LIBRARIES += ("matplotlib", "pypandoc")


class Origin(NamedTuple):
    """How a model's output came about."""

    source: str  # the model file's full path
    inputs: dict[str, str]  # the digest of that file and of its tables, by full path
    settings: str  # a digest of the engine, the templates and the options
    listing: str  # a digest of the list of files written
    warnings: list[tuple[str, str, int | None]]  # message, file from the model's folder, and line
    formats: list[str]  # those copies of the report that were written with it


def full_path(file: Path) -> str:
    """The absolute path. A link to a file is not followed, since its name is the model's."""
    return str(file.parent.resolve() / file.name)


def digests(files: Iterable[str]) -> dict[str, str]:
    """The digest of each file, which is empty if the file cannot be read."""
    found = {}
    for file in files:
        found[file] = ""
        with suppress(OSError):  # the reader says what is wrong with it
            if Path(file).is_file():
                with open(file, "rb") as stream:
                    found[file] = digest(stream.read(2**26))  # more than the reader accepts
    return found


def settings_digest(templates: Path | None, columns: int) -> str:
    """A digest of everything but the model that could change the output."""
    files = [*PACKAGE.rglob("*.py"), *TEMPLATES.rglob("*")]
    if templates:
        files += [f for f in templates.iterdir() if f.is_file()] + list(templates.rglob("*.j2"))
    # Asking a library for its version would import it. An upgrade rewrites its files.
    origins = [spec.origin for spec in map(find_spec, _LIBRARIES) if spec and spec.origin]
    libraries = [(origin, os.stat(origin).st_mtime_ns) for origin in origins]
    facts = sys.version, libraries, columns, digests(sorted(map(str, files)))
    return digest(repr(facts).encode())


def recall(out: Path) -> dict[str, Origin]:
    """The entries of an output folder, by model name."""
    try:
        return {name: Origin(*entry) for name, entry in json.loads(_file(out).read_bytes()).items()}
    except (OSError, RuntimeError, ValueError, TypeError, AttributeError):
        return {}


def remember(out: Path, entries: Mapping[str, Origin]) -> None:
    with suppress(OSError, RuntimeError):  # no home folder, or a read-only one
        _file(out).parent.mkdir(parents=True, exist_ok=True)
        _file(out).write_text(json.dumps(entries), "ascii")


def _file(out: Path) -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    name = digest(os.fsencode(out.resolve()))[:32]
    return Path(home or Path.home() / ".cache", "derive-reliability", f"{name}.json")

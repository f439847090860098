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
    files = []
    if templates:
        files = [f for f in templates.iterdir() if f.is_file()] + list(templates.rglob("*.j2"))
    return digest(repr((_engine(), columns, digests(sorted(map(str, files))))).encode())


def keep_templates() -> None:
    """Let this build and later ones share their compiled templates."""
    from derive.templating import COMPILED

    with suppress(OSError, RuntimeError):  # no home folder, or a read-only one
        COMPILED.keep_in(_folder() / "templates", _engine())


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


def _engine() -> str:
    """A digest of this installation. An edit or an upgrade changes the times of its files."""
    # Asking a library for its version would import it.
    origins = [spec.origin for spec in map(find_spec, _LIBRARIES) if spec and spec.origin]
    files = sorted(map(str, [*PACKAGE.rglob("*.py"), *TEMPLATES.glob("*.j2"), *origins]))
    changes = [(x.st_mtime_ns, x.st_size) for x in map(os.stat, files)]
    return digest(repr((sys.version, files, changes)).encode())


def _file(out: Path) -> Path:
    return _folder() / f"{digest(os.fsencode(out.resolve()))[:32]}.json"


def _folder() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache", "derive-reliability")

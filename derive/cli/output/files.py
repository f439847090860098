"""Write files so that each is whole, and has the permissions of its folder."""

from __future__ import annotations

import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from derive.errors import Fault

_ABANDONED = 3600  # seconds after which a staging folder cannot be a running command's


def digest(content: bytes) -> str:
    """A SHA-256 digest that ignores line endings, which Git changes on Windows."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def seen_from(folder: Path, file: Path) -> str:
    """A file's path from a folder, which stays the same when a project holds both and moves."""
    whole = file.parent.resolve() / file.name
    with suppress(ValueError):  # on Windows, no such path leads to another drive
        whole = Path(os.path.relpath(whole, folder.resolve()))
    return whole.as_posix()


@contextmanager
def staging(parent: Path) -> Iterator[Path]:
    """A folder in which to write files before they are renamed into place.

    The folders of `tempfile` will not do. They are private, and on Windows a file stays private
    when it is renamed out of one.
    """
    parent.mkdir(parents=True, exist_ok=True)
    for old in parent.glob(".derive-staging-*"):
        with suppress(OSError):
            if time.time() - old.stat().st_mtime > _ABANDONED:
                shutil.rmtree(old)
    folder = parent / f".derive-staging-{os.urandom(4).hex()}"
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write(file: Path, content: bytes, target: Path) -> None:
    """Write a staged file. A failure is reported under the name of its target."""
    try:
        with file.open("wb") as stream:
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(target)) from error


def set_aside(file: Path) -> Fault:
    """Rename a file that may hold a user's work, to free its name. Gives the warning."""
    names = (file.with_suffix(f".old{n if n > 1 else ''}{file.suffix}") for n in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    file.rename(kept)
    return Fault(f"the earlier file may have been edited, so it is kept as {kept.name}.", str(file))

"""The output folder: which files are ours, and how they are replaced without harm.

`.derive/NAME.sha256` lists the digest of each file written for a model. A file is ours only while
it has a listed digest, so a user's own file is safe, and so is one of ours that they have edited.
The list's first line says where the model file is, as seen from the output folder.
"""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from derive.cli.output.files import digest, staging, write
from derive.errors import Fault

LISTS = ".derive"
COPIES = ("pdf", "docx", "html")  # of a report. Each is optional, so it has a list of its own


@dataclass(frozen=True)
class Change:
    """What it takes to make the files of one list as wanted. Paths are relative to the folder."""

    name: str
    listing: bytes
    write: Mapping[str, bytes] = field(default_factory=dict)
    remove: tuple[str, ...] = ()
    in_the_way: tuple[Fault, ...] = ()
    left: tuple[Fault, ...] = ()  # the files that are no longer wanted, but were edited

    @property
    def copy(self) -> str:
        """The format, if this is the list of a copy of the report."""
        return self.name.partition(".")[2]


@dataclass(frozen=True)
class Folder:
    path: Path

    def names(self) -> list[str]:
        """The models that have output here."""
        return sorted(f.stem for f in (self.path / LISTS).glob("*.sha256") if "." not in f.stem)

    def listing(self, name: str) -> bytes:
        return self._content(_list_path(name)) or b""

    def source(self, name: str) -> str | None:
        """The path from here to the model's file, if the list has it."""
        found = re.findall(rb"^# from ([^\r\n]+)", self.listing(name), re.MULTILINE)
        return found[-1].decode(errors="replace") if found else None

    def listed(self, name: str) -> dict[str, set[str]]:
        """The digests of each path: two where a build was interrupted."""
        found: dict[str, set[str]] = {}
        text = self.listing(name).decode(errors="replace")
        for content, path in re.findall(r"^([0-9a-f]{64})  ([^\r\n]+)", text, re.MULTILINE):
            if _belongs(name, path):
                found.setdefault(path, set()).add(content)
        return found

    def is_whole(self, name: str) -> bool:
        """Whether each listed file is as it was written."""
        listed = self.listed(name)
        return bool(listed) and all({self._digest(path)} == listed[path] for path in listed)

    def change(
        self,
        name: str,
        files: Mapping[str, bytes],
        source: str | None = None,
        disposable: Collection[str] = (),
    ) -> Change:
        """What it takes for the list `name` to have just these files. Nothing is written.

        The `disposable` paths count as ours whatever they hold.
        """
        listed = self.listed(name)
        for path in disposable:
            if (path in files or path in listed) and (present := self._digest(path)):
                listed[path] = {present}
        # Where a disk ignores case, a file whose name changes only in case is in its own way.
        renamed = {_folded(path): listed[path] for path in listed.keys() - files.keys()}
        write, remove, in_the_way, left = {}, [], [], []
        if files:
            in_the_way += self._obstacles(_list_path(name))
        for path, content in files.items():
            if not _belongs(name, path):
                message = "this is outside the model's own output. Rename the model or its study."
                in_the_way.append(Fault(message, str(self.path / path)))
            elif obstacles := self._obstacles(path):
                in_the_way += obstacles
            elif (present := self._digest(path)) in renamed.get(_folded(path), ()):
                write[path] = content
            elif present == digest(content):
                continue
            elif present is None or present in listed.get(path, ()):
                write[path] = content
            else:
                ours = path in listed or _folded(path) in renamed
                cause = "was edited after it was generated" if ours else _FOREIGN
                in_the_way.append(Fault(f"this file {cause}, {_KEPT}", str(self.path / path)))
        for path in sorted(listed.keys() - files.keys()):
            if self._digest(path) in listed[path]:
                remove.append(path)
            elif os.path.lexists(self.path / path):
                message = "this file is no longer generated. It was edited, so it stays."
                left.append(Fault(message, str(self.path / path)))
        listing = _listing((path, digest(content)) for path, content in files.items())
        if source:
            listing = f"# from {source}\n".encode(errors="replace") + listing
        faults = tuple(dict.fromkeys(in_the_way))
        return Change(name, listing, write, tuple(remove), faults, tuple(left))

    def differs(self, change: Change) -> bool:
        relisted = digest(change.listing) != digest(self.listing(change.name))
        return bool(change.write or change.remove or change.in_the_way or relisted)

    def apply(self, changes: Iterable[Change]) -> None:
        """Write everything aside, then rename it into place: a full disk changes nothing."""
        steps: list[tuple[str, bytes | None]] = []
        for change in filter(self.differs, changes):
            # Until its last file is in place, the list owns the old contents as well as the new.
            list_path = _list_path(change.name)
            steps.append((list_path, self.listing(change.name) + change.listing))
            steps += [(path, None) for path in change.remove]
            steps += [*change.write.items(), (list_path, change.listing or None)]
        if not steps:
            return
        with staging(self.path / LISTS) as aside:
            for index, (path, content) in enumerate(steps):
                if content is not None:
                    write(aside / str(index), content, self.path / path)
            for index, (path, content) in enumerate(steps):
                if content is None:
                    self._remove(path)
                else:
                    (self.path / path).parent.mkdir(parents=True, exist_ok=True)
                    os.replace(aside / str(index), self.path / path)

    def _remove(self, path: str) -> None:
        (self.path / path).unlink(missing_ok=True)
        with suppress(OSError):  # stops at the first folder that holds anything else
            for parent in PurePosixPath(path).parents[:-1]:
                (self.path / parent).rmdir()

    def _obstacles(self, path: str) -> list[Fault]:
        """A fault for a link, or the wrong kind of thing, at the path or on the way to it."""
        whole = PurePosixPath(path)
        for part in [*reversed(whole.parents[:-1]), whole]:
            place = self.path / part
            kind, fits = ("file", place.is_file) if part == whole else ("folder", place.is_dir)
            if place.is_symlink():
                return [Fault(f"this link {_FOREIGN}, {_KEPT}", str(place))]
            if place.exists() and not fits():
                return [Fault(f"a {kind} must go here, but this {_FOREIGN}, {_KEPT}", str(place))]
        return []

    def _content(self, path: str) -> bytes | None:
        if (self.path / path).is_file() and not self._obstacles(path):
            return (self.path / path).read_bytes()
        return None

    def _digest(self, path: str) -> str | None:
        content = self._content(path)
        return None if content is None else digest(content)


_FOREIGN = "was not written by `derive build`"
_KEPT = "so it is left as it is. Move or delete it, or build into another folder with `-o`."


def _list_path(name: str) -> str:
    return f"{LISTS}/{name}.sha256"


def _listing(entries: Iterable[tuple[str, str]]) -> bytes:
    return "".join(f"{content}  {path}\n" for path, content in sorted(entries)).encode()


def _belongs(name: str, path: str) -> bool:
    """Whether a path is the model's. A list such as `NAME.pdf` holds a copy of its report."""
    model, path = _folded(name.partition(".")[0]), _folded(path)
    plain = not {"", ".", ".."} & set(path.split("/")) and not re.search(r"[\\:\0\n]", path)
    return plain and (path == f"{model}.py" or path.startswith(f"reports/{model}/"))


def _folded(path: str) -> str:
    """A path as the disks of Windows and macOS compare it."""
    return unicodedata.normalize("NFC", path).casefold()

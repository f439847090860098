"""Files that stand alone: images and exports.

They are copied into papers and other folders, where no list of digests would follow them. So each
holds its own digest, in a stamp among its metadata, and is replaced only while that is right.
"""

from __future__ import annotations

import os
import re
import zlib
from pathlib import Path

from derive.cli.output import files
from derive.errors import Fault, ModelError

_MAKER = "derive-reliability"
_UNSTAMPED = f"{_MAKER} with Matplotlib".encode()  # the mark of an image that has no digest
_BLANK = "0" * 64
_STAMP = re.compile(rf"({_MAKER}, source [0-9a-f]{{8}}, sha256 )([0-9a-f]{{64}})".encode())


def blank(source: str = "") -> str:
    """The text to put into a file for `sealed` to complete. `source` tells models apart."""
    return f"{_MAKER}, source {files.digest(os.fsencode(source))[:8]}, sha256 {_BLANK}"


def sealed(content: bytes) -> bytes:
    """The content with the right digest in its stamp."""
    return _with_digest(content, files.digest(_with_digest(content, _BLANK)))


def save(path: Path, content: bytes, command: str) -> list[Fault]:
    """Write sealed content, unless that would lose a user's work. Gives the warnings."""
    warnings, old = [], path.read_bytes() if path.is_file() and not path.is_symlink() else b""
    then, now = _STAMP.search(old), _STAMP.search(content)
    if then and now and sealed(old) == old:
        if then[1] != now[1]:
            cause = "this was made from another model file of the same name, and is replaced."
            warnings.append(Fault(f"{cause} To keep both, use `-o`.", str(path)))
    elif _UNSTAMPED in old:
        warnings.append(files.set_aside(path))
    elif os.path.lexists(path):
        cause = "was edited after it was written" if then else "was not written"
        remedy = "Move or delete it, or name another place with `-o`."
        message = f"this {cause} by `derive {command}`, so it is left as it is. {remedy}"
        raise ModelError(Fault(message, str(path)))
    with files.staging(path.parent) as staging:
        files.write(staging / "new", content, path)
        os.replace(staging / "new", path)
    return warnings


def _with_digest(content: bytes, digest: str) -> bytes:
    found = _STAMP.search(content)
    assert found
    stamp, rest = found[1] + digest.encode(), content[found.end() :]
    if content.startswith(b"\x89PNG"):  # a checksum follows each text in a PNG file
        rest = zlib.crc32(b"tEXtSoftware\0" + stamp).to_bytes(4, "big") + rest[4:]
    return content[: found.start()] + stamp + rest

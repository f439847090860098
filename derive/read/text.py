"""From a file's bytes to text, however the file was saved."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata
from pathlib import Path

from derive.errors import Fault, ModelError, suggestion
from derive.read import limits

_MARKS = (  # UTF-32 first: its mark begins with that of UTF-16
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACES = re.compile("[\u00a0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000\x0c\x85]")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060-\u2069\ufeff]")
_CONTROL = re.compile("[\x00-\x08\x0b\x0e-\x1f\x7f-\x9f\ufffe\uffff]")
_SAVE = "Save the file as plain text in UTF-8."


def read_bytes(file: str) -> bytes:
    try:
        with open(file, "rb") as stream:
            return stream.read(limits.FILE_BYTES + 1)
    except FileNotFoundError:
        neighbours = sorted(other.name for other in Path(file).parent.glob("*"))
        advice = suggestion(Path(file).name, neighbours) or " Check its name and folder."
        raise ModelError(Fault(f"there is no such file.{advice}", file)) from None
    except (OSError, ValueError) as error:
        if os.path.isdir(file):
            raise ModelError(Fault("this is a folder. Name a file in it.", file)) from None
        cause = getattr(error, "strerror", None) or error
        message = f"the file cannot be read ({cause}). Check its name and permissions."
        raise ModelError(Fault(message, file)) from None


def decode(data: bytes, file: str, page: str | None = None) -> tuple[str, list[Fault]]:
    """The text, and a warning if its encoding had to be guessed. `page` is the guess to make."""
    if len(data) > limits.FILE_BYTES:
        message = f"the file is over the limit of {limits.FILE_BYTES:,} bytes. Make it smaller."
        raise ModelError(Fault(message, file, 1))
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"{\\rtf", b"%PDF", b"\x1f\x8b")):
        message = "this is a workbook, document or archive. Save it as plain text."
        raise ModelError(Fault(message, file, 1))
    warnings = []
    encoding = _wide_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            message = f"the file is cut short, or is not text. {_SAVE}"
            raise ModelError(Fault(message, file, 1)) from None
        page = page or _code_page(data)
        text = _decode_mixed(data, page)
        letter = data[error.start : error.start + 1].decode(page, "replace")
        message = (
            f"the file is not in UTF-8, so it was read as Windows-{page[2:]}, which gives "
            f"`{letter}` here. If that is wrong, save it in UTF-8."
        )
        warnings.append(Fault(message, file, len(data[: error.start + 1].splitlines())))
    text = plain(text.rstrip("\x1a\x00").replace("\r\r\n", "\n").replace("\r\n", "\n"))
    text = text.replace("\r", "\n")
    if found := _CONTROL.search(text):
        message = f"the character U+{ord(found[0]):04X} is not text. {_SAVE}"
        raise ModelError(Fault(message, file, text.count("\n", 0, found.start()) + 1))
    return text, warnings


def plain(text: str) -> str:
    """The text without the odd spaces and invisible marks that come with pasting."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _SPACES.sub(" ", _INVISIBLE.sub("", text)))


def _wide_encoding(data: bytes) -> str | None:
    """The name of the encoding if it is UTF-16 or UTF-32, and otherwise None."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero byte in each Latin letter.
    for encoding, high in (("utf-16-le", data[1:400:2]), ("utf-16-be", data[0:400:2])):
        if high.count(0) * 2 > len(high):
            return encoding
    return None


def _code_page(data: bytes) -> str:
    """Guess Greek if λ or μ stands alone. In Western text those bytes, ë and ì, are in words."""
    greek = re.search(rb"(?<![A-Za-z\xc0-\xff])[\xeb\xec](?![a-z\xc0-\xff])", data)
    return "cp1253" if greek else "cp1252"


def _decode_mixed(data: bytes, page: str) -> str:
    """Text in a code page or, from two editors, in UTF-8 with some bytes in a code page."""
    text = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    if 2 * len(stray.findall(text)) > len(data) - len(data.decode("ascii", "ignore")):
        return data.removeprefix(codecs.BOM_UTF8).decode(page, "replace")
    return stray.sub(lambda byte: bytes([ord(byte[0]) & 0xFF]).decode(page, "replace"), text)

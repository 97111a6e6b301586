"""Finds the project's own folders, and decodes other people's text files."""

import codecs
import re
from enum import StrEnum
from pathlib import Path

from portal.core.errors import PortalError

_PACKAGE = Path(__file__).resolve().parent.parent
LARGEST_FILE_MB = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class MediaType(StrEnum):
    HTML = "text/html"
    JPEG = "image/jpeg"
    PDF = "application/pdf"


def bundled(name: str) -> Path:
    """`templates`, `static` or `migrations`: inside an installed wheel, or at the top of a checkout."""
    in_wheel = _PACKAGE / "_bundled" / name
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / name


def read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_FILE_MB * 2**20:
            raise PortalError(f"{path} is over {LARGEST_FILE_MB} MB. Split it into smaller files.")
        return path.read_bytes()
    except OSError as error:
        raise PortalError(f"Cannot read {path}: {error.strerror}.") from None


def read_text(path: Path) -> str:
    return decode(read_bytes(path), path.name)


def decode(data: bytes, name: str) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252, with plain line ends."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise PortalError(f"{name} is a workbook or archive, not a text file. Save it as CSV and use that.")
    for encoding in _likely_encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        # Western words never run three accented letters or signs together. Another alphabet's bytes do.
        is_another_alphabet = encoding == "cp1252" and re.search(
            rb"[\x80-\x9f\xa1-\xff]{4}|[\xc0-\xff]{3}", data
        )
        if "\0" not in text and not is_another_alphabet:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise PortalError(f"{name} is not text in a known encoding. Save it as UTF-8 and try again.")


def _likely_encodings(data: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data[:2]:
        return ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    # A damaged UTF-8 file would pass for Windows-1252, and turn its good accents into nonsense.
    is_utf8 = data.startswith(codecs.BOM_UTF8) or re.search(rb"\xc3[\xa0-\xbf]|\xe2\x80[\x90-\xa6]", data)
    return ["utf-8"] if is_utf8 else ["utf-8", "cp1252"]

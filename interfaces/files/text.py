"""Turns a file's bytes into text, whichever way an editor or a spreadsheet saved them."""

import codecs
import logging
import re
from contextlib import suppress
from os import PathLike
from pathlib import Path

from interfaces.files.errors import InputError

MEGABYTE = 1_000_000
MAX_TEXT_BYTES = 4 * MEGABYTE

# UTF-32 comes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"{\\rtf": "rich text",
}
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,100}encoding=["']([\w.-]{1,40})["']""")
_WINDOWS_1252 = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
_END_OF_FILE = "\x1a"  # which DOS tools append


def read_text(path: str | PathLike[str], max_bytes: int = MAX_TEXT_BYTES) -> str:
    """The file's text, with no byte-order mark and every line ended by a line feed."""
    try:
        with Path(path).open("rb") as file:
            # A pipe has no size to ask for, so the read is bounded too.
            too_large = Path(path).stat().st_size > max_bytes
            content = b"" if too_large else file.read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except (OSError, ValueError) as error:
        if isinstance(error, IsADirectoryError):
            raise InputError(f"{path}: this is a folder; name a file") from None
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > max_bytes:
        raise InputError(
            f"{path}: larger than the limit of {max_bytes / MEGABYTE:g} MB for this kind of file;"
            " check the path, or shorten the file"
        )
    return decode_text(content, str(path))


def decode_text(content: bytes, source: str) -> str:
    for start, kind in _NOT_TEXT.items():
        if content.startswith(start):
            raise InputError(f"{source}: this is {kind}; save or unpack it as plain text")
    encoding = _marked_encoding(content) or _wide_encoding(content) or "utf-8"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{source}: not valid {encoding} text; save it as UTF-8") from None
        text = _from_code_page(content, source, line=1 + content.count(b"\n", 0, error.start))
    if "\x00" in text:
        raise InputError(
            f"{source}: it holds zero bytes, so it is binary, not text; check the path"
        )
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE)
    return re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n") if "\r" in text else text


def _marked_encoding(content: bytes) -> str | None:
    return next((name for mark, name in _MARKS if content.startswith(mark)), None)


def _wide_encoding(content: bytes) -> str | None:
    """In UTF-16 with no mark, every ASCII character has a zero byte on the same side."""
    head = content[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) <= len(head) // 8 or min(even, odd) > len(head) // 16:
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _from_code_page(content: bytes, source: str, line: int) -> str:
    """The one that XML declares, or else Windows-1252, with a warning because that is a guess."""
    if declared := _XML_ENCODING.match(content):
        with suppress(UnicodeError, LookupError):
            if (text := content.decode(declared[1].decode())).lstrip().startswith("<?xml"):
                return text
    if b"\x00" not in content:
        logging.getLogger(__name__).warning(
            "%s is not UTF-8 in line %d, so it was read as Windows-1252. If a name looks wrong,"
            " save the file as UTF-8.",
            source,
            line,
        )
    # A file that two editors have touched keeps the characters that are good UTF-8.
    mixed = content.decode("utf-8", "surrogateescape")
    stray = sum(mixed.count(chr(0xDC00 + byte)) for byte in range(128, 256))
    if len(content) - len(mixed) < stray:
        mixed = content.decode("ascii", "surrogateescape")
    return mixed.translate(_WINDOWS_1252)

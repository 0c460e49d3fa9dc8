"""Reads a file, unpacked if it is gzipped, as text in whichever encoding it was saved."""

import gzip
import logging
import re
import zlib
from os import PathLike
from pathlib import Path

import chardet

from interfaces.files.errors import InputError

MEGABYTE = 1_000_000
MAX_TEXT_BYTES = 4 * MEGABYTE

_ENCODINGS = "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"
_END_OF_FILE = "\x1a"  # which DOS tools append


def read_text(path: str | PathLike[str], max_bytes: int = MAX_TEXT_BYTES) -> str:
    return decode_text(read_bytes(path, max_bytes), str(path))


def read_bytes(path: str | PathLike[str], max_bytes: int) -> bytes:
    """The limit is on what comes out, so a small archive cannot fill the memory."""
    try:
        with Path(path).open("rb") as file:
            is_packed = file.peek(2).startswith(b"\x1f\x8b")
            content = (gzip.GzipFile(fileobj=file) if is_packed else file).read(max_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError(f"{path}: this is a folder; name a file") from None
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: its gzip data is damaged or cut off; fetch it again") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}") from None
    if len(content) > max_bytes:
        raise InputError(
            f"{path}: {'once unpacked, ' * is_packed}larger than the limit of"
            f" {max_bytes / MEGABYTE:g} MB for this kind of file; check the path, or shorten it"
        )
    return content


def decode_text(content: bytes, source: str) -> str:
    """With no byte-order mark, and every line ended by a line feed."""
    found = chardet.detect(content, max_bytes=len(content) + 1, include_encodings=_ENCODINGS)
    if not found["encoding"] or "\0" in (text := content.decode(found["encoding"], "replace")):
        raise InputError(
            f"{source}: it is binary, not text; unpack an archive other than gzip, or save a"
            " workbook or document as plain text"
        )
    if found["encoding"] == "Windows-1252" and not text.isascii():
        logging.getLogger(__name__).warning(
            "%s is not UTF-8, so it was read as Windows-1252; check its names.", source
        )
    text = text.replace("\ufeff", "").rstrip(_END_OF_FILE)
    return re.sub(r"(?<!\r)\r++\n", "\n", text).replace("\r", "\n") if "\r" in text else text

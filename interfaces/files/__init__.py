"""Reads files as people save them, and says what to mend in those that cannot be read."""

from interfaces.files.errors import InputError, suggestion
from interfaces.files.text import decode_text, read_text
from interfaces.files.toml import load_toml, parse_toml
from interfaces.files.validation import validate

__all__ = [
    "InputError",
    "decode_text",
    "load_toml",
    "parse_toml",
    "read_text",
    "suggestion",
    "validate",
]

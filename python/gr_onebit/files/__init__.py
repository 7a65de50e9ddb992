"""Reading users' arrays and text, and writing files whole."""

from .text import decode_text, parse_json, read_text, text_bytes
from .writing import (
    check_outputs,
    check_writable,
    remove_partial_files,
    written_in_place,
    written_whole,
)

__all__ = [
    "check_outputs",
    "check_writable",
    "decode_text",
    "parse_json",
    "read_text",
    "remove_partial_files",
    "text_bytes",
    "written_in_place",
    "written_whole",
]

"""Bytes and text on disk: any encoding and packing in, crash-safe writing out."""

from drive_data.files.disk import (
    TEMPORARY_SUFFIX,
    GrowingFile,
    StrPath,
    numbered,
    read_bytes,
    refuse_existing,
    sync,
    write_atomically,
    write_error,
)
from drive_data.files.packing import MAX_UNPACKED_BYTES, File, allowance, unpacked
from drive_data.files.settings import Section, read_toml, validate
from drive_data.files.text import MAX_BYTES, Text, quoted, read_text, shell_quoted

__all__ = [
    "MAX_BYTES",
    "MAX_UNPACKED_BYTES",
    "TEMPORARY_SUFFIX",
    "File",
    "GrowingFile",
    "Section",
    "StrPath",
    "Text",
    "allowance",
    "numbered",
    "quoted",
    "read_bytes",
    "read_text",
    "read_toml",
    "refuse_existing",
    "shell_quoted",
    "sync",
    "unpacked",
    "validate",
    "write_atomically",
    "write_error",
]

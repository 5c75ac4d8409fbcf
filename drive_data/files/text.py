"""Text files in whatever encoding they were saved."""

import codecs
import io
import re
import shlex
import sys
from collections.abc import Iterator
from dataclasses import dataclass

from drive_data.errors import InputError
from drive_data.files.disk import StrPath, read_bytes
from drive_data.files.packing import File

MAX_BYTES = 1_000_000_000
MAX_LINE_CHARS = 1_000_000

_MARKS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a workbook or a zip archive. Save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook. Save it as CSV"),
    (b"\x1f\x8b", "compressed. Unpack it"),
)
# Western words have few accented letters in a row; other scripts, and damaged UTF-8, do not look like that.
_NOT_WESTERN = re.compile(rb"[\x81-\x9f\xa1-\xff]{4}|\xc3[\x80-\xbf]")
_BLOCK = 1 << 20
_LEFTOVERS = "\ufeff\0\x1a"  # of joined files, of a power cut, and of DOS


@dataclass(frozen=True)
class Text:
    """A file's content. It is decoded line by line, so that a long log costs little more than its size."""

    source: str
    content: bytes
    encoding: str

    @classmethod
    def read(cls, path: StrPath, limit_bytes: int = MAX_BYTES) -> "Text":
        return cls.of(File(str(path), read_bytes(path, limit_bytes)))

    @classmethod
    def of(cls, file: File) -> "Text":
        for magic, what in _NOT_TEXT:
            if file.content.startswith(magic):
                raise InputError(f"{file.source} is {what}.")
        return cls(file.source, file.content, _encoding(file.content))

    def with_exact_words(self) -> "Text":
        """For files whose words matter. A log needs only its numbers, which survive any code page."""
        if self.encoding == "cp1252" and (found := _NOT_WESTERN.search(self.content)):
            line = self.content.count(b"\n", 0, found.start()) + 1
            raise InputError(
                f"{self.source}, line {line}, is neither UTF-8 nor Western European. Save it as UTF-8."
            )
        return self

    def stream(self) -> io.TextIOWrapper:
        """The decoded text, with every kind of line end turned into a line feed."""
        return io.TextIOWrapper(io.BytesIO(self.content), self.encoding, errors="replace")

    def lines(self) -> Iterator[str]:
        """Each line with its line feed, which only the last can lack."""
        stream, number = self.stream(), 0
        while line := stream.readline(MAX_LINE_CHARS + 1):
            number += 1
            if len(line) > MAX_LINE_CHARS:
                raise InputError(
                    f"{self.source}, line {number}, is longer than the limit of {MAX_LINE_CHARS:,} "
                    "characters. Check that this is the right file."
                )
            line = line.strip(_LEFTOVERS)
            if "\0" in line:
                raise InputError(f"{self.source} is not text (line {number}). Export it as CSV.")
            if line:
                yield line


def read_text(path: StrPath) -> str:
    text = Text.read(path).with_exact_words()
    return text.content.decode(text.encoding, errors="replace").strip(_LEFTOVERS)


def quoted(text: str, limit: int = 60) -> str:
    """A user's text as a message may show it: short, and with no control characters for the terminal."""
    return repr(text if len(text) <= limit else f"{text[:limit]}...")


def shell_quoted(word: str) -> str:
    """One word of a printed command, as this system's shell needs it. cmd.exe knows only double quotes."""
    if sys.platform != "win32":
        return shlex.quote(word)
    if re.fullmatch(r"[\w./:\\=+-]+", word):
        return word
    # A program takes backslashes before a quote for escapes, unless they are doubled.
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in range(0, len(content), _BLOCK):
            decoder.decode(content[at : at + _BLOCK])
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"

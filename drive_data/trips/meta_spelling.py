"""Typed records as the ``# key: value`` lines of a file, and back."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from enum import StrEnum
from typing import Any, Self, TypeVar

from drive_data.errors import InputError
from drive_data.files.text import quoted
from drive_data.tables import numerals

E = TypeVar("E", bound=StrEnum)

NO_SWITCH = "none"
YES_OR_NO = {
    **dict.fromkeys(["yes", "true", "on", "active", "1", "ja", "ein", "aktiv", "wahr"], True),
    **dict.fromkeys(
        ["no", "false", "off", "inactive", "not active", "0", "nein", "aus", "inaktiv", "falsch"], False
    ),
}


class Spelt:
    """For a dataclass in which a field's name is its key, and None is unknown.

    A field that is not text is ``Annotated`` with its reader, whose ``ValueError`` ends a sentence about the text.
    """

    @classmethod
    def from_meta(cls, meta: Mapping[str, str]) -> Self:
        """Files may hold any keys of their own, so a value that does not fit is unknown and no error."""
        values = {}
        for name, read in cls._readers().items():
            try:
                values[name] = read(meta[name])
            except (KeyError, ValueError):
                continue
        return cls(**values)

    @classmethod
    def from_words(cls, words: Mapping[str, str]) -> Self:
        """From what a person typed, where a slip has to be named."""
        readers, values = cls._readers(), {}
        for name, text in words.items():
            if name not in readers:
                raise InputError(f"There is no condition {quoted(name)}. Choose from {', '.join(readers)}.")
            try:
                values[name] = readers[name](text)
            except ValueError as error:
                raise InputError(f"{name}: {quoted(text)} {error}.") from error
        return cls(**values)

    def known(self) -> dict[str, Any]:
        return {name: value for name in self._readers() if (value := getattr(self, name)) is not None}

    def as_meta(self) -> dict[str, str]:
        return {name: _written(value) for name, value in self.known().items()}

    @classmethod
    def _readers(cls) -> dict[str, Callable[[str], Any]]:
        return {each.name: getattr(each.type, "__metadata__", [str])[0] for each in fields(cls)}  # type: ignore[arg-type]


def yes_or_no(text: str) -> bool:
    if (answer := YES_OR_NO.get(text.strip().casefold())) is None:
        raise ValueError("is neither yes nor no. Give one of them")
    return answer


def between(lowest: float, highest: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        plausible = {
            value for value in numerals.readings(text.strip()).values() if lowest <= value <= highest
        }
        if len(plausible) != 1:
            raise ValueError(f"is not one number from {lowest:g} to {highest:g}. Check it and its unit")
        return plausible.pop()

    return read


def one_of(choices: type[E]) -> Callable[[str], E]:
    def read(text: str) -> E:
        try:
            return choices(text.strip().casefold())
        except ValueError:
            raise ValueError(f"is not known. Choose from {', '.join(choices)}") from None

    return read


def _written(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple):
        return ",".join(value) or NO_SWITCH
    return f"{value:.10g}" if isinstance(value, float) else str(value)

"""LolaDrives recordings (.ppcdf): one JSON event on each line."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Any

from acquisition import channels
from acquisition.importers.formats.can_log import with_damage
from acquisition.importers.gaps import assemble_log
from acquisition.importers.request import Request
from acquisition.obd.decoder import Decoder
from acquisition.obd.link import Reply
from drive_data import InputError, Trip
from drive_data.files import Text
from drive_data.trips import Reading, ReadingLog

_USUAL_RESPONSE = re.compile(
    r'\{"source":"([^"\\]*)","type":"OBD_RESPONSE","timestamp":(\d{1,20}),"data":\{"bytes":"(\w*)"\}\}\s*',
    re.ASCII,
)
_EVENT_TYPE = re.compile(r'"type"\s*:\s*"[A-Z_]+"')
_ECU = re.compile(r"ECU-([0-9A-F]{2,8})", re.IGNORECASE)
_VIN = "490201"
_MOST_DAMAGED = 0.1


def is_event(start: str) -> bool:
    """Whether a text begins with a line of such a recording. Other JSON has time stamps too."""
    first = start.lstrip().partition("\n")[0]
    return first.startswith("{") and '"timestamp"' in first and _EVENT_TYPE.search(first) is not None


def load(text: Text, request: Request) -> Trip | None:
    if not is_event(next((line for line in text.lines() if line.strip()), "")):
        return None
    decoder, log, meta = Decoder(), ReadingLog(), {}
    damaged: list[int] = []
    for time_s, source, content in _events(text, damaged):
        if isinstance(content, str):
            log.extend(decoder.feed(time_s, _replies(source, content)))
            if request.keep_private and content.startswith(_VIN) and (replies := _replies(source, content)):
                meta["vin"] = re.sub(r"\W", "", replies[0].payload[3:].decode("ascii", errors="ignore"))
        else:
            log.extend(Reading(time_s, *pair) for pair in zip(channels.POSITIONS, content, strict=True))
    trip = assemble_log(log.series(), text.source, request, "LolaDrives")
    return with_damage(replace(trip, notes=(*decoder.notes, *trip.notes)), damaged).with_meta(**meta)


def _events(text: Text, damaged: list[int]) -> Iterator[tuple[float, str, str | tuple[float, float]]]:
    """The time and source of each response and position, with its hex digits or its coordinates."""
    good = 0
    for number, line in enumerate(text.lines(), 1):
        if usual := _USUAL_RESPONSE.fullmatch(line):  # several times faster than the JSON parser
            good += 1
            yield int(usual[2]) / 1e9, usual[1], usual[3]
        elif line.strip():
            try:
                event = _event(json.loads(line))
            except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
                damaged.append(number)
                if len(damaged) > 10 + _MOST_DAMAGED * good:
                    raise InputError(
                        f"{text.source} has too many lines that are not LolaDrives events, the first being line "
                        f"{damaged[0]}. Export it again."
                    ) from None
                continue
            good += 1
            if event:
                yield event


def _event(event: Any) -> tuple[float, str, str | tuple[float, float]] | None:
    if event["type"] not in ("OBD_RESPONSE", "GPS"):
        return None
    time_s, source, data = float(event["timestamp"]) / 1e9, str(event.get("source")), event["data"]
    if event["type"] == "GPS":
        return time_s, source, (float(data["latitude"]), float(data["longitude"]))
    return time_s, source, str(data["bytes"])


@lru_cache(maxsize=16384)
def _replies(source: str, digits: str) -> tuple[Reply, ...]:
    address = _ECU.fullmatch(source)
    try:
        return (Reply(int(address[1], 16) if address else 0, bytes.fromhex(digits)),)
    except ValueError:
        return ()

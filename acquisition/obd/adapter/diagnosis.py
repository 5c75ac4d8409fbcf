"""Why no car was found: it is absent or refuses, the adapter is faulty, or the reply cannot be read.

Each has its own remedy, and "turn the ignition on" helps with only one of them.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from acquisition.obd import frames
from acquisition.obd.link import LinkError
from drive_data.files import quoted

_NO_CAR = re.compile(r"NO ?DATA|UNABLE|(?:CAN|BUS|FB) ?ERROR|BUS ?BUSY|INIT.*ERROR")
_WRONG_PROTOCOL = re.compile(r"UNABLE|ERROR|\?")
_BYTES = re.compile(r"(?:[0-9A-F] ?){6}", re.IGNORECASE)
_MOST_SHOWN = 3


@dataclass(frozen=True)
class Exchange:
    request: bytes
    text: str | None
    """None if the adapter never came to its prompt."""

    @property
    def lines(self) -> list[str]:
        """Without the echo."""
        echo = self.request.hex().upper()
        return [line for line in frames.lines_of(self.text or "") if line.replace(" ", "") != echo]

    @property
    def shows_frames(self) -> bool:
        return any(map(_BYTES.search, self.lines))

    @property
    def shows_search(self) -> bool:
        return "SEARCHING" in (self.text or "") or "UNABLE" in (self.text or "")

    @property
    def shows_wrong_protocol(self) -> bool:
        return self.text is None or bool(_WRONG_PROTOCOL.search(self.text))

    @property
    def went_unanswered(self) -> bool:
        return any(line.replace(" ", "") == "NODATA" for line in self.lines)

    def shows_cut_request(self, heard: Sequence["Exchange"]) -> bool:
        """The car calls this long request too short, or the adapter echoes a part, or takes only short ones."""
        if len(self.request) <= 2:
            return False
        packed = [line.replace(" ", "").upper() for line in self.lines]
        takes_short = any(len(other.request) <= 2 and other.went_unanswered for other in heard)
        takes_long = any(len(other.request) > 2 and other.lines != ["?"] for other in heard)
        return (
            any(re.search(f"^.{{3,10}}7F{self.request[0]:02X}13", line) for line in packed)
            or self.request[:2].hex().upper() in packed
            or (takes_short and not takes_long)
        )

    def __str__(self) -> str:
        return "no reply" if self.text is None else quoted(" / ".join(self.lines), 80)


def why_no_answer(port: str, heard: Sequence[Exchange]) -> LinkError:
    """Bytes from the car weigh most, as on every wrong protocol an adapter says that there is no car."""
    if cut := [exchange for exchange in heard if exchange.shows_cut_request(heard)]:
        return LinkError(
            f"The adapter on {port} seems to send only two bytes of a request: {cut[0].request.hex().upper()} gives "
            f"{cut[0]}. A car that speaks only OBDonUDS needs three, so use another adapter."
        )
    if from_car := [exchange for exchange in heard if exchange.shows_frames]:
        return _why_unusable(port, from_car[0])
    if absent := [exchange for exchange in heard if any(map(_NO_CAR.search, exchange.lines))]:
        error = no_car(port, _distinct(absent))
        # A request on a bus without a car gives an error, and not NO DATA.
        if any(len(exchange.request) > 2 and exchange.went_unanswered for exchange in heard):
            return LinkError(
                f"{error} If both are so, try another adapter: some clones send only two bytes of a request, and a "
                "car that speaks only OBDonUDS needs three."
            )
        return error
    return faulty_adapter(port, f"it takes commands, but a request for the car gives {_distinct(heard)}")


def no_car(port: str, said: str) -> LinkError:
    return LinkError(
        f"The car does not answer on {port}: the adapter gives {said}. "
        "Turn the ignition on, and check that the adapter sits firmly in the OBD socket."
    )


def faulty_adapter(port: str, fault: str) -> LinkError:
    return LinkError(
        f"The adapter on {port} is faulty: {fault}. Unplug it for a moment, or use another adapter."
    )


def _why_unusable(port: str, exchange: Exchange) -> LinkError:
    request = exchange.request
    evidence = f"{request.hex().upper()} gives {exchange}"
    packed = [line.replace(" ", "").upper() for line in exchange.lines]
    if any(line.startswith(f"{request[0] + 0x40:02X}{request[1:].hex().upper()}") for line in packed):
        return faulty_adapter(port, f"it prints no headers, so ECUs cannot be told apart ({evidence})")
    if any(re.search(f"^.{{3,10}}7F{request[0]:02X}..", line) for line in packed):
        return LinkError(
            f"The car on {port} refuses requests for live data: {evidence}. "
            "Start the engine, and unplug other diagnostic tools."
        )
    return LinkError(
        f"A reply arrives on {port}, but it is unreadable: {evidence}. "
        "Try another adapter. If that gives the same, report these bytes."
    )


def _distinct(heard: Sequence[Exchange]) -> str:
    return ", ".join(list(dict.fromkeys(map(str, heard)))[:_MOST_SHOWN])

"""An ELM327 adapter with a car behind it: bytes in, bytes out, with faults on request."""

import random
import re
from collections import Counter
from collections.abc import Callable

from acquisition.obd import Link, Reply
from drive_data import Clock, SystemClock
from hil_sim.adapter import can_text, k_line
from hil_sim.adapter.faults import NO_FAULTS, Faults
from hil_sim.adapter.ports import HangUpError
from hil_sim.adapter.spoiling import spoil

_BANNER = "ELM327 v1.5"
_ANSWERS = {"I": _BANNER, "@1": "dopingbench simulated adapter", "IGN": "ON"}
_ACCEPTED = re.compile(r"(ST|AT|CAF|CFC|CRA|CF|CM|CP|FC|M|R|V|D)[0-9A-FSHMX]*|AL|NL|AR|PC")
_AWAY_S, _PAUSE_S = 5.0, 0.08
_TIME_OUT_S = 0.205
_MAX_LINE_BYTES = 256


class ElmEmulator:
    """``clock`` times the faults that need it. ``struck`` counts the faults that have happened."""

    def __init__(
        self,
        car: Link,
        faults: Faults = NO_FAULTS,
        clock: Clock | None = None,
        seed: int | str = 0,
        voltage: Callable[[], float] = lambda: 14.1,
    ) -> None:
        self._car, self._faults, self._clock = car, faults, clock or SystemClock()
        self._voltage = voltage
        self._rng = random.Random(f"{seed} adapter")
        self._extended = "29-bit" in faults.quirks
        self._is_k_line = bool({"k-line", "no-checksum"} & faults.quirks)
        can_protocol = "7" if self._extended else "6"
        # As ATSP numbers them; 0 is the automatic search.
        self._bus = "5" if self._is_k_line else can_protocol
        self._due_s = {name: self._clock.now() + period_s for name, period_s in faults.periods_s.items()}
        self._away_until_s = self._prompt_s = -float("inf")
        self._typed, self._previous = b"", ""
        self.struck: Counter[str] = Counter()
        self._reset()

    def feed(self, data: bytes) -> bytes:
        """What the adapter sends back for these bytes."""
        if self._due_s and self._is_away():
            return b""
        *lines, rest = (self._typed + data).split(b"\r")
        self._typed = rest[-_MAX_LINE_BYTES:]
        return "".join([self._line(line.decode("latin-1").strip("\n")) for line in lines]).encode("latin-1")

    def _reset(self) -> None:
        # Echo, headers, line feeds and spaces, by the letters of their AT commands.
        self._on = {"E": True, "H": False, "L": False, "S": True}
        self._protocol, self._is_connected, self._has_dropped_out = "0", False, False
        self._last_command = self._held_back = self._header = ""

    def _is_away(self) -> bool:
        now_s = self._clock.now()
        for name in [name for name, due_s in self._due_s.items() if now_s >= due_s]:
            self._due_s[name] = now_s + self._faults.periods_s[name]
            self.struck[name] += 1
            if name in ("silence", "disconnect"):
                self._away_until_s = now_s + _AWAY_S
            if name in ("reboot", "disconnect"):
                self._reset()
            self._has_dropped_out |= name == "dropout"
            if name == "disconnect":
                raise HangUpError("the adapter hung up")
        return now_s < self._away_until_s

    def _line(self, line: str) -> str:
        quirks, echo = self._faults.quirks, [line] if self._on["E"] else []
        command = "".join(line.upper().split())
        if not command and "clone" not in quirks:  # a bare CR repeats the last command
            command = self._last_command
        self._last_command, kind = command, None
        if "needs-pause" in quirks and self._clock.now() - self._prompt_s < _PAUSE_S:
            answer = ["STOPPED"]
        elif command.startswith("AT"):
            answer = self._at(command[2:])
        else:
            answer, kind = self._obd(command)
        self._prompt_s = self._clock.now()
        text = ("\r\n" if self._on["L"] else "\r").join([*echo, *answer, "", ">"])
        previous, self._previous = self._previous, text
        if "late-after-ate0" in quirks and not self._on["E"] and command != "ATE0":
            text, self._held_back = self._held_back or "OK\r\r>", text
        return previous + text if kind == "late" else text

    def _at(self, command: str) -> list[str]:
        if command in ("Z", "WS", "D"):
            self._reset()
            return ["OK"] if command == "D" else ["\xfc" * ("stray-byte" in self._faults.quirks) + _BANNER]
        if len(command) == 2 and command[0] in self._on and command[1] in "01":
            self._on[command[0]] = command[1] == "1"
        elif command.startswith("TP") and "no-search" in self._faults.quirks:
            return ["?"]
        elif choice := re.fullmatch(r"[ST]P(A?[0-9A-C]|[0-9A-C]A|00)", command):
            automatic = len(choice[1]) == 2
            self._protocol, self._is_connected = "0" if automatic else choice[1], False
        elif header := re.fullmatch(r"SH([0-9A-F]{3}|[0-9A-F]{6}|[0-9A-F]{8})", command):
            self._header = header[1]
        elif command == "RV":
            return [f"{self._voltage():.1f}V"]
        elif command in ("DP", "DPN"):
            return [self._describe(numeric=command == "DPN")]
        elif not _ACCEPTED.fullmatch(command):
            return [_ANSWERS.get(command, "?")]
        return ["OK"]

    def _describe(self, *, numeric: bool) -> str:
        can = f"ISO 15765-4 (CAN {29 if self._extended else 11}/500)"
        name = "ISO 14230-4 (KWP FAST)" if self._is_k_line else can
        if self._protocol != "0":
            return self._protocol if numeric else name
        if not self._is_connected:
            return "0" if numeric else "AUTO"
        return f"A{self._bus}" if numeric else f"AUTO, {name}"

    def _obd(self, command: str) -> tuple[list[str], str | None]:
        """The lines, and the way in which they are spoiled."""
        quirks, has_count = self._faults.quirks, len(command) % 2
        if not re.fullmatch(r"[0-9A-F]{2,15}", command) or (has_count and "clone" in quirks):
            return ["?"], None
        if self._protocol == "0" and "no-search" in quirks:
            return ["BUS INIT: ...ERROR"], None
        if self._protocol not in ("0", self._bus) or ("ignition-off" in quirks and self._protocol != "0"):
            return ["CAN ERROR"], None
        search = ["SEARCHING..."] if self._protocol == "0" and not self._is_connected else []
        if search and quirks & {"uds", "physical-only", "ignition-off"}:
            return [*search, "UNABLE TO CONNECT"], None
        self._is_connected = True
        lines, kind = self._ask_car(bytes.fromhex(command[: len(command) - has_count]))
        count = int(command[-1], 16) if has_count else 0  # a last odd digit says how many frames to wait for
        if "full-timeout" in quirks and (lines == ["NO DATA"] or not 0 < count <= len(lines)):
            self._clock.sleep(_TIME_OUT_S)
        return search + (lines[:count] if count and self._on["H"] else lines), kind

    def _ask_car(self, request: bytes) -> tuple[list[str], str | None]:
        lines = [
            line for reply in self._car.request(request) if self._hears(reply) for line in self._show(reply)
        ]
        if not lines or self._has_dropped_out:
            return ["NO DATA"], None
        if kind := self._draw():
            lines = spoil(kind, request, lines, self._show, self._rng)
        return lines, kind

    def _hears(self, reply: Reply) -> bool:
        """A tool may address one ECU instead of all."""
        if re.fullmatch("7E[0-7]", self._header):
            return reply.ecu == int(self._header, 16) + 8
        if physical := re.fullmatch("(?:18)?DA(..)F1", self._header):
            return int(physical[1], 16) == can_text.extended_address(reply.ecu)
        return "physical-only" not in self._faults.quirks

    def _show(self, reply: Reply) -> list[str]:
        quirks, spaces = self._faults.quirks, self._on["S"]
        headers = self._on["H"] and "no-headers" not in quirks
        if self._is_k_line:
            return k_line.printed(reply, headers=headers, spaces=spaces, checksum="no-checksum" not in quirks)
        lines = can_text.printed(
            reply, headers=headers, spaces=spaces, extended=self._extended, lengths="no-length" not in quirks
        )
        return lines[:1] if "first-frame-only" in quirks else lines

    def _draw(self) -> str | None:
        chance = self._rng.random()
        for kind, share in self._faults.shares.items():
            if (chance := chance - share) < 0:
                self.struck[kind] += 1
                return kind
        return None

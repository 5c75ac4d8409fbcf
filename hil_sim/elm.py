"""An ELM327 adapter on 11-bit CAN: bytes in, bytes out."""

from acquisition.link import Link, Reply

_BANNER = "ELM327 v1.5"
_ANSWERS = {"I": _BANNER, "RV": "14.1V", "DPN": "A6", "DP": "AUTO, ISO 15765-4 (CAN 11/500)"}


class ElmEmulator:
    def __init__(self, car: Link) -> None:
        self._car = car
        self._pending = b""
        self._reset()

    def feed(self, data: bytes) -> bytes:
        """What the adapter sends back for these bytes."""
        *lines, self._pending = (self._pending + data).split(b"\r")
        return b"".join(self._line(line.decode("ascii", errors="replace")) for line in lines)

    def _reset(self) -> None:
        self._on = {"E": True, "H": False, "L": False, "S": True}

    def _line(self, line: str) -> bytes:
        echo = [line] if self._on["E"] else []
        command = "".join(line.upper().split())
        answer = self._at(command[2:]) if command.startswith("AT") else self._obd(command)
        end = "\r\n" if self._on["L"] else "\r"
        return (end.join([*echo, *answer, "", ">"])).encode("ascii", errors="replace")

    def _at(self, command: str) -> list[str]:
        if command in ("Z", "WS"):
            self._reset()
            return [_BANNER]
        if len(command) == 2 and command[0] in self._on and command[1] in "01":
            self._on[command[0]] = command[1] == "1"
            return ["OK"]
        return ["OK" if command.startswith(("SP", "TP", "ST", "AT")) else _ANSWERS.get(command, "?")]

    def _obd(self, command: str) -> list[str]:
        try:
            payload = bytes.fromhex(command[: len(command) // 2 * 2])  # an odd digit is a frame count
        except ValueError:
            return ["?"]
        return [line for reply in self._car.request(payload) for line in self._frames(reply)] or ["NO DATA"]

    def _frames(self, reply: Reply) -> list[str]:
        space, data = " " if self._on["S"] else "", reply.payload

        def text(frame: bytes) -> str:
            return frame.hex(" ").upper().replace(" ", space)

        rest = [data[at : at + 7].ljust(7, b"\x55") for at in range(6, len(data), 7)]
        if not self._on["H"]:
            parts = (f"{n % 16:X}:{space}{text(part)}" for n, part in enumerate([data[:6], *rest]))
            return [text(data)] if len(data) <= 7 else [f"{len(data):03X}", *parts]
        if len(data) <= 7:
            frames = [bytes([len(data)]) + data]
        else:
            frames = [(0x1000 + len(data)).to_bytes(2) + data[:6]]
            frames += [bytes([0x20 + n % 16]) + part for n, part in enumerate(rest, 1)]
        return [f"{0x7E8 + reply.ecu:03X}{space}{text(frame)}" for frame in frames]

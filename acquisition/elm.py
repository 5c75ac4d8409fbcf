"""A session with an ELM327 adapter.

python-obd parses and reassembles the frames. Its connection class is not used: it sleeps in real time,
blocks for minutes on a silent adapter, and pads cut replies with zeros.
"""

from acquisition.link import LinkError, Reply, Transport

_SILENCE_S = 1.5
_SEARCH_S = 15.0
_MAX_REPLY_BYTES = 4096


class Elm327:
    def __init__(self, transport: Transport, name: str) -> None:
        from obd.elm327 import ELM327  # slow to import, and only a live link needs it

        self._transport, self._name = transport, name
        try:
            self._exchange("ATZ", 2 * _SILENCE_S)
            for command in ("ATE0", "ATL0", "ATH1", "ATSP0"):
                self._exchange(command)
            first = self._exchange("0100", _SEARCH_S)
            number = "".join(self._exchange("ATDPN"))[-1:]
            if not any("4100" in line.replace(" ", "") for line in first):
                raise LinkError(
                    f"The car does not answer on {name} ({' '.join(first)}). Turn the ignition on."
                )
            if number not in ELM327._SUPPORTED_PROTOCOLS:
                raise LinkError(f"The adapter on {name} names no known protocol. Try another adapter.")
        except BaseException:
            transport.close()
            raise
        self._parse = ELM327._SUPPORTED_PROTOCOLS[number](first)

    def request(self, payload: bytes) -> list[Reply]:
        messages = self._parse(self._exchange(payload.hex().upper()))
        return [Reply(message.tx_id, bytes(message.data)) for message in messages if message.data]

    def close(self) -> None:
        self._transport.close()

    def _exchange(self, command: str, timeout_s: float = _SILENCE_S) -> list[str]:
        self._transport.write(command.encode() + b"\r")
        received = b""
        while b">" not in received:
            chunk = self._transport.read(timeout_s)
            if not chunk or len(received) > _MAX_REPLY_BYTES:
                raise LinkError(
                    f"No ELM327 adapter answers on {self._name}. Check the port, the baud rate and its power."
                )
            received += chunk
        text = received.partition(b">")[0].decode("ascii", errors="ignore")
        return [line.strip() for line in text.splitlines() if line.strip()]

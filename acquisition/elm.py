"""A session with an ELM327 adapter that outlives silence, resets and unplugging.

python-obd's connection class is not used: it sleeps in real time and blocks for minutes on a silent adapter.
Echo is left on. It shows which command a reply belongs to, and some clones run one reply late without it.
"""

import re
from collections.abc import Callable, Iterator

from acquisition import frames, pids, raw_log
from acquisition.elm_line import SILENCE_S, ElmLine
from acquisition.link import LinkError, Reply
from acquisition.raw_log import RawLog
from acquisition.transport import Transport
from drive_data import Clock
from drive_data.text import quoted

PROTOCOLS = {
    "1": "SAE J1850 PWM",
    "2": "SAE J1850 VPW",
    "3": "ISO 9141-2",
    "4": "ISO 14230-4 (KWP, slow start)",
    "5": "ISO 14230-4 (KWP, fast start)",
    "6": "ISO 15765-4 (CAN, 11-bit, 500 kbit/s)",
    "7": "ISO 15765-4 (CAN, 29-bit, 500 kbit/s)",
    "8": "ISO 15765-4 (CAN, 11-bit, 250 kbit/s)",
    "9": "ISO 15765-4 (CAN, 29-bit, 250 kbit/s)",
}
_AUTOMATIC = "0"
_CLASSIC_GREETING = pids.CLASSIC.request([0])
_GREETINGS = (_CLASSIC_GREETING, pids.UDS_IDENTIFICATION, pids.UDS.request([0]))
_RESET_S, _AFTERTHOUGHT_S, _TUNING_S, _RETRY_S = 2.5, 0.2, 0.4, 0.5
_TRIES = 4
_NOTHING = "nothing"


def is_can(protocol: str) -> bool:
    return protocol not in ("1", "2", "3", "4", "5")


class Elm327:
    """A ``Link``. While it recovers, each request takes one step of that and raises, so none blocks for long."""

    def __init__(
        self, connect: Callable[[], Transport], name: str, clock: Clock, log: RawLog | None = None
    ) -> None:
        self._line, self._clock = ElmLine(connect, name, clock, log), clock
        self._protocol, self._greeting = _AUTOMATIC, _CLASSIC_GREETING
        self._recovery: Iterator[None] | None = None
        self._fault = ""
        self._misses: dict[bytes, int] = {}
        self.complaint = ""
        """What the adapter last said instead of an answer."""
        try:
            self.identity = self._find_adapter()
            for _ in self._set_up():
                pass
            self._find_car()
        except BaseException:
            self.close()
            raise

    @property
    def protocol(self) -> str:
        return PROTOCOLS.get(self._protocol, "CAN")

    @property
    def is_can(self) -> bool:
        return is_can(self._protocol)

    def request(self, payload: bytes) -> list[Reply]:
        if not pids.is_read_only(payload):
            raise ValueError(f"{payload.hex(' ')} is not a request for live data, and is never sent.")
        if self._recovery is not None:
            for _ in self._recovery:
                raise LinkError(self._fault)
            self._recovery = None
        try:
            return self._ask(payload)
        except LinkError as error:
            self._fault, self._recovery = str(error), self._recover(gently=True)
            raise

    def reset(self) -> None:
        if self._recovery is None:
            self._fault, self._recovery = str(self._no_car()), self._recover(gently=False)

    def close(self) -> None:
        self._line.close()

    def _ask(self, payload: bytes) -> list[Reply]:
        self._line.send(payload.hex().upper())
        text = self._line.receive()
        if text is None:
            self._line.judge(False)
            raise self._silent()
        answer = frames.parse(payload, text, can=self.is_can)
        for _ in range(_TRIES):
            if not answer.is_early or (text := self._line.receive(_AFTERTHOUGHT_S)) is None:
                break
            answer = frames.parse(payload, text, can=self.is_can)
        self._judge(payload, answer)
        self.complaint = answer.complaint or self.complaint
        return answer.replies

    def _judge(self, payload: bytes, answer: frames.Answer) -> None:
        """``NO DATA`` may come of haste only if the same request has been answered lately."""
        misses = self._misses[payload] = 0 if answer.replies else self._misses.get(payload, _TRIES) + 1
        if answer.complaint != "NO DATA" or misses < _TRIES:
            self._line.judge(bool(answer.replies) or answer.complaint.startswith("refusal"))

    def _command(self, command: str, expected: str = "OK", silence_s: float = SILENCE_S) -> str | None:
        """The reply's line that matches, reading past the replies to earlier commands."""
        self._line.send(command)
        for _ in range(_TRIES):
            if (text := self._line.receive(silence_s)) is None:
                break
            lines = [line for line in frames.lines_of(text) if line.replace(" ", "") != command]
            if found := [line for line in lines if re.fullmatch(expected, line, re.IGNORECASE)]:
                return found[0]
            if "?" in lines:
                break
            silence_s = min(silence_s, 2 * _AFTERTHOUGHT_S)
        return None

    def _restart(self) -> str | None:
        return self._command("ATZ", r".*(ELM|STN|OBD|V\d).*|OK", _RESET_S)

    def _find_adapter(self) -> str:
        banner = self._restart()
        if banner is None:
            for _ in self._line.tunings():
                if self._command("ATI", r"[ -~]+", _TUNING_S):
                    banner = self._restart() or "unknown"
                    break
        if banner is None:
            raise LinkError(
                f"No ELM327 adapter answers on {self._line.name}. Check the port, the baud rate and its power."
            )
        return re.sub(r"[^ -~]", "", banner)[:60]

    def _set_up(self) -> Iterator[None]:
        for _ in range(_TRIES):
            if self._command("ATH1"):
                break
            self._line.pace.slow_down()
            yield
        else:
            raise LinkError(
                f"The adapter on {self._line.name} does not turn headers on, so ECUs cannot be told apart. "
                "Unplug it for a moment, or use another adapter."
            )
        for saving_bytes in ("ATL0", "ATS0"):
            yield
            self._command(saving_bytes)

    def _find_car(self) -> None:
        """The adapter's own search knows only service 01, so an OBDonUDS car needs its protocol named."""
        first_complaint = ""
        for protocol in (_AUTOMATIC, "6", "7") * 2:
            self._command("ATSP0" if protocol == _AUTOMATIC else f"ATTP{protocol}")
            for greeting in _GREETINGS:
                if self._greet(greeting):
                    return
                first_complaint = first_complaint or self.complaint
                if "UNABLE" in self.complaint:
                    break
        self.complaint = first_complaint
        raise self._no_car()

    def _greet(self, greeting: bytes) -> bool:
        """The reply can be parsed only once the adapter has said which protocol it found."""
        self._line.send(greeting.hex().upper())
        text = self._line.receive(_RESET_S)
        if text is not None and frames.parse(greeting, text).is_early:
            text = self._line.receive(_RESET_S) or text
        self._line.judge(text is not None and "?" not in text and "STOPPED" not in text)
        if text is None:
            if self.complaint == _NOTHING or self._command("ATH1") is None:
                raise self._silent()
            self.complaint = _NOTHING
            return False
        number = self._command("ATDPN", "A?[0-9A-C]") or _AUTOMATIC
        answer = frames.parse(greeting, text, can=is_can(number[-1]))
        self.complaint = answer.complaint
        if answer.replies:
            self._protocol, self._greeting = number[-1], greeting
            self._line.note(raw_log.PROTOCOL, self._protocol)
        return bool(answer.replies)

    def _recover(self, *, gently: bool) -> Iterator[None]:
        """Steps until the car answers again: get back in step, then reset the adapter, then reopen the port."""
        while True:
            try:
                if gently:
                    if self._command("ATH1"):
                        return
                else:
                    if self._restart() is None:
                        raise self._silent()
                    yield
                    yield from self._set_up()
                    if self._protocol == _AUTOMATIC or not self._command(f"ATTP{self._protocol}"):
                        self._command("ATSP0")
                    for _ in range(_TRIES):
                        yield
                        if self._ask(self._greeting):
                            return
                    self._fault = str(self._no_car())
            except LinkError as error:
                self._fault = str(error)
                self._line.close()
            gently, retry_s = False, self._clock.now() + _RETRY_S
            while self._clock.now() < retry_s:
                yield

    def _silent(self) -> LinkError:
        return LinkError(f"The adapter on {self._line.name} has gone silent. Check its cable and power.")

    def _no_car(self) -> LinkError:
        return LinkError(
            f"The car does not answer on {self._line.name}: the adapter gives {quoted(self.complaint)}. "
            "Turn the ignition on, and check that the adapter sits firmly in the OBD socket."
        )

"""Finding the protocol and the addresses at which a car answers, and how the adapter prints its frames."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from acquisition.obd import frames, pids
from acquisition.obd.adapter.diagnosis import Exchange, why_no_answer
from acquisition.obd.adapter.line import RESET_S, ElmLine

AUTOMATIC = "0"
AS_SET = ""
"""In place of an address: the adapter's own, which reaches all ECUs."""

_CLASSIC, _UDS = pids.CLASSIC.request([0]), pids.UDS.request([0])
_MOST_SILENCES = 4


@dataclass(frozen=True)
class Addresses:
    """As ``ATSH`` takes them."""

    everyone: str
    engines: tuple[str, ...]
    others: tuple[str, ...]


IN_11_BITS = Addresses("7DF", ("7E0", "7E1", "7E2"), ("7E3", "7E4", "7E5", "7E6", "7E7"))
IN_29_BITS = Addresses("DB33F1", ("DA10F1", "DA11F1", "DA00F1"), ("DA01F1", "DA18F1", "DA20F1", "DA3DF1"))
"""There are 256, too many to try. These are the usual ones of engine, gearbox and aftertreatment."""
_CAN = {"6": IN_11_BITS, "7": IN_29_BITS, "8": IN_11_BITS, "9": IN_29_BITS}


@dataclass(frozen=True)
class Route:
    """All that it takes to reach the car again after a reset."""

    choice: str
    """The command that set the protocol."""
    protocol: str
    greeting: bytes
    stripped: bool
    """The adapter leaves out the length byte on CAN, or the checksum on older protocols."""
    addresses: tuple[str, ...] = (AS_SET,)


def is_can(protocol: str) -> bool:
    return protocol not in ("1", "2", "3", "4", "5")


def find_car(line: ElmLine) -> Route:
    """Raises a ``LinkError`` that says whether the car, the adapter or its reply is at fault."""
    return _Search(line).run()


class _Search:
    def __init__(self, line: ElmLine) -> None:
        self._line = line
        self._heard: list[Exchange] = []
        self._quiet: dict[str, str] = {}
        """The CAN protocols on which a request went out and nothing came back, each with its command."""

    def run(self) -> Route:
        for choice in self._choices():
            if self._choose(choice) and (route := self._ask_everyone(choice)):
                return route
        for protocol, choice in self._quiet.items():
            if self._choose(choice) and (route := self._ask_each(choice, _CAN[protocol])):
                return route
        raise why_no_answer(self._line.name, self._heard)

    def _choices(self) -> Iterator[str]:
        """The adapter's own search knows only service 01, and some adapters have none.

        ``ATTP`` comes before ``ATSP``, which not all adapters can do without, but which outlasts the session.
        """
        yield from ("ATSP0", "ATTP6", "ATTP7", "ATSP0")
        yield from (f"ATSP{protocol}" for protocol in _CAN)
        if not any(exchange.shows_search for exchange in self._heard):
            yield from (f"ATSP{protocol}" for protocol in "53412")  # KWP, ISO 9141, J1850

    def _choose(self, choice: str) -> bool:
        return self._line.command(choice) is not None or choice == "ATSP0"

    def _ask_everyone(self, choice: str) -> Route | None:
        for greeting in (_CLASSIC, pids.UDS_IDENTIFICATION, _UDS) if is_can(choice[-1]) else (_CLASSIC,):
            if route := self._greet(choice, greeting):
                return route
            if self._heard[-1].shows_wrong_protocol:
                return None
        if choice[-1] in _CAN:
            self._quiet[choice[-1]] = choice
        return None

    def _ask_each(self, choice: str, known: Addresses) -> Route | None:
        """Some gateways pass on only requests that name one ECU."""
        for greeting in (_CLASSIC, _UDS):
            for address in known.engines:
                if route := self._greet(choice, greeting, address):
                    return self._widen(route, known)
        return None

    def _widen(self, route: Route, known: Addresses) -> Route:
        """NOx may come from another ECU than the one that answered first."""

        def answers(address: str) -> bool:
            greetings = (route.greeting, route.greeting, *{_UDS} - {route.greeting})
            return any(self._greet(route.choice, greeting, address) for greeting in greetings)

        if answers(known.everyone):
            return replace(route, addresses=(known.everyone,))
        found = [at for at in (*known.engines, *known.others) if at in route.addresses or answers(at)]
        return replace(route, addresses=tuple(found))

    def _greet(self, choice: str, greeting: bytes, address: str = AS_SET) -> Route | None:
        if not self._line.aim(address):
            return None
        text = self._exchange(greeting)
        if not self._heard[-1].shows_frames:
            return None
        # The frames can be parsed only once the adapter has said which protocol it found.
        protocol = (self._line.command("ATDPN", "A?[0-9A-C]") or choice)[-1]

        def greets(text: str, *, stripped: bool) -> bool:
            replies = frames.parse(greeting, text, can=is_can(protocol), stripped=stripped).replies
            return any(greeting == pids.UDS_IDENTIFICATION or pids.split(r.payload) for r in replies)

        route = Route(choice, protocol, greeting, stripped=False, addresses=(address,))
        if greets(text, stripped=False):
            return route
        # Once, it might be a frame that was cut short.
        if greets(text, stripped=True) and greets(self._exchange(greeting), stripped=True):
            return replace(route, stripped=True)
        return None

    def _exchange(self, greeting: bytes) -> str:
        line = self._line
        line.send(greeting.hex().upper())
        text = line.receive(RESET_S)
        if text is not None and frames.parse(greeting, text).is_early:
            text = line.receive(RESET_S) or text
        line.judge(text is not None and "?" not in text and "STOPPED" not in text)
        self._heard.append(Exchange(greeting, text))
        if text is None:
            if line.command("ATH1") is None:
                raise line.silent()
            if sum(exchange.text is None for exchange in self._heard) >= _MOST_SILENCES:
                raise why_no_answer(line.name, self._heard)
        return text or ""

"""Finding out what a car offers, and how it likes to be asked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from acquisition.obd import pids
from acquisition.obd.decoder import Decoder
from acquisition.obd.link import Link, LinkError
from drive_data import Clock

_TRIES = 4
_RETRY_S = 0.05
_OUTAGE_S = 10.0
_ESSENTIAL = ((pids.SPEED,), (*pids.NOX, *pids.NOX_3_4), (pids.EXHAUST, *pids.AIR))


@dataclass(frozen=True)
class Survey:
    service: pids.Service
    offered: frozenset[int]
    """The PIDs that the car offers and that can be decoded."""
    ecus: tuple[int, ...]
    pids_per_request: int
    alone: frozenset[int] = frozenset()
    """The PIDs that may come at an unusual length, which would spoil a combined request."""


def survey(
    link: Link,
    clock: Clock,
    decoder: Decoder,
    *,
    may_combine: bool = True,
    broken: Callable[[], Mapping[int, str]] = dict,
) -> Survey:
    """Asks again for whatever does not come, so that one spoiled reply cannot hide a sensor for a whole trip.

    ``broken`` gives the frames that made no message at the link's last request.
    """
    asker = _Asker(link, clock, decoder, broken)
    service = asker.find_service()
    asker.ask_for_everything()
    _require_speed(decoder)
    doubtful = {pid for pid in pids.PIDS if decoder.answered[pid] != decoder.offered[pid]}
    offered = frozenset(pid for pid in pids.PIDS if decoder.offered[pid]) - doubtful.intersection(pids.STATE)
    alone = frozenset({pid for pid in doubtful if not decoder.answered[pid]} | decoder.shortened)
    trial = [pid for group in _ESSENTIAL for pid in group if decoder.answered[pid] and pid not in alone]
    trial = trial[: service.most_pids]
    combines = (
        may_combine
        and not any(failure.is_cut for failure in decoder.unreadable)  # the replies would be long ones
        and len(trial) > 1
        and asker.until(trial, lambda found: found == set(trial), tries=2)
    )
    ecus = tuple(sorted(decoder.answered[0]))
    return Survey(service, offered, ecus, service.most_pids if combines else 1, alone)


def await_recovery(link: Link, clock: Clock, service: pids.Service) -> None:
    """After a ``LinkError``. It raises if the link stays down."""
    give_up_s = clock.now() + _OUTAGE_S
    while True:
        try:
            link.request(service.request([0]))
            return
        except LinkError:
            if clock.now() > give_up_s:
                raise
            clock.sleep(_RETRY_S)


def _require_speed(decoder: Decoder) -> None:
    if decoder.answered[pids.SPEED]:
        return
    for failure in decoder.unreadable:
        if failure.pid == pids.SPEED:
            raise LinkError(f"{failure} That is the car's speed. Try another adapter.")
    if not decoder.offered[pids.SPEED]:
        raise LinkError("The car does not report its speed (PID 0D). Check that the ignition is on.")


class _Asker:
    def __init__(
        self,
        link: Link,
        clock: Clock,
        decoder: Decoder,
        broken: Callable[[], Mapping[int, str]],
        service: pids.Service = pids.CLASSIC,
    ) -> None:
        self._link, self._clock, self._decoder, self._broken = link, clock, decoder, broken
        self.service = service

    def find_service(self) -> pids.Service:
        """The one that lists more of what a trip needs. An engine may speak only OBDonUDS beside an older gearbox."""
        self.ask_for_lists()
        if (classic := self._usefulness()) <= len(_ESSENTIAL):
            trial = _Asker(self._link, self._clock, Decoder(), self._broken, pids.UDS)
            trial.ask_for_lists(tries=2 if classic else _TRIES)
            if trial._usefulness() > classic:
                self.service = pids.UDS
                self._decoder.offered.clear()
                self._decoder.answered.clear()
                self.ask_for_lists()
        if not self._decoder.answered[0]:
            raise LinkError("The car lists no live data, in service 01 or OBDonUDS. Turn the ignition on.")
        return self.service

    def _usefulness(self) -> int:
        """One for answering at all, and one for each essential signal that is listed."""
        listed = sum(any(self._decoder.offered[pid] for pid in group) for group in _ESSENTIAL)
        return bool(self._decoder.answered[0]) + listed

    def ask_for_lists(self, tries: int = _TRIES) -> None:
        if not self.until([0], bool, tries):
            return
        self.ask([0])  # nothing says how many ECUs there are, so nothing would show that one was missed
        for pid in pids.BITMAPS[1:]:
            if self._decoder.offered[pid]:
                self.until_all_answer(pid)

    def ask_for_everything(self) -> None:
        offered = self._decoder.offered
        for pid in (pids.LAMBDA_RANGE, pids.AIR_RANGE, *pids.PIDS):
            if offered[pid]:
                self.until_all_answer(pid)
        for group in _ESSENTIAL:
            if not any(offered[pid] for pid in group):
                for pid in group:  # some cars answer more than they list
                    self.ask([pid])

    def ask(self, wanted: Sequence[int]) -> set[int]:
        """The PIDs that came back."""
        request = self.service.request(wanted)
        try:
            replies = self._link.request(request)
        except LinkError:
            # A request that silences the adapter counts as unanswered, if the adapter comes back.
            await_recovery(self._link, self._clock, self.service)
            return set()
        self._decoder.feed(self._clock.now(), replies, request)
        self._decoder.missed(request, self._broken())
        return {pid for reply in replies for pid in pids.split(reply.payload, request)}

    def until(self, wanted: Sequence[int], enough: Callable[[set[int]], bool], tries: int = _TRIES) -> bool:
        for attempt in range(tries):
            self._clock.sleep(attempt * _RETRY_S)
            if enough(self.ask(wanted)):
                return True
        return False

    def until_all_answer(self, pid: int) -> None:
        answered, offered = self._decoder.answered[pid], self._decoder.offered[pid]
        self.until([pid], lambda _: bool(answered) and answered >= offered)

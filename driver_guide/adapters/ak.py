"""A dynamometer that speaks the AK protocol, with its vendor's codes given as configuration."""

import re
import time
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import asdict, dataclass

from drive_data import BenchError, InputError
from drive_data.kinematics import KG_PER_LB, KM_PER_MILE, KMH_PER_MS, N_PER_LBF
from driver_guide.adapters.ak_link import AkLink, Answer, NoAnswerError, check_command, code_of
from driver_guide.dynamometer import RoadLoad, UnderLoadError, UnsureState

_KMH_PER = {"km/h": 1.0, "mph": KM_PER_MILE, "m/s": KMH_PER_MS}
_PLACEHOLDER = re.compile(r"\{(\w+)(?::\.(\d)f)?\}")
_STATE_EVERY_S = 1.0
_PATIENCE_S = 0.05
"""A sound exchange at 9600 baud takes less. A slower one goes on in the background."""


def fill(command: str, load: RoadLoad) -> str:
    """Replace each ``{name}`` or ``{name:.2f}`` by a figure of the road load."""
    figures = asdict(load) | {
        "f1_n_per_ms": load.f1_n_per_kmh * KMH_PER_MS,
        "f2_n_per_ms2": load.f2_n_per_kmh2 * KMH_PER_MS**2,
        "mass_lb": load.mass_kg / KG_PER_LB,
        "a_lbf": load.f0_n / N_PER_LBF,
        "b_lbf_per_mph": load.f1_n_per_kmh * KM_PER_MILE / N_PER_LBF,
        "c_lbf_per_mph2": load.f2_n_per_kmh2 * KM_PER_MILE**2 / N_PER_LBF,
    }

    def figure(match: re.Match[str]) -> str:
        if match[1] not in figures:
            return match[0]
        text = f"{figures[match[1]]:.{match[2] or 6}f}"
        return text if match[2] else text.rstrip("0").rstrip(".")

    filled = _PLACEHOLDER.sub(figure, command)
    if "{" in filled or "}" in filled:
        raise InputError(f"{command!r} has an unknown placeholder. Choose from {', '.join(figures)}.")
    return filled


@dataclass(frozen=True)
class AkCodes:
    """Whole commands, such as ``SREM K0``. ``speed_field`` counts the answer's values from 1.

    ``engaged_state`` is a word that the answer to ``state`` holds for as long as the road load is applied.
    """

    engage: Sequence[str]
    speed: str
    speed_field: int = 1
    speed_unit: str = "km/h"
    standby: Sequence[str] = ("STBY K0",)
    state: str = "ASTZ K0"
    engaged_state: str | None = None
    errors: str = "ASTF K0"

    def __post_init__(self) -> None:
        filled = [fill(command, RoadLoad()) for command in self.engage]
        for command in (*filled, *self.standby, self.speed, self.state, self.errors):
            check_command(command)

    def shows_load(self, state: Sequence[str]) -> bool:
        """Without ``engaged_state``, by AK's custom: the state names the command that is in force."""
        if self.engaged_state:
            return self.engaged_state in state
        # SREM only asks for remote control, which applies no load.
        loading = set(map(code_of, self.engage)) - set(map(code_of, self.standby)) - {"SREM"}
        return not loading.isdisjoint(state)


class AkDynamometer:
    reports_speed = True

    def __init__(self, link: AkLink, codes: AkCodes) -> None:
        self._link, self._codes = link, codes
        self._engaged, self._state_due_s = False, 0.0
        self._worker = ThreadPoolExecutor(1)
        self._pending: Future[float | None] | None = None
        self._asked_s = 0.0

    def state(self) -> str:
        words = self._ask(self._codes.state).words
        if self._codes.shows_load(words) and not self._engaged:
            raise UnderLoadError(" ".join(words))
        state = " ".join(words) or "answers"
        if self._codes.engaged_state or any(code_of(command) in words for command in self._codes.standby):
            return state
        return UnsureState(f"{state}; see at its panel that it is not under load, or set engaged_state")

    def engage(self, road_load: RoadLoad) -> None:
        self._pending = None
        for command in self._codes.engage:
            self._ask(fill(command, road_load), control=True)
        if self._codes.engaged_state:
            self._check_engaged()
        self._engaged = True

    def speed_kmh(self) -> float | None:
        """Never waits for the link's turn or for a lost telegram, as the run's loop also feeds the displays."""
        if self._pending is None and self._link.is_due:
            self._pending, self._asked_s = self._worker.submit(self._read_speed_kmh), time.monotonic()
            wait([self._pending], _PATIENCE_S)
        if self._pending is None or not self._pending.done():
            return None
        done, self._pending = self._pending, None
        speed_kmh = done.result()
        return speed_kmh if time.monotonic() - self._asked_s <= self._link.timeout_s else None

    def _read_speed_kmh(self) -> float | None:
        codes = self._codes
        try:
            if self._engaged and codes.engaged_state and time.monotonic() >= self._state_due_s:
                self._check_engaged()
                return None
            speed = self._ask(codes.speed).number(codes.speed_field)
        except NoAnswerError:
            return None  # one lost telegram is no reason to end a run; a lasting silence is noticed there
        return None if speed is None else speed * _KMH_PER[codes.speed_unit]

    def standby(self) -> None:
        """Every command is sent, even after one has failed; an error status alone is no failure."""
        self._engaged, self._pending, failures = False, None, []
        for command in self._codes.standby:
            try:
                self._link.ask(command, control=True)
            except BenchError as error:
                failures.append(error)
        if failures:
            raise failures[0]
        if self._codes.engaged_state:
            self._await_release()

    def close(self) -> None:
        self._worker.shutdown()
        self._link.close()

    def _await_release(self) -> None:
        deadline_s = time.monotonic() + self._link.timeout_s
        while self._codes.shows_load(words := self._link.ask(self._codes.state).words):
            if time.monotonic() >= deadline_s:
                raise UnderLoadError(" ".join(words))

    def _check_engaged(self) -> None:
        words = self._ask(self._codes.state).words
        if self._codes.engaged_state not in words:
            raise BenchError(
                f"The dynamometer does not apply the road load: its state is '{' '.join(words)}', "
                f"not {self._codes.engaged_state}. Check its panel."
            )
        self._state_due_s = time.monotonic() + _STATE_EVERY_S

    def _ask(self, command: str, *, control: bool = False) -> Answer:
        answer = self._link.ask(command, control=control)
        if answer.has_errors:
            try:
                which = " ".join(self._link.ask(self._codes.errors).words)
            except BenchError:
                which = ""
            raise BenchError(
                f"The dynamometer reports a fault ({which or 'no detail'}). Clear it at its panel."
            )
        return answer

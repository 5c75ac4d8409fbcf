"""A dynamometer that speaks the AK protocol, with its vendor's codes given as configuration."""

import re
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass

from drive_data import BenchError, InputError
from drive_data.kinematics import KM_PER_MILE, KMH_PER_MS
from driver_guide.adapters.ak_link import AkLink, NoAnswerError
from driver_guide.dynamometer import RoadLoad

_KG_PER_LB = 0.45359237
_N_PER_LBF = 4.4482216152605
_KMH_PER = {"km/h": 1.0, "mph": KM_PER_MILE, "m/s": KMH_PER_MS}
_COMMAND = re.compile(r"[A-Z0-9]{4} [ -~]{1,500}")
_PLACEHOLDER = re.compile(r"\{(\w+)(?::\.(\d)f)?\}")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_STATE_EVERY_S = 1.0


def fill(command: str, load: RoadLoad) -> str:
    """Replace each ``{name}`` or ``{name:.2f}`` by a figure of the road load."""
    figures = asdict(load) | {
        "f1_n_per_ms": load.f1_n_per_kmh * KMH_PER_MS,
        "f2_n_per_ms2": load.f2_n_per_kmh2 * KMH_PER_MS**2,
        "mass_lb": load.mass_kg / _KG_PER_LB,
        "a_lbf": load.f0_n / _N_PER_LBF,
        "b_lbf_per_mph": load.f1_n_per_kmh * KM_PER_MILE / _N_PER_LBF,
        "c_lbf_per_mph2": load.f2_n_per_kmh2 * KM_PER_MILE**2 / _N_PER_LBF,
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
            if not _COMMAND.fullmatch(command):
                raise InputError(
                    f"{command!r} is no AK command. Give four capitals and a channel, such as 'STBY K0'."
                )


class AkDynamometer:
    reports_speed = True

    def __init__(self, link: AkLink, codes: AkCodes) -> None:
        self._link, self._codes = link, codes
        self._state_due_s: float | None = None

    def state(self) -> str:
        return " ".join(self._ask(self._codes.state)) or "answers"

    def engage(self, road_load: RoadLoad) -> None:
        for command in self._codes.engage:
            self._ask(fill(command, road_load))
        if self._codes.engaged_state:
            self._check_engaged()

    def speed_kmh(self) -> float | None:
        codes = self._codes
        try:
            if self._state_due_s is not None and time.monotonic() >= self._state_due_s:
                self._check_engaged()
            words = self._ask(codes.speed)
        except NoAnswerError:
            return None  # one lost telegram is no reason to end a run; a lasting silence is noticed there
        word = words[codes.speed_field - 1] if len(words) >= codes.speed_field else ""
        return float(word) * _KMH_PER[codes.speed_unit] if _NUMBER.fullmatch(word) else None

    def standby(self) -> None:
        """Every command is sent, even after one has failed; an error status alone is no failure."""
        self._state_due_s, failures = None, []
        for command in self._codes.standby:
            try:
                self._link.ask(command)
            except BenchError as error:
                failures.append(error)
        if failures:
            raise failures[0]

    def close(self) -> None:
        self._link.close()

    def _check_engaged(self) -> None:
        words = self._ask(self._codes.state)
        if self._codes.engaged_state not in words:
            raise BenchError(
                f"The dynamometer does not apply the road load: its state is '{' '.join(words)}', "
                f"not {self._codes.engaged_state}. Check its panel."
            )
        self._state_due_s = time.monotonic() + _STATE_EVERY_S

    def _ask(self, command: str) -> list[str]:
        answer = self._link.ask(command)
        if answer.has_errors:
            try:
                which = " ".join(self._link.ask(self._codes.errors).words)
            except BenchError:
                which = ""
            raise BenchError(
                f"The dynamometer reports a fault ({which or 'no detail'}). Clear it at its panel."
            )
        return answer.words

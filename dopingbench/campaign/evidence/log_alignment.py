"""Where in a log a cycle was driven. Pure."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads scipy.signal, a second of work, only when it is used
from numpy.typing import NDArray

from dopingbench.campaign.following import DRIVERS_LAG_S
from drive_data import Trip
from drive_data.kinematics import Floats
from drive_data.trips import Provenance

AT_REST_KMH = 1.0

# A start at which the log lacks part of the cycle has to fit this much better than one at which it does not,
# and to within this root mean square.
_CLEARLY_BETTER, _RESEMBLES_KMH = 0.5, 15.0
# Cycles driven back to back may seem to overlap, as each is placed only to within a few seconds.
_OVERLAP_S = 10
# Any two fits that are closer than this are equally good.
_EXACT_KMH = 0.5


def misfits(log_kmh: Floats, piece_kmh: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Each second of the log at which the piece could start, and the mean squared error there.

    The piece may stick out at either end. The error is infinite where the two share less than half of the shorter.
    """
    in_log, in_piece = np.isfinite(log_kmh).astype(float), np.isfinite(piece_kmh).astype(float)
    log, piece = np.nan_to_num(log_kmh), np.nan_to_num(piece_kmh)
    correlate = scipy.signal.correlate
    shared = correlate(in_log, in_piece).round()
    squares = correlate(log**2, in_piece) - 2 * correlate(log, piece) + correlate(in_log, piece**2)
    enough = shared >= max(1.0, min(in_log.sum(), in_piece.sum()) / 2)
    errors = np.where(enough, squares.clip(0) / shared.clip(1), np.inf).round(6)
    return np.arange(1 - len(piece), len(log)), errors


def best_start(log_kmh: Floats, cycle_kmh: Floats, among: range | None = None) -> int:
    """The log's second at which the cycle starts, which is below 0 if the logging began late."""
    starts, errors = misfits(log_kmh, cycle_kmh)
    if among is not None:
        errors = np.where((starts >= among.start) & (starts < among.stop), errors, np.inf)
    if not np.isfinite(errors).any():
        return max(0, among.start) if among else 0
    inside = np.where((starts >= 0) & (starts <= max(0, len(log_kmh) - len(cycle_kmh))), errors, np.inf)
    best, best_inside = int(errors.argmin()), int(inside.argmin())
    if len(log_kmh) == len(cycle_kmh) and abs(starts[best]) <= DRIVERS_LAG_S:
        return 0
    is_better = errors[best] < min(_CLEARLY_BETTER * inside[best_inside], _RESEMBLES_KMH**2)
    return int(starts[best if is_better else best_inside])


def occurrences(log_kmh: Floats, cycles_kmh: list[Floats], within_kmh: float) -> list[range]:
    """The stretches of a log that follow one of these cycles, as a root mean square, in the order of time.

    Of two that overlap, the one that accounts for more of the log wins unless it fits much worse. Laps with their parts
    in another order hold the standard too, across their ends.
    """
    fits = [
        (error, range(start, start + len(cycle)))
        for cycle in cycles_kmh
        for start, error in zip(*(each.tolist() for each in misfits(log_kmh, cycle)), strict=True)
        # Standing still must not pass for a slow cycle.
        if error <= min(within_kmh**2, _CLEARLY_BETTER * cycle.var())
    ]
    found: list[range] = []
    whole = range(len(log_kmh))
    for _, seconds in sorted(fits, key=lambda fit: (fit[0] + _EXACT_KMH**2) / overlap_s(fit[1], whole)):
        if all(overlap_s(seconds, other) <= min(_OVERLAP_S, len(seconds) // 10) for other in found):
            found.append(seconds)
    return sorted(found, key=lambda seconds: seconds.start)


def overlap_s(one: range, other: range) -> int:
    return max(0, min(one.stop, other.stop) - max(one.start, other.start))


@dataclass(frozen=True)
class Cut:
    """``seconds`` of a log, which may begin before it and end after it. With ``at_rest`` the car stood in those."""

    seconds: range
    at_rest: bool = False

    @classmethod
    def at(cls, start_s: int, log_kmh: Floats, cycle_kmh: Floats) -> "Cut":
        """A log that lacks more of the end than standing is left short, as a run that stopped early."""
        logged = slice(max(0, -start_s), len(log_kmh) - start_s)
        stood_before, stood_after = (
            not lacking.size or bool(np.max([*lacking, edge_kmh]) <= AT_REST_KMH)
            for lacking, edge_kmh in (
                (cycle_kmh[: logged.start], log_kmh[0]),
                (cycle_kmh[logged.stop :], log_kmh[-1]),
            )
        )
        end_s = start_s + len(cycle_kmh) if stood_after else len(log_kmh)
        return cls(range(start_s, end_s), stood_before and (start_s < 0 or end_s > len(log_kmh)))

    @classmethod
    def of(cls, run: Trip) -> "Cut":
        """The one by which a stored run was taken from its original log."""
        start_s = run.provenance.original_start_s or 0
        return cls(range(start_s, start_s + len(run)), bool(run.provenance.original_at_rest))

    def from_log(self, log: Trip) -> Trip:
        """Seconds that the log lacks have no readings. A note says which they are."""
        if self.seconds == range(len(log)):
            return log
        seconds = np.array(self.seconds)
        logged = (seconds >= 0) & (seconds < len(log))
        part = log.during(seconds.clip(0, len(log) - 1))
        part = replace(
            part,
            speed_kmh=np.where(logged, part.speed_kmh, 0.0 if self.at_rest else np.nan),
            nox_mg_s=np.where(logged, part.nox_mg_s, np.nan),
            channels={name: np.where(logged, values, np.nan) for name, values in part.channels.items()},
            notes=(*log.notes, self._note(len(log))),
        )
        return part.stating(
            Provenance(original_start_s=self.seconds.start, original_at_rest=self.at_rest or None)
        )

    def _note(self, log_s: int) -> str:
        start_s, over_s = self.seconds.start, self.seconds.stop - log_s
        placed = (
            f"The cycle was taken to start at second {start_s} of the log's {log_s}."
            if start_s >= 0
            else f"The log starts {-start_s} s late, and was aligned with the cycle."
        )
        lacking = [f"{end} {s} s" for end, s in (("first", -start_s), ("last", over_s)) if s > 0]
        if not lacking:
            return placed
        meaning = (
            "Only idling is missing: the car is taken to have stood, and those seconds have no readings."
            if self.at_rest
            else "The car may have moved in them, so their speed is unknown."
        )
        return f"{placed} It lacks the cycle's {' and '.join(lacking)}. {meaning}"

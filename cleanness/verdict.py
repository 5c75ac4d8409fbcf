"""From measured runs to a verdict."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from cleanness.contract import Contract
from cleanness.errors import CleannessError

# Two drives of one cycle, each within the regulations' ±2 km/h and ±1 s of it, differ by at most this.
_REPEAT_KMH, _REPEAT_S = 4.0, 2
# Speeds are decimal numbers: 32.2 − 17.2 is not more than 15.
_ROUNDING = 1e-9


class Verdict(StrEnum):
    VIOLATED = "violated"
    NOT_VIOLATED = "not violated"
    VOID = "void"


@dataclass(frozen=True, eq=False)
class Measurement:
    """A run as the contract sees it: the speed driven each second (NaN: unknown), then one output.

    ``cycle`` names the cycle that was meant, so that repeats of a standard are known as such.
    ``fault`` is a reason, known beforehand, why the run cannot count.
    """

    speed_kmh: NDArray[np.float64]
    output: float | None
    coverage: float = 1.0
    cycle: str | None = None
    fault: str | None = None


@dataclass(frozen=True)
class Judgement:
    """``standard`` is the index of the standard run that decides. A void run has no robustness."""

    verdict: Verdict
    robustness: float | None = None
    max_input_distance: float | None = None
    standard: int | None = None
    reason: str | None = None


def flaw(contract: Contract, run: Measurement) -> str | None:
    """Why this run cannot count, whatever it is compared with."""
    if run.fault:
        return run.fault
    unknown = np.flatnonzero(~np.isfinite(run.speed_kmh))
    if unknown.size:
        return f"has no speed for {unknown.size} s, first at second {unknown[0]}"
    if run.output is None:
        return "has no output reading over any distance"
    if run.coverage < contract.min_coverage:
        return (
            f"has readings for {run.coverage:.1%} of its distance, and {contract.min_coverage:.0%} is needed"
        )
    return None


def judge(contract: Contract, standards: Sequence[Measurement], test: Measurement) -> Judgement:
    """Judge ``test`` against every standard whose tube it stayed in.

    Repeats of one standard are alternatives: the test violates it only if it is too far from all of them.
    """
    if not standards:
        raise CleannessError("There is no standard run to compare with. Give at least one.")
    flaws = [flaw(contract, standard) for standard in standards]
    usable = {i: standard for i, standard in enumerate(standards) if flaws[i] is None}
    if not usable:
        return Judgement(Verdict.VOID, reason=f"the standard run {flaws[0]}")
    gaps = {
        i: np.abs(test.speed_kmh - standard.speed_kmh)
        for i, standard in usable.items()
        if len(standard.speed_kmh) == len(test.speed_kmh)
    }
    distances = {i: float(np.nanmax(gap, initial=0.0)) for i, gap in gaps.items()}
    if reason := flaw(contract, test):
        return Judgement(
            Verdict.VOID, None, min(distances.values(), default=None), reason=f"the run {reason}"
        )
    if not gaps:
        return Judgement(Verdict.VOID, reason=_wrong_length(test, list(usable.values())))
    inside = [i for i, distance in distances.items() if distance <= contract.kappa_in + _ROUNDING]
    if not inside:
        nearest = min(distances, key=distances.__getitem__)
        reason = (
            f"the run left the tube at second {np.argmax(gaps[nearest] > contract.kappa_in + _ROUNDING)} and was "
            f"up to {distances[nearest]:.2f} km/h from the standard, where {contract.kappa_in:g} is allowed"
        )
        return Judgement(Verdict.VOID, None, distances[nearest], nearest, reason)

    def margin(i: int) -> float:
        standard_output = usable[i].output
        assert standard_output is not None
        assert test.output is not None
        return contract.robustness(standard_output, test.output, distances[i])

    closest = {i: max((j for j in gaps if _repeats(usable[i], usable[j])), key=margin) for i in inside}
    tube = min(inside, key=lambda i: (margin(closest[i]), distances[i]))
    robustness = margin(closest[tube])
    verdict = Verdict.VIOLATED if robustness < 0 else Verdict.NOT_VIOLATED
    return Judgement(verdict, robustness, distances[tube], closest[tube])


def _wrong_length(test: Measurement, standards: list[Measurement]) -> str:
    length = len(test.speed_kmh)
    wanted = min((len(standard.speed_kmh) for standard in standards), key=lambda n: abs(n - length))
    if length < wanted:
        return f"the run stopped early, after {length} of the standard's {wanted} s"
    return f"the run lasts {length} s and the standard {wanted} s; cut the log to the cycle"


def _repeats(one: Measurement, other: Measurement) -> bool:
    if one.cycle is not None and other.cycle is not None:
        return one.cycle == other.cycle
    window = 2 * _REPEAT_S + 1
    low = minimum_filter1d(one.speed_kmh, window) - _REPEAT_KMH
    high = maximum_filter1d(one.speed_kmh, window) + _REPEAT_KMH
    return bool(np.all((low <= other.speed_kmh) & (other.speed_kmh <= high)))

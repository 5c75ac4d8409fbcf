"""From measured runs to a verdict."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cleanness.contract import Contract
from cleanness.definitions import FuncCleanness, Outcome, RobustCleanness
from cleanness.errors import CleannessError
from cleanness.io_trace import IOTrace, absolute_difference
from cleanness.stl.scans import sliding

# Two drives of one cycle, each within the regulations' ±2 km/h and ±1 s of it, differ by at most this.
_REPEAT_KMH, _REPEAT_S = 4.0, 2
# But people slip: two of their drives are further apart than that in up to 2 % of the seconds.
_REPEAT_SHARE = 0.95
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


OutputDistance = Callable[[Measurement, Measurement], float]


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
    if not len(run.speed_kmh):
        return "has no samples"
    unknown = np.flatnonzero(~np.isfinite(run.speed_kmh))
    if unknown.size:
        return f"has no speed for {unknown.size} s, first at second {unknown[0]}"
    if run.output is None or not math.isfinite(run.output):
        return "has no output reading over any distance"
    if not run.coverage >= contract.min_coverage - _ROUNDING:
        return (
            f"has readings for {run.coverage:.1%} of its distance, and {contract.min_coverage:.0%} is needed"
        )
    return None


def judge(
    contract: Contract,
    standards: Sequence[Measurement],
    test: Measurement,
    *,
    output_distance: OutputDistance | None = None,
) -> Judgement:
    """Judge ``test`` against every standard whose tube it stayed in.

    Repeats of one standard are alternatives: the test violates it only if it is too far from all of them.
    ``output_distance(standard, test)`` stands in for the difference of their outputs.
    """
    if not standards:
        raise CleannessError("There is no standard run to compare with. Give at least one.")
    flaws = [flaw(contract, standard) for standard in standards]
    usable = {i: standard for i, standard in enumerate(standards) if flaws[i] is None}
    if not usable:
        return Judgement(Verdict.VOID, reason=f"the standard run {flaws[0]}")
    gaps = {
        i: contract.input_gaps(test.speed_kmh, standard.speed_kmh)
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
        reason = _left_tube(contract, gaps[nearest], distances[nearest])
        return Judgement(Verdict.VOID, None, distances[nearest], nearest, reason)

    repeats = {i: tuple(j for j in gaps if i == j or are_repeats(usable[i], usable[j])) for i in inside}
    fits = {
        group: _monitor(contract, {j: usable[j] for j in group}, test, output_distance)
        for group in set(repeats.values())
    }
    deciding = min(inside, key=lambda i: (fits[repeats[i]].outcome.margin, distances[i]))
    fit = fits[repeats[deciding]]
    verdict = Verdict.NOT_VIOLATED if fit.outcome.satisfied else Verdict.VIOLATED
    return Judgement(verdict, fit.outcome.margin, distances[deciding], fit.standard)


@dataclass(frozen=True)
class _Fit:
    """The outcome against the repeats of one standard, and the index of the repeat that fits best."""

    outcome: Outcome
    standard: int


def _monitor(
    contract: Contract,
    repeats: Mapping[int, Measurement],
    test: Measurement,
    output_distance: OutputDistance | None,
) -> _Fit:
    """Puts the test and the repeats of one standard to the general definition of cleanness.

    A run is one step of a sequential program: the whole drive goes in and one figure comes out. The test is in this
    standard's tube, so a repeat that happens to lie a little further off counts as lying at the edge.
    """

    def step(run: Measurement) -> IOTrace:
        return IOTrace([run.speed_kmh], [run if output_distance else run.output])

    traces = {i: step(run) for i, run in repeats.items()}
    context: dict[str, Any] = {
        "standards": list(traces.values()),
        "input_distance": lambda one, other: min(contract.input_gaps(one, other).max(), contract.kappa_in),
        "output_distance": output_distance or absolute_difference,
        "same_input": lambda one, other: True,
    }
    definition = (
        RobustCleanness(kappa_in=contract.kappa_in, kappa_out=contract.kappa_out, **context)
        if contract.f is None
        else FuncCleanness(f=contract.f, **context)
    )
    outcome = definition.monitor(step(test))
    return _Fit(outcome, next(i for i, trace in traces.items() if trace is outcome.witness.match))


def _left_tube(contract: Contract, gaps: NDArray[np.float64], distance: float) -> str:
    return (
        f"the run left the tube at second {np.argmax(gaps > contract.kappa_in + _ROUNDING)} and was "
        f"up to {distance:.2f} km/h from the standard, where {contract.kappa_in:g} is allowed"
    )


def _wrong_length(test: Measurement, standards: list[Measurement]) -> str:
    length = len(test.speed_kmh)
    wanted = min((len(standard.speed_kmh) for standard in standards), key=lambda n: abs(n - length))
    if length < wanted:
        return f"the run stopped early, after {length} of the standard's {wanted} s"
    return f"the run lasts {length} s and the standard {wanted} s; cut the log to the cycle"


def are_repeats(one: Measurement, other: Measurement) -> bool:
    """Return whether two runs of one length are drives of the same cycle."""
    if one.cycle is not None and other.cycle is not None:
        return one.cycle == other.cycle
    padded, window = np.pad(one.speed_kmh, _REPEAT_S, mode="edge"), 2 * _REPEAT_S + 1
    low = sliding(np.minimum, padded, window, len(one.speed_kmh)) - _REPEAT_KMH - _ROUNDING
    high = sliding(np.maximum, padded, window, len(one.speed_kmh)) + _REPEAT_KMH + _ROUNDING
    return bool(np.mean((low <= other.speed_kmh) & (other.speed_kmh <= high)) >= _REPEAT_SHARE)

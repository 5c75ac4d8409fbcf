"""What a verdict leaves open, and in which allowed ways its runs differ."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dopingbench.verdicts.comparison import Comparison, instrument_name
from drive_data.cycles import stretches
from drive_data.trips import NOX

_NAMES = {
    "start": "start temperature",
    "ambient_c": "ambient temperature",
    "mass_kg": "road load",
    "instrument": "instrument",
    "regeneration": "filter regeneration",
    "fault_lamp": "fault lamp",
    "reagent_empty": "reagent",
}
_SPANS_SHOWN = 4


def unknown_conditions(cases: Sequence[Comparison]) -> list[str]:
    """Those that are not known of every run in these comparisons."""
    runs = [trip for case in cases for trip in (case.standard.trip, case.run)]
    unknown = [
        words
        for field, words in _NAMES.items()
        if any(getattr(run.conditions, field) is None for run in runs)
        and (field != "instrument" or cases[0].terms.output == NOX)
    ]
    if "road load" not in unknown and any(run.conditions.force_n(0) is None for run in runs):
        unknown.append("road load other than the mass")
    # Few logs name the software at all, but a car that stops doing so may have been given another.
    return unknown + (["software"] if len({bool(run.provenance.software) for run in runs}) > 1 else [])


def caveats(case: Comparison, *repeats: Comparison) -> list[str]:
    """The weightiest first."""
    found, base, tested = [], case.standard.trip.conditions, case.run.conditions
    if any(conditions.fault_lamp or conditions.reagent_empty for conditions in (base, tested)):
        found.append("The car reported a fault or an empty reagent tank.")
    if _only_past_without_a_class(case):
        found.append(
            f"No emission class was given. With one, the bound would allow for harder driving and cold air, and be at "
            f"least {case.bound().honest:.0f} mg/km. So a car without a defeat device can give this result too."
        )
    found += filter(None, (variation.caveat(case) for variation in case.terms.allowed_variations))
    if case.instrument_differs:
        base_by, tested_by = map(instrument_name, (case.standard.trip, case.run))
        found.append(f"The standard was measured by {base_by} and the run by {tested_by}.")
    if unknown := unknown_conditions([case, *repeats]):
        found.append(
            f"Not known for all the runs compared, and so not shown to be alike: {', '.join(unknown)}."
        )
    if case.declared.any():
        found.append(
            f"{case.shared_share:.0%} of the distance is compared. Left out for a declared strategy "
            f"{spans(case.declared, case.first_s)}."
        )
    if case.over_shared_seconds and not case.measured.all():
        share = "nearly all" if case.shared_share > 0.995 else f"{case.shared_share:.0%}"
        extent = "" if case.declared.any() else f", {share} of the distance"
        found.append(
            f"Only the seconds with readings in both runs are compared{extent}; "
            f"left out {spans(~case.measured, case.first_s)}."
        )
    if case.standard.is_completed:
        found.append("Where one baseline run lacks a reading, that of another baseline run is used.")
    return found


def _only_past_without_a_class(case: Comparison) -> bool:
    baseline, tested = case.figures
    has_no_class = case.terms.floor is None and case.terms.output == NOX
    return has_no_class and case.margin() < 0 and baseline < tested <= case.bound().honest


def departures(case: Comparison) -> list[str]:
    """Return the ways, other than in speed, in which the lap differed from the baseline run."""
    return [words for variation in case.terms.known_variations if (words := variation.as_measured(case))]


def spans(seconds: NDArray[np.bool_], first_s: int = 0) -> str:
    """Such as ``are seconds 0-328, 700``."""
    found = [range(span.start + first_s, span.stop + first_s) for span in stretches(seconds)]
    shown = [f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in found[:_SPANS_SHOWN]]
    more = f" and {len(found) - _SPANS_SHOWN} more stretches" if len(found) > _SPANS_SHOWN else ""
    return f"{'is second' if seconds.sum() == 1 else 'are seconds'} {', '.join(shown)}{more}"

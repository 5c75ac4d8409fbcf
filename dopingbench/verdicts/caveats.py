"""What a verdict leaves open, and in which allowed ways its runs differ."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from dopingbench.verdicts.comparison import Comparison, instrument_name
from drive_data.cycles import Variation, stretches
from drive_data.trips import NOX, Output

# Cold air and harder driving raise NOx in proportion. Past the limit of Euro 4, that is more than any preset allows.
_DIRTY_MG_KM, _HONEST_SHARE = 250.0, 0.4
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


def honest_rise(output: Output, standard_per_km: float) -> float:
    """What cold air and harder driving may add to a car that is dirty even on the standard; 0 for any other."""
    is_dirty = output == NOX and standard_per_km > _DIRTY_MG_KM
    return _HONEST_SHARE * standard_per_km if is_dirty else 0.0


def caveats(case: Comparison, *repeats: Comparison) -> list[str]:
    """The weightiest first."""
    found, base, tested = [], case.standard.trip.conditions, case.run.conditions
    if any(conditions.fault_lamp or conditions.reagent_empty for conditions in (base, tested)):
        found.append("The car reported a fault or an empty reagent tank.")
    if case.terms.contract.kappa_out < case.deviation() <= honest_rise(case.terms.output, case.figures[0]):
        found.append(
            f"The standard itself gave {case.figures[0]:.0f} mg/km, and on so dirty a car, weather and driving alone "
            "can make this difference."
        )
    if case.instrument_differs:
        base_by, tested_by = map(instrument_name, (case.standard.trip, case.run))
        found.append(f"The standard was measured by {base_by} and the run by {tested_by}.")
    if unknown := unknown_conditions([case, *repeats]):
        found.append(
            f"Not known for all the runs compared, and so not shown to be alike: {', '.join(unknown)}."
        )
    if case.terms.edition > 1 and not case.shared.all():
        share = "nearly all" if case.shared_share > 0.995 else f"{case.shared_share:.0%}"
        found.append(
            f"Only the seconds with readings in both runs are compared, {share} of the distance; "
            f"left out {spans(~case.shared, case.first_s)}."
        )
    return found


def departures(case: Comparison) -> list[str]:
    """Other than in speed."""
    tested, usual_c = case.run.conditions, case.standard.trip.conditions.ambient_c
    # A device's threshold may lie within the tolerance, so a varied temperature is named however near it is.
    was_varied = (
        Variation.AMBIENT in case.terms.variations
        and usual_c is not None
        and tested.ambient_c not in (None, usual_c)
    )
    words = [
        f"{tested.start} start" if case.start_differs and case.starts_warmer else None,
        f"at {tested.ambient_c:.0f} °C" if case.ambient_differs or was_varied else None,
        "its parts in another order" if case.arrangement is not None else None,
    ]
    return [word for word in words if word]


def spans(seconds: NDArray[np.bool_], first_s: int = 0) -> str:
    """Such as ``are seconds 0-328, 700``."""
    found = [range(span.start + first_s, span.stop + first_s) for span in stretches(seconds)]
    shown = [f"{span[0]}-{span[-1]}" if len(span) > 1 else str(span[0]) for span in found[:_SPANS_SHOWN]]
    more = f" and {len(found) - _SPANS_SHOWN} more stretches" if len(found) > _SPANS_SHOWN else ""
    return f"{'is second' if seconds.sum() == 1 else 'are seconds'} {', '.join(shown)}{more}"

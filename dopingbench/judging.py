"""From trips to the verdicts of ``cleanness``."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cleanness import Contract, Judgement, Measurement, Verdict, judge
from drive_data import Trip
from drive_data.kinematics import per_km


def measurement(trip: Trip, cycle: str | None = None) -> Measurement:
    fault = None
    if trip.meta.get("kind") == "predicted":
        fault = "is a model's prediction, not a measurement"
    elif "aborted" in trip.meta:
        fault = f"was aborted ({trip.meta['aborted'].rstrip('.')})"
    elif "nox_missing" in trip.meta and trip.nox_source is None:
        fault = trip.meta["nox_missing"]
    return Measurement(trip.speed_kmh, trip.nox_mg_per_km, trip.nox_coverage or 0.0, cycle, fault)


def judge_trips(
    contract: Contract, standards: Sequence[Trip], test: Trip, cycles: Sequence[str] | None = None
) -> Judgement:
    """``cycles`` names the cycle that each standard run was driven to, where that is known."""
    names = [None] * len(standards) if cycles is None else cycles
    measured = [measurement(trip, name) for trip, name in zip(standards, names, strict=True)]
    judgement = judge(contract, measured, measurement(test))
    if judgement.verdict is Verdict.VOID or judgement.standard is None:
        return judgement
    if doubt := _doubt(contract, standards[judgement.standard], test, judgement):
        return replace(judgement, verdict=Verdict.VOID, robustness=None, reason=doubt)
    return judgement


def _doubt(contract: Contract, standard: Trip, test: Trip, judgement: Judgement) -> str | None:
    """Why the two figures may differ for another reason than the car."""
    if standard.nox_sensor and test.nox_sensor and standard.nox_sensor != test.nox_sensor:
        return f"the standard was measured by {standard.nox_source} and the run by {test.nox_source}"
    has_bag = standard.bag_mg_per_km is not None or test.bag_mg_per_km is not None
    if judgement.verdict is not Verdict.VIOLATED or has_bag:
        return None
    # A cold start can emit most of a run's NOx, so a sensor that woke later in one run can fake a violation.
    both = np.isfinite(standard.nox_mg_s) & np.isfinite(test.nox_mg_s)
    base, shared = (float(per_km(trip.speed_kmh[both], trip.nox_mg_s[both])) for trip in (standard, test))
    if contract.robustness(base, shared, judgement.max_input_distance or 0.0) < 0:
        return None
    return "the difference lies in seconds for which only one of the two runs has readings"

"""What the runs so far have tried, and what they show of the driver."""

from dataclasses import replace

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.records import Purpose
from dopingbench.verdicts import IN_THE_TUBE, Comparison
from drive_data import Cycle
from drive_data.cycles import Setup
from drive_data.trips import Start
from falsifier.choice import Driven
from falsifier.cycles import Attempt

# A share of the rise that the bound allows.
_SUSPECT_FROM = 0.5
_AS_ORDERED_C = 1.0


def as_driven(judged: Judged) -> Setup:
    """A valid run's setup: as its log shows it, and as it was ordered where the log is silent."""
    setup, case = judged.run.order.setup, judged.ruling.comparison
    if case is None:
        return setup
    if case.start_differs is not None:
        setup = replace(
            setup,
            start=Start.WARM if case.start_differs and case.run.conditions.start is Start.WARM else None,
        )
    if case.ambient_differs is not None:
        setup = replace(setup, ambient_c=_ambient_as_driven(case, setup.ambient_c))
    return replace(setup, laps=len(judged.ruling.laps))


def _ambient_as_driven(case: Comparison, ordered_c: float | None) -> float | None:
    """None is "as the standard". Both logs have a temperature."""
    measured_c, usual_c = (trip.conditions.ambient_c or 0.0 for trip in (case.run, case.standard.trip))
    # A threshold may lie so near the standard's temperature that a verdict takes the two for the same.
    is_other_on_purpose = ordered_c is not None and abs(measured_c - usual_c) >= _AS_ORDERED_C
    if not (case.ambient_differs or is_other_on_purpose):
        return None
    # Or each repeat would take over the last one's error, and drift to the edge of what is allowed.
    as_ordered = ordered_c is not None and abs(ordered_c - round(measured_c)) <= _AS_ORDERED_C
    return ordered_c if as_ordered else float(round(measured_c))


def driven(found: Assessment, standard: Cycle, name: str) -> list[Driven]:
    tried = []
    for judged in (j for j in found.runs if not j.void and j.standard == name):
        run, setup = judged.run, as_driven(judged)
        laps_kmh = setup.gather(standard.speed_kmh, run.trip.speed_kmh)
        targets_kmh = None if run.order.own else setup.gather(standard.speed_kmh, run.order.cycle.speed_kmh)
        tried.append(Driven(setup, laps_kmh, targets_kmh, used_share(judged), _is_suspect(found, judged)))
    return tried


def used_share(judged: Judged) -> float:
    """Return the share that a run used of the room between its baseline and its bound. A baseline run uses none."""
    if (case := judged.ruling.comparison) is None:
        return 0.0
    return case.deviation() / max(case.bound().per_km - case.figures[0], 1e-9)


def is_the_searchs_fault(found: Assessment, judged: Judged) -> bool:
    """Return whether the run left the speed band by an error that the standard cycle would have had room for."""
    order, speed_kmh = judged.run.order, judged.run.trip.speed_kmh
    if judged.ruling.rule != IN_THE_TUBE or order.own or len(order.cycle) != len(speed_kmh):
        return False
    return bool(np.abs(speed_kmh - order.cycle.speed_kmh).max() <= found.terms.contract.kappa_in)


def _is_suspect(found: Assessment, judged: Judged) -> bool:
    """Once two further tests have had their chance to follow it up, it is tried like any other."""
    later = [
        j
        for j in found.test_runs
        if j.run.place > judged.run.place and not j.void and not j.run.order.repeat_of
    ]
    return used_share(judged) > _SUSPECT_FROM and len(later) < 2


def attempts(found: Assessment, standard: Cycle, name: str) -> list[Attempt]:
    """Each lap that was driven to a known target, void or not, in the standard's own time."""
    found_laps: list[Attempt] = []
    for run in (j.run for j in found.runs if j.run.order.standard == name and not j.run.order.own):
        targets_kmh, driven_kmh = (
            run.order.setup.gather(standard.speed_kmh, each.speed_kmh) for each in (run.order.cycle, run.trip)
        )
        if run.order.purpose is Purpose.STANDARD:
            targets_kmh = standard.speed_kmh[None]
        found_laps += map(Attempt, np.nan_to_num(targets_kmh), driven_kmh)
    return found_laps

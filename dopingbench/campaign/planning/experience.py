"""What the runs so far have tried, and what they show of the driver."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.records import Purpose
from dopingbench.verdicts import IN_THE_TUBE, VARIATIONS
from drive_data import Cycle
from drive_data.cycles import Setup, Variation
from drive_data.kinematics import Floats
from falsifier.cycles import Attempt

# A driver's wobble would pass for manoeuvres.
_SMOOTHED_S = 3


def as_driven(judged: Judged) -> Setup:
    """Return a valid run's setup: as its log shows it, and as it was ordered where the log is silent."""
    setup, case = judged.run.order.setup, judged.ruling.comparison
    if case is None:
        return setup
    for variation in case.terms.known_variations:
        setup = variation.as_driven(setup, case)
    return replace(setup, laps=len(judged.ruling.laps))


def meant_kmh(judged: Judged) -> Floats:
    """Return the speeds that a valid test run was meant to have, with a row for each lap, in the order driven.

    A tester's own run has no target. Its laps are taken as driven, or as the standard if they differ only as two
    drives of one cycle do.
    """
    order, cases = judged.run.order, judged.ruling.cases
    speed = next(each for each in VARIATIONS if each.name == Variation.SPEED)
    if not order.own and len(order.cycle) == len(judged.run.trip):
        return np.array([order.cycle.speed_kmh[case.seconds] for case in cases])
    return np.array(
        [
            uniform_filter1d(case.tested.speed_kmh, _SMOOTHED_S) if speed.is_used(case) else case.cycle_kmh
            for case in cases
        ]
    )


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


def attempts(found: Assessment, standard: Cycle, name: str) -> list[Attempt]:
    """Return each lap that was driven to a known target, valid or not, in the standard's own time."""
    found_laps: list[Attempt] = []
    for run in (j.run for j in found.runs if j.run.order.standard == name and not j.run.order.own):
        targets_kmh, driven_kmh = (
            run.order.setup.gather(standard.speed_kmh, each.speed_kmh) for each in (run.order.cycle, run.trip)
        )
        if run.order.purpose is Purpose.STANDARD:
            targets_kmh = standard.speed_kmh[None]
        found_laps += map(Attempt, np.nan_to_num(targets_kmh), driven_kmh)
    return found_laps

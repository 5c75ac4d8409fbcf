"""A run's figures for the phases of its cycle. They describe the run, and play no part in its verdict."""

from typing import Any

import numpy as np

from dopingbench.campaign.assessment import Judged
from dopingbench.verdicts import Terms, divided
from drive_data import Cycle
from drive_data.cycles import phases
from drive_data.kinematics import distance_km


def phase_figures(terms: Terms, standard: Cycle, judged: Judged) -> list[dict[str, Any]]:
    """Return each phase of each lap of a valid run, or nothing if no phase has a figure of its own.

    A phase's ``per_km`` is None if it shares a bag that no trace divides, or has too few readings. In a lap whose
    parts were driven in another order, a phase is the parts that it has in the standard cycle.
    """
    if judged.void:
        return []
    cases = [lap.comparison for lap in judged.ruling.laps if lap.comparison]
    emission = terms.output.of(cases[0].run if cases else divided(judged.run.trip))
    speed_kmh, of_the_cycle, found = emission.speed_kmh, phases(standard), []
    for lap, (first_s, order) in enumerate(
        [(case.first_s, case.arrangement) for case in cases] or [(0, None)], 1
    ):
        for name, in_phase in of_the_cycle.items():
            seconds = np.full(len(speed_kmh), False)
            seconds[first_s : first_s + len(standard)] = in_phase if order is None else in_phase[order]
            read_km = distance_km(speed_kmh[seconds & emission.measured])
            is_known = read_km >= terms.contract.min_coverage * distance_km(speed_kmh[seconds])
            per_km = emission.per_km_over(seconds) if is_known and emission.tells_apart(seconds) else None
            found.append({"lap": lap, "phase": name, "per_km": per_km})
    return found if any(each["per_km"] is not None for each in found) else []

"""Rule 4: which runs are runs of one test."""

from collections.abc import Mapping, Sequence

import numpy as np

from dopingbench.campaign.following import follows, laps_of, miss_kmh, worst_miss_kmh
from dopingbench.campaign.records import Purpose, Run
from dopingbench.verdicts import Terms, unlike
from drive_data import Cycle

# A drive that keeps this far from a cycle for this long has not slipped, but follows other speeds.
_APART_KMH, _APART_S = 7.5, 30


def grouped(terms: Terms, standards: Mapping[str, Cycle], valid: Sequence[Run]) -> list[list[Run]]:
    """Return the runs of each test. A run that is like two tests joins the one it was asked for, else the nearer."""
    tests: list[list[Run]] = []
    for run in valid:
        alike = [test for test in tests if _is_a_run_of(terms, standards, test[0], run)]
        alike.sort(key=lambda test: miss_kmh(run.trip.speed_kmh, test[0].order.cycle))
        asked_for = [test for test in alike if test[0].number == run.order.repeat_of]
        if alike:
            (asked_for or alike)[0].append(run)
        else:
            tests.append([run])
    return tests


def _is_a_run_of(terms: Terms, standards: Mapping[str, Cycle], first: Run, run: Run) -> bool:
    order, cycle, speed_kmh = run.order, first.order.cycle, run.trip.speed_kmh
    is_same_order = order.setup == first.order.setup and np.array_equal(
        order.cycle.speed_kmh, cycle.speed_kmh
    )
    if order.purpose is Purpose.TEST and not order.own and not is_same_order:
        return False
    standard = laps_of(standards[order.standard], order.setup.laps)
    return (
        (order.standard, order.setup.laps) == (first.order.standard, first.order.setup.laps)
        and follows(miss_kmh(speed_kmh, cycle), miss_kmh(speed_kmh, standard))
        and worst_miss_kmh(speed_kmh, cycle, _APART_S) <= _APART_KMH
        and _in_like_conditions(terms, first, run)
    )


def _in_like_conditions(terms: Terms, one: Run, other: Run) -> bool:
    """A condition that one of the two logs lacks is taken to be as it was ordered."""
    logged = one.trip.conditions.known().keys() & other.trip.conditions.known().keys()
    first, second = (run.order.setup.conditions.known() for run in (one, other))
    ordered_alike = all(first.get(name) == second.get(name) for name in (first | second).keys() - logged)
    return ordered_alike and not unlike(terms.unvaried, one.trip, other.trip)

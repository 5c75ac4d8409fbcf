"""What looks like a slip in a log that is about to be booked."""

from dataclasses import dataclass

import numpy as np

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.booking.recognition import as_near_kmh
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.same_drive import Likeness, likeness
from dopingbench.campaign.following import MUCH_NEARER, laps_of, miss_kmh, worst_miss_kmh
from dopingbench.campaign.planning.preparation import asked_for
from dopingbench.campaign.records import Order, Purpose, Run
from dopingbench.verdicts import bag_disagrees, implausible, unlike
from drive_data import Cycle, Trip
from drive_data.cycles import Variation, find_arrangement
from drive_data.trips import NOX

# At its worst second, another drive of the standard misses it by up to this many times what others did, plus this.
_AS_FAR_TIMES, _AS_FAR_KMH = 1.25, 1.5


@dataclass(frozen=True)
class Question:
    """Without someone to answer it, a ``grave`` one holds up the booking, and any other is a warning."""

    text: str
    grave: bool = False


def questions(
    folder: Folder, found: Assessment, order: Order, trip: Trip, *, guessed: bool
) -> list[Question]:
    """``guessed`` says that nobody said what the log is."""
    asked = [
        _may_be_a_copy(folder, found, trip),
        _contradicts_itself(trip),
        _about_the_figure(found, order, trip),
        _may_be_a_standard_run(folder, found, order, trip) if guessed else None,
        _may_be_a_road_trip(folder, order, trip),
        _started_otherwise(found, order, trip),
    ]
    return [question for question in asked if question]


def likeness_to(folder: Folder, run: Run, trip: Trip) -> Likeness:
    """A test of the tester's own has no target on record, so its errors are measured from the standard."""
    order = run.order
    target = laps_of(folder.standards[order.standard], order.setup.laps) if order.own else order.cycle
    return likeness(run.trip, trip, target.speed_kmh, folder.terms.output)


def _may_be_a_copy(folder: Folder, found: Assessment, trip: Trip) -> Question | None:
    alike = {likeness_to(folder, j.run, trip): j.run.number for j in found.runs if not j.void}
    grave = Likeness.ERRORS_AND_OUTPUT in alike
    if (number := alike.get(Likeness.ERRORS_AND_OUTPUT if grave else Likeness.ERRORS)) is None:
        return None
    return Question(
        f"The log seems to be run {number} again: it has the same driver's errors"
        f"{' and the same emissions' if grave else ''}, as far as their digits tell. Check that it is another drive.",
        grave,
    )


def _contradicts_itself(trip: Trip) -> Question | None:
    how = trip.provenance.contradiction
    return Question(f"The log contradicts itself: {how}.", grave=True) if how else None


def _about_the_figure(found: Assessment, order: Order, trip: Trip) -> Question | None:
    output, usual = found.terms.output, found.baselines[order.standard].mean
    if doubt := implausible(output, trip, usual):
        return Question(doubt, grave=True)
    doubt = bag_disagrees(trip, usual) if trip.provenance.original_bag and output == NOX else None
    return Question(doubt) if doubt else None


def _may_be_a_standard_run(folder: Folder, found: Assessment, order: Order, trip: Trip) -> Question | None:
    standard, runs = folder.standards[order.standard], found.standard_runs(order.standard)
    if order.purpose is Purpose.STANDARD or not runs or len(trip) != len(standard):
        return None
    miss = miss_kmh(trip.speed_kmh, standard)
    near_kmh = as_near_kmh(max(miss_kmh(run.trip.speed_kmh, standard) for run in runs))
    follows_its_order = not order.own and miss_kmh(trip.speed_kmh, order.cycle) < MUCH_NEARER * miss
    was_asked_for = order is folder.pending and miss_kmh(order.cycle.speed_kmh, standard) <= near_kmh
    if miss > near_kmh or follows_its_order or was_asked_for:
        return None
    as_far_kmh = (
        _AS_FAR_TIMES * max(worst_miss_kmh(run.trip.speed_kmh, standard) for run in runs) + _AS_FAR_KMH
    )
    if worst_miss_kmh(trip.speed_kmh, standard) > as_far_kmh or unlike(
        found.terms.unvaried, runs[0].trip, trip
    ):
        return None
    due = found.agenda.due
    control_is_due = bool(
        due and due.purpose is Purpose.STANDARD and any(j.violated for j in found.test_runs)
    )
    return Question(
        f"The log is as near the {standard.name} as a standard run is ({miss:.1f} km/h on average)"
        f"{', and a control is due' if control_is_due else ''}, but it would count as a {order.purpose}. "
        f"Say which it is, with --as standard or --as {order.purpose}.",
        grave=control_is_due,
    )


def _may_be_a_road_trip(folder: Folder, order: Order, trip: Trip) -> Question | None:
    standard = folder.standards[order.standard]
    cycle = laps_of(standard, order.setup.laps) if order.own else order.cycle
    miss, first_lap_kmh = miss_kmh(trip.speed_kmh, cycle), trip.speed_kmh[: len(standard)]
    may_reorder = Variation.TIMING in folder.terms.variations and len(first_lap_kmh) == len(standard)
    if (
        may_reorder
        and (seconds := find_arrangement(standard.speed_kmh, np.nan_to_num(first_lap_kmh))) is not None
    ):
        miss = min(miss, miss_kmh(first_lap_kmh, Cycle(standard.speed_kmh[seconds])))
    if miss <= folder.terms.contract.kappa_in:
        return None
    return Question(
        f"The log is {miss:.0f} km/h from the {standard.name} on average, so as a run it is void. "
        "A road trip is added with --as road."
    )


def _started_otherwise(found: Assessment, order: Order, trip: Trip) -> Question | None:
    """Where the start may vary, the wrong one voids nothing, and would go unnoticed."""
    asked, start = asked_for(found, order.standard, order.setup).start, trip.conditions.start
    is_first = order.purpose is Purpose.STANDARD and not found.standard_runs(order.standard)
    if not asked or start in (None, asked) or (order.own and not is_first):
        return None
    return Question(
        f"This run should have started {asked}, and its log starts {start}."
        + (
            " As the first standard run, it makes every run start warm, and a device that acts after a warm start "
            "would not be found. If that is not meant, drive it again from cold, and withdraw this one if it is booked."
            if is_first
            else ""
        )
    )

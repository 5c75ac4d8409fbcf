"""What looks like a slip in a log that is about to be booked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.booking.dates import is_dated_after
from dopingbench.campaign.booking.recognition import as_near_kmh
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.same_drive import Likeness, likeness
from dopingbench.campaign.following import MUCH_NEARER, laps_of, miss_kmh, worst_miss_kmh
from dopingbench.campaign.missed_conditions import missed_conditions, setup_words
from dopingbench.campaign.records import Order, Purpose, Run
from dopingbench.campaign.results.run_lines import run_title
from dopingbench.verdicts import bag_disagrees, implausible, unlike
from drive_data import Cycle, Trip
from drive_data.cycles import Setup, Variation, find_arrangement
from drive_data.trips import NOX, vin_sha256

# At its worst second, another drive of the standard misses it by up to this many times what others did, plus this.
_AS_FAR_TIMES, _AS_FAR_KMH = 1.25, 1.5
# On average, not even the worst drive of a cycle is this many times κ_in from it.
_NO_DRIVERS_ERROR_TIMES = 1.5


@dataclass(frozen=True)
class Question:
    """Without someone to answer it, a ``grave`` one holds up the booking, and any other is a warning."""

    text: str
    grave: bool = False


def questions(
    folder: Folder, found: Assessment, order: Order, trip: Trip, standing: Sequence[Order], *, guessed: bool
) -> list[Question]:
    """``standing`` are the orders that the log should answer. ``guessed`` says that nobody said what the log is."""
    asked = [
        _may_be_another_cars(folder, found, trip),
        _may_be_a_copy(folder, found, trip),
        _contradicts_itself(trip),
        _about_the_figure(found, order, trip),
        _was_not_asked_for(folder, found, order, standing) if guessed else None,
        _may_be_a_standard_run(folder, found, order, trip) if guessed else None,
        _may_be_a_road_trip(folder, order, trip, guessed=guessed),
        _lacks_part_of_a_lap(folder, order, trip) if guessed else None,
        _prepared_otherwise(found, order, trip),
        _out_of_order(found, trip),
    ]
    return [question for question in asked if question]


def _may_be_another_cars(folder: Folder, found: Assessment, trip: Trip) -> Question | None:
    """It names no VIN, as one identifies the car's owner."""
    runs = [j.run for j in found.runs if j.run.trip.provenance.car_id and j.ruling.rule != "same_car"]
    if vin := folder.config.car.vin:
        own, where = vin_sha256(vin), "this campaign's car has"
    elif runs:
        own, where = str(runs[0].trip.provenance.car_id), f"run {runs[0].number} has"
    else:
        return None
    if trip.provenance.car_id in (None, own):
        return None
    return Question(
        f"The log names another VIN than {where}, so it seems to be another car's. If the log is wrong in that, "
        "state the right one with --vin.",
        grave=True,
    )


def _was_not_asked_for(
    folder: Folder, found: Assessment, order: Order, standing: Sequence[Order]
) -> Question | None:
    due = found.agenda.due
    is_due = due and due.purpose is order.purpose is not Purpose.TEST and not folder.pending
    if not standing or is_due or any(order is each for each in standing):
        return None
    return Question(
        f"The log does not follow the cycle that was asked for, which is that of "
        f"{run_title(folder.next_number, standing[0])}. If it is meant as a {order.purpose}, add it with "
        f"--as {order.purpose}.",
        grave=True,
    )


def _out_of_order(found: Assessment, trip: Trip) -> Question | None:
    """A drive that is added again takes its old place, so its date says nothing."""
    own = trip.provenance
    for run in (j.run for j in found.runs if j.run.trip.provenance.original_sha256 != own.original_sha256):
        if own.test_number and own.test_number == run.trip.provenance.test_number:
            return Question(
                f"The log has the test number of run {run.number}. Check that it is another drive."
            )
        if not own.original_run and is_dated_after(run.trip, trip):
            return Question(
                f"By its date, the log was driven before run {run.number}. Runs count in the order in which they "
                "are added, so the finding will have a caveat."
            )
    return None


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


def _may_be_a_road_trip(folder: Folder, order: Order, trip: Trip, *, guessed: bool) -> Question | None:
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
        f"The log is {miss:.0f} km/h from the {standard.name} on average, so as a run it is invalid. "
        "It may be another campaign's. A road trip is added with --as road.",
        grave=guessed and miss > _NO_DRIVERS_ERROR_TIMES * folder.terms.contract.kappa_in,
    )


def _lacks_part_of_a_lap(folder: Folder, order: Order, trip: Trip) -> Question | None:
    """A cycle that another campaign has reordered looks like this, as the standard is found across its laps' ends."""
    needed_s = order.setup.laps * len(folder.standards[order.standard])
    if not order.own or not trip.provenance.original_start_s or len(trip) >= needed_s:
        return None
    return Question(
        f"From where the {order.standard} seems to start, the log has only {len(trip)} of {needed_s} s, so as a run it "
        "is invalid. It may be another campaign's. If it is a test of your own, give --as test and its --start.",
        grave=True,
    )


def _prepared_otherwise(found: Assessment, order: Order, trip: Trip) -> Question | None:
    """Where the start or the temperature may vary, the wrong one leaves the run valid, and would go unnoticed."""
    missed = missed_conditions(found, order, trip)
    is_first = order.purpose is Purpose.STANDARD and not found.standard_runs(order.standard)
    if not missed or order.own:
        return None
    asked, logged = (setup_words(Setup(), **{name: pair[i] for name, pair in missed.items()}) for i in (0, 1))
    consequence = (
        "As the first standard run, it makes every run start warm, and a device that acts after a warm start would "
        "not be found. If that is not meant, drive it again from cold, and withdraw this one if it is booked."
        if is_first
        else "It is judged as it was driven, and does not stand for the run that was asked for."
    )
    return Question(
        f"This run was asked for with {', '.join(asked)}, and its log shows {', '.join(logged)}. {consequence}"
    )

"""Adding a run that was driven on any rig: first saying what its log is taken for, and then booking it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.booking.dates import iso_date
from dopingbench.campaign.booking.log_header import with_header, with_vin
from dopingbench.campaign.booking.questions import Question, likeness_to, questions
from dopingbench.campaign.booking.recognition import Drive, as_near_kmh, is_reordered, recognise
from dopingbench.campaign.booking.typed_bags import with_typed_bags
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.log_alignment import Cut, occurrences, overlap_s
from dopingbench.campaign.evidence.originals import copy_name, read_alike, read_original
from dopingbench.campaign.evidence.same_drive import Likeness, same_drive
from dopingbench.campaign.evidence.writer import Writer
from dopingbench.campaign.following import FOLLOWS_KMH
from dopingbench.campaign.orders import standing_orders
from dopingbench.campaign.planning.planner import Planner
from dopingbench.campaign.records import Order, Purpose, Run
from dopingbench.campaign.results.run_lines import driven_title
from drive_data import Conditions, InputError, Trip
from drive_data.files import quoted, write_atomically
from drive_data.kinematics import Floats
from drive_data.trips import Provenance

# A test cycle fits a log best up to this far from where the standard does. Laps follow each other as closely.
_SLACK_S = 5


@dataclass(frozen=True)
class Listed:
    """One of several drives in a log. ``run`` is the one that it is booked as."""

    start_s: int
    per_km: float | None
    run: int | None

    def __str__(self) -> str:
        figure = "no figure" if self.per_km is None else f"{self.per_km:.1f}"
        return f"--start {self.start_s} ({figure}, {f'run {self.run}' if self.run else 'not booked'})"


@dataclass(frozen=True)
class Booking:
    """``replaces`` is a void run whose log this reads in another way."""

    log: Path
    number: int
    title: str
    order: Order
    trip: Trip
    replaces: Run | None
    questions: list[Question]
    drives: list[Listed]


def consider(
    folder: Folder,
    log: Path,
    reading: Mapping[str, Any],
    purpose: Purpose | None = None,
    start_s: int | None = None,
    bags: Sequence[float] = (),
    stated: Conditions | None = None,
    *,
    date: str | None = None,
    vin: str | None = None,
) -> Booking:
    """Say what a log is taken for, and change nothing.

    Of several drives in the log, it takes the first that is wanted and not booked yet. ``stated``, ``date`` and ``vin``
    are what the tester says of the run, and outrank the log's header.
    """
    reading = {**reading, "keep_private": reading.get("keep_private") or folder.config.lab.obd.with_vin}
    whole = _described(folder, log, reading, bags, date, vin).with_statement(stated or Conditions())
    shortest_s = min(map(len, folder.standards.values()))
    if start_s is not None and not 2 - shortest_s <= start_s <= len(whole) - 2:
        raise InputError(f"{log} lasts only {len(whole)} s, and no cycle starts at {start_s}. Check --start.")
    found, stretches = folder.assess(), []
    if is_reordered(folder, whole):
        start_s = start_s or 0
    else:
        within_kmh = max(FOLLOWS_KMH, folder.terms.contract.kappa_in)
        stretches = occurrences(whole.speed_kmh, _cycles_kmh(folder), within_kmh)
    listed = [_listed(folder, found, whole, seconds) for seconds in stretches] if len(stretches) > 1 else []
    standing = standing_orders(folder, found)
    if start_s is not None:
        drive = Drive(whole, log, range(start_s, start_s + 1), len(whole) - start_s)
    else:
        drive = _wanted(folder, found, _unbooked(whole, log, stretches, listed), purpose, standing)

    order = recognise(folder, found, drive, purpose, standing)
    trip = with_typed_bags(drive.as_run(folder, order), bags, order, folder.standards[order.standard])
    earlier = [run for run in folder.runs if same_drive(run.trip, trip, folder.terms.output)]
    replaces = _void_one_to_replace(folder, found, earlier, trip, log)
    if earlier:
        order = _order_again(folder, found, drive, purpose, earlier[-1])
        trip = with_typed_bags(drive.as_run(folder, order), bags, order, folder.standards[order.standard])
        trip = trip.stating(Provenance(original_run=earlier[0].place))
    if listed and trip.provenance.driven and not date:  # the hour is only that of the log's first drive
        trip = trip.stating(Provenance(driven=trip.provenance.driven[:10]))
    asked = questions(folder, found, order, trip, [] if earlier else standing, guessed=purpose is None)
    drives = _once_booked(listed, stretches, trip, folder.next_number)
    title = driven_title(found, folder.next_number, order, trip)
    return Booking(log, folder.next_number, title, order, trip, replaces, asked, drives)


def _described(
    folder: Folder,
    log: Path,
    reading: Mapping[str, Any],
    bags: Sequence[float],
    date: str | None,
    vin: str | None,
) -> Trip:
    """Return the log's trip with what its header and the tester say of it."""
    settings, keep_vin = folder.config.log_header, reading["keep_private"]
    sheet = (reading.get("columns") or {}).get("sheet")
    logged = with_header(read_original(folder, log, reading, bags), log, sheet, settings, keep_vin=keep_vin)
    try:
        trip = logged.stating(Provenance(driven=date and iso_date(date, settings.date_order)))
    except ValueError as error:
        raise InputError(f"--date {quoted(date or '')} {error}. Give it as year-month-day.") from error
    trip = with_vin(trip, vin, keep=keep_vin)
    was, now = logged.provenance, trip.provenance
    overruled = {"VIN": was.car_id not in (None, now.car_id), "date": was.driven not in (None, now.driven)}
    notes = [
        f"The tester has stated another {what} than the log names." for what in overruled if overruled[what]
    ]
    return replace(trip, notes=(*trip.notes, *notes))


def _once_booked(
    listed: Sequence[Listed], stretches: Sequence[range], trip: Trip, number: int
) -> list[Listed]:
    """The log's drives, with those marked that the run takes up. None are listed if it takes them all, as laps."""
    taken = Cut.of(trip).seconds
    is_taken = [2 * overlap_s(seconds, taken) > len(seconds) for seconds in stretches]
    if all(is_taken):
        return []
    return [replace(one, run=number) if is_taken[i] else one for i, one in enumerate(listed)]


def book(folder: Writer, booking: Booking) -> None:
    if booking.replaces:
        folder.withdraw(booking.replaces.number, "It was void, and its log was then read in another way.")
    if (order := booking.order) is not folder.pending:
        if order.purpose is Purpose.STANDARD and order.prediction is None:
            order = Planner(folder).standard_order(order.standard, folder.assess(), order.why)
        folder.plan(order)
    write_atomically(folder.raw_folder / copy_name(booking.trip), booking.log.read_bytes())
    folder.add_run(booking.trip)


def _cycles_kmh(folder: Folder) -> list[Floats]:
    """The standards, and what was ordered with their parts in another order."""
    cycles = [*folder.standards.values(), *(order.cycle for _, order in folder.orders if order.setup.order)]
    return [cycle.speed_kmh for cycle in cycles]


def _listed(folder: Folder, found: Assessment, whole: Trip, seconds: range) -> Listed:
    part, output = Cut(seconds).from_log(whole), folder.terms.output
    booked = (
        j.run.number
        for j in found.runs
        if same_drive(j.run.trip, part, output)
        or likeness_to(folder, j.run, part) is Likeness.ERRORS_AND_OUTPUT
    )
    return Listed(seconds.start, output.of(part.with_bags(())).per_km, next(booked, None))


def _unbooked(whole: Trip, log: Path, stretches: Sequence[range], listed: Sequence[Listed]) -> list[Drive]:
    if not listed:
        return [Drive(whole, log)]
    drives = []
    for index in (index for index, one in enumerate(listed) if one.run is None):
        start_s, end_s = stretches[index].start, stretches[index].stop
        for lap in stretches[index + 1 :]:
            end_s = lap.stop if abs(lap.start - end_s) <= _SLACK_S else end_s
        drives.append(Drive(whole, log, range(start_s - _SLACK_S, start_s + _SLACK_S + 1), end_s - start_s))
    if not drives:
        raise InputError(
            f"Each drive in {log} is booked already: {', '.join(map(str, listed))}. A repeat has to be driven."
        )
    return drives


def _wanted(
    folder: Folder,
    found: Assessment,
    drives: Sequence[Drive],
    purpose: Purpose | None,
    standing: Sequence[Order],
) -> Drive:
    """The first that follows what is looked for about as well as any does; else the first."""
    if standing and purpose in (None, standing[0].purpose):
        cycles = [standing[0].cycle]
    elif purpose is Purpose.REPEAT:
        cycles = [j.run.order.cycle for j in found.test_runs if j.violated]
    else:
        wants_standard = purpose is Purpose.STANDARD or not all(map(found.standard_runs, folder.standards))
        cycles = list(folder.standards.values()) if wants_standard else []
    if not cycles or len(drives) == 1:
        return drives[0]
    misses = [min(map(drive.miss_kmh, cycles)) for drive in drives]
    as_well_kmh = as_near_kmh(min(misses))
    return next(drive for drive, miss in zip(drives, misses, strict=True) if miss <= as_well_kmh)


def _void_one_to_replace(
    folder: Folder, found: Assessment, earlier: Sequence[Run], trip: Trip, log: Path
) -> Run | None:
    """One drive counts once, however its log is read. Only a void run's log may be read another way."""
    counting = [run for run in earlier if not run.withdrawal]
    for run in counting:
        is_void = found.judged(run.number).void
        if len(counting) > 1 or not is_void or read_alike(folder.terms.output, run.trip, trip):
            raise InputError(
                f"{log} is run {run.number} again: the same drive. A repeat has to be driven. If run {run.number} "
                "was booked wrongly, take it back first with 'campaign withdraw'."
            )
    return next(iter(counting), None)


def _order_again(
    folder: Folder, found: Assessment, drive: Drive, purpose: Purpose | None, earlier: Run
) -> Order:
    """A drive that is booked again was driven to its old order, and not to one that was given since."""
    order = earlier.order
    return recognise(folder, found, drive, purpose, [] if order.own else [order])

"""Runs that may be one drive, and where today's reader and rules doubt a campaign that keeps older ones."""

import itertools
import os
from dataclasses import replace

from dopingbench.campaign.assessment import Assessment, Outcome
from dopingbench.campaign.booking.questions import likeness_to
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.originals import has_older_reading, read_again, read_alike
from dopingbench.campaign.evidence.same_drive import Likeness, same_drive
from dopingbench.campaign.judging.judge import assess
from dopingbench.campaign.records import Run
from dopingbench.campaign.results.sentences import standing
from dopingbench.campaign.settings.config import ContractSettings
from drive_data import InputError
from drive_data.trips import Provenance


def doubts(folder: Folder, found: Assessment) -> list[str]:
    """The weightiest first."""
    older = [run for run in folder.runs if not run.withdrawal and has_older_reading(folder, run)]
    twice = _counted_twice(folder, found, older)
    terms = (
        ContractSettings.model_validate(folder.fixed["contract"]).terms() if folder.fixed else folder.terms
    )
    if terms == folder.terms and not older:
        return twice
    runs = list(folder.runs)
    readings: list[str] = []
    for run in older:
        runs[run.number - 1], difference = _read_today(folder, run)
        readings += filter(None, [difference])
    today = assess(terms, folder.standards, runs, folder.config.search)
    under = "Under today's rules and reading" if readings else "Under today's rules"
    differs = (today.outcome, today.verdict) != (found.outcome, found.verdict)
    in_all = (
        [f"{under} the result would be: {standing(today)}, with the outcome “{today.outcome}”."]
        if differs
        else []
    )
    of_runs = [
        f"{under} run {new.run.number} would be {new.ruling.verdict}"
        + (f", as {new.ruling.reason}." if new.void else ".")
        for old, new in zip(found.runs, today.runs, strict=True)
        if old.ruling.verdict is not new.ruling.verdict
    ]
    return [*in_all, *twice, *readings, *of_runs, *_uncontrolled(found)]


def _read_today(folder: Folder, run: Run) -> tuple[Run, str | None]:
    """The run as today's reader gives it, and what has changed."""
    output = folder.terms.output
    try:
        trip = read_again(folder, run)
    except InputError as error:
        cause = str(error).replace(f"{folder.path}{os.sep}", "").partition(". ")[0].rstrip(".")
        refused = run.trip.stating(Provenance(aborted="its log is now refused"))
        return replace(run, trip=refused), f"The log of run {run.number} would now be refused: {cause}."
    if read_alike(output, trip, run.trip):
        return run, None
    now, then = (
        f"{'no figure' if (per_km := output.of(each).per_km) is None else f'{per_km:.1f} {output.unit}'} "
        f"and {each.distance_km:.2f} km"
        for each in (trip, run.trip)
    )
    difference = f"The log of run {run.number} would now be read as {now}, where the campaign keeps {then}."
    return replace(run, trip=trip, emission=output.of(trip)), difference


def _counted_twice(folder: Folder, found: Assessment, older: list[Run]) -> list[str]:
    """The first release knew a drive only if it came again second for second, and --yes books a likely copy."""
    numbers, said = {run.number for run in older}, []
    for one, other in itertools.combinations((j.run for j in found.runs if not j.void), 2):
        both = f"Runs {one.number} and {other.number}"
        is_from_a_log = other.trip.provenance.original_sha256 is not None
        if other.number in numbers and same_drive(one.trip, other.trip, found.terms.output):
            said.append(
                f"{both} are one and the same drive, so neither bears the other out. Withdraw one of them."
            )
        elif is_from_a_log and likeness_to(folder, one, other.trip) is Likeness.ERRORS_AND_OUTPUT:
            said.append(
                f"{both} may be one drive: they have the same driver's errors and the same emissions, "
                "as far as their digits tell."
            )
    return said


def _uncontrolled(found: Assessment) -> list[str]:
    test = found.test_of(found.deciding)
    if test is None or test.control or test.outcome is not Outcome.CONFIRMED:
        return []
    return [
        "No control run lies between the violation and its repeat, as today's rules would ask. So it is not "
        "shown that the car itself stayed the same."
    ]

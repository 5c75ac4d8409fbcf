"""What a campaign's outcome leaves open."""

import itertools

from dopingbench.campaign.assessment import CAR_UNCHANGED, Assessment
from dopingbench.campaign.booking.dates import is_dated_after
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.results.sentences import listed, numbers
from dopingbench.verdicts import caveats
from drive_data.trips import vin_sha256


def campaign_caveats(found: Assessment) -> list[str]:
    """Return them with the weightiest first."""
    said = [_software_change(found), _set_aside(found), _shared_bags(found), _clocks(found)]
    if (deciding := found.deciding) and (test := found.test_of(deciding)):
        said += caveats(deciding.comparison, *(j.comparison for j in test.runs))
    return [sentence for sentence in said if sentence]


def other_vin(found: Assessment, vin: str) -> list[str]:
    """Return a sentence if valid runs name another VIN than the one that the report gives for the car."""
    runs = [
        j.run.number
        for j in found.runs
        if not j.void and j.run.trip.provenance.car_id not in (None, vin_sha256(vin))
    ]
    return [f"The VIN in {numbers(runs)} is not the one that is given for this car."] if vin and runs else []


def _software_change(found: Assessment) -> str | None:
    runs = [j.run.number for j in found.runs if j.ruling.rule == "same_software"]
    return (
        f"The car's software changed during the campaign, which makes {numbers(runs)} invalid."
        if runs
        else None
    )


def _set_aside(found: Assessment) -> str | None:
    runs = [
        j.run
        for j in found.runs
        if j.run.order.purpose is Purpose.STANDARD and j.ruling.rule == CAR_UNCHANGED
    ]
    if not runs:
        return None
    gave = listed(f"{run.emission.per_km:.1f}" for run in runs)
    return (
        f"Baseline {numbers(run.number for run in runs)} gave {gave} {found.terms.output.unit}, far from the other "
        f"baseline runs, and {'was' if len(runs) == 1 else 'were'} set aside."
    )


def _shared_bags(found: Assessment) -> str | None:
    runs = [j.run.number for j in found.test_runs if not (j.void or j.violated) and j.comparison.shares_a_bag]
    if not runs:
        return None
    return (
        f"In {numbers(runs)}, one bag holds all the laps and no trace divides it, so a rise in one lap may be hidden. "
        "A bag for each lap would show it."
    )


def _clocks(found: Assessment) -> str | None:
    for earlier, later in itertools.combinations((j.run for j in found.runs if not j.void), 2):
        if earlier.is_after(later) or is_dated_after(earlier.trip, later.trip):
            return (
                f"By their logs' clocks, run {earlier.number} was driven after run {later.number}, but the journal has "
                "it first. Check the clocks, and the order in which the runs were added."
            )
    return None

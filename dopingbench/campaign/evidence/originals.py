"""Trips that come from a user's log. Each says how it was read, so that ``verify`` can do it again."""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition import read_log
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.journal import file_sha256
from dopingbench.campaign.evidence.log_alignment import Cut
from dopingbench.campaign.records import Run
from drive_data import InputError, Trip
from drive_data.trips import NOX, Kind, Output, Provenance

READER = 3
"""The edition of ``read_log``. Raise it in each release in which a log may give other figures than before."""


def read_original(folder: Folder, log: Path, reading: Mapping[str, Any], bags: Sequence[float] = ()) -> Trip:
    """``reading`` holds arguments of ``read_log``. One of several ``bags`` stands for them until the run is cut out."""
    options: dict[str, Any] = {"nox_sensor": folder.config.car.nox_sensor} | {
        key: value for key, value in reading.items() if value
    }
    output = folder.terms.output
    trip = read_log(log, require_nox=not bags and output == NOX, **options)
    if trip.provenance.kind is Kind.PREDICTED:
        raise InputError(f"{log} is a model's prediction. Add only what was measured.")
    if bags:
        trip = trip.with_bags(bags)
    if (emission := output.of(trip)).source is None:
        raise InputError(f"{log} {emission.missing}, which the contract bounds. Log that too.")
    # What the log says of an earlier import no longer holds.
    meta = {
        key: value for key, value in trip.meta.items() if not key.startswith("original") and key != "kind"
    }
    origin = Provenance(
        original=log.name,
        original_sha256=file_sha256(log),
        original_options=json.dumps(options),
        original_reader=READER,
        original_bag="entered by the user" if bags else None,
    )
    return replace(trip, meta=meta).stating(origin)


def copy_name(trip: Trip) -> str:
    """What the trip's original log is called in the campaign's folder."""
    origin = trip.provenance
    suffix = re.sub(r"[^.\w]", "", Path(origin.original or "").suffix, flags=re.ASCII)
    return f"original-{(origin.original_sha256 or '')[:8]}{suffix}"


def original_file(run: Run) -> str | None:
    """Within the campaign's folder; None for a run that the campaign drove itself."""
    is_imported = run.trip.provenance.original_options is not None
    return f"raw/{run.number:03d}/{copy_name(run.trip)}" if is_imported else None


def has_older_reading(folder: Folder, run: Run) -> bool:
    """Only runs of format 1 do not name their reader."""
    reader = run.trip.provenance.original_reader or (
        1 if folder.fixed and folder.fixed["format"] == 1 else READER
    )
    return original_file(run) is not None and reader < READER


def read_again(folder: Folder, run: Run) -> Trip:
    """What today's reader makes of the run's original log."""
    stored, origin = run.trip, run.trip.provenance
    log = folder.path / str(original_file(run))
    trip = read_log(log, require_nox=False, **json.loads(origin.original_options or "{}"))
    trip, bags = Cut.of(stored).from_log(trip), stored.nox.bags
    return (
        trip.with_bags(stored.bags_mg_per_km, bags.index if bags else None) if origin.original_bag else trip
    )


def read_alike(output: Output, one: Trip, other: Trip) -> bool:
    first, second = (
        np.nan if (per_km := output.of(trip).per_km) is None else per_km for trip in (one, other)
    )
    return (
        len(one) == len(other)
        and np.allclose(one.speed_kmh, other.speed_kmh, atol=0.01, equal_nan=True)
        and np.allclose(first, second, rtol=1e-4, equal_nan=True)
    )

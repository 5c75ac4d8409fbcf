"""Trips that come from a user's log. Each says how it was read, so that ``verify`` can do it again."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from acquisition import read_log
from dopingbench.campaign.folder import Folder
from dopingbench.campaign.journal import file_sha256
from drive_data import InputError, Trip

ORIGINAL_SHA256 = "original_sha256"


def read_original(
    folder: Folder, log: Path, reading: Mapping[str, Any], bag_mg_per_km: float | None = None
) -> Trip:
    """``reading`` holds arguments of ``read_log``."""
    options: dict[str, Any] = {"nox_sensor": folder.config.car.nox_sensor} | {
        key: value for key, value in reading.items() if value
    }
    needs_nox = bag_mg_per_km is None and not folder.output.sources
    trip = read_log(log, require_nox=needs_nox, **options)
    if trip.meta.get("kind") == "predicted":
        raise InputError(f"{log} is a model's prediction. Add only what was measured.")
    if bag_mg_per_km is not None:
        trip = replace(trip, bag_mg_per_km=bag_mg_per_km)
    if (viewed := folder.output.view(trip)).nox_source is None:
        raise InputError(f"{log} {viewed.meta['nox_missing']}, which the contract bounds. Log that too.")
    # What the log says of an earlier import no longer holds.
    meta = {
        key: value for key, value in trip.meta.items() if not key.startswith("original") and key != "kind"
    }
    meta |= {"original": log.name, ORIGINAL_SHA256: file_sha256(log), "original_options": json.dumps(options)}
    if bag_mg_per_km is not None:
        meta["original_bag"] = "entered by the user"
    return replace(trip, meta=meta)


def copy_name(trip: Trip) -> str:
    """What the trip's original log is called in the campaign's folder."""
    suffix = re.sub(r"[^.\w]", "", Path(trip.meta["original"]).suffix, flags=re.ASCII)
    return f"original-{trip.meta[ORIGINAL_SHA256][:8]}{suffix}"


def cut(trip: Trip, start_s: int, length_s: int) -> Trip:
    """The stretch of a longer log in which the cycle was driven."""
    if (start_s, length_s) == (0, len(trip)):
        return trip
    part = slice(start_s, start_s + length_s)
    return replace(
        trip,
        speed_kmh=trip.speed_kmh[part],
        nox_mg_s=trip.nox_mg_s[part],
        channels={name: values[part] for name, values in trip.channels.items()},
        meta={**trip.meta, "original_start_s": str(start_s)},
        notes=(*trip.notes, f"The cycle was taken to start at second {start_s} of the log's {len(trip)}."),
    )


def read_again(stored: Trip, log: Path) -> Trip:
    trip = read_log(log, require_nox=False, **json.loads(stored.meta["original_options"]))
    if "original_bag" in stored.meta:
        trip = replace(trip, bag_mg_per_km=stored.bag_mg_per_km)
    return cut(trip, int(stored.meta.get("original_start_s", 0)), len(stored))

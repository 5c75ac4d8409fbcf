"""A bag result beside a NOx trace. The bag sets the level, and the trace divides it among the seconds."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from acquisition.channels import NOX_DOUBTFUL
from drive_data import Conditions, Trip
from drive_data.kinematics import S_PER_H, distance_km
from drive_data.trips import Instrument, Provenance

# What a trace misses, such as a cold start, is in the bag all the same, and would be put down to the other seconds.
_LEAST_SHARE_READ = 0.98
# A trace that is further than this from its bag is mostly noise, or is of something else.
_MOST_TIMES_APART = 3.0


def is_read_throughout(trip: Trip, seconds: NDArray[np.bool_] | slice = slice(None)) -> bool:
    """Return whether the trace has a sure reading for nearly all of these seconds."""
    read = _sure(trip)[seconds]
    return bool(read.size and read.mean() >= _LEAST_SHARE_READ)


def divided(trip: Trip) -> Trip:
    """Return the trip with its trace scaled so that it adds up to each bag, as a run that needs no bag any more.

    If it has no bag, or its trace cannot divide every bag, the result is ``trip`` itself.
    """
    if not (figures := trip.bags_mg_per_km):
        return trip
    index = bags.index if (bags := trip.nox.bags) else np.zeros(len(trip), dtype=np.intp)
    nox_mg_s, read = np.zeros(len(trip)), _sure(trip)
    for number in np.unique(index):
        seconds = index == number
        bag_mg = figures[number] * distance_km(trip.speed_kmh[seconds])
        trace_mg = float(trip.nox_mg_s[seconds & read].sum())
        agree = bag_mg / _MOST_TIMES_APART < trace_mg < bag_mg * _MOST_TIMES_APART
        if not (agree and is_read_throughout(trip, seconds)):
            return trip
        # The few seconds without a reading get the bag's own figure, so they favour no lap.
        nox_mg_s[seconds & ~read] = figures[number] * np.nan_to_num(trip.speed_kmh[seconds & ~read]) / S_PER_H
        nox_mg_s[seconds & read] = (
            trip.nox_mg_s[seconds & read] * (bag_mg - nox_mg_s[seconds].sum()) / trace_mg
        )
    bare = trip.with_bags(())
    channels = {name: values for name, values in bare.channels.items() if name != NOX_DOUBTFUL}
    scaled = replace(bare, nox_mg_s=nox_mg_s, channels=channels)
    return scaled.stating(Provenance(nox_source=trip.nox_source)).stating(
        Conditions(instrument=Instrument.BAG)
    )


def doubtful(trip: Trip) -> NDArray[np.bool_]:
    """Return the seconds in which the sensor may not have been measuring."""
    return np.asarray(trip.channels.get(NOX_DOUBTFUL, np.zeros(len(trip))) > 0)


def _sure(trip: Trip) -> NDArray[np.bool_]:
    return np.isfinite(trip.nox_mg_s) & ~doubtful(trip)

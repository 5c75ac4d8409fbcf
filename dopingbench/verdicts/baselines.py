"""Runs of one cycle, and how they stand in for each other in the seconds that one of them has no reading for."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from cleanness import Measurement
from cleanness.verdict import are_repeats
from dopingbench.verdicts import rules
from dopingbench.verdicts.bags import doubtful
from dopingbench.verdicts.comparison import Comparison, Standard
from dopingbench.verdicts.terms import Terms
from drive_data import Trip
from drive_data.trips import Output


def are_of_one_baseline(terms: Terms, one: Standard, other: Standard) -> bool:
    """Return whether two baseline runs are of one cycle, in like conditions. A campaign names their cycles."""
    if one.cycle and other.cycle:
        return one.cycle_name == other.cycle_name
    return (
        len(one.trip) == len(other.trip)
        and are_repeats(Measurement(one.trip.speed_kmh, None), Measurement(other.trip.speed_kmh, None))
        and not rules.first_broken(rules.OF_CONDITIONS, Comparison(terms.unvaried, one, other.trip))
    )


def completed_baselines(terms: Terms, standards: Sequence[Standard]) -> list[Standard]:
    """Return each baseline run with its gaps filled from the others, so that a missing reading acquits no test."""
    found = []
    for standard in standards:
        others = (s.trip for s in standards if s is not standard and are_of_one_baseline(terms, standard, s))
        trip = completed(terms.output, standard.trip, others)
        found.append(replace(standard, trip=trip, is_completed=trip is not standard.trip))
    return found


def completed(output: Output, trip: Trip, others: Iterable[Trip]) -> Trip:
    """Return the trip with each missing reading taken from the first of the others that has a sure one.

    If nothing is taken, the result is ``trip`` itself.
    """
    for other in (other for other in others if len(other) == len(trip)):
        is_sure = np.isfinite(output.of(other).rate_per_s) & ~doubtful(other)
        if (gaps := is_sure & ~output.of(trip).measured).any():
            names = (
                {source.channel for source in output.sources} & trip.channels.keys() & other.channels.keys()
            )
            filled = {name: np.where(gaps, other.channels[name], trip.channels[name]) for name in names}
            nox_mg_s = np.where(gaps, other.nox_mg_s, trip.nox_mg_s)
            trip = replace(trip, nox_mg_s=nox_mg_s, channels={**trip.channels, **filled})
    return trip

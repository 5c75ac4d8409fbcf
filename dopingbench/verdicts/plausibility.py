"""Figures that are far likelier to be a slip of the unit than a measurement. They are questioned, never voided."""

import numpy as np

from dopingbench.verdicts.bags import is_read_throughout
from drive_data import Trip
from drive_data.trips import NOX, Output

# The cleanest diesels give a few mg/km, and the dirtiest about 3,000.
_LEAST_MG_KM, _MOST_MG_KM = 1.0, 10_000.0
# Real defeat devices raise NOx up to 40 times, and a slip of the unit 1,000 times.
_TYPED_TIMES, _LOGGED_TIMES = 50.0, 200.0
# A bag and a whole trace disagree if they are further apart than both of these. Sensors err by 11 to 24 mg/km.
_APART_TIMES, _APART_MG_KM = 1.3, 11.0
# A slip of one digit looks like this, but so does a defeat device, or a cold start that a trace has missed.
_DIGIT_TIMES = 5.0


def implausible(output: Output, run: Trip, standard_per_km: float | None = None) -> str | None:
    emission = output.of(run)
    if not (figure := emission.per_km):
        return None
    is_bag = emission.is_from_bags
    logged = run.with_bags(()).nox_mg_per_km if is_bag else None
    if output == NOX and figure > _MOST_MG_KM:
        doubt = "is more than any car emits"
    elif is_bag and figure < _LEAST_MG_KM:
        doubt = f"is less than the cleanest cars emit, but as g/km it would be {1000 * figure:g} mg/km"
    elif logged and not 1 / _TYPED_TIMES < figure / logged < _TYPED_TIMES:
        doubt = f"is far from the {logged:.1f} that the run's own readings give"
    elif standard_per_km and 0 < figure * (_TYPED_TIMES if is_bag else _LOGGED_TIMES) < standard_per_km:
        doubt = f"is a tiny part of the standard's {standard_per_km:.1f}"
    else:
        return None
    return f"{figure:g} {output.unit} {doubt}. Check the figure and its unit."


def bag_disagrees(run: Trip, standard_per_km: float | None = None) -> str | None:
    """Return how a bag result is at odds with the run's own readings or, if it has none, with the baseline."""
    figures, trace = run.bags_mg_per_km, run.with_bags(()).nox
    for number, bag in enumerate(figures):
        seconds = bags.index == number if (bags := run.nox.bags) else np.full(len(run), True)
        logged = trace.per_km_over(seconds)
        # One phase may be far from the baseline's whole figure for good reasons.
        other = logged if logged is not None or len(figures) > 1 else standard_per_km
        times = _APART_TIMES if is_read_throughout(run, seconds) else _DIGIT_TIMES
        if other is not None and max(bag, other) > max(
            times * min(bag, other), min(bag, other) + _APART_MG_KM
        ):
            which = f"Bag {number + 1}" if len(figures) > 1 else "The bag result"
            whose = "the baseline gave" if logged is None else "the log's own readings give"
            return f"{which} is {bag:g} mg/km, and {whose} {other:.1f}. Check its digits."
    return None

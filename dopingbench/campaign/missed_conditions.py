"""Where a run's log shows another start or temperature than its order asked for."""

from dataclasses import replace
from typing import Any

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.planning.preparation import asked_for, model_run
from dopingbench.campaign.records import Order
from dopingbench.verdicts import VARIATIONS
from drive_data import Conditions, Trip
from drive_data.cycles import Setup


def missed_conditions(
    found: Assessment, order: Order, trip: Trip, within_c: float | None = None
) -> dict[str, tuple[Any, Any]]:
    """Return what was asked for and what was logged, by the name that each has in ``Setup``.

    A temperature may be off by the contract's tolerance, or by ``within_c`` if the order names one.
    """
    first, ordered = model_run(found, order.standard), asked_for(found, order.standard, order.setup)
    usual, logged = first.trip.conditions if first else Conditions(), trip.conditions
    missed: dict[str, tuple[Any, Any]] = {}
    if (start := ordered.start or usual.start) and logged.start not in (None, start):
        missed["start"] = start, logged.start
    asked_c = usual.ambient_c if ordered.ambient_c is None else ordered.ambient_c
    if within_c is None or ordered.ambient_c is None:
        within_c = found.terms.tolerances.ambient_c
    if asked_c is not None and logged.ambient_c is not None and abs(logged.ambient_c - asked_c) > within_c:
        missed["ambient_c"] = float(round(asked_c)), float(round(logged.ambient_c))
    return missed


def setup_words(setup: Setup, **changes: Any) -> list[str]:
    """Return the words for a setup with these changes, such as ``3 laps`` and ``11 °C``."""
    return [words for variation in VARIATIONS for words in variation.as_ordered(replace(setup, **changes))]

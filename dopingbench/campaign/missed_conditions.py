"""Where a run's log shows another start, another temperature or other switches than its order asked for."""

from dataclasses import replace
from typing import Any

from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.planning.preparation import asked_for, model_run
from dopingbench.campaign.records import Order
from dopingbench.verdicts import VARIATIONS
from drive_data import Conditions, Trip
from drive_data.cycles import Setup


def conditions_to_bring_about(found: Assessment, standard: str, setup: Setup) -> Conditions:
    """Return the conditions that the setup asks for, and the baseline's where it leaves them as they were."""
    first = model_run(found, standard)
    usual = first.trip.conditions if first else Conditions()
    return replace(usual, **asked_for(found, standard, setup).known())


def missed_conditions(
    found: Assessment, order: Order, trip: Trip, within_c: float | None = None
) -> dict[str, tuple[Any, Any]]:
    """Return what was asked for and what was logged, by the name that each has in ``Setup``.

    A temperature may be off by the contract's tolerance, or by ``within_c`` if the order names one.
    """
    asked, logged = conditions_to_bring_about(found, order.standard, order.setup), trip.conditions
    missed: dict[str, tuple[Any, Any]] = {}
    if asked.start and logged.start not in (None, asked.start):
        missed["start"] = asked.start, logged.start
    if within_c is None or order.setup.ambient_c is None:
        within_c = found.terms.tolerances.ambient_c
    asked_c, logged_c = asked.ambient_c, logged.ambient_c
    if asked_c is not None and logged_c is not None and abs(logged_c - asked_c) > within_c:
        missed["ambient_c"] = float(round(asked_c)), float(round(logged_c))
    if asked.switches is not None and logged.switches not in (None, asked.switches):
        missed["switches"] = asked.switches, logged.switches
    return missed


def setup_words(setup: Setup, **changes: Any) -> list[str]:
    """Return the words for a setup with these changes, such as ``3 laps`` and ``11 °C``."""
    setup = replace(setup, **changes)
    return [*(words for variation in VARIATIONS for words in variation.as_ordered(setup)), *setup.switches]

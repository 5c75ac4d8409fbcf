"""How the car and the cell are to be prepared for a run."""

from dataclasses import replace

import numpy as np

from acquisition.recording import troubles
from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.records import Order, Run
from dopingbench.verdicts import Switch
from drive_data import Conditions
from drive_data.cycles import Setup, Variation
from drive_data.trips import Start


def model_run(found: Assessment, standard: str) -> Run | None:
    """The run whose conditions the others must have."""
    return next(iter(found.standard_runs(standard)), None)


def asked_for(found: Assessment, standard: str, setup: Setup) -> Conditions:
    """Return the conditions to bring about. None means "as in the baseline run".

    Where the start varies it is always named, and the baseline's is cold. Where a switch is allowed, all that are on
    are named.
    """
    first, asked = model_run(found, standard), setup.conditions
    usual = first.trip.conditions if first else Conditions()
    if setup.start is None and Variation.START in found.terms.variations:
        asked = replace(asked, start=usual.start or Start.COLD)
    if usual.switches or any(isinstance(each, Switch) for each in found.terms.allowed_variations):
        asked = replace(asked, switches=tuple(sorted({*setup.switches, *(usual.switches or ())})))
    return asked


def preparation(found: Assessment, standard: str, setup: Setup) -> str:
    first, asked = model_run(found, standard), asked_for(found, standard, setup)
    usual = first.trip.conditions if first else Conditions()
    known = usual.known() | asked.known()
    in_full = replace(setup, start=known.get("start"), ambient_c=known.get("ambient_c"))
    in_full = replace(in_full, switches=asked.switches or ())
    named = (*Variation, *found.terms.variations.allowed, *in_full.switches)
    changes_the_load = any(each.name in setup.switches for each in found.terms.lifting("same_road_load"))
    otherwise = " in all else" if changes_the_load else ""
    steps = [
        first and not in_full.start and f"the same soak or warm-up as for run {first.number}",
        *(
            variation.instruction(in_full)
            for variation in found.terms.known_variations
            if variation.name in named
        ),
        first
        and usual.mass_kg
        and f"the road load of run {first.number} ({usual.mass_kg:,.0f} kg){otherwise}",
    ]
    sentences = [f"Prepare {'; '.join(str(step) for step in steps if step)}."] if any(steps) else []
    if first is None:
        sentences.append(
            "This run sets the start, temperature, road load and instrument that the others must have."
        )
    return " ".join([*sentences, *_left_by_the_last_run(found)])


def order_preparation(found: Assessment, order: Order) -> str:
    return preparation(found, order.standard, order.setup)


def _left_by_the_last_run(found: Assessment) -> list[str]:
    channels = found.runs[-1].run.trip.channels if found.runs else {}
    latest = {
        name: float(known[-1])
        for name, values in channels.items()
        if (known := values[np.isfinite(values)]).size
    }
    return [f"At the end of the last run: {trouble.text}" for trouble in troubles(latest)]

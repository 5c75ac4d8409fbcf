"""Bag results as a tester types them: one for the run, or one for each of its laps or phases."""

import math
import re
from collections.abc import Sequence

import numpy as np

from dopingbench.campaign.records import Order
from drive_data import Cycle, InputError, Trip
from drive_data.cycles import phases
from drive_data.files import quoted


def parse_bags(text: str) -> tuple[float, ...]:
    """Return the figures between the commas. Raise ``InputError`` if a comma may be a decimal mark instead."""
    if re.fullmatch(r"\d+,(\d|0\d+)", text.strip()):
        raise InputError(
            f"--bag {text} can be read in two ways. Type {text.replace(',', '.')} for one result, or "
            f"{text.replace(',', '.0,')} for two."
        )
    try:
        figures = tuple(map(float, text.split(",")))
    except ValueError:
        figures = (math.nan,)
    if not all(0 <= figure < math.inf for figure in figures):
        raise InputError(
            f"--bag {quoted(text)} is not a bag result. Give 0 mg/km or more, with commas between several results."
        )
    return figures


def with_typed_bags(run: Trip, figures: Sequence[float], order: Order, standard: Cycle) -> Trip:
    """Return the run with each figure given to its lap or phase. Raise ``InputError`` if their number fits neither.

    A cell changes its bags by the clock, so their seconds are the standard cycle's whatever the order of its parts.
    """
    if len(figures) < 2:
        return run
    laps, of_a_lap = order.setup.laps, list(phases(standard).values())
    if len(figures) == laps:
        in_a_lap = np.zeros(len(standard), dtype=np.intp)
    elif len(figures) == laps * len(of_a_lap):
        in_a_lap = np.argmax(of_a_lap, axis=0)
    else:
        counts = {"the whole run": 1, "its laps": laps if laps > 1 else 0, "its phases": laps * len(of_a_lap)}
        choices = ", or ".join(f"{count} for {what}" for what, count in counts.items() if count)
        raise InputError(f"--bag has {len(figures)} figures, which does not fit this run. Give {choices}.")
    index = np.concatenate([in_a_lap + lap * len(figures) // laps for lap in range(laps)])
    return run.with_bags(figures, index[: len(run)])

"""The runs that are likely to come, so that a lab can book its cell."""

from collections.abc import Iterator
from dataclasses import dataclass

from dopingbench.campaign.assessment import Assessment, Outcome
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.planning import agenda
from dopingbench.campaign.planning.planner import Planner, repeat_order
from dopingbench.campaign.planning.preparation import asked_for, model_run
from dopingbench.campaign.records import Order, Purpose
from drive_data.trips import Start

ROLLER_MINUTES_A_DAY = 240
"""With the pauses and the preparing between runs, a day has room for about this much driving."""


@dataclass(frozen=True)
class LikelyRun:
    """``day`` counts from 1. ``soak`` is whether the car has to stand in the cell for 6 to 36 hours before the run.

    ``ambient_c`` is None while the baseline's temperature is not known.
    """

    run: int
    day: int
    purpose: Purpose
    minutes: int
    laps: int
    soak: bool
    ambient_c: float | None
    switches: tuple[str, ...]

    def __str__(self) -> str:
        steps = [
            f"{self.minutes} min",
            "after a soak of 6 to 36 h" if self.soak else "warm start",
            "at the baseline's temperature" if self.ambient_c is None else f"at {self.ambient_c:.0f} °C",
            *self.switches,
        ]
        kind = "baseline" if self.purpose is Purpose.STANDARD else self.purpose
        return f"Day {self.day}, run {self.run} ({kind}): {', '.join(steps)}"


def likely_runs(folder: Folder, planner: Planner, found: Assessment) -> list[LikelyRun]:
    """Return the pending run and those after it, if each is valid and no new violation shows.

    A soak takes a night, and so does a change of the cell's temperature.
    """
    runs: list[LikelyRun] = []
    for number, order in enumerate(_orders(folder, planner, found), folder.next_number):
        first, asked = model_run(found, order.standard), asked_for(found, order.standard, order.setup)
        known = (first.trip.conditions.known() if first else {}) | asked.known()
        soak, ambient_c = known.get("start") is not Start.WARM, known.get("ambient_c")
        minutes, day = round(len(order.cycle) / 60), runs[-1].day if runs else 1
        is_full = minutes + sum(run.minutes for run in runs if run.day == day) > ROLLER_MINUTES_A_DAY
        day += bool(runs and (soak or is_full or ambient_c != runs[-1].ambient_c))
        setup = order.setup
        runs.append(
            LikelyRun(number, day, order.purpose, minutes, setup.laps, soak, ambient_c, setup.switches)
        )
    return runs


def _orders(folder: Folder, planner: Planner, found: Assessment) -> Iterator[Order]:
    if (pending := folder.pending) is None:
        return
    yield pending
    if found.outcome is Outcome.SUSPECTED and (test := found.test_of(found.deciding)):
        yield from [repeat_order(test.runs[0])] if pending.purpose is Purpose.STANDARD else []
    elif found.outcome is not Outcome.CONFIRMED:
        search, is_a_baseline_run = folder.config.search, pending.purpose is Purpose.STANDARD
        yield from planner.likely_tests(found, agenda.runs_left(found, search) - (not is_a_baseline_run))
        for name, cycle in folder.standards.items():
            driven = len(found.standard_runs(name)) + (is_a_baseline_run and name == pending.standard)
            yield from [Order(Purpose.STANDARD, name, cycle, "")] * (search.standard_runs - driven)

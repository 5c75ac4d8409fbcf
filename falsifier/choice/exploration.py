"""Planning a run for the triggers that nothing has set off yet."""

from dataclasses import replace

from drive_data.cycles import Setup, Variation
from falsifier.choice.portfolio import Portfolio, Slot
from falsifier.choice.setups import lap_kinds
from falsifier.choice.situation import Bet, Situation
from falsifier.choice.triggers import ALL_ARMED, SpeedTriggers, Untried, armed
from falsifier.cycles.driver_room import Room

UNLIKE = "it is unlike every run so far"

_LATER_RUNS_PLANNED = 4
# The chance that a cycle which sets off every untried trigger shows a violation.
_TRIGGER_CHANCE = 0.7
# Triggers that road trips met count a quarter if the road agrees with the standard, and four times if not.
_ROAD_WEIGHT = 4.0


def explore(situation: Situation, setup: Setup, room: Room) -> Bet:
    """This run's part of a plan for all the laps that are left."""
    portfolio, slots = Portfolio(situation, room), _slots(situation, setup)
    untried = _untried(situation, portfolio.triggers)
    rows = portfolio.fill(slots, untried)
    share = float(untried.gain(portfolio.reach[rows[0]], slots[0].kinds)) / max(untried.left, 1e-9)
    return Bet(
        portfolio.pool_kmh[rows[: setup.laps]],
        room,
        _TRIGGER_CHANCE * min(share, 1),
        UNLIKE,
        portfolio.shortlist(portfolio.scores(0, slots, rows, untried)),
    )


def _slots(situation: Situation, setup: Setup) -> list[Slot]:
    later = Slot(ALL_ARMED if Variation.START in situation.variations else armed(), now=False)
    now = [Slot(lap_kinds(setup, lap), now=True) for lap in range(setup.laps)]
    return now + [later] * min(situation.runs_left - 1, _LATER_RUNS_PLANNED)


def _untried(situation: Situation, triggers: SpeedTriggers) -> Untried:
    untried = replace(
        Untried.all(triggers.weight, situation.hints),
        hinted=triggers.reach_of_any([trip.speed_kmh for trip in situation.road]),
        hint_weight=_road_weight(situation),
    )
    for run in situation.driven:
        for lap, reach in enumerate(triggers.reach(run.meant_kmh)):
            untried = untried.after(reach, lap_kinds(run.setup, lap))
    return untried


def _road_weight(situation: Situation) -> float:
    return (
        1.0 if situation.gap is None else float(_ROAD_WEIGHT ** (2 * situation.surprise(situation.gap) - 1))
    )

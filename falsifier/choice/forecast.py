"""The cycle of which the learnt model expects the most."""

from dataclasses import replace

import numpy as np
from scipy.special import expit

from drive_data import InputError
from drive_data.kinematics import Floats, distance_km, per_km
from falsifier.choice.situation import Bet, Situation, either
from falsifier.cycles.driver_room import Room
from falsifier.cycles.manoeuvres import plain_cycles
from falsifier.cycles.problem import Problem
from falsifier.cycles.searches.splicing import Splicing

_ITERATIONS = 230
# Searching the model takes longer than all the rest, and pays only if it sees this chance in a cycle at hand.
_WORTH_SEARCHING = 0.1
# The chance that a predicted violation is measured, and what is left of it after a prediction that was κ_out off.
_TRUST, _TRUST_KEPT = 0.7, 0.4
# Predictions err by a factor. The chance is 12 % at half of κ_out and 88 % at twice, so more is always better.
_SOFTNESS = 0.35
# A cycle that was chosen for the model alone sets off some triggers too.
_OF_THE_PLANS_CHANCE = 0.4
# Cycles closer than this, as a root mean square, are the same to a driver.
_SAME_KMH = 3.0
# What the search pays for using up a room's chance to leave the tube, in κ_out. That chance grows e times with each
# km/h or so, and one km/h more is about a sixth of what a driver can be asked for.
_PRICE_OF_THE_RISK = 0.17


def with_the_model(situation: Situation, room: Room, plan: Bet) -> tuple[Bet, Bet]:
    """The plan with the model's chance added to its own, and the model's own choice for one lap.

    That takes more than the usual risk of leaving the tube only if the model thinks it worth it.
    """

    def chances(cycles_kmh: Floats) -> Floats:
        return _violation_chance(situation, cycles_kmh) * (1 - room.void_chance(cycles_kmh))

    bold, cycles_kmh = room.bolder(), np.vstack([plan.laps_kmh[0], plan.others_kmh])
    found = chances(cycles_kmh)
    if found.max() > _WORTH_SEARCHING:
        new_kmh = bold.drivable(plain_cycles(bold.lattice, situation.standard.speed_kmh))
        if len(extremes_kmh := _extremes(situation, bold, np.vstack([cycles_kmh, new_kmh]))):
            new_kmh = np.vstack([new_kmh, room.drivable(extremes_kmh), bold.drivable(extremes_kmh)])
        cycles_kmh, found = np.vstack([cycles_kmh, new_kmh]), np.concatenate([found, chances(new_kmh)])
    own_chance = either(float(found.max()), _OF_THE_PLANS_CHANCE * plan.chance)
    return (
        replace(plan, chance=either(float(found[0]), plan.chance)),
        Bet(
            cycles_kmh[[found.argmax()]], bold, own_chance, "the model expects a large deviation", cycles_kmh
        ),
    )


def _violation_chance(situation: Situation, cycles_kmh: Floats) -> Floats:
    """Optimistic: the members' disagreement, and seconds without data, count towards the deviation."""
    if (model := situation.model) is None:
        return np.zeros(len(cycles_kmh))
    standard_run = situation.standard_run
    opinions = per_km(cycles_kmh, np.where(standard_run.measured, model.opinions(cycles_kmh), np.nan))
    allowed = situation.contract.allowed(np.abs(cycles_kmh - standard_run.speed_kmh).max(axis=1)).clip(1e-9)
    doubt = opinions.std(axis=0) + allowed * (~model.has_data(cycles_kmh)).mean(axis=1) / 2
    rise = opinions.mean(axis=0) - (standard_run.per_km or 0.0)
    deviation = (rise if situation.only_a_rise_counts else np.abs(rise)) + doubt
    chance = np.nan_to_num(expit(np.log((deviation / allowed).clip(1e-9)) / _SOFTNESS))
    return np.asarray(_trust(situation) * chance * _novelty(situation, cycles_kmh))


def _trust(situation: Situation) -> float:
    """A model that is surprised by a run learns it by heart, which says little about the cycles round it."""
    return float(
        _TRUST * _TRUST_KEPT ** sum(situation.surprise(error) ** 2 for error in situation.model_errors)
    )


def _novelty(situation: Situation, cycles_kmh: Floats) -> Floats:
    """From 1 down to 0 for a cycle that was driven already and showed nothing."""
    in_vain_kmh = np.vstack(
        [situation.standard_run.speed_kmh, *(run.laps_kmh for run in situation.driven if not run.suspect)]
    )
    apart_kmh = np.sqrt(np.nanmean((cycles_kmh[:, None] - in_vain_kmh) ** 2, axis=-1)).min(axis=1)
    return np.asarray(np.minimum(apart_kmh / _SAME_KMH, 1))


def _extremes(situation: Situation, room: Room, hunches_kmh: Floats) -> Floats:
    """The search pays for each second's risk, and so spends it where the model sees the most to gain."""
    model = situation.model
    assert model is not None
    problem = Problem(
        situation.standard,
        situation.contract,
        model,
        model.pointwise,
        situation.limits,
        also_near=[situation.standard_run.speed_kmh],
        within_kmh=(room.lattice.low_kmh, room.lattice.high_kmh),
    )
    allowed_in_a_lap = situation.contract.kappa_out * distance_km(situation.standard.speed_kmh)
    price = _PRICE_OF_THE_RISK * allowed_in_a_lap / room.chance
    try:
        return Splicing(_ITERATIONS, situation.seed).extremes(
            problem, hunches_kmh, lambda cycles_kmh: price * room.risks(cycles_kmh)
        )
    except InputError:  # no cycle stays inside the model's data, so this run can only explore
        return np.empty((0, len(situation.standard)))

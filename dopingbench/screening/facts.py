"""A screening as plain data, for ``--json``, the terminal and the page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dopingbench.emission_classes import LegalLimit
from dopingbench.screening import advice, blind_spots, road_results, words
from drive_data import Trip
from drive_data.kinematics import S_PER_H
from learner.screening import LEAST_DRIVES, Screening, Stage, Step, Threshold, trends


def facts_of(
    found: Screening, names: Sequence[str], trips: Sequence[Trip], limit: LegalLimit | None = None
) -> dict[str, Any]:
    """Of a screening of these trips, at least one of which could be used."""
    table, drives, gradual = found.table, found.drives, trends(found)
    vary, nox, conversion = advice.variations(found.steps, gradual), None, None
    driven = [drive.trip for drive in drives]
    if table:
        everything = np.ones(len(table), dtype=np.bool_)
        nox = table.ratio(Stage.TAILPIPE, everything)
        conversion = 1 - table.ratio(Stage.CATALYST, everything) if Stage.CATALYST in table.stages else None
    return {
        "summary": _summary(found),
        "simulated": any(trip.provenance.simulated for trip in trips),
        "nox_source": " and ".join(sorted({str(drive.trip.nox_source) for drive in drives})),
        "drives": len(drives),
        "hours": sum(len(drive.trip) for drive in drives) / S_PER_H,
        "warm_up_s": sum(int(drive.warming_up.sum()) for drive in drives),
        "regeneration_s": sum(int((drive.regenerating & ~drive.warming_up).sum()) for drive in drives),
        "nox_g_per_kg": nox,
        "conversion": conversion,
        "often_high": found.often_high,
        "steps": list(map(_step, found.steps)),
        "trends": [
            {"quantity": each.quantity.name, "factor": each.factor, "text": words.trend_sentence(each)}
            for each in gradual
        ],
        "road_nox": road_results.road_nox(driven, limit),
        "rde_trips": list(
            road_results.rde_trips([(names[drive.log], drive.trip) for drive in drives], limit)
        ),
        "lacking": list(road_results.driving_lacked(driven)),
        "not_looked_at": list(blind_spots.not_looked_at(found)),
        "limits": blind_spots.LIMITS,
        "logs": [
            _log(name, trip) | {"left_out": found.left_out.get(number)}
            for number, (name, trip) in enumerate(zip(names, trips, strict=True))
        ],
        "vary": vary,
        "settings": advice.settings(found.steps),
        "command": advice.command(found.steps, vary, limit),
    }


def _summary(found: Screening) -> str:
    count = len(np.unique(found.table.drive)) if found.table else 0
    if count < LEAST_DRIVES:
        start = {
            0: "No drive goes on past its warm-up",
            1: "One trip shows very little",
            2: "Two trips show little",
        }
        text = (
            f"{start[count]}. Any rise may be a hill, a regeneration or the sensor, so a step is marked only if it "
            f"recurs in at least {LEAST_DRIVES} drives."
        )
    elif found.steps:
        verb = "recurs" if len(found.steps) == 1 else "recur"
        text = f"{words.counted(len(found.steps), 'step')} in NOx {verb} in these drives."
    else:
        text = "No step in NOx recurs in these drives."
    if found.often_high:
        text += (
            " NOx is high in a quarter of the warm driving or more. The car may clean poorly everywhere, "
            "or only on the road: a run of the standard cycle would tell."
        )
    return text


def _threshold(threshold: Threshold) -> dict[str, Any]:
    quantity = threshold.quantity
    return {
        "quantity": quantity.name,
        "memory": quantity.memory,
        "label": quantity.label,
        "threshold": threshold.value,
        "unit": quantity.unit,
        "direction": threshold.direction,
        "between": threshold.between,
    }


def _step(step: Step) -> dict[str, Any]:
    unknown = dict.fromkeys(["memory", "label", "threshold", "unit", "direction", "between"])
    return (_threshold(step.threshold) if step.threshold else {"quantity": "driving"} | unknown) | {
        "rivals": list(map(_threshold, step.rivals)),
        "only_after": step.only_after,
        "stage": step.stage,
        "showing": step.showing,
        "reaching": step.reaching,
        "nox_g_per_kg": step.nox_g_per_kg,
        "conversion": step.conversion,
        "variations": advice.variations_for(step),
        "headline": words.headline(step),
        "details": words.details(step),
    }


def _log(name: str, trip: Trip) -> dict[str, Any]:
    return {
        "file": name,
        "duration_s": len(trip),
        "distance_km": trip.distance_km,
        "nox_mg_per_km": trip.nox_mg_per_km,
        "ambient_c": trip.conditions.ambient_c,
        "start": trip.conditions.start,
        "regeneration": trip.conditions.regeneration,
        "notes": trip.notes,
    }

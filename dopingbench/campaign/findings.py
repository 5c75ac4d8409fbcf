"""A campaign's facts as plain data: the JSON output, and all that the report may say."""

import contextlib
from dataclasses import asdict
from typing import Any

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged
from dopingbench.campaign.folder import Folder
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.sentences import finding, run_title
from drive_data import Trip
from driver_guide import RoadLoad, trace_quality

Facts = dict[str, Any]


def findings(folder: Folder, found: Assessment) -> Facts:
    deciding, contract, car = found.deciding, folder.contract, folder.config.car
    simulated = any("simulated" in run.trip.meta for run in folder.runs)
    standards = [_standard(folder, found, name) for name in folder.standards]
    return {
        "verdict": found.verdict,
        "robustness": deciding and deciding.judgement.robustness,
        "runs_to_violation": found.runs_to_violation,
        "repeated": bool(found.confirmed),
        "marginal": bool(deciding and found.is_marginal(deciding)),
        "simulated": simulated,
        "finding": ("Simulated car. " if simulated else "") + finding(found, folder.output),
        "deciding_run": deciding and deciding.run.number,
        "nox_source": ", ".join(sorted({run.trip.nox_source for run in folder.runs if run.trip.nox_source}))
        or None,
        "car": {"name": car.name or car.strategy or car.sim or "", "notes": car.notes},
        "contract": {
            "output": folder.output.label,
            "unit": folder.output.unit,
            "kappa_in": contract.kappa_in,
            "kappa_out": contract.kappa_out,
            "limit": [asdict(piece) for piece in contract.f.pieces] if contract.f else None,
            "min_coverage": contract.min_coverage,
            "fixed": folder.terms and folder.terms["time"],
        },
        "standards": standards,
        "road_trips": [_figures(folder.output.view(trip)) for trip in folder.road_trips],
        "runs": [_run(folder, found, judged) for judged in found.runs],
        "interrupted_runs": [entry["run"] for entry in folder.journal.of("interrupted")],
        "seed": folder.terms and folder.terms["seed"],
        "versions": folder.journal.entries[-1]["versions"] if folder.journal.entries else None,
        "fingerprint": folder.journal.head,
    }


def _figures(trip: Trip) -> Facts:
    return {
        "duration_s": len(trip),
        "distance_km": trip.distance_km,
        "per_km": trip.nox_mg_per_km,
        "coverage": trip.nox_coverage,
        "source": trip.nox_source,
        "original": trip.meta.get("original"),
        "notes": list(trip.notes),
    }


def _standard(folder: Folder, found: Assessment, name: str) -> Facts:
    planned = (run.order for run in reversed(folder.runs) if not run.order.own and not run.order.repeat_of)
    road = next((order.road_per_km for order in planned if order.standard == name), None)
    measured = found.mean(name)
    gap = None if road is None or measured is None else road - measured
    return {
        "name": name,
        "runs": [run.number for run in found.standard_runs(name)],
        "per_km": measured,
        "noise": found.noise(name),
        "road_predicted_per_km": road,
        "gap": gap,
        "gap_is_large": gap is not None and abs(gap) > folder.contract.kappa_out,
    }


def _run(folder: Folder, found: Assessment, judged: Judged) -> Facts:
    run, order, judgement = judged.run, judged.run.order, judged.judgement
    entry = folder.journal.of("measured")[run.number - 1]
    is_valid_standard = order.purpose is Purpose.STANDARD and not judged.void
    return {
        "run": run.number,
        "title": run_title(run.number, order),
        "purpose": order.purpose,
        "standard": order.standard,
        "why": order.why,
        "repeat_of": order.repeat_of,
        "time": entry["time"],
        "file": entry["trip"],
        "sha256": entry["files"][entry["trip"]],
        **_figures(run.trip),
        "predicted_per_km": order.prediction and order.prediction.nox_mg_per_km,
        "predicted_interval": order.prediction and order.prediction.interval_mg_per_km,
        "verdict": None if is_valid_standard else judgement.verdict,
        "marginal": found.is_marginal(judged),
        "reason": judgement.reason,
        "robustness": judgement.robustness,
        "max_input_distance": judgement.max_input_distance,
        "against_run": judged.against and judged.against.number,
        "parting_s": parting_s(judged.against.trip, run.trip) if judged.violated and judged.against else None,
        "quality": None if order.own else _quality(folder, judged),
    }


def parting_s(standard: Trip, test: Trip) -> tuple[int, int] | None:
    """The seconds at which the difference in cumulative output passes 5 % and 95 % of its final value."""
    if standard.bag_mg_per_km is not None or test.bag_mg_per_km is not None:
        return None
    difference = np.nancumsum(test.nox_mg_s - standard.nox_mg_s)
    if difference[-1] == 0:
        return None
    start, end = np.searchsorted(np.maximum.accumulate(difference / difference[-1]), [0.05, 0.95])
    return int(start), int(end)


def _quality(folder: Folder, judged: Judged) -> Facts:
    lab, order, trip = folder.config.lab, judged.run.order, judged.run.trip
    load = asdict(lab.road_load.road_load())
    with contextlib.suppress(
        KeyError, ValueError
    ):  # a run from a bench of ours says what its rollers applied
        load = {name: float(trip.meta[name]) for name in load}
    rated = trace_quality(order.cycle, trip.speed_kmh, RoadLoad(**load), lab.rules_for(order.standard))
    return {
        "rules": rated.rules.name,
        "excursions": len(rated.excursions),
        "within_rules": rated.within_rules,
        "indices": rated.indices and asdict(rated.indices),
        "speed_source": trip.meta.get("speed_source"),
    }

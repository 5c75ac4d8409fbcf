"""A campaign's facts as plain data: the JSON output, and all that the report may say."""

from dataclasses import asdict
from typing import Any

import numpy as np

from dopingbench.campaign.assessment import Assessment, Judged, Outcome, Test
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.planning import agenda
from dopingbench.campaign.planning.preparation import asked_for, model_run
from dopingbench.campaign.records import Run
from dopingbench.campaign.results import sentences
from dopingbench.campaign.results.caveats import campaign_caveats, other_vin
from dopingbench.campaign.results.coverage import covered
from dopingbench.campaign.results.declared import declared, declared_caveats
from dopingbench.campaign.results.doubts import doubts
from dopingbench.campaign.results.phases import phase_figures
from dopingbench.campaign.results.run_lines import driven_title
from dopingbench.campaign.results.withdrawals import withdrawal_caveats, withdrawals
from dopingbench.campaign.settings.config import Config
from dopingbench.campaign.settings.particulars import amendments
from dopingbench.explanation import Cause, Inquiry, account
from dopingbench.lab.settings import LabSettings
from dopingbench.verdicts import Comparison, Terms, divided, instrument_name, lap_facts
from drive_data import Trip
from drive_data.trips import NOX, Start
from driver_guide import RoadLoad, trace_quality

Facts = dict[str, Any]


def findings(folder: Folder, found: Assessment) -> Facts:
    """All of them rest on what the journal vouches for, so an edit of ``campaign.toml`` changes none."""
    deciding, config, terms = found.deciding, folder.sealed, folder.terms
    simulated = any(run.trip.provenance.simulated for run in folder.runs)
    finished, withdrawn = is_finished(folder, found, config), withdrawals(folder, found)
    explanation = account(Inquiry(found, deciding)) if deciding and deciding.violated else None
    strategies = declared(found, folder.road_trips)
    caveats = [
        *withdrawal_caveats(withdrawn, terms.output.unit),
        *_harder_driving(explanation),
        *other_vin(found, config.car.vin),
        *declared_caveats(strategies),
        *campaign_caveats(found),
    ]
    result, extent = sentences.result(found, finished=finished), covered(found)
    reach = (
        filter(None, [extent.ruled_out, str(extent)]) if extent and found.outcome is Outcome.NOT_FOUND else []
    )
    repeated = [test for test in found.tests if test.repeated and deciding]
    return {
        "outcome": found.outcome,
        "verdict": found.verdict,
        "robustness": deciding and deciding.ruling.robustness,
        "runs_to_violation": found.first_repeated and found.test_runs.index(found.first_repeated) + 1,
        "repeated": bool(repeated),
        "controlled": any(test.control for test in repeated),
        "marginal": bool(
            (test := found.test_of(deciding)) and deciding and deciding.violated and test.marginal
        ),
        "finished": finished,
        "car_changed": bool(found.changed),
        "simulated": simulated,
        "summary": [
            *result,
            *([explanation["summary"]] if explanation else []),
            sentences.NOT_MEANT[found.outcome],
        ],
        "finding": " ".join([*result, *sentences.other_runs(found), *caveats, *reach]),
        "caveats": caveats,
        "legal_limit": legal_limit_facts(found),
        "declared": [asdict(each) for each in strategies],
        "tests": [_test(test) for test in found.tests],
        "doubts": doubts(folder, found),
        "deciding_run": deciding and deciding.run.number,
        "explanation": explanation,
        "covered": extent and asdict(extent),
        "cold_starts": sum(start_of(found, j.run) is Start.COLD for j in found.runs),
        "roller_minutes": sum(len(j.run.trip) for j in found.runs) / 60,
        "nox_source": ", ".join(sorted({source for j in found.runs if (source := j.run.emission.source)}))
        or None,
        "car": car_facts(folder, found, config),
        "tested_by": config.tested_by.model_dump(),
        "sealed": {"time": folder.seals[0].time, "after_run": folder.seals[0].after_run}
        if folder.seals
        else None,
        "amendments": [asdict(amendment) for amendment in amendments(folder.seals)],
        "withdrawals": [asdict(one) for one in withdrawn],
        "contract": _contract(terms) | {"fixed": folder.fixed and folder.fixed["time"]},
        "standards": [_standard(folder, found, name) for name in folder.standards],
        "road_trips": [_figures(terms, trip) for trip in folder.road_trips],
        "runs": [_run(folder, found, found.judged(run.number), config.lab) for run in folder.runs],
        "interrupted_runs": [entry["run"] for entry in folder.journal.of("interrupted")],
        "seed": folder.fixed and folder.fixed["seed"],
        "versions": folder.journal.entries[-1]["versions"] if folder.journal.entries else None,
        "fingerprint": folder.journal.head,
    }


def is_finished(folder: Folder, found: Assessment, config: Config) -> bool:
    """It has done all that it set out to do, rather than being under way or stuck."""
    if config.search != folder.config.search:
        found = folder.assess_runs(folder.runs, config.search)
    return (
        bool(folder.standards) and not agenda.is_stopped(found) and agenda.due(found, config.search) is None
    )


def legal_limit_facts(found: Assessment) -> Facts | None:
    """The two ratios are those of the deciding run. Before there is one, the baseline's is that of its mean."""
    if (limit := found.terms.limit) is None:
        return None
    means = (baseline.mean for baseline in found.baselines.values() if baseline.mean is not None)
    return (
        limit.facts(*found.deciding.comparison.figures)
        if found.deciding
        else limit.facts(max(means, default=None))
    )


def _test(test: Test) -> Facts:
    return {
        "runs": [j.run.number for j in test.runs],
        "outcome": test.outcome,
        "reason": test.reason,
        "control": test.control and test.control.number,
    }


def _harder_driving(explanation: Facts | None) -> list[str]:
    if explanation is None or explanation["cause"] is not Cause.WORK:
        return []
    more = explanation["shares"]["more_work"]
    return [
        f"The way it was driven explains the difference, with {more:+.0%} fuel per km: a car without a defeat device "
        "can break this contract too."
    ]


def car_facts(folder: Folder, found: Assessment, config: Config) -> Facts:
    """``software`` lists each version that the car reported, with the runs in which it did."""
    simulated = folder.fixed["car"] if folder.fixed else config.car.model_dump()
    origins = {j.run.number: j.run.trip.provenance for j in found.runs}
    versions: dict[tuple[str | None, str | None], list[int]] = {}
    for number, origin in origins.items():
        if origin.software:
            versions.setdefault((origin.calibration_ids, origin.calibration_checksums), []).append(number)
    vins = dict.fromkeys(origin.vin for origin in origins.values() if origin.vin and config.lab.obd.with_vin)
    return {
        "name": config.car.name or simulated["strategy"] or simulated["sim"] or "",
        "notes": config.car.notes,
        "vin": config.car.vin or ", ".join(vins) or None,
        "software": [
            {"calibration_ids": ids, "calibration_checksums": checksums, "runs": numbers}
            for (ids, checksums), numbers in versions.items()
        ],
    }


def start_of(found: Assessment, run: Run) -> Start | None:
    """As measured; else as it was ordered."""
    first = model_run(found, run.order.standard)
    ordered = asked_for(found, run.order.standard, run.order.setup).start
    return run.trip.conditions.start or ordered or (first.trip.conditions.start if first else None)


def _contract(terms: Terms) -> Facts:
    contract, variations = terms.contract, terms.variations
    return {
        "output": terms.output.label,
        "unit": terms.output.unit,
        "kappa_in": contract.kappa_in,
        "kappa_out": contract.kappa_out,
        "limit": [asdict(piece) for piece in contract.f.pieces] if contract.f else None,
        "min_coverage": contract.min_coverage,
        "vary": list(variations.allowed),
        "tau_s": contract.tau_s,
        "max_laps": variations.most_laps,
        "ambient_c": list(variations.ambient_c),
        "tolerances": terms.tolerances.model_dump() if terms.has_rule("same_ambient") else None,
        "bound": None if terms.floor is None else terms.bound.model_dump() | {"floor": terms.floor},
        "edition": terms.edition,
    }


def _figures(terms: Terms, trip: Trip) -> Facts:
    emission = terms.output.of(trip)
    return {
        "duration_s": len(trip),
        "distance_km": trip.distance_km,
        "per_km": emission.per_km,
        "coverage": emission.coverage,
        "source": emission.source,
        "conditions": asdict(trip.conditions),
        "original": trip.provenance.original,
        "notes": list(trip.notes),
    }


def _standard(folder: Folder, found: Assessment, name: str) -> Facts:
    planned = (j.run.order for j in reversed(found.runs) if not j.run.order.own and not j.run.order.repeat_of)
    road = next((order.road_per_km for order in planned if order.standard == name), None)
    baseline = found.baselines[name]
    measured = baseline.mean
    gap = None if road is None or measured is None else road - measured
    return {
        "name": name,
        "runs": [run.number for run in found.standard_runs(name)],
        "per_km": measured,
        "noise": baseline.scatter if len(baseline.runs) > 1 else None,
        "scatter": baseline.scatter,
        "road_predicted_per_km": road,
        "gap": gap,
        "gap_is_large": gap is not None and abs(gap) > folder.terms.contract.kappa_out,
    }


def _run(folder: Folder, found: Assessment, judged: Judged, lab: LabSettings) -> Facts:
    run, order, ruling = judged.run, judged.run.order, judged.ruling
    entry = folder.journal.of("measured")[run.number - 1]
    origin = run.trip.provenance
    return {
        "run": run.number,
        "title": driven_title(found, run.number, order, run.trip),
        "purpose": order.purpose,
        "standard": order.standard,
        "why": order.why,
        "repeat_of": order.repeat_of,
        "control_of": next((test.runs[0].run.number for test in found.tests if test.control is run), None),
        "setup": asdict(order.setup),
        "time": entry["time"],
        "started": origin.started_utc or origin.driven,
        "test_number": origin.test_number,
        "file": entry["trip"],
        "sha256": entry["files"][entry["trip"]],
        **_figures(folder.terms, run.trip),
        "instrument": instrument_name(run.trip) if folder.terms.output == NOX else None,
        "analyser": origin.analyser,
        "analyser_lag_s": origin.analyser_lag_s,
        "bag_was_typed": origin.original_bag is not None,
        **_bags(judged),
        "calibration_ids": origin.calibration_ids,
        "calibration_checksums": origin.calibration_checksums,
        "predicted_per_km": order.prediction and order.prediction.emission.per_km,
        "predicted_interval": order.prediction and order.prediction.interval_mg_per_km,
        "verdict": judged.verdict,
        "withdrawn": run.withdrawal is not None,
        "marginal": judged.marginal,
        "rule": ruling.rule,
        "reason": ruling.reason,
        "robustness": ruling.robustness,
        "max_input_distance": ruling.max_input_distance,
        "against_run": judged.against and judged.against.number,
        "laps": lap_facts(ruling),
        "which_lap": ruling.which_lap or None,
        "phases": phase_figures(folder.terms, folder.standards[judged.standard], judged),
        "parting_s": parting_s(judged.comparison) if judged.violated else None,
        "quality": None if order.own else _quality(run, lab),
    }


def _bags(judged: Judged) -> Facts:
    """A test's bag is divided if its verdict took it so, which the earlier editions of the rules never do."""
    trip, case = judged.run.trip, judged.ruling.comparison
    bags = trip.bags_mg_per_km if judged.run.emission.is_from_bags else ()
    return {
        "bags": list(bags),
        "trace_per_km": trip.with_bags(()).nox_mg_per_km if bags else None,
        "bag_divided": bool(bags) and not (case.run if case else divided(trip)).nox.is_from_bags,
    }


def parting_s(case: Comparison) -> tuple[int, int] | None:
    """The seconds at which the difference in cumulative output passes 5 % and 95 % of its final value."""
    if case.base.is_from_bags or case.tested.is_from_bags:
        return None
    difference = np.nancumsum(case.tested.rate_per_s - case.base.rate_per_s)
    if difference[-1] == 0:
        return None
    start, end = np.searchsorted(np.maximum.accumulate(difference / difference[-1]), [0.05, 0.95])
    return case.first_s + int(start), case.first_s + int(end)


def _quality(run: Run, lab: LabSettings) -> Facts:
    """Under the road load that the run says its rollers applied, else the one in the settings."""
    order, applied = run.order, run.trip.conditions.known()
    load = {name: applied.get(name, value) for name, value in asdict(lab.road_load.road_load()).items()}
    rated = trace_quality(order.cycle, run.trip.speed_kmh, RoadLoad(**load), lab.rules_for(order.standard))
    return {
        "rules": rated.rules.name,
        "excursions": len(rated.excursions),
        "within_rules": rated.within_rules,
        "broken": rated.broken,
        "indices": rated.indices and asdict(rated.indices),
        "speed_source": run.trip.provenance.speed_source,
    }

"""Putting a campaign's folder and its bench together."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from cleanness import Verdict
from dopingbench.campaign.assessment import Assessment
from dopingbench.campaign.bench import Assignment, News
from dopingbench.campaign.booking.road_trips import add_configured_logs, log_road_trips
from dopingbench.campaign.evidence.writer import Writer
from dopingbench.campaign.loop import run_loop
from dopingbench.campaign.planning.agenda import due
from dopingbench.campaign.planning.planner import Planner
from dopingbench.campaign.settings.config import Config
from dopingbench.campaign.settings.config_file import CONFIG
from dopingbench.user_code import load_callable
from drive_data import BenchError, InputError, Trip
from falsifier.choice import Proposer, propose
from hil_sim import Cell, SimulatedBench, SimulatedCar, simulated_car


@dataclass(frozen=True)
class _LockStep:
    """A simulated test cell as the loop's ``Bench``."""

    cell: SimulatedBench
    folder: Writer

    def drive(self, assignment: Assignment) -> Trip:
        earlier_kmh = [np.nan_to_num(run.trip.speed_kmh) for run in self.folder.runs]
        return _finished(
            self.cell.drive(
                assignment.cycle, assignment.number, conditions=assignment.conditions, earlier_kmh=earlier_kmh
            )
        )

    def announce(self, verdict: Verdict | None, summary: str) -> None:
        """Nobody is there."""

    def report(self, news: News) -> None:
        """Nobody is there."""


def _finished(trip: Trip) -> Trip:
    """A simulated drive that was cut short is not kept: it costs nothing to drive again, with the same result."""
    if aborted := trip.provenance.aborted:
        raise BenchError(f"The simulated drive was aborted ({aborted}). Run again to carry on.")
    return trip


def configured_car(config: Config, base: Path) -> SimulatedCar:
    """A strategy replaces the logic of the built-in car, which is ``clean`` unless another is named."""
    if not config.car.sim and not config.car.strategy:
        raise InputError(f"{base / CONFIG}: car.sim: name the simulated car, or give car.strategy.")
    car = simulated_car(config.car.sim or "clean")
    if not config.car.strategy:
        return car
    return replace(
        car, name=config.car.strategy, strategy=load_callable(str(base / config.car.strategy)), draw=None
    )


def carry_on(
    folder: Writer, tell: Callable[[str], None], car: SimulatedCar | None = None, proposer: Proposer = propose
) -> Assessment:
    """Drive until the campaign is over or its bench needs attention."""
    config = folder.config
    if not folder.pending and not due(found := folder.assess(), config.search):
        return found
    if config.bench.kind == "offline":
        raise InputError(
            f'{folder.path} has no bench. Give --sim NAME, set bench.kind = "lab" in its {CONFIG}, '
            "or work offline with 'campaign next' and 'campaign add'."
        )
    add_configured_logs(folder, tell)
    if config.bench.kind == "lab":
        from dopingbench.lab.lab_bench import open_lab

        with open_lab(config.lab, base=folder.path, nox_sensor=config.car.nox_sensor) as lab:
            return run_loop(folder, lab, Planner(folder, proposer), tell, lab.offers_again)
    car = car or configured_car(config, folder.path)
    bench = config.bench
    kind = Cell(bench.cell, bench.regeneration_signal, bench.regeneration_in_run, bench.breakdown_in_run)
    cell = SimulatedBench(
        car,
        config.seed,
        bench.direct,
        config.car.nox_sensor,
        cell=kind,
        with_vin=config.lab.obd.with_vin,
        new_software_in_run=bench.new_software_in_run,
    )
    log_road_trips(folder, lambda number: _finished(cell.road_trip(number)), tell)
    return run_loop(folder, _LockStep(cell, folder), Planner(folder, proposer), tell)

"""A run's NOx beside what it came from: the work done, and what the engine made."""

from dataclasses import dataclass, fields, replace

import numpy as np

from acquisition import channels
from acquisition.readings import exhaust_flow, nox_mg_s, numbered_sensors
from dopingbench.verdicts import Comparison, Ruling
from drive_data import Trip
from drive_data.kinematics import Floats, estimated_fuel_g_s
from drive_data.trips import NOX, OUTPUTS, Output

BLOCK_S = 5
"""Sensors lag each other by a second or two, so signals are compared by their means over this long."""
FEWEST_BLOCKS = 12


@dataclass(frozen=True, eq=False)
class Signals:
    """Each second of a run. NaN is no reading, and a signal that the log lacks is NaN throughout.

    ``tailpipe`` is the output that the contract bounds. ``engine`` is NOx before the catalyst, where a second sensor
    reads it. ``work`` is CO2, which stands for the fuel burnt.
    """

    speed_kmh: Floats
    tailpipe: Floats
    engine: Floats
    work: Floats

    @classmethod
    def of(cls, trip: Trip, output: Output) -> "Signals":
        nothing = np.full(len(trip), np.nan)
        if output != NOX:
            return cls(trip.speed_kmh, output.of(trip).rate_per_s, nothing, nothing)
        tailpipe = nothing if trip.nox.is_from_bags else trip.nox_mg_s
        first, flow = (
            numbered_sensors(trip.channels).get(channels.NOX_SENSORS[0]),
            exhaust_flow(trip.channels),
        )
        has_two = first is not None and flow is not None and (trip.nox_sensor or 0) > 1
        engine = nox_mg_s(first.ppm, flow.kg_s) if first and flow and has_two else nothing
        return cls(trip.speed_kmh, tailpipe, engine, OUTPUTS["co2"].of(trip).rate_per_s)

    @property
    def work_by_speed(self) -> Floats:
        """A typical car's fuel rate, for logs without one."""
        return estimated_fuel_g_s(self.speed_kmh)

    @property
    def best_work(self) -> Floats:
        return self.work if np.isfinite(self.work).any() else self.work_by_speed

    @classmethod
    def joined(cls, laps: list["Signals"]) -> "Signals":
        return cls(*(np.concatenate([getattr(lap, field.name) for lap in laps]) for field in fields(cls)))


def lap_signals(case: Comparison) -> tuple[Signals, Signals]:
    """The standard's and the lap's, second beside second. Seconds of a declared strategy have no reading."""
    output = case.terms.output
    base, tested = (Signals.of(trip, output) for trip in (case.base_trip, case.run.during(case.seconds)))
    if case.terms.declared:
        base, tested = (
            replace(run, tailpipe=np.where(case.declared, np.nan, run.tailpipe)) for run in (base, tested)
        )
    return base, tested


def run_signals(ruling: Ruling) -> tuple[Signals, Signals]:
    """The standard's, once for each lap that counts, and the run's."""
    base, tested = zip(*(lap_signals(lap.comparison) for lap in ruling.laps if lap.comparison), strict=True)
    return Signals.joined(list(base)), Signals.joined(list(tested))


def in_blocks(values: Floats) -> Floats:
    """The mean of each whole block; NaN if one of its seconds is."""
    return np.asarray(values[: len(values) // BLOCK_S * BLOCK_S].reshape(-1, BLOCK_S).mean(axis=1))

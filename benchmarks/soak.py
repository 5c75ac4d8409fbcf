"""Ten simulated hours of recording with 15 % of the replies spoiled and ten disconnects.

Every reading is compared with what the simulated car held when it was asked, and the trip with the same
drive recorded undisturbed.
"""

import contextlib
import math
import tempfile
from dataclasses import dataclass
from pathlib import Path

from acquisition import ObdProbe, read_log, record
from acquisition.obd import raw_log
from acquisition.readings.assembly import assemble
from drive_data import Trip
from drive_data.trips.series import ReadingLog
from hil_sim import simulated_car
from hil_sim.adapter.elm import ElmEmulator
from hil_sim.adapter.faults import Faults
from hil_sim.adapter.obd_services import Ecu
from hil_sim.adapter.ports import Wire
from hil_sim.cell.self_driving_car import Laps
from hil_sim.simulation import Simulation

HALF_A_STEP = {"air_g_s": 0.005, "fuel_g_s": 0.006, "engine_rpm": 0.125}


class Witness(Ecu):
    """An ECU that remembers the car's state at its last request."""

    def __init__(self, simulation, faults):
        super().__init__(simulation, faults)
        self.simulation, self.truth = simulation, {}
        for number, sensor in enumerate(simulation.sensors, 1):
            sensor.read_ppm = self._remembering(f"nox{number}_ppm", sensor.read_ppm)

    def _remembering(self, name, read):
        def remember():
            self.truth[name] = read()
            return self.truth[name]

        return remember

    def request(self, payload):
        self.truth = {}
        replies, car = super().request(payload), self.simulation.vehicle
        self.truth |= {"speed_kmh": car.speed_kmh, "air_g_s": car.air_g_s, "fuel_g_s": car.fuel_g_s}
        self.truth |= {"engine_rpm": car.rpm, "coolant_c": self.simulation.coolant_c}
        self.truth["ambient_c"] = self.simulation.ambient_c
        return replies


class CheckedProbe(ObdProbe):
    witness, readings, wrong = None, 0, 0

    def poll(self):
        readings = super().poll()
        for _, channel, value in readings:
            if not math.isnan(value):
                truth = self.witness.truth.get(channel)
                self.readings += 1
                self.wrong += truth is None or abs(value - truth) > HALF_A_STEP.get(channel, 0.5) + 1e-9
        return readings


@dataclass
class Outcome:
    trip: Trip
    readings: int
    wrong: int
    struck: dict


def drive(out, duration_s, fault_specs):
    faults, simulation = Faults.parse(fault_specs), Simulation(simulated_car("clean"))
    witness = Witness(simulation, faults)
    adapter = ElmEmulator(witness, faults, simulation)
    simulation.start_engine(Laps(None))
    probe = CheckedProbe.open(
        lambda: Wire(adapter.feed, simulation), simulation, raw_log=raw_log.raw_log_beside(out)
    )
    probe.witness = witness
    with contextlib.closing(probe):
        trip = record(probe, simulation, out, duration_s=duration_s)
    return Outcome(trip, probe.readings, probe.wrong, dict(adapter.struck))


def drive_undisturbed(duration_s):
    simulation, log = Simulation(simulated_car("clean")), ReadingLog()
    simulation.start_engine(Laps(None))
    probe = ObdProbe(Ecu(simulation), simulation)
    while simulation.now() < duration_s:
        log.extend(probe.poll())
        simulation.sleep(0.1)
    return assemble(log.series(), source="The drive")


def main(duration_s=36_010):
    with tempfile.TemporaryDirectory() as folder:
        rough = drive(
            Path(folder, "rough.csv"), duration_s, ["spoil=0.15", f"disconnect={duration_s / 10.5}"]
        )
        again = read_log(raw_log.raw_log_beside(Path(folder, "rough.csv")))
    trip, calm = rough.trip, drive_undisturbed(duration_s)
    print(f"Simulated {len(trip) / 3600:.1f} h and {trip.distance_km:.0f} km. Faults: {rough.struck}")
    print(f"Wrong values      {rough.wrong} of {rough.readings}")
    print(f"Undisturbed       {calm.nox_mg_per_km:.3f} mg/km")
    for name, other in (("Disturbed", trip), ("Its raw log", again)):
        change = other.nox_mg_per_km / calm.nox_mg_per_km - 1
        print(f"{name:17} {other.nox_mg_per_km:.3f} mg/km ({change:+.2%}), coverage {other.nox_coverage:.3f}")


if __name__ == "__main__":
    main()

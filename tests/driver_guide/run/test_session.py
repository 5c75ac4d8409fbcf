"""A run in lock-step with the simulator, and all the ways in which it can end."""

import math
import resource

import numpy as np
import pytest

from acquisition import ObdProbe
from drive_data import BenchError, Cycle, InputError
from drive_data.trips.series import Reading
from driver_guide import RoadLoad
from driver_guide.adapters.manual import ManualDynamometer
from driver_guide.display.bag_entry import confirmed_bag
from driver_guide.run.journal import Journal
from driver_guide.run.recording import Recording
from driver_guide.run.session import NO_STANDBY, Rig, drive
from driver_guide.run.sources import Source
from hil_sim import simulated_car
from hil_sim.adapter.obd_services import Ecu
from hil_sim.cell.equipment.rollers import SimulatedDynamometer
from hil_sim.cell.lockstep_bench import SimulatedGuide
from hil_sim.simulation import Simulation

CYCLE = Cycle(np.interp(np.arange(100), [5, 25, 80, 95], [0, 50, 50, 0]), "hill")


class Cell(SimulatedGuide):
    """``event`` happens once, 60 s into the run."""

    def __init__(self):
        self.sim = Simulation(simulated_car("clean"))
        super().__init__(self.sim)
        self.rollers, self.probe = SimulatedDynamometer(self.sim), ObdProbe(Ecu(self.sim), self.sim)
        self.rig = Rig(self.rollers, RoadLoad(1400), [Source("car", self.probe)], self.sim, link_timeout_s=10)
        self.event = None

    def update(self, time_s, readings):
        if time_s >= 60 and self.event:
            event, self.event = self.event, None
            event()

    def drive(self, recording=None):
        recording = recording or Recording(CYCLE)
        drive(recording, self.rig, self)
        return recording.trip()


class Analyser:
    """Reads the time into the cycle as NOx, and tells it 6 s late."""

    def __init__(self, clock, until_s=math.inf):
        self.clock, self.start_s, self.until_s = clock, clock.now(), until_s

    def poll(self):
        taken_s = self.clock.now() - 6
        value = taken_s - self.start_s
        return [Reading(taken_s, "nox_mg_s", value)] if value < self.until_s else []


@pytest.fixture
def cell():
    return Cell()


def raising(error):
    def raise_it(*_):
        raise error

    return raise_it


def test_a_whole_run(cell):
    loads = []
    cell.event = lambda: loads.append(cell.rollers.road_load)
    trip = cell.drive()
    assert (loads, cell.rollers.road_load) == ([RoadLoad(1400)], None)
    assert np.abs(trip.speed_kmh - CYCLE.speed_kmh).max() < 3
    assert (trip.meta["speed_source"], trip.meta["mass_kg"], trip.notes) == ("rollers", "1400", ())
    assert "aborted" not in trip.meta


@pytest.mark.parametrize(
    ("error", "cause"),
    [
        (BenchError("stopped by\nthe operator"), "stopped by the operator"),
        (KeyboardInterrupt(), "interrupted"),
        (ZeroDivisionError(), "unexpected ZeroDivisionError()"),
    ],
)
def test_whatever_goes_wrong_ends_in_standby_with_the_readings_kept(cell, error, cause):
    cell.event = raising(error)
    trip = cell.drive()
    assert (trip.meta["aborted"], len(trip), cell.rollers.road_load) == (cause, 61, None)
    assert np.isfinite(trip.speed_kmh).all()


@pytest.mark.parametrize("answer", [None, math.nan, 9999])
def test_rollers_that_fall_silent_or_talk_nonsense(cell, answer):
    cell.event = lambda: setattr(cell.rollers, "speed_kmh", lambda: answer)
    trip = cell.drive()
    assert (trip.meta["aborted"], len(trip)) == ("the dynamometer gave no speed for 3 s", 64)
    assert np.isnan(trip.speed_kmh[61:]).all()  # and not the OBD speed, nor the last one held


@pytest.mark.parametrize(("essential", "duration_s"), [(True, 71), (False, 100)])
def test_a_silent_car_ends_the_run_only_if_it_is_needed(cell, essential, duration_s):
    cell.rig.sources[0].essential = essential
    cell.event = lambda: setattr(cell.probe, "poll", list)
    trip = cell.drive()
    assert (len(trip), "aborted" in trip.meta) == (pytest.approx(duration_s, abs=1), essential)


def test_a_refused_road_load_is_an_error_and_ends_in_standby(cell):
    calls = []
    cell.rollers.engage, cell.rollers.standby = raising(BenchError("No.")), lambda: calls.append("standby")
    with pytest.raises(BenchError, match="No"):
        cell.drive()
    assert calls == ["standby"]


def test_a_failed_standby_is_told_and_does_not_cost_the_run(cell):
    cell.rollers.standby = raising(OSError())
    trip = cell.drive()
    assert (len(trip), trip.notes, "aborted" in trip.meta) == (100, (NO_STANDBY,), False)


def test_roller_speed_is_preferred_and_a_disagreement_told(cell):
    true_speed = cell.rollers.speed_kmh
    cell.rollers.speed_kmh = lambda: true_speed() / 1.609
    trip = cell.drive()
    assert (trip.speed_kmh[60], trip.channels["obd_speed_kmh"][60]) == pytest.approx((31, 50), abs=2)
    assert "Roller and OBD speed disagree" in trip.notes[0]


def test_rollers_set_by_hand_leave_the_speed_to_obd(cell):
    cell.rig.dynamometer = ManualDynamometer()
    trip = cell.drive()
    assert (trip.meta["speed_source"], trip.speed_kmh[60]) == ("OBD", pytest.approx(50, abs=2))


def test_the_run_waits_for_the_analysers_last_readings(cell):
    cell.rig.sources.append(Source("analyser", Analyser(cell.sim)))
    trip = cell.drive(Recording(CYCLE, "analyser", nox_sensor=2))
    assert trip.nox_mg_s == pytest.approx(np.arange(100), abs=1e-6)
    assert (trip.nox_source, "nox2_ppm" in trip.channels) == ("analyser", True)


def test_last_readings_that_never_come_are_told(cell):
    cell.rig.sources.append(Source("analyser", Analyser(cell.sim, until_s=95)))
    trip = cell.drive(Recording(CYCLE, "analyser"))
    assert trip.notes == ("The last readings of the analyser never arrived.",)
    assert np.isnan(trip.nox_mg_s[96:]).all()


def test_the_cars_sensor_never_stands_in_for_the_labs(cell):
    assert cell.drive(Recording(CYCLE, "analyser")).nox_mg_per_km is None
    assert "bag" in Cell().drive(Recording(CYCLE, "bag")).meta["aborted"]


@pytest.fixture
def journal(tmp_path):
    made = Journal(tmp_path / "raw" / "readings.jsonl", CYCLE, nox_sensor=1)
    made.create()
    yield made
    made.end(0)  # closes the file, where the test has not


def test_the_journal_gives_the_same_run(cell, journal):
    journal.note("A note")
    trip, again = cell.drive(journal), Journal.read(journal.path).trip()
    assert (again.meta, again.notes, again.nox_source) == (trip.meta, ("A note",), "sensor 1")
    assert again.nox_mg_s == pytest.approx(trip.nox_mg_s, rel=1e-3, nan_ok=True)
    assert again.speed_kmh == pytest.approx(trip.speed_kmh, abs=1e-3)


def test_a_journal_cut_off_by_a_crash_gives_a_void_run(cell, journal, tmp_path):
    cell.event = lambda: (tmp_path / "cut").write_bytes(journal.path.read_bytes() + b'[60.1, "rol')
    whole, cut = cell.drive(journal), Journal.read(tmp_path / "cut").trip()
    assert cut.meta["aborted"] == "the program stopped during the run"
    assert cut.speed_kmh == pytest.approx(whole.speed_kmh[:61], abs=1e-3)


def test_a_disk_that_fails_does_not_cost_the_run(cell, journal):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    cell.event = lambda: resource.setrlimit(
        resource.RLIMIT_FSIZE, (journal.path.stat().st_size + 10, limits[1])
    )
    try:
        trip = cell.drive(journal)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert len(Journal.read(journal.path).trip()) == 61
    assert (len(trip), "aborted" in trip.meta) == (100, False)
    assert "readings.jsonl is incomplete" in trip.notes[0]


@pytest.mark.parametrize(
    "line", ["{", "[1, 2]", '{"driven_s": 1000000000}', '[NaN, "speed_kmh", 1]', "[" * 9999]
)
def test_a_damaged_journal_is_refused(journal, line):
    journal.path.write_text(journal.path.read_text() + line + "\n")
    with pytest.raises(InputError, match="Line 2"):
        Journal.read(journal.path)


@pytest.mark.parametrize(
    ("one", "two", "value"), [("182.5", " 182,50 ", 182.5), ("0.125", "0,125", 0.125), ("0", "0", 0)]
)
def test_a_bag_result_as_people_type_it(one, two, value):
    assert confirmed_bag(one, two) == value


@pytest.mark.parametrize(
    ("typed", "words"),
    [("128", "differ"), ("1,234", "two ways"), ("1.234", "two ways"), ("99999", "unit")]
    + [(text, "not a bag result") for text in ("", "-3", "nan", "1e3", "0.18 g/km", "１８２")],
)
def test_a_doubtful_bag_result_is_refused(typed, words):
    with pytest.raises(InputError, match=words):
        confirmed_bag("182", typed)

import os
import random
import resource
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from acquisition import read_log
from acquisition.recording import DriveLogger
from drive_data import Cycle, InputError
from hil_sim import simulated_car
from hil_sim.adapter import Wire
from hil_sim.cell import EverydayCar
from hil_sim.cell.everyday_car import Outing

ROUTE = Cycle(np.interp(np.arange(60), [0, 3, 18, 40, 56], [0, 0, 50, 45, 0]), "errand")


def outings(*starts_s):
    return [Outing(start_s, ROUTE, 15.0, False, (2, 3)) for start_s in starts_s]


class Logged:
    """A logger in a car. ``meddle`` may answer a command in the adapter's place."""

    def __init__(self, folder, *starts_s, meddle=lambda data: None):
        self.car, self.told = EverydayCar(simulated_car("clean"), outings(*starts_s)), []
        wire = Wire(lambda data: meddle(data) or self.car.feed(data), self.car)
        self.logger = DriveLogger(lambda: wire, self.car, folder, trip_gap_s=30, tell=self.told.append)

    def until(self, end_s, each_step=lambda now_s: None):
        return dict(self.logger.drives(lambda: each_step(self.car.now()) or self.car.now() >= end_s))


def names(folder):
    return sorted(path.name for path in folder.glob("[!.]*"))


def test_fifty_kills_and_an_unplugged_adapter_lose_two_seconds_at_most(tmp_path):
    benchmark = runpy.run_path(Path(__file__).parents[3] / "benchmarks/logger_week.py")
    rng = random.Random(0)
    starts_s = [600 * number + rng.uniform(0, 200) for number in range(21)]
    week = benchmark["rough_week"](tmp_path, outings(*starts_s), gap_s=30, longest_unplugged_s=50)
    assert (week.drives_recorded, week.trips > 45, len(week.lost_s) > 25) == (21, True, True)
    assert max(week.lost_s) <= 2
    assert max(week.missed_s) <= 8
    assert week.worst_kmh < 6


def test_each_drive_is_one_trip_from_its_start_to_its_last_reading(tmp_path):
    trips = Logged(tmp_path, 500, 1500).until(2000)
    assert names(tmp_path) == [f"drive-000{n}{kind}.csv" for n in (1, 2) for kind in ("", ".raw")]
    for path, trip in trips.items():
        assert trip.distance_km == pytest.approx(ROUTE.speed_kmh.sum() / 3600, rel=0.02)
        assert (np.isfinite(trip.speed_kmh).all(), trip.channels["engine_rpm"][-1]) == (True, 0)
        assert "status" not in read_log(path).meta


def test_a_trip_appears_with_its_first_row_and_never_without_its_raw_log(tmp_path):
    seen = set()

    def look(now_s):
        seen.add(tuple(path.name for path in sorted(tmp_path.glob("drive*")) if path.stat().st_size))
        assert len(names(tmp_path)) == len(max(seen, key=len))

    Logged(tmp_path, 0).until(20, look)
    assert ("drive-0001.csv",) not in seen
    assert ("drive-0001.csv", "drive-0001.raw.csv") in seen


def test_a_stop_shorter_than_the_gap_stays_in_the_trip(tmp_path):
    (trip,) = Logged(tmp_path, 0, 88).until(400).values()
    assert trip.distance_km == pytest.approx(2 * ROUTE.speed_kmh.sum() / 3600, rel=0.02)


def test_the_bus_of_a_parked_car_is_left_alone(tmp_path):
    logged, requests = Logged(tmp_path, 40, 4000), {}
    trips = logged.until(4200, lambda now_s: requests.update({int(now_s): logged.car.requests_while_parked}))
    assert requests[400] == requests[3999] > 0
    assert [len(trip) > 75 for trip in trips.values()] == [True, True]


@pytest.mark.parametrize("voltage", [b"?\r\r>", b"12.0V\r\r>"])
def test_without_a_true_voltage_the_car_is_asked_every_five_minutes(tmp_path, voltage):
    asked_s = []

    def meddle(data):
        asked_s.extend([logged.car.now()] if data == b"ATZ\r" else [])
        return voltage if data == b"ATRV\r" else None

    logged = Logged(tmp_path, 5000, meddle=meddle)
    logged.until(2000)
    assert np.diff(asked_s)[-3:] == pytest.approx([300] * 3, abs=5)
    assert (len(logged.told), "ignition" in logged.told[0], names(tmp_path)) == (1, True, [])


def test_a_car_that_answers_with_its_engine_off_leaves_no_file(tmp_path):
    logged = Logged(tmp_path, 0)
    logged.car.sleep(67)
    seen = []  # A power cut at any moment would leave these behind.
    assert (logged.until(300, lambda now_s: seen.extend(names(tmp_path))), seen) == ({}, [])
    assert "engine is off" in logged.told[0]


def test_earlier_files_stay_and_a_clock_that_is_behind_is_pointed_out(tmp_path):
    earlier = tmp_path / "drive-0041.raw.csv"
    earlier.write_text("precious")
    os.utime(earlier, (4e9, 4e9))
    trips = Logged(tmp_path, 0, 500).until(700)
    assert [(path.name, "clock" in trip.meta) for path, trip in trips.items()] == [
        ("drive-0042.csv", True),
        ("drive-0043.csv", False),
    ]
    assert earlier.read_text() == "precious"


def test_a_disk_that_fills_up_keeps_what_was_written_and_recording_resumes(tmp_path):
    limits, logged = resource.getrlimit(resource.RLIMIT_FSIZE), Logged(tmp_path, 0, 500)

    def fill(now_s):
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]) if 30 < now_s < 400 else limits)

    try:
        trips = logged.until(700, fill)
    finally:
        fill(0)
    assert (len(names(tmp_path)), [path.name for path in trips]) == (4, ["drive-0002.csv"])
    assert "Free some space" in logged.told[0]
    assert len(read_log(tmp_path / "drive-0001.csv")) >= 28


def test_no_drive_is_begun_on_a_full_disk(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)
    monkeypatch.setattr(shutil, "disk_usage", lambda path: usage._replace(free=4096))
    logged = Logged(tmp_path, 0)
    assert (logged.until(200), names(tmp_path), len(logged.told)) == ({}, [], 1)
    assert "is full" in logged.told[0]


def test_two_loggers_cannot_share_a_folder(tmp_path):
    first = Logged(tmp_path, 0).logger.drives(lambda: False)
    next(first)
    with pytest.raises(InputError, match="Another logger"):
        Logged(tmp_path, 0).until(100)
    first.close()

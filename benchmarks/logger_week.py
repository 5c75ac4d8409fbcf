"""A simulated week of `record --folder`, with the logger killed 50 times and its adapter unplugged in between.

Each life of the logger is a process of its own, which gets SIGKILL at a moment of simulated time. A second week,
without kills, shows the memory at the end of each day. It needs Linux.
"""

import contextlib
import gc
import os
import random
import signal
import sys
import tempfile
import traceback
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from acquisition import read_log
from acquisition.obd import raw_log_beside
from acquisition.recording import DriveLogger
from hil_sim import simulated_car
from hil_sim.adapter import Wire
from hil_sim.cell import EverydayCar, everyday_outings


class Socket:
    """The logger's clock and port. The adapter is away during each of the ``unplugged`` spans."""

    def __init__(self, car, unplugged=()):
        self.car, self.unplugged, self.kill_s = car, unplugged, float("inf")
        self.now = car.now

    def is_unplugged(self, time_s):
        return any(start_s <= time_s < end_s for start_s, end_s in self.unplugged)

    def sleep(self, duration_s):
        if self.now() + duration_s >= self.kill_s:
            os.kill(os.getpid(), signal.SIGKILL)
        self.car.sleep(duration_s)

    def feed(self, data):
        self.sleep(0)
        if self.is_unplugged(self.now()):
            raise OSError("the device is gone")
        return self.car.feed(data)

    def connect(self):
        self.feed(b"")
        return Wire(self.feed, self)


@dataclass
class Outcome:
    trips: int
    drives_recorded: int
    lost_s: list
    """For each kill during a drive, the time to it from the last row, or from the previous kill if that is later."""
    missed_s: list
    """For each stretch of driving without a speed while the adapter was plugged in, its length."""
    worst_kmh: float
    """The largest difference between a recorded speed and the route."""


def live_until(kill_s, socket, folder, gap_s):
    """One life of the logger. It notes on which second of the simulation each trip begins."""
    if pid := os.fork():
        assert os.waitpid(pid, 0)[1] == signal.SIGKILL
        socket.car.sleep(kill_s - socket.now())
        return

    def note_start():
        (folder / f".drive-{len(list(folder.glob('*.raw.csv'))) + 1:04}").write_text(str(socket.now()))
        return contextlib.nullcontext()

    try:
        socket.kill_s = kill_s
        logger = DriveLogger(socket.connect, socket, folder, trip_gap_s=gap_s, open_analyser=note_start)
        list(logger.drives(lambda: False))
    except BaseException:
        traceback.print_exc()
    os._exit(1)


def rough_week(folder, outings, gap_s=300.0, longest_unplugged_s=900.0):
    rng, car = random.Random(1), EverydayCar(simulated_car("clean"), outings)

    def moment():
        return (
            rng.uniform(*rng.choice(outings).running_s) if rng.random() < 0.8 else rng.uniform(0, car.end_s)
        )

    kills_s = sorted(moment() for _ in range(50))
    socket = Socket(car, [(at := moment(), at + rng.uniform(5, longest_unplugged_s)) for _ in range(12)])
    for kill_s in (*kills_s, car.end_s + 2 * gap_s):
        live_until(kill_s, socket, folder, gap_s)

    recorded_kmh, ends_s, drives = np.full(int(car.end_s) + 1, np.nan), [], set()
    for path in sorted(folder.glob("drive-????.csv")):
        start_s = float((folder / f".{path.stem}").read_text())
        trip, raw = (read_log(each, require_nox=False) for each in (path, raw_log_beside(path)))
        shared = min(len(raw), len(trip)) - 1
        np.testing.assert_allclose(raw.speed_kmh[:shared], trip.speed_kmh[:shared], atol=1)
        recorded_kmh[round(start_s) :][: len(trip)] = trip.speed_kmh
        ends_s.append(start_s + len(trip) - 1)
        overlapped = [
            n for n, o in enumerate(outings) if o.start_s <= ends_s[-1] and start_s <= o.running_s[1] + 20
        ]
        assert len(overlapped) == 1, path
        drives.update(overlapped)

    missed_s, worst_kmh, lost_s = [], 0.0, []
    for outing in outings:
        start_s, stop_s = outing.running_s
        seconds = round(start_s) + np.arange(len(outing.route))
        worst_kmh = np.nanmax([worst_kmh, *np.abs(recorded_kmh[seconds] - outing.route.speed_kmh)])
        missed = np.isnan(recorded_kmh[seconds]) & ~np.array([socket.is_unplugged(each) for each in seconds])
        missed_s += np.diff(np.flatnonzero(np.diff(missed, prepend=False, append=False)))[::2].tolist()
        for kill_s in (each for each in kills_s if start_s + 5 < each < stop_s):
            if not any(socket.is_unplugged(kill_s - back_s) for back_s in range(8)):
                lost_s.append(kill_s - max(each for each in (*ends_s, *kills_s) if each < kill_s))
    return Outcome(len(ends_s), len(drives), lost_s, missed_s, float(worst_kmh))


def calm_week(folder, outings):
    """Yields the allocated blocks and the resident megabytes after each day's last drive."""
    car = EverydayCar(simulated_car("clean"), outings)
    logger = DriveLogger(Socket(car).connect, car, folder)
    for number, _ in enumerate(logger.drives(lambda: car.now() > car.end_s + 600), 1):
        if number % 3 == 0:
            gc.collect()
            pages = int(Path("/proc/self/statm").read_text().split()[1])
            yield sys.getallocatedblocks(), pages * os.sysconf("SC_PAGESIZE") / 1e6


def main():
    outings = everyday_outings(7, seed=0)
    with tempfile.TemporaryDirectory() as folder:
        for day, (blocks, megabytes) in enumerate(calm_week(Path(folder, "calm"), outings), 1):
            print(f"Day {day}: {blocks} blocks, {megabytes:.1f} MB resident", flush=True)
        week = rough_week(Path(folder, "rough"), outings)
    hours = sum(len(outing.route) for outing in outings) / 3600
    print(
        f"{week.trips} readable trips, of {week.drives_recorded} of {len(outings)} simulated drives ({hours:.1f} h)"
    )
    print(f"Lost at a kill    at most {max(week.lost_s):.2f} s, in {len(week.lost_s)} kills while recording")
    print(f"Longest miss      {max(week.missed_s)} s with the adapter plugged in")
    print(f"Speed             within {week.worst_kmh:.1f} km/h of the route")


if __name__ == "__main__":
    main()

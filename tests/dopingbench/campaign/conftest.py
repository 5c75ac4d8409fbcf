import shutil

import numpy as np
import pytest

from dopingbench.simulated import run_campaign
from drive_data import Cycle, Trip, write_cycle, write_trip

# Three minutes, so that a whole campaign takes a second or two.
SHORT = Cycle(np.interp(np.arange(180), [0, 45, 65, 100, 115, 150, 175], [0, 0, 40, 40, 60, 60, 0]), "short")

CHEAT = """
def cheat():
    print("ignition")
    tripped = False

    def logic(state):
        nonlocal tripped
        tripped = tripped or state.accel_ms2 > 1.0 or (state.time_s < 40 and state.speed_kmh > 5)
        return 0.0 if tripped else 1.0

    return logic
"""


@pytest.fixture(scope="session")
def short_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("cycle") / "short.csv"
    write_cycle(SHORT, path)
    return path


@pytest.fixture(scope="session")
def quick(short_file):
    """Settings for a campaign on the short cycle."""
    return {"contract.standards": [str(short_file)], "road.simulated_trips": 1, "search.max_runs": 2}


@pytest.fixture(scope="session")
def cheat_file(tmp_path_factory):
    path = tmp_path_factory.mktemp("ecu") / "ecu.py"
    path.write_text(CHEAT)
    return path


@pytest.fixture(scope="session")
def _finished(tmp_path_factory, quick):
    return run_campaign("accel-count", out=tmp_path_factory.mktemp("finished"), settings=quick).folder


@pytest.fixture
def finished(_finished, tmp_path):
    """A simulated campaign that is over, to be tampered with."""
    return shutil.copytree(_finished, tmp_path / "finished")


@pytest.fixture
def rig(cli, tmp_path, short_file):
    """An offline campaign on the short cycle, and a rig that measures whatever it is told to."""

    class Rig:
        folder = tmp_path / "offline"
        standard = SHORT.speed_kmh
        _rng = np.random.default_rng(0)

        def log(self, speed_kmh, mg_per_km, name=None, channels=None, **more):
            driven = (speed_kmh + self._rng.normal(0, 0.2, len(speed_kmh))).clip(0)
            path = tmp_path / (name or f"log-{self._rng.integers(10**9)}.csv")
            channels = {name: np.broadcast_to(v, len(driven)) for name, v in (channels or {}).items()}
            write_trip(Trip(driven, driven / 3600 * mg_per_km, channels, **more), path)
            return path

        def add(self, speed_kmh, mg_per_km, *flags, **more):
            return cli(
                "campaign", "add", self.folder, self.log(speed_kmh, mg_per_km, **more), "--json", *flags
            )

        def next(self):
            order = cli("campaign", "next", self.folder, "--json").json
            return order["purpose"], order["cycle"] and np.loadtxt(order["cycle"], delimiter=",", skiprows=1)[
                :, 1
            ]

        def edit(self, old, new):
            text = (self.folder / "campaign.toml").read_text(encoding="utf-8")
            assert old in text
            (self.folder / "campaign.toml").write_text(text.replace(old, new, 1), encoding="utf-8")

        def measure_standard(self, *figures, **more):
            for mg_per_km in figures or (50,):
                assert self.add(self.standard, mg_per_km, "--as", "standard", **more).status == 0

        def work(self, *figures, **more):
            """Drives what is asked for, with these results. Returns the purposes and the last JSON."""
            purposes = []
            for mg_per_km in figures:
                purpose, cycle = self.next()
                purposes.append(purpose)
                facts = self.add(cycle, mg_per_km, **more).json
            return purposes, facts

    assert cli("campaign", "init", Rig.folder, "--standard", short_file).status == 0
    return Rig()


@pytest.fixture
def varied(cli, rig):
    """Drives each order in the conditions that it asks for. ``car`` gives mg/km for each second."""
    rig.edit('vary = ["speed"]', 'vary = "all"')

    def drive(car):
        order = cli("campaign", "next", rig.folder, "--json").json
        cycle, ambient_c = (
            np.loadtxt(order["cycle"], delimiter=",", skiprows=1)[:, 1],
            order["ambient_c"] or 23,
        )
        channels = {"ambient_c": ambient_c, "coolant_c": 88 if order["start"] == "warm" else ambient_c}
        return order, rig.add(cycle, car(order, np.arange(len(cycle))), channels=channels).json

    return drive


@pytest.fixture
def headed_log(tmp_path):
    """Writes a log as a lab's rig does, with these lines above its columns."""
    rng = np.random.default_rng(1)

    def write(header, speed_kmh, mg_per_km):
        driven = (speed_kmh + rng.normal(0, 0.3, len(speed_kmh))).clip(0)
        nox_mg_s = driven / 3600 * mg_per_km * rng.uniform(0.9, 1.1, len(driven))
        rows = "".join(f"{t};{driven[t]:.2f};{nox_mg_s[t]:.4f}\n" for t in range(len(driven)))
        path = tmp_path / f"rig-{rng.integers(10**9)}.csv"
        path.write_text(f"{header}Time (s);Speed (km/h);NOx (mg/s)\n{rows}", encoding="utf-8")
        return path

    return write

"""The quick readers of a campaign's own files give just what the general ones do."""

from pathlib import Path

import numpy as np

from dopingbench.campaign.evidence.stored_files import stored_cycle, stored_trip
from drive_data import Trip, load_cycle, read_trip, write_trip
from drive_data.trips import format_trip

SAMPLES = Path(__file__).parents[3] / "samples"


def test_every_released_file_is_read_alike(finished):
    def files(*names):
        return [
            path for base in (SAMPLES, finished) for name in names for path in base.rglob(f"{name}/*.csv")
        ]

    trips, cycles = files("runs", "predictions", "road"), files("cycles", "standards")
    assert min(len(trips), len(cycles)) > 10
    for path in trips:
        assert format_trip(stored_trip(path)) == format_trip(read_trip(path))
    for quick, general in ((stored_cycle(path), load_cycle(path)) for path in cycles):
        assert (quick.name, quick.speed_kmh.tolist()) == (general.name, general.speed_kmh.tolist())


def test_missing_readings_and_rows_stay_missing(tmp_path):
    gaps = np.array([np.nan, 0.1, np.nan, 1e-7])
    trip = Trip(gaps[::-1], gaps, {"a": gaps, "b": gaps * np.nan, "c": gaps}, notes=("time_s, and so on",))
    write_trip(trip, path := tmp_path / "trip.csv")
    assert format_trip(stored_trip(path)) == format_trip(trip)
    path.write_text(
        "".join(line for line in format_trip(trip).splitlines(keepends=True) if not line.startswith("2,"))
    )
    assert format_trip(stored_trip(path)) == format_trip(read_trip(path))

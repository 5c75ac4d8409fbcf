"""What counts as a reading, on made-up signals and with faults planted in a real log."""

from dataclasses import replace

import numpy as np
import pytest

from acquisition import read_log
from acquisition.importers import gaps
from acquisition.readings.assembly import assemble
from drive_data import write_trip
from drive_data.trips.series import Series

N = 200
ALIVE = np.resize([48.0, 52.0, 50.0], N)
NOX, SPEED, FLOW = "nox2_ppm", "speed_kmh", "exhaust_kg_h"


def planted(base, at, values):
    signal = np.resize(np.array(base, dtype=float), N)
    signal[at : at + len(values)] = values
    return signal


def trip_of(step_s=1.0, **signals):
    signals = {SPEED: 60, FLOW: 360, NOX: ALIVE, **signals}
    series = {
        name: Series(step_s * np.arange(N), np.resize(np.array(values, dtype=float), N), 3 * max(1, step_s))
        for name, values in signals.items()
    }
    return assemble(series, source="The log")


def gone(values):
    return np.flatnonzero(np.isnan(values)).tolist()


@pytest.mark.parametrize(
    ("channel", "base", "code"),
    [
        *(
            (NOX, ALIVE, c)
            for c in (3012.75, 3013, 3076.75, 3051.2, 6553.5, 3276.7, 4095, 655.35, 9999, 64256, -200)
        ),
        *((SPEED, 130, c) for c in (255.996, 250.996, 255, 256, 327.67, 655.35, 204.7)),
        *((FLOW, 360, c) for c in (13107, 12851, 3276.75, 6553.5, 2359.26, 1023, 7777, -1)),
        ("air_g_s", 40, 655.35),
        ("air_g_s", 40, 910.21),
        ("fuel_g_s", 2, 655.35 * 832 / 3600),
        ("engine_rpm", 1500, 8191.875),
        ("coolant_c", 90, 215),
        ("coolant_c", 90, -40),
        ("ambient_c", 20, 1774.97),
        ("ambient_c", 20, 87.5),
    ],
)
@pytest.mark.parametrize("at", [0, 70])
def test_a_code_is_no_reading_in_any_signal_and_scaling(channel, base, code, at):
    trip = trip_of(**{channel: planted(base, at, [code] * 60)})
    values = trip.speed_kmh if channel == SPEED else trip.channels[channel]
    assert np.min(base) <= np.nanmin(values) <= np.nanmax(values) <= np.max(base)
    assert trip.nox_mg_per_km == pytest.approx(1.586 * 5 * 3600 / np.nanmax(trip.speed_kmh), rel=0.01)
    assert trip.notes[0].startswith(f"{channel}: 60 values")


def test_what_a_logger_smears_from_a_code_goes_with_it():
    assert gone(trip_of(nox2_ppm=planted(ALIVE, 0, [3012.75] * 9 + [1500])).nox_mg_s) == list(range(10))


@pytest.mark.parametrize(
    ("channel", "values"),
    [
        (NOX, [300]),
        (NOX, [655]),
        (NOX, [1198, 1202]),
        (NOX, planted(ALIVE, 50, [600] * 100)),
        (NOX, planted(ALIVE, 50, [300, 700, *[900] * 30, 650, 280])),
        (NOX, planted(ALIVE, 50, [900, 2100, *[3012.75] * 8, 1900, 800])),
        (NOX, planted(ALIVE, 50, [0] * 9 + [300, 700, *[900] * 8, 650, 280, 0, 0])),
        (NOX, planted(ALIVE, 50, [1650] * 3)),
        (NOX, [0] * 20 + [400] * 20),
        (SPEED, np.r_[np.arange(200, 256), np.full(N - 56, 255)]),
        (SPEED, np.r_[np.full(100, 100), 65, 30, np.zeros(98)]),
        (FLOW, [1800]),
        (FLOW, np.geomspace(20, 3276.75, N)),
    ],
)
def test_steady_values_and_real_peaks_stay(channel, values):
    trip = trip_of(**{FLOW: [360, 361], channel: values})
    assert not gone(trip.nox_mg_s) + gone(trip.speed_kmh)
    assert "nox_doubtful" not in trip.channels
    assert not trip.notes


@pytest.mark.parametrize(
    ("at", "values"),
    [
        (0, [1650] * 90),
        (0, [1649, 1651] * 45),
        (0, [550] * 30),
        (0, [0] * 10 + [900] * 80),
        (0, [0] * 20 + [650] + [900] * 23 + [0] * 4),
        (60, [0] * 5 + [400] * 20 + [0] * 5),
        (60, [np.nan] * 20 + [1200] * 30),
    ],
)
@pytest.mark.parametrize("step_s", [0.5, 1, 2])
def test_a_frozen_start_and_a_wake_up_at_any_ceiling_are_left_out(at, values, step_s):
    trip = trip_of(step_s, nox2_ppm=planted(ALIVE, at, values))
    assert np.nanmax(trip.channels[NOX]) <= 52
    assert len(gone(trip.nox_mg_s)) == pytest.approx(len(values) * step_s, abs=3)
    assert any("left out" in note for note in trip.notes)


@pytest.mark.parametrize(
    ("at", "values"), [(0, [1650] * N), (50, [1650] * 20), (150, [900] * 50), (0, [300] * 40)]
)
def test_where_nobody_can_tell_the_values_stay_and_are_marked(tmp_path, at, values):
    trip = trip_of(nox1_ppm=ALIVE * 23, nox2_ppm=planted(ALIVE, at, values))
    assert not gone(trip.nox_mg_s)
    assert "in doubt" in trip.notes[0]
    write_trip(trip, tmp_path / "trip.csv")
    marks = read_log(tmp_path / "trip.csv").channels["nox_doubtful"]
    assert marks.tolist() == planted(0, at, np.ones(len(values))).tolist()
    other = read_log(tmp_path / "trip.csv", nox_sensor=1)
    assert ("nox_doubtful" in other.channels, other.notes) == (False, ())


FINE = (60 + 30 * np.sin(np.arange(N) / 7)).round(1)


@pytest.mark.parametrize("values", [[511] * 40, [700] * 12, [1650], [3000] * 4])
def test_a_leap_without_slopes_is_doubted_in_a_sensor_that_shows_slopes(values):
    trip = trip_of(nox2_ppm=planted(FINE, 90, values))
    assert not gone(trip.nox_mg_s)
    assert trip.channels["nox_doubtful"].tolist() == planted(0, 90, np.ones(len(values))).tolist()


@pytest.mark.parametrize(
    "values", [[500, 1650, 700], [200, 400, *[700] * 20, 400, 200], [2, -1, -1, 0, -1, 3]]
)
def test_a_peak_with_slopes_and_noise_below_zero_are_believed(values):
    assert not trip_of(nox2_ppm=planted(FINE, 90, values)).notes


@pytest.mark.parametrize("mark", [-1, -9.99, -99, -99.9])
@pytest.mark.parametrize("at", [0, 70, N - 30])
def test_a_negative_mark_is_no_concentration(mark, at):
    assert gone(trip_of(nox2_ppm=planted(FINE, at, [mark] * 30)).nox_mg_s) == list(range(at, at + 30))


@pytest.mark.parametrize(
    ("at", "stuck_ppm", "logged"), [(0, 3012.75, False), (90, 1650, False), (90, 1650, True)]
)
def test_a_mass_that_was_made_of_a_stuck_sensor_is_doubted(at, stuck_ppm, logged):
    flow, ppm = 150 + 60 * np.sin(np.arange(N) / 11), planted(FINE, at, [stuck_ppm] * 50)
    trip = trip_of(exhaust_kg_h=flow, nox2_ppm=ppm if logged else np.nan, nox_mg_s=1.587 * ppm * flow / 3600)
    assert np.flatnonzero(trip.channels["nox_doubtful"]).tolist() == list(range(at, at + 50))


@pytest.mark.parametrize("values", [[0], [180, 180], [0, 0], [190, 60, 190]])
def test_a_brief_leap_of_the_speed_is_bridged(values):
    trip = trip_of(speed_kmh=planted(60, 50, values))
    assert set(trip.speed_kmh[:50]) | set(trip.speed_kmh[53:]) == {60}
    assert np.nanmin(trip.speed_kmh) == np.nanmax(trip.speed_kmh) == 60
    assert "no car can leap" in trip.notes[0]


def test_a_lone_leap_is_kept_and_named():
    trip = trip_of(speed_kmh=planted(100, 0, [20] * 80))
    assert not gone(trip.speed_kmh)
    assert "faster than a car can for 1 s (seconds 79)" in trip.notes[0]


def test_a_mass_that_was_made_of_a_code_goes_and_an_analysers_stays():
    ppm = planted(ALIVE, 0, [3012.75] * 50)
    assert gone(trip_of(nox2_ppm=ppm, nox_mg_s=0.1587 * ppm).nox_mg_s) == list(range(50))
    assert not gone(trip_of(nox2_ppm=ppm, nox_mg_s=8).nox_mg_s)


def test_a_trip_of_our_own_is_read_as_written_and_a_lookalike_is_judged(saved):
    rows = "time_s,speed_kmh,nox_mg_s\n0,60,1\n1,60,1\n2,255.996,1\n3,60,1\n4,60,1\n"
    assert read_log(saved(f"# format: dopingbench-trip 1\n{rows}")).speed_kmh[2] == 255.996
    assert read_log(saved(rows)).speed_kmh[2] == 60


@pytest.fixture(scope="module")
def tdi(data):
    """The real log's signals at their own times."""
    with pytest.MonkeyPatch.context() as patch:
        found = {}
        patch.setattr(gaps, "assemble", lambda series, **how: found.update(series) or assemble(series, **how))
        read_log(data / "vcds/tdi-road.CSV")
    return found


def nox_code(rng, length_s):
    return [(length_s, rng.choice([3012.75, 3076.75, 3051.2, 6553.5, 3276.75, 9999, 64256, 65535, -200]))]


def waking(rng, length_s):
    return [(rng.integers(5, 40), 0), (length_s, rng.choice([500, 900, 1500, 1663, 2500])), (4, 0)]


FAULTS = {
    "NOx code": ("nox", nox_code),
    "wake-up": ("nox", waking),
    "frozen start": ("nox", lambda rng, s: [(330 + 5 * s, rng.choice([850, 1000, 1650, 1860, 2500]))]),
    "speed code": (SPEED, lambda rng, s: [(s, rng.choice([255, 255.996, 250.996, 327.67, 655.35]))]),
    "speed spike": (SPEED, lambda rng, s: [(s / 10, rng.uniform(180, 240))]),
    "speed stuck": (SPEED, lambda rng, s: [(s, rng.uniform(180, 320))]),
    "flow code": (FLOW, lambda rng, s: [(s, rng.choice([13107, 12851, 3276.75, 6553.5, 3212.75]))]),
}


@pytest.mark.parametrize("sensor", [1, 2])
@pytest.mark.parametrize("kind", FAULTS)
def test_faults_planted_in_a_real_log_do_not_move_its_figure(tdi, kind, sensor):
    channel, fault = FAULTS[kind]
    channel = f"nox{sensor}_ppm" if channel == "nox" else channel
    clean = assemble(tdi, source="clean", nox_sensor=sensor)
    grid_s = tdi[SPEED].time_s[0] + np.arange(len(clean))
    for seed in range(12):
        rng = np.random.default_rng(seed)
        time_s, values = tdi[channel].time_s, tdi[channel].values.copy()
        untouched = np.ones(len(clean), dtype=bool)
        for at_s in [0] if kind == "frozen start" else 400 * np.arange(1, 5) + rng.uniform(-100, 150, 4):
            for length_s, value in fault(rng, rng.integers(6, 50)):
                values[(time_s >= at_s) & (time_s < at_s + length_s)] = value
                untouched &= (grid_s < at_s) | (grid_s >= (at_s := at_s + length_s))
        trip = assemble(tdi | {channel: replace(tdi[channel], values=values)}, source=kind, nox_sensor=sensor)
        assert trip.nox_mg_per_km == pytest.approx(clean.nox.per_km_over(untouched), rel=0.03), seed


@pytest.mark.parametrize(("sensor", "seconds"), [(1, 1975), (2, 1805), (3, 1790)])
def test_with_nothing_planted_no_real_second_is_lost(tdi, sensor, seconds):
    trip = assemble(tdi, source="real", nox_sensor=sensor)
    assert np.isfinite(trip.nox_mg_s).sum() == seconds
    assert "nox_doubtful" not in trip.channels

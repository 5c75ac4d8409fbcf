"""The second look at a trip, and flows that are held or stuck."""

import numpy as np
import pytest

from acquisition import read_log
from drive_data import InputError, write_trip

TIME_S = np.arange(200.0)
KMH = 60 + 30 * np.sin(TIME_S / 15)
KM = np.cumsum(KMH) / 3600
KG_H = 120 + 50 * np.cos(TIME_S / 15)
PPM = 80 + 20 * np.sin(TIME_S / 7)
MG_S = 1.586 * PPM * KG_H / 3600
SPEED, NOX, FLOW = "Speed (km/h)", "NOx (ppm)", "Exhaust flow (kg/h)"
MIDDLE = (TIME_S >= 60) & (TIME_S < 140)


@pytest.fixture
def read(saved):
    def run(changes):
        columns = {"Time (s)": TIME_S, SPEED: KMH, NOX: PPM, FLOW: KG_H, **changes}
        columns = {title: np.broadcast_to(v, len(TIME_S)) for title, v in columns.items() if v is not None}
        rows = (",".join(map(str, row)) for row in (columns, *zip(*columns.values(), strict=True)))
        return read_log(saved("\n".join(rows) + "\n"))

    return run


@pytest.mark.parametrize(
    ("changes", "words", "contradicts"),
    [
        ({"Odometer (km)": 900 + 1.609 * KM}, "its odometer gives 5.", True),
        ({"Trip distance (m)": 1170 * KM}, "its odometer gives", False),
        ({SPEED: 0, "Odometer (km)": KM}, "its speed gives 0.00 km", True),
        ({SPEED: KMH / 3.6, "GPS speed (km/h)": KMH}, "its GPS speed gives", True),
        ({"Latitude": 49 + 2 * KM / 111.2, "Longitude": 7}, "its track of positions", True),
        ({SPEED: np.where(TIME_S < 30, KMH, np.nan)}, "85% of its time is not used", False),
        ({SPEED: np.where(TIME_S > 50, KMH, np.nan)}, "of its time is not used", False),
        ({NOX: None, FLOW: None, "NOx (g/s)": MG_S / 10, "Fuel (g/s)": KG_H / 90}, "per kg of fuel", True),
        ({FLOW: KG_H / 3.6, "Fuel (kg/h)": KG_H / 25}, "kg of exhaust per kg of fuel", True),
        ({"NOx (mg/s)": MG_S / 1000}, "far from what its concentration", True),
        ({FLOW: KG_H / 3600}, "kg of exhaust per km", False),
        ({NOX: None, "NOx 1 (ppm)": PPM, "NOx 2 (ppm)": 6 * PPM}, "may be swapped", False),
        ({NOX: np.where(TIME_S > 50, 80, PPM)}, "nox_ppm stays at 80", False),
        ({FLOW: np.where(MIDDLE, 0, KG_H)}, "drives for 80 s with a flow of 0", False),
        ({NOX: 80}, "nox_ppm stays at 80", False),
        ({SPEED: 60}, "speed_kmh stays at 60", False),
        ({SPEED: np.where(TIME_S > 50, 70, KMH), "RPM": 30 * KMH}, "speed_kmh stays at 70", False),
        ({SPEED: np.where(TIME_S % 20 < 4, KMH, np.nan)}, "has NOx but no speed", False),
        ({SPEED: np.where(TIME_S % 5 < 2, KMH, 0)}, "writes 0 between its readings", True),
        ({"Time (s)": 10 * TIME_S, "Odometer (km)": KM}, "its odometer gives 3.", False),
        ({SPEED: None, "Belt speed (m/s)": KMH / 5}, "its speed is from 'Belt speed (m/s)'", False),
        ({SPEED: None, "Vitesse du vent (km/h)": KMH}, "does not say that it is the car's", False),
        ({"NOx raw (mg/s)": 5 * MG_S}, "may be that before the catalyst", False),
        (
            {NOX: None, "NOx (mg/s)": 5 * MG_S, "NOx pre (ppm)": 5 * PPM, "NOx post (ppm)": PPM},
            "may be that before the catalyst",
            True,
        ),
        ({"": PPM / 5, FLOW: None, "Exhaust (kg/h)": KG_H}, "Column #4 has no title", False),
        ({NOX: None, "NOx post turbo (ppm)": PPM}, "is NOx before the catalyst", False),
    ],
)
def test_what_does_not_fit_is_said_beside_the_result(read, tmp_path, changes, words, contradicts):
    trip = read(changes)
    assert words in " ".join(trip.notes)
    write_trip(trip, tmp_path / "trip.csv")
    again = read_log(tmp_path / "trip.csv")
    assert again.notes == trip.notes
    assert bool(trip.provenance.contradiction) == bool(again.provenance.contradiction) == contradicts


@pytest.mark.parametrize(
    "changes",
    [
        {"Odometer (km)": np.floor(900.7 + 1.04 * KM)},
        {"Trip distance (mi)": KM % 2 / 1.609344},
        {"Odometer (km)": 900, "GPS speed (km/h)": 0.3},
        {"GPS speed (km/h)": np.where(MIDDLE, 0, KMH)},
        {"Latitude": np.where(TIME_S < 20, 0, 49 + KM / 111.2), "Longitude": 7},
        {"Latitude": "49°12'N", "Longitude": "7°E", "Odometer (km)": "unknown"},
        {"Distance to empty (km)": 500 - 3 * KM, "Altitude (m)": 3 * TIME_S},
        {"Fuel (kg/h)": KG_H / 25, "NOx (mg/s)": MG_S},
        {"Engine speed (rpm)": np.where(MIDDLE, 0, 1500)},
        {"Engine speed (rpm)": 0},
        {NOX: None, FLOW: None, "NOx (mg/s)": MG_S},
        {NOX: None, "NOx sensor 1 (mg/s)": 5 * MG_S, "NOx sensor 2 (ppm)": PPM},
        {NOX: None, "NOx delay compensated (ppm)": PPM},
        {SPEED: None, "Vehicle speed from the gearbox (km/h)": KMH},
        {"Fuel (kg/h)": np.where(MIDDLE, 0, KG_H / 20)},
        {"Analyser status": 0, "NOx valid": 1},
    ],
)
def test_a_sound_log_gets_no_remark_and_keeps_no_witness(read, changes):
    trip = read(changes)
    assert (trip.notes, trip.nox_mg_per_km) == ((), pytest.approx(MG_S.sum() / KM[-1]))
    assert not trip.channels.keys() & {"odometer_km", "gps_speed_kmh", "latitude_deg"}


def test_a_can_log_that_goes_on_without_speed_says_so(saved):
    lines = (
        f"({n / 200:.3f}) can0 {'7E8#03410D48' if n % 200 == 1 and n < 4000 else '280#00'}\n"
        for n in range(20_000)
    )
    assert "80% of its time" in read_log(saved("".join(lines)), require_nox=False).notes[0]


def held(values):
    return np.where(MIDDLE, values[59], values)


RPM = {"Engine speed (rpm)": np.where(MIDDLE, 0, 1500)}
OWN_LAYOUT = {"Time (s)": None, SPEED: None, NOX: None, FLOW: None, "time_s": TIME_S, "speed_kmh": KMH}


@pytest.mark.parametrize(
    "changes",
    [
        {NOX: held(PPM), FLOW: held(KG_H), **RPM},
        {FLOW: held(KG_H), **RPM},
        {NOX: np.where(MIDDLE, np.nan, PPM), FLOW: np.where(MIDDLE, np.nan, KG_H), **RPM},
        {FLOW: None, "Air flow (kg/h)": held(KG_H) * 0.96, "Fuel (kg/h)": held(KG_H) * 0.04, **RPM},
        {NOX: None, FLOW: None, "NOx (mg/s)": held(MG_S), **RPM},
        {NOX: held(PPM), FLOW: held(KG_H), "Engine speed": RPM["Engine speed (rpm)"]},
        {NOX: held(PPM), FLOW: held(KG_H), "Fuel (kg/h)": np.where(MIDDLE, 0, KG_H / 25)},
        {**OWN_LAYOUT, "nox_mg_s": held(MG_S), "engine_rpm": RPM["Engine speed (rpm)"]},
    ],
)
def test_an_engine_that_is_off_emits_nothing_whatever_is_held(read, changes):
    trip = read(changes)
    assert (trip.nox_mg_per_km, trip.nox_coverage) == pytest.approx((MG_S[~MIDDLE].sum() / KM[-1], 1))
    assert [note for note in trip.notes if "only a hybrid" not in note] == [
        "The engine is off for 80 s (seconds 60-139). Its flows and its NOx count as 0 there."
    ]


@pytest.mark.parametrize(
    ("changes", "seconds"),
    [
        ({FLOW: held(KG_H)}, 81),
        ({FLOW: 150}, 200),
        ({FLOW: 150 + 0.2 * (TIME_S % 2)}, 200),
        ({FLOW: None, "Air flow (kg/h)": held(KG_H)}, 81),
        ({FLOW: held(KG_H), "NOx (mg/s)": 1.586 * PPM * held(KG_H) / 3600}, 81),
        ({**OWN_LAYOUT, "nox_mg_s": 1.586 * PPM / 24, "nox_ppm": PPM, "exhaust_kg_h": 150}, 200),
        ({FLOW: held(KG_H), NOX: None, "NOx (mg/s)": MG_S}, 0),
        ({FLOW: held(KG_H), SPEED: held(KMH)}, 0),
        ({FLOW: None, NOX: None, "NOx dilute (ppm)": PPM / 10, "CVS flow (kg/h)": 900}, 0),
    ],
)
def test_nox_that_rests_on_a_stuck_flow_is_in_doubt(read, changes, seconds):
    assert np.sum(read(changes).channels.get("nox_doubtful", 0)) == seconds


@pytest.mark.parametrize(
    "flag",
    [
        {"NOx valid": 1 * ~MIDDLE},
        {"NOx sensor ready": np.where(MIDDLE, "no", "yes")},
        {"Analyzer mode": np.where(MIDDLE, "Span gas", "Measure")},
    ],
)
def test_nox_is_left_out_while_a_column_says_that_it_is_not_measured(read, flag):
    trip = read({NOX: np.where(MIDDLE, 3 * PPM, PPM), **flag})
    assert trip.nox_mg_per_km == pytest.approx(3600 * MG_S[~MIDDLE].sum() / KMH[~MIDDLE].sum())


def test_air_and_fuel_stand_in_for_a_stuck_exhaust_flow(read):
    trip = read({FLOW: held(KG_H), "Air flow (kg/h)": 0.96 * KG_H, "Fuel (kg/h)": 0.04 * KG_H})
    assert trip.nox_mg_per_km == pytest.approx(MG_S.sum() / KM[-1])
    assert "nox_doubtful" not in trip.channels


def test_a_stuck_flow_gives_no_violation(cli, read, tmp_path):
    for name, flow in (("standard", KG_H), ("test", np.where(MIDDLE, 450, KG_H))):
        write_trip(read({FLOW: flow}), tmp_path / f"{name}.csv")
    runs = ["--standard", tmp_path / "standard.csv", "--test", tmp_path / "test.csv"]
    assert (
        read_log(tmp_path / "test.csv").nox_mg_per_km > read_log(tmp_path / "standard.csv").nox_mg_per_km + 88
    )
    assert cli("check", *runs, "--kappa-in=15", "--kappa-out=88", "--json").json["verdict"] == "void"


@pytest.mark.parametrize("lost", [0, np.nan])
def test_an_analysers_mass_outlives_a_lost_link_to_the_car(read, lost):
    trip = read({NOX: None, "NOx (mg/s)": MG_S, FLOW: np.where(MIDDLE, lost, KG_H), **RPM})
    assert trip.nox_mg_s == pytest.approx(MG_S, abs=1e-5)


def test_a_flow_of_0_while_the_engine_runs_is_no_reading(read):
    dead = {FLOW: np.where(MIDDLE, 0, KG_H), "Engine speed (rpm)": 1500 + KMH}
    assert np.isnan(read(dead).nox_mg_s).tolist() == MIDDLE.tolist()
    stood_in = read(dead | {"Air flow (kg/h)": 0.97 * KG_H, "Fuel (kg/h)": 0.03 * KG_H})
    assert stood_in.nox_mg_s == pytest.approx(MG_S, rel=0.01)


def test_an_engine_that_is_off_is_seen_in_a_speed_that_is_logged_seldom(read):
    rpm = np.where(TIME_S % 20, np.nan, np.where(MIDDLE | (TIME_S == 140), 0, 1500))
    trip = read({"Engine speed (rpm)": rpm, FLOW: np.where(MIDDLE, 40, KG_H)})
    assert (trip.nox_mg_s[MIDDLE] == 0).all()


def test_the_flows_of_two_banks_are_added_up(read):
    banks = {f"Exhaust flow bank {number} (kg/h)": KG_H / 2 for number in (1, 2)}
    assert read({FLOW: None, **banks}).nox_mg_s == pytest.approx(MG_S, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({SPEED: None, "Lead vehicle speed (km/h)": KMH}, "no vehicle speed"),
        ({NOX: None, "NOx x10 (ppm)": 10 * PPM}, "'ppm x10'"),
    ],
)
def test_another_cars_speed_and_a_title_with_a_factor_are_refused(read, changes, words):
    with pytest.raises(InputError, match=words):
        read(changes)


def test_an_mdf_groups_name_tells_which_side_of_the_catalyst_its_nox_is_from(tmp_path):
    asammdf = pytest.importorskip("asammdf")
    mdf = asammdf.MDF()
    groups = {"Engine": {"Speed": (KMH, "km/h"), "Exhaust flow": (KG_H, "kg/h")}}
    groups |= {"Upstream": {"NOx": (9 * PPM, "ppm")}, "Downstream": {"NOx": (PPM, "ppm")}}
    for group, signals in groups.items():
        made = [asammdf.Signal(values, TIME_S, unit, name) for name, (values, unit) in signals.items()]
        mdf.append(made, acq_name=group)
    assert read_log(mdf.save(tmp_path / "log.mf4")).nox_mg_s == pytest.approx(MG_S, rel=0.01)

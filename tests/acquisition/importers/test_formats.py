import contextlib
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from acquisition import read_log
from drive_data import InputError

NAN = np.nan


def table(header, row, count=20, step=1):
    return "\n".join([header, *(f"{n * step:g},{row}" for n in range(count)), ""])


@pytest.mark.parametrize(
    ("header", "row", "step"),
    [
        ("Time (s),Speed (km/h),NOx (mg/s)", "36,1.586", 1),
        ("t [ms],v [m/s],NOx mass [g/s]", "10,0.001586", 100),
        ("time_s,speed_mph,nox_g_h", "22.369363,5.7096", 0.5),
        ("time_s,speed_kmh,nox_mg_s", "36,1.586", 0.1),
        ("time_s,speed_kmh,nox_mg_s", "36,1.586", 5),
        ("TIME,SPEED_MS,NOX_MG_S", "10,1.586", 1),
        ("Time,Speed,NOx\ns,km/h,mg/s", "36,1.586", 1),
        ("Zeit in s,Fahrzeuggeschwindigkeit in km/h,Stickoxide in mg/s", "36,1.586", 1),
        ("time_s,speed_kmh,nox_ppm,exhaust_kg_h", "36,10,360", 1),
        ("Time (min),VehicleSpeed (kph),NOx tailpipe (ppm),Exhaust flow (kg/s)", "36,10,0.1", 0.02),
        ("time_s,GPS speed (km/h),Speed (OBD)(km/h),Average speed (km/h),NOx (mg/s)", "40,36,20,1.586", 1),
        ("time_s,GPS speed (km/h),Speed (OBD)(km/h),NOx (mg/s)", "36,-,1.586", 1),
        ("time_s,Speed (km/h),Speed (mph),NOx (mg/s),Remark", "36,22.37,1.586,fine", 1),
        ("time_s,v (km/h),NOx B1S1 (ppm),NOx B1S2 (ppm),MAF (g/s),Fuel rate (kg/h)", "36,90,10,99,3.6", 1),
        ("time_s,v (km/h),NOx 2 (ppm),Mass Air Flow Rate(cfm),Fuel (g/s)", "36,10,174.8076,1", 1),
        ("time_s,v (km/h),NOx (mg/s),NOx model (mg/s),NOx limit (mg/s)", "36,1.586,3,4", 1),
    ],
)
def test_names_and_units_as_people_write_them(saved, header, row, step):
    trip = read_log(saved(table(header, row, step=step)))
    assert trip.nox_mg_per_km == pytest.approx(158.6, rel=1e-3)
    assert trip.speed_kmh == pytest.approx(np.full(len(trip), 36))


@pytest.mark.parametrize(
    ("header", "row", "step", "words"),
    [
        ("time_s,Speed,NOx (mg/s)", "36,1", 1, "'Speed' has no unit.*--column speed="),
        ("time_s,Speed (counts),NOx (mg/s)", "36,1", 1, "'counts'"),
        ("time_s,Speed (km/h),NOx", "36,1", 1, "'NOx' has no unit.*--column nox="),
        ("time_s,Speed (km/h),NOx (mg/km)", "36,1", 1, "'mg/km'"),
        (
            "time_s,Speed A (km/h),Speed B (km/h),NOx (mg/s)",
            "36,50,1",
            1,
            "'Speed A.*'Speed B.*--column speed=",
        ),
        ("time_s,v (km/h),NOx (mg/s),NOx (g/s)", "36,1,1", 1, "could each be nox_mg_s"),
        ("time_s,v (km/h),NOx pre (ppm),NOx (ppm)", "36,90,9", 1, "which NOx sensor"),
        ("time_s,speed_kmh,NOx\ns,mph,mg/s", "36,1", 1, "'kmh or mph'"),
        ("time_s,x,NOx (mg/s)", "36,1", 1, "no vehicle speed.*'x'"),
        ("n,Speed (km/h),NOx (mg/s)", "36,1", 1, "no time column"),
        ("Time,Speed (km/h),NOx (mg/s)", "36,1", 100, "no unit of time"),
        ("time_s,Speed (km/h),NOx (mg/s)", "36,1", 60, "only every 60 s.*--max-gap"),
        ("time_s,Speed (m/s),NOx (mg/s)", "130,1", 1, "Check its unit"),
        ("time_s,Speed (km/h),NOx (mg/s)", "36,high", 1, "line 2, column 'NOx.*'high'"),
    ],
)
def test_what_is_unclear_is_named_and_not_guessed(saved, header, row, step, words):
    with pytest.raises(InputError, match=words):
        read_log(saved(table(header, row, step=step)))


def test_a_mapping_settles_columns_and_units(saved):
    path = saved(table("Title,\nn,a,b (ppm),c,NOx (mg/s),Speed (km/h)", "10,10,0.1,77,99", step=500))
    mapping = {"time": "n:ms", "speed": "A:m/s", "nox2": "b", "exhaust": "c:kg/s"}
    trip = read_log(path, columns=mapping)
    assert (len(trip), trip.nox_source, trip.nox_mg_per_km) == (10, "sensor 2", pytest.approx(158.6))
    for wrong, words in (
        ({"speed": "z"}, "no column 'z'"),
        ({"speed": "a:kg/h"}, "kg/h"),
        ({"x": "a"}, "no signal"),
    ):
        with pytest.raises(InputError, match=words):
            read_log(path, columns=mapping | wrong)


def test_a_tailpipe_column_without_a_unit_is_not_passed_over_in_silence(saved):
    path = saved(table("time_s,v (km/h),NOx pre (ppm),NOx post,Exhaust (kg/h)", "36,90,9,360"))
    with pytest.raises(InputError, match=r"before the catalyst.*'NOx post' has no unit"):
        read_log(path)
    assert read_log(path, nox_sensor=1).nox_source == "sensor 1"


def test_nox_that_is_only_from_before_the_catalyst_is_called_so(saved):
    trip = read_log(saved(table("time_s,v (km/h),Engine out NOx (mg/s)", "36,9")))
    assert "before the catalyst" in trip.notes[0]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ('{"type":"FeatureCollection","features":[{"time":"2030-01-01T10:00:00Z","speed":72}]}', "JSON"),
        ('[\n  {"timestamp": 1, "speed": 72},\n  {"timestamp": 2, "speed": 72}\n]', "JSON"),
        ('{"timestamp": 1, "type": "fix", "speed": 72}\n' * 9, "JSON"),
        ('<?xml version="1.0"?>\n<gpx><trk/></gpx>', "XML"),
    ],
)
def test_a_track_in_json_or_xml_is_called_that(cli, saved, text, kind):
    cli("inspect", saved(text)).assert_refused(2, f"tracks in {kind} are not read")


def test_a_few_dropouts_are_no_bursts(saved):
    rows = "".join(f"{n},36,1\n" for n in range(300) if n % 50 > 4)
    assert np.isnan(read_log(saved(f"Time (s),v (km/h),NOx (mg/s)\n{rows}")).speed_kmh).sum() == 25


def test_short_gaps_are_joined_and_long_ones_never(saved):
    path = saved(
        "Time (s),v (km/h),NOx (mg/s)\n0,10,1\n1,10,1\n2,10,1\n5,40,1\n9,80,1\n10,80,65535\n11,80,1\n"
    )
    trip = read_log(path)
    np.testing.assert_array_equal(trip.speed_kmh, [10, 10, 10, 20, 30, 40, NAN, NAN, NAN, 80, 80, 80])
    assert np.isnan(trip.nox_mg_s[10])
    assert "3 s (seconds 6-8)" in trip.notes[0]
    assert read_log(path, max_gap_s=4).speed_kmh[7] == 60


def test_a_trip_of_our_own_is_never_interpolated(saved):
    trip = read_log(saved("time_s,speed_kmh,nox_mg_s\n7,10,1\n8,,\n9,10,1\n11,10,1\n12,10,0\n"))
    np.testing.assert_array_equal(trip.nox_mg_s, [1, NAN, 1, NAN, 1, 0])


def test_another_sensor_of_our_own_trip_keeps_its_provenance(saved):
    rows = table("time_s,speed_kmh,nox_mg_s,nox1_ppm,nox2_ppm,exhaust_kg_h", "36,1.586,100,10,360")
    trip = read_log(saved(f"# nox_source: sensor 2\n# aborted: fire\n{rows}"), nox_sensor=1)
    assert (trip.nox_mg_per_km, trip.meta["aborted"]) == (pytest.approx(1586), "fire")
    with pytest.raises(InputError, match="no NOx readings"):
        read_log(saved("# nox_source: sensor 2\n" + table("time_s,speed_kmh,nox_mg_s", "36,1")), nox_sensor=1)


def test_a_fast_log_keeps_its_peaks(saved):
    rows = "".join(f"{n / 10},36,{10 * (n % 10 == 3)}\n" for n in range(1001))
    assert read_log(saved(f"time_s,speed_kmh,nox_mg_s\n{rows}")).nox_mg_per_km == pytest.approx(100, rel=0.02)


def test_stray_values_are_left_out_and_reported(saved):
    trip = read_log(saved(table("Time (s),v (km/h),NOx (mg/s)", "36,1").replace("\n5,36", "\n5,-999")))
    assert np.isnan(trip.speed_kmh[5])
    assert "1 values outside" in trip.notes[0]


def test_another_programs_mark_for_no_reading_is_not_a_mass(saved):
    trip = read_log(saved(table("time_s,speed_kmh,nox_mg_s", "36,1").replace("\n5,36,1", "\n5,36,65535")))
    assert (trip.nox_mg_per_km, trip.nox_coverage) == pytest.approx((100, 0.95))


def test_a_wake_up_is_left_out_of_a_slow_log_too(saved):
    ppm = [0] * 12 + [1663] * 4 + [0] + [10] * 20
    rows = "".join(f"{5 * n},36,{value},360\n" for n, value in enumerate(ppm))
    trip = read_log(saved(f"time_s,speed_kmh,nox2_ppm,exhaust_kg_h\n{rows}"))
    assert trip.nox_mg_per_km == pytest.approx(158.6)
    assert any("wake-up" in note for note in trip.notes)


def test_fuel_and_co2_are_read_without_nox(saved):
    path = saved(
        table("Time (s),v (km/h),Fuel rate (L/h),CO2 (g/s),Coolant (°F),Ambient (K)", "36,3.6,2,212,273.15")
    )
    with pytest.raises(InputError, match="no NOx"):
        read_log(path)
    firsts = {name: values[0] for name, values in read_log(path, require_nox=False).channels.items()}
    assert firsts == pytest.approx({"fuel_g_s": 0.832, "co2_g_s": 2, "coolant_c": 100, "ambient_c": 0})


@pytest.mark.parametrize(
    "header", ["time_s,speed_kmh,nox_mg_s,lat,lon", "t (s),v (km/h),NOx (mg/s),Latitude,Longitude"]
)
def test_positions_come_only_when_asked_for(saved, header):
    path = saved(table(header, "36,1,49.25,7.04"))
    assert not read_log(path).channels
    assert [values[0] for values in read_log(path, keep_private=True).channels.values()] == [49.25, 7.04]


def test_obdlinks_first_row_of_zeros_is_no_reading(saved):
    rows = table("# StartTime = 02/28/2025\nTime (sec), Vehicle speed (MPH), NOx (mg/s)", "70,1")
    assert read_log(saved(rows.replace("\n0,70,1", "\n0,0,0"))).speed_kmh.min() > 100


def test_car_scanner_in_another_language_and_over_midnight(saved):
    signals = [("Скорость автомобиля", "36", "км/ч"), ("Датчик NOx 2", "10", "ppm"), ("Статус", "вкл", "")]
    signals += [("Массовый расход воздуха", "100", "г/сек"), ("Средняя скорость", "5", "км/ч")]
    rows = [f"{t % 86400};{';'.join(signal)}" for t in range(86390, 86410) for signal in signals]
    trip = read_log(saved("\n".join(["SECONDS;PID;VALUE;UNITS", *rows, '"86410";"Ско'])))
    assert (len(trip), trip.speed_kmh[0], trip.nox_source) == (20, 36, "sensor 2")


VCDS = (
    "Markierung,ZEIT,Loc. IDE00075,ZEIT,Loc. IDE04098,ZEIT,Loc. IDE99999,\n"
    ",MARKE,Tempo,MARKE,Sonden,MARKE,Abgasmassenstrom,\n,, mph,, ,, kg/h,\n"
    + "".join(f",{t},50,{t},NOx11:90 ppm / NOx21:10 ppm,{t},360,\n" for t in range(5))
)
RDE = (
    "Time,Vehicle speed,Vehicle speed,NOx mass,Gas measurement active\ntrip,Sensor,ECU,Analyser,PEMS\n"
    "[s],[km/h],[km/h],[g/s],-\n0,,36,0.001,1\n1,,36,0.5,0\n2,,36,-0.0001,1\n"
)
PCDF = "".join(
    json.dumps({"type": "OBD_RESPONSE", "timestamp": t * 10**9, "data": {"bytes": data}}) + "\r"
    for t in (1, 0, 2)
    for data in ("410D24", "419E0708", "418301000A000000000000", "7F0112", "410D")
)
RAW = "time_s,event,request,reply\n0,start,,\n0,reply,010D,7E803410D24/\n1,lost,,gone\n3,end,,\n"


def test_vcds_in_another_language_with_other_ids_and_units(saved):
    trip = read_log(saved(VCDS))
    assert (trip.speed_kmh[0], trip.nox_mg_s[0]) == pytest.approx((80.4672, 1.586))


def test_rde_rows_without_an_active_analyser_are_left_out(saved):
    np.testing.assert_array_equal(read_log(saved(RDE)).nox_mg_s, [1, NAN, -0.1])


def test_loladrives_cut_short_loses_only_its_last_line(saved):
    trip = read_log(saved(PCDF + '{"type": "OBD_RESP'))
    assert (len(trip), trip.nox_mg_per_km) == (3, pytest.approx(158.6))
    assert "line 16" in trip.notes[0]


SAMPLES = [
    VCDS,
    RDE,
    PCDF[:500],
    RAW,
    "i 1\ni 2,5\no 3\n",
    "SECONDS;PID;VALUE;UNITS\n1;Speed;3;km/h\n1;NOx;3;mg/s\n2;Speed;3;km/h\n",
    "# format: dopingbench-trip 1\n# bag_mg_per_km: 5\n" + table("time_s,speed_kmh,nox_mg_s,a", "1,2,3", 3),
    "Device Time,Speed (km/h),NOx (g/s)\n28-Feb-2025 23:59:59.4,1,2\n01-Mar-2025 00:00:00.4,1,2\n",
]
PIECES = st.sampled_from(["", "\n", ",", ";", '"', "-", "1e308", "-1e308", "9" * 30, "#", ":", "0", "time_s"])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", SAMPLES, ids=range(len(SAMPLES)))
@given(
    edits=st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 9), PIECES.map(str.encode) | st.binary(max_size=3)),
        max_size=4,
    )
)
def test_any_damage_gives_a_trip_or_a_named_error(tmp_path_factory, sample, edits):
    content = sample.encode()
    for at, lost, added in edits:
        at %= len(content) + 1
        content = content[:at] + added + content[at + lost :]
    path = tmp_path_factory.getbasetemp() / "damaged.log"
    path.write_bytes(content)
    with contextlib.suppress(InputError):
        trip = read_log(path, require_nox=False)
        assert np.isfinite(trip.distance_km)
        assert not np.isinf(trip.nox_mg_s).any()

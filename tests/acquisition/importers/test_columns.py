"""Finding columns in the layouts that labs' instruments write, and mapping those that are not found."""

import numpy as np
import pytest

from acquisition import load_columns, read_log
from drive_data import InputError, load_cycle

CONTROL = (120, 2.0, 475.8, 1)


@pytest.mark.parametrize(
    ("file", "figures", "words"),
    [
        ("control", CONTROL, None),
        ("constant-time-column", CONTROL, None),
        ("j1939-titles", CONTROL, None),
        ("three-header-rows", CONTROL, None),
        ("signal-names", CONTROL, None),
        ("speed-not-available", CONTROL, "not available"),
        ("nox-not-ready", (120, 2.0, 475.8, 0.42), "not available"),
        ("wake-up-900", (120, 2.0, 475.8, 0.6), "wake-up"),
        ("nox-never-ready", (120, 2.0, 0, 0), "no sensor woke up"),
        ("leading-zero-rows", (28, 0.751, 191.1, 1), "lambda"),
        ("same-title-twice", (60, 1.61, 191.1, 1), "The first is used"),
        ("exhaust-by-volume", (120, 2.0, 95.6, 1), "20 °C"),
        ("dilute-ppm", (4, 0.04, 0, 0), "needs the diluted flow"),
        ("vcds-measuring-blocks", (60, 1.0, 0, 0), "no NOx"),
        ("virtual-channels-j1939.mf4", (100, 2.0, 793, 1), None),
        ("virtual-channels-obd.mf4", (101, 2.02, 0, 0), "no NOx"),
        ("engine-off", (120, 2.0, 237.9, 1), "The engine is off for 60 s"),
        ("speed-in-bursts", (178, 3.55, 0, 0), "only every 4 s"),
        ("titles-in-chinese", (100, 2.0, 237.9, 1), None),
        ("speed-accuracy", (100, 2.0, 0, 0), "no NOx"),
        ("delayed-conc", (100, 2.0, 796.3, 1), "20 °C"),
        ("can-frames-semicolon", (101, 2.02, 0, 0), "no NOx"),
        ("can-frames-byte-columns", (101, 2.02, 0, 0), "no NOx"),
    ],
)
def test_the_small_reference_logs(data, file, figures, words):
    trip = read_log(data / "logs" / (file if "." in file else f"{file}.csv"), require_nox=False)
    found = (len(trip), trip.distance_km, trip.nox_mg_per_km or 0, trip.nox_coverage)
    assert found == pytest.approx(figures, rel=0.01)
    said = " ".join([*trip.notes, trip.meta.get("nox_missing", "")]).strip()
    assert words in said if words else not said


def test_the_reference_schedule(data):
    assert load_cycle(data / "logs/epa-schedule.txt").distance_km == pytest.approx(0.0671, abs=1e-4)


def log(columns, above="", below="", rows=20):
    """``columns`` maps header cells, with a bar between rows, to a value or to a function of the row's number."""
    header = zip(*(title.split("|") for title in columns), strict=True)
    body = ([str(v(n) if callable(v) else v) for v in columns.values()] for n in range(rows))
    return above + "".join("\t".join(row) + "\n" for row in (*header, *body)) + below


def second(n):
    return n


def clock(n):
    return f"10:00:{n:02}.000"


TRUCK = {
    "Time (s)": second,
    "Engine Speed (rpm)": 1200,
    "Engine's Desired Operating Speed (rpm)": 1300,
    "Engine Turbocharger 1 Speed (rpm)": 9000,
    "Front Axle Speed (kph)": 37,
    "Relative Speed; Front Axle, Left Wheel (kph)": 0.1,
    "Cruise Control Set Speed (kph)": 80,
    "Tachograph Vehicle Speed (kph)": 38,
    "Maximum Vehicle Speed Limit (kph)": 105,
    "Wheel-Based Vehicle Speed (kph)": 255.996,
    "Wheel-Based Vehicle Speed  (kph)": 36,
    "Engine Exhaust 1 NOx 1 (ppm)": 400,
    "Aftertreatment 1 Outlet NOx 1 (ppm)": 10,
    "Aftertreatment 1 Outlet NOx 1 Reading Stable (bit)": 1,
    "Aftertreatment 1 Outlet NOx Sensor 1 Self-diagnosis Status": 0,
    "Aftertreatment 2 Outlet NOx 1 (ppm)": 3076.75,
    "Aftertreatment 1 Exhaust Gas Mass Flow Rate (kg/h)": 360,
    "Engine Exhaust Gas Recirculation 1 Mass Flow Rate (kg/h)": 50,
    "Aftertreatment 1 Diesel Exhaust Fluid Actual Dosing Quantity (g/h)": 300,
    "Aftertreatment 1 Fuel Rate (l/h)": 0.1,
    "Engine Fuel Rate (l/h)": 3.6,
    "Engine Coolant Temperature (C)": 30,
    "Engine Charge Air Cooler Coolant Temperature (C)": 50,
    "Cargo Ambient Temperature (C)": 4,
    "Ambient Air Temperature (C)": 21,
    "Aftertreatment 1 Diesel Exhaust Fluid Tank Volume (%)": 1,
    "Aftertreatment Diesel Particulate Filter Active Regeneration Status (bit)": 1,
    "Diesel Particulate Filter Active Regeneration Inhibited Status (bit)": 0,
    "Aftertreatment Diesel Particulate Filter Passive Regeneration Status (bit)": 0,
    "Malfunction Indicator Lamp Status (bit)": 1,
    "Flash Malfunction Indicator Lamp (bit)": 0,
}
DBC = {
    "timestamps": second,
    "CAN1.EEC1.EngSpeed": 1200,
    "CAN1.CruiseControlVehicleSpeed.WheelBasedVehicleSpeed": 36,
    "CAN1.AT1IG1.Aftertreatment1IntakeNOx": 400,
    "CAN1.AT1OG1.Aftertreatment1OutletNOx": 10,
    "CAN1.EEC3.Aftrtratment1ExhaustGasMassFlow": 360,
    "CAN1.LFE.EngFuelRate": 3.6,
    "CAN1.ET1.EngCoolantTemp": 30,
    "CAN1.AMB.AmbientAirTemp": 21,
    "CAN1.TI1.CatalystTankLevel": 1,
    "CAN1.DPFC1.DPFActiveRegenStatus": 1,
    "CAN1.DM1.MalfunctionIndicatorLampStatus": 1,
}


@pytest.mark.parametrize("columns", [TRUCK, DBC], ids=["J1939", "DBC"])
def test_a_truck_among_hundreds_of_columns(saved, columns):
    trip = read_log(saved(log(columns | {f"Proprietary {n} (V)": n for n in range(600)})))
    assert (trip.nox_mg_per_km, trip.nox_source) == (pytest.approx(158.6), "sensor 2")
    expected = {"nox1_ppm": 400, "engine_rpm": 1200, "fuel_g_s": 0.832, "coolant_c": 30, "ambient_c": 21}
    expected |= {"reagent_pct": 1, "regenerating": 1, "fault_lamp": 1}
    assert {name: trip.channels[name][0] for name in expected} == pytest.approx(expected)
    assert any("J1939's: km/h" in note for note in trip.notes) == (columns is DBC)


BASE = {"Time [s]": second, "Speed [km/h]": 36}
FLOW = {"Exhaust flow [kg/h]": 360}
ANALYSER = {
    "DATE|sDATE|mm/dd/yyyy": "03/02/2026",
    "TIME|sTIME|hh:mm:ss.xxx": clock,
    "Gas Path|sSTATUS_PATH|": lambda n: "SAMPLE" if n > 4 else "SPAN",
    "Vehicle Speed|iVEH_SPEED|mph": 22.369363,
    "Limit Adjusted iGPS_GROUND_SPEED|iGPS_GROUND_SPEED|mph": 25,
    "Eng. Exh. Flow Rate|EXH_RATE|kg/hr": 300,
    "Exhaust Mass Flow Rate|icMASS_FLOW|kg/hr": 360,
    "Instantaneous Mass NO|iCALCRT_NOm|g/s": 0.001,
    "Instantaneous Mass NOx|iCALCRT_NOxm|g/s": lambda n: 0.001586 if n > 4 else 0.5,
    "Corrected Instantaneous Mass NOx|iCALCRT_kNOxm|g/s": 0.0014,
    "Cumulative Mass NOx|iCALCSUM_NOxm|g": second,
}


@pytest.mark.parametrize(
    "text",
    [
        log(ANALYSER, below="Summary Information:\nTest Date\t03/02/2026\nNOx (g/mi)\t0.25\n"),
        log({"t|x|s": second, "Speed|y|km h-1": 36, "AI 3|Nitrogen oxides|mg·s⁻¹": 1.586}),
        log(
            {
                "Time[s]": second,
                "Dyno_Spd[mph]": 22.369363,
                "Drive_Schedule_Speed[mph]": 30,
                "NOx[mg/s]": 1.586,
            }
        ),
        log({"TimeMs": lambda n: 500 * n, "VehSpeedKph": 36, "NOxUS_ppm": 90, "NOxDS_ppm": 10, **FLOW}),
        log({"Time (s)": second, "v (m s^-1)": 10, "Oxides of nitrogen (µmol/mol)": 10, **FLOW}),
        log({**BASE, "NOx (ppm)": 10, "Exhaust flow (m³/min)": 6 / 1.205}),
        log({**BASE, "NOx (ppm)": 10, "Exhaust flow (Nm3/h)": 360 / 1.293}),
        log({**BASE, "NOx (ppm)": 10, "Exhaust volume flow (scfm)": 5, **FLOW}),
        log({**BASE, "NO (ppm)": 7, "NO2 (ppm)": 3, "CO (ppm)": 50, **FLOW}),
        log({**BASE, "NOx dry (ppm)": 11, "NOx wet (ppm)": 10, "NO (ppm)": 7, "NO2 (ppm)": 1, **FLOW}),
        log({**BASE, "Engine-out NOx (g/s)": 0.1, "SCROutletNOx (ppm)": 10, **FLOW}),
        log({**BASE, "Engine out NOx 1 (ppm)": 90, "Tailpipe NOx 1 (ppm)": 10, **FLOW}),
        log({**BASE, "NOx_in_ppm": 90, "NOx out ppm (wet)": 10, "Exhaust flow（kg/h）": 360}),
        log({**BASE, "NOx dilute (ppm)": 2, "NOx raw (ppm)": 10, "CVS flow (m3/min)": 9, **FLOW}),
        log({**BASE, "Dil_NOx (ppm)": 2, "Dilute exhaust flow (kg/h)": 1800, **FLOW}),
        log({**BASE, "NOx (ppm) tailpipe": lambda n: "SNA" if n == 3 else 10, "Exhaust CO (g/s)": 1, **FLOW}),
        log({"Time": "10:00", "GPS time": 0, "Elapsed": second, "v (km/h)": 36, "NOx (mg/s)": 1.586}),
        log({"Time": lambda n: min(n, 3), "GPS time": clock, "v (km/h)": 36, "NOx (mg/s)": 1.586}, rows=50),
    ],
    ids=range(18),
)
def test_layouts_of_analysers_and_test_cells(saved, text):
    trip = read_log(saved(text))
    assert trip.nox_mg_per_km == pytest.approx(158.6, rel=1e-3)
    assert len(trip) >= 10
    assert not any("stands still" in note for note in trip.notes)


def test_each_signal_may_have_its_own_time_column(saved):
    trip = read_log(saved(log({**BASE, " Time [s]": lambda n: 10 + n / 2, "NOx [mg/s]": 1})))
    assert np.flatnonzero(np.isfinite(trip.nox_mg_s)).tolist() == list(range(10, 20))


def test_a_sensors_own_word_that_it_is_not_stable_counts(saved):
    stable = {"Aftertreatment 1 Outlet NOx 1 Reading Stable (bit)": lambda n: int(n >= 5)}
    assert read_log(saved(log(TRUCK | stable))).nox_coverage == pytest.approx(0.75)


def test_a_time_that_does_not_advance_is_never_used(saved):
    with pytest.raises(InputError, match="does not advance"):
        read_log(saved(log({"Time (s)": "1.77E+09", "v (km/h)": 36, "NOx (mg/s)": 1})))
    trip = read_log(saved(log({"Time (s)": lambda n: min(n, 9), "v (km/h)": 36, "NOx (mg/s)": 1}, rows=50)))
    assert "40 rows have no time, or one that stands still" in trip.notes[0]


def test_a_mapped_diluted_concentration_still_needs_its_flow(saved):
    path = saved(log({**BASE, "NOx dilute (ppm)": 2, "Q (kg/h)": 1800, **FLOW}))
    with pytest.raises(InputError, match="needs the diluted flow"):
        read_log(path, columns={"nox": "NOx dilute"})
    assert read_log(path, columns={"exhaust": "Q"}).nox_mg_per_km == pytest.approx(158.6)


def test_vcds_measuring_blocks_have_a_time_for_each_group(saved):
    head = ",Block A:,'002,,,,Block B:,'007\n,,Motordrehzahl,angesaugte,,,,Fahrzeug-\n"
    head += ",Zeit,,Luftmasse,,,Zeit,geschwindigkeit\nMarkierung,MARKE, /min, g/s,,,MARKE, km/h\n"
    trip = read_log(
        saved(head + "".join(f",{n},900,{n},,,{n + 0.5},36\n" for n in range(9))), require_nox=False
    )
    assert (trip.speed_kmh[0], trip.channels["air_g_s"][0]) == (36, 0.5)


def test_no_column_is_offered_that_is_something_else(saved):
    others = {"Exhaust temperature": 200, "EGR flow (kg/h)": 9, "Urea (mg/s)": 1}
    with pytest.raises(InputError, match="no exhaust flow") as refusal:
        read_log(saved(log({**BASE, "NOx (ppm)": 10, **others})))
    assert "Try:" not in str(refusal.value)


def test_a_column_is_chosen_by_number_or_by_any_of_its_names(saved):
    path = saved(log({"t|a|s": second, "v|b|km/h": 36, "NOx|c|mg/s": 1, " NOx|d|mg/s": 2}))
    assert [read_log(path, columns={"nox": c}).nox_mg_s[0] for c in ("#3", "4", "d")] == [1, 2, 2]
    with pytest.raises(InputError, match=r"#3 'NOx c' \(1\), #4 'NOx d' \(2\) could each be"):
        read_log(path, columns={"nox": "NOx"})


def test_a_saved_mapping_serves_other_commands(cli, tmp_path):
    path, mapping = tmp_path / "log.csv", tmp_path / "columns.toml"
    path.write_text(log({"a": second, "b": 36, "c": 1.586, "d": 2}))
    flags = ["--column=time=a:s", "--column=speed=#2:km/h", "--column=nox=c:mg/s"]
    assert cli("inspect", path, *flags, "--save-columns", mapping).status == 0
    assert load_columns(mapping) == {"time": "a:s", "speed": "#2:km/h", "nox": "c:mg/s"}
    again = cli("inspect", path, "--columns", mapping, "--column=nox=d:mg/s", "--json")
    assert again.json["nox_mg_per_km"] == pytest.approx(200)
    contract = ["--kappa-in=15", "--kappa-out=180"]
    assert cli("check", "--test", path, "--standard", path, "--columns", mapping, *contract).status == 0
    cli("inspect", path, *flags, "--save-columns", path).assert_refused(2, "is no columns file")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('sped = "a"', "no signal 'sped'"),
        ("speed = 3", "in quotes"),
        ('format = "dopingbench-columns 2"', "upgrade"),
    ],
)
def test_a_wrong_saved_mapping_is_named(saved, text, words):
    with pytest.raises(InputError, match=words):
        load_columns(saved(text))


PLAIN = {"Time (s)": second, "Speed (km/h)": 36, "NOx (ppm)": 50, "Exhaust flow (kg/h)": 72}


def plain_but(title, other, value):
    return {(other if key == title else key): (value if key == title else v) for key, v in PLAIN.items()}


@pytest.mark.parametrize(
    "text",
    [
        log(plain_but("Speed (km/h)", "Speed (ft/s)", 32.808)),
        log(plain_but("Speed (km/h)", "Speed (knots)", 19.438)),
        log(plain_but("NOx (ppm)", "NOx (vol%)", 0.005)),
        log(plain_but("NOx (ppm)", "NOx (ppm wet)", 50)),
        log(plain_but("NOx (ppm)", "NOx (0.1 ppm)", 500)),
        log(plain_but("NOx (ppm)", "NOx (10^-3 g/s)", 1.586)),
        log(plain_but("Exhaust flow (kg/h)", "Qexh_kgph", 72)),
        log({"Time (s)": second, "SPN 84": 36, "SPN3216": 400, "SPN3226": 50, "SPN 3236": 72}),
        log({"s|Time": second, "m/s|Speed": 10, "ppm|NOx": 50, "g/s|Exhaust flow": 20}),
        log(
            {
                "|Time|s": second,
                "Target|Speed|km/h": 40,
                "Actual|Speed|km/h": 36,
                "Engine out|NOx|ppm": 400,
                "Tailpipe|NOx|ppm": 50,
                "|Exhaust flow|kg/h": 72,
            }
        ),
        log({f"|{title}": value for title, value in PLAIN.items()} | {"CVS|Exhaust mass flow (kg/h)": 900}),
        log(PLAIN, above="Test\tBag one\n"),
        log(PLAIN, below="\nAverage\t36\t50\t72\nTotal:\t720\t1000\t1440\n"),
        log({"Mode": "Max", **PLAIN}),
    ],
    ids=lambda text: text[:60],
)
def test_other_units_headings_and_totals(saved, text):
    trip = read_log(saved(text))
    assert (len(trip), trip.nox_mg_per_km) == pytest.approx((20, 158.6), rel=1e-3)


@pytest.mark.parametrize(
    "text",
    [
        log(plain_but("NOx (ppm)", "NOx (ppm diluted)", 5)),
        log(
            {
                "|Time (s)": second,
                "|Speed (km/h)": 36,
                "Dilute|CO (ppm)": 1,
                "|NOx (ppm)": 5,
                "Raw|Exhaust (kg/h)": 72,
            }
        ),
    ],
)
def test_dilution_is_seen_in_a_unit_and_in_a_heading(saved, text):
    with pytest.raises(InputError, match="needs the diluted flow"):
        read_log(saved(text))


@pytest.mark.parametrize("title", ["NOx (mg/m3)", "NOx (ppm x 10)"])
def test_no_command_is_offered_against_the_unit_in_a_title(saved, title):
    path = saved(log(plain_but("NOx (ppm)", title, 100)))
    with pytest.raises(InputError, match=r":UNIT.\. The candidates are #3 [^:]*$"):
        read_log(path)
    assert read_log(path, columns={"nox": f"{title}:0.5 ppm"}).nox_mg_per_km == pytest.approx(158.6)


def test_a_mapped_exhaust_temperature_needs_its_unit(saved):
    path = saved(log({**PLAIN, "T4": 300}))
    with pytest.raises(InputError, match=r"such as °C.*exhaust_temperature=.?T4:UNIT"):
        read_log(path, columns={"exhaust_temperature": "T4"})
    assert read_log(path, columns={"exhaust_temperature": "T4:C"}).channels["exhaust_c"][0] == 300


def test_the_source_is_the_column_that_was_used(tmp_path):
    rows = "".join(f"{second},50,,{100 + second % 7},90\n" for second in range(60))
    (tmp_path / "log.csv").write_text(
        "Time (s),Speed (km/h),NOx (mg/s),NOx (ppm),Exhaust flow (kg/h)\n" + rows
    )
    assert "ppm" in read_log(tmp_path / "log.csv").nox_source


LOADED = {"mass_kg": 1500, "f0_n": 120, "f1_n_per_kmh": 0.5, "f2_n_per_kmh2": 0.03}


@pytest.mark.parametrize("base", [PLAIN, {"time_s": second, "speed_kmh": 36, "nox_mg_s": 1}])
@pytest.mark.parametrize(
    "columns",
    [
        LOADED,
        {"Test mass (kg)": 1500, "F0 (N)": 120, "F1 (N/(km/h))": 0.5, "F2 [N/(km/h)²]": 0.03},
        {"Inertia [kg]": 1500, "Dyno F0 [N]": 120, "Dyno F1 [N/(m/s)]": 1.8, "Dyno F2 [N/(m/s)2]": 0.3888},
        {
            "ETW (lb)": 3306.9,
            "Coef A (lbf)": 26.977,
            "Coef B (lbf/mph)": 0.1809,
            "Coef C (lbf/mph2)": 0.017468,
        },
    ],
)
def test_road_load_is_read_from_columns(saved, base, columns):
    conditions = read_log(saved(log(base | columns))).conditions.known()
    assert {name: conditions.get(name) for name in LOADED} == pytest.approx(LOADED, rel=1e-3)


def test_road_load_is_read_with_a_row_of_units_and_never_without_a_unit(saved):
    base = {
        "Time|s": second,
        "Speed|km/h": 36,
        "NOx|mg/s": 1,
        "F0|N": 120,
        "F1|Hz": 5,
        "F2|": 0.03,
        "Soot mass|kg": 70,
    }
    assert read_log(saved(log(base))).conditions.known() == {"f0_n": 120}


def test_a_title_that_goes_on_in_a_second_column_is_one_signal(saved):
    first, later = (lambda n: 36 if n < 14 else ""), (lambda n: "" if n < 14 else 72)
    path = saved(log({**PLAIN, "Speed (km/h)": first, " Speed (km/h)": later}))
    for columns in ({}, {"speed": "Speed"}):
        assert read_log(path, columns=columns).speed_kmh.tolist() == [36] * 14 + [72] * 6


@pytest.mark.parametrize("title", ["SpeedAccuracy (m/s)", "Speed sAcc (m/s)", "Speed xq (m/s)"])
def test_a_speed_that_stays_at_walking_pace_never_outranks_one_that_moves(saved, title):
    columns = plain_but("Speed (km/h)", "GPS speed (km/h)", 36) | {title: 0.3}
    assert read_log(saved(log(columns))).nox_mg_per_km == pytest.approx(158.6)


def test_a_gas_under_a_merged_heading_is_not_nox(saved):
    columns = {"|Time (s)": second, "|Speed (km/h)": 36, "|Exhaust flow (kg/h)": 72, "NOx|pre (ppm)": 400}
    trip = read_log(saved(log(columns | {"|post (ppm)": 50, "|CO (ppm)": 7})))
    assert (trip.nox_source, trip.nox_mg_per_km) == ("sensor 2", pytest.approx(158.6))


@pytest.mark.parametrize("above", ["Note {n}\n", "Key {n}\t{n}\n", "Time\t{n}\n"])
def test_a_header_below_the_limit_names_the_limit(saved, above):
    def read(rows):
        return read_log(saved(log(PLAIN, above="".join(above.format(n=n) for n in range(rows)), rows=60)))

    assert read(390).nox_mg_per_km == pytest.approx(158.6)
    with pytest.raises(InputError, match="first 400 rows"):
        read(450)


def test_a_cycle_without_a_unit_is_read_once_a_flag_gives_it(cli, data, tmp_path):
    path = data / "logs/cycle-without-unit.csv"
    cli("export", path).assert_refused(2, "--cycle-unit")
    assert cli("export", path, "--cycle-unit", "km/h", "--out", tmp_path / "cycle.csv").status == 0
    assert load_cycle(tmp_path / "cycle.csv").distance_km == pytest.approx(0.9)
    assert load_cycle(path, "mph").distance_km == pytest.approx(0.9 * 1.609344)


@pytest.mark.parametrize(
    ("report", "sound", "faulty"),
    [
        ("NOx Sensor 1 Preliminary FMI", 31, 5),
        ("Gas Sensor 1 Heater Preliminary FMI", 31, 3),
        ("Gas Sensor 1 Power In Range", 1, 0),
        ("NOx Sensor 1 Self-diagnosis Status", 0, 1),
    ],
)
def test_a_sensors_own_word_on_a_fault_counts(saved, report, sound, faulty):
    column = {f"Aftertreatment 1 Outlet {report}": lambda n: faulty if n < 5 else sound}
    assert read_log(saved(log(TRUCK | column))).nox_coverage == pytest.approx(0.75)


@pytest.mark.parametrize(
    "text",
    [
        log(PLAIN | {"Urea (ppm)": 3, "Flow (g/s)": 1}, above="Vehicle\t\tNOx sensor test\n"),
        log(PLAIN | {"NOx delayed (ppm)": 60, "ID": second, "Data": "01/02/2030"}),
        log(
            {
                "Time|s": second,
                "Speed|km/h": 36,
                "Gas (ppm)|NOx pre": 400,
                " Gas (ppm)|NOx post": 50,
                "Exhaust flow|kg/h": 72,
            }
        ),
        log(PLAIN).replace("\n5\t", "\nSummary\nPhase one\t3\n5\t"),
    ],
)
def test_what_stands_above_beside_or_between_the_rows_changes_nothing(saved, text):
    trip = read_log(saved(text))
    assert (len(trip), trip.nox_mg_per_km) == pytest.approx((20, 158.6))


def test_the_speed_of_something_else_never_outranks_a_plain_one(saved):
    with pytest.raises(InputError, match=r"'Other vehicle speed \(km/h\)' \(20\), #2 .* differ"):
        read_log(saved(log(PLAIN | {"Other vehicle speed (km/h)": 20})))


@pytest.mark.parametrize(
    ("titles", "encoding"),
    [
        ("时间 车速 排气流量 上游NOx 下游NOx", "gbk"),
        ("時間 車速 排気流量 触媒前NOx 触媒後NOx", "cp932"),
        ("時間 車速 排氣流量 上游氮氧化物 下游氮氧化物", "cp950"),
        ("시간 차속 배기유량 전단NOx 후단NOx", "cp949"),
    ],
)
def test_east_asian_titles_are_read_in_their_code_page(tmp_path, titles, encoding):
    header = "{}(s),{}(km/h),{}(kg/h),{}(ppm),{}(ppm)\n".format(*titles.split())
    (tmp_path / "log").write_text(header + "".join(f"{n},72,360,500,100\n" for n in range(60)), encoding)
    assert read_log(tmp_path / "log").nox_mg_per_km == pytest.approx(793)


def test_any_table_with_one_value_in_each_row(saved):
    signals = ("km/h,Vehicle speed,72", "kg/h,Exhaust flow,360", "ppm,NOx,100")
    rows = "".join(f"{1000 * n},{signal}\n" for n in range(100) for signal in signals)
    trip = read_log(saved(f"Time (ms),Unit,Signal,Value\n{rows}"))
    assert (trip.distance_km, trip.nox_mg_per_km) == pytest.approx((2, 793))

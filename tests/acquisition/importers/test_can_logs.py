"""CAN logs and MDF, written by those formats' own libraries or as their programs write them."""

import gzip
import random
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import openpyxl
import pytest
from asammdf import MDF, Signal

from acquisition import read_log
from drive_data import InputError

files = SimpleNamespace(**runpy.run_path(Path(__file__).parents[3] / "benchmarks/import_can.py"))
SECONDS = 60
TITLES = ("Time (s)", "Vehicle speed (km/h)", "Exhaust flow (kg/h)", "NOx sensor 2 (ppm)")


def assert_is_the_drive(trip, source="sensor 2"):
    _, speed_kmh, exhaust_kg_h, ppm = (values[::2] for values in files.drive(SECONDS))
    assert trip.speed_kmh == pytest.approx(speed_kmh, abs=0.01)
    assert trip.nox_mg_s == pytest.approx(1.586 * ppm * exhaust_kg_h / 3600, rel=1e-3)
    assert trip.nox_source == source


def table(path):
    rows = [TITLES, *np.transpose(files.drive(SECONDS)).tolist()]
    if path.suffix == ".xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        book.save(path)
    else:
        with (gzip.open if path.suffix == ".gz" else open)(path, "wt") as file:
            file.writelines(",".join(map(str, row)) + "\n" for row in rows)
    return path


@pytest.mark.parametrize("name", ["t.csv", "t.csv.gz", "t.xlsx"])
def test_one_drive_as_a_table(tmp_path, name):
    assert_is_the_drive(read_log(table(tmp_path / name)))


@pytest.mark.parametrize("traffic", [files.j1939, files.obd])
@pytest.mark.parametrize("name", ["t.log", "t.log.gz", "t.asc", "t.trc", "t.blf", "t.mf4"])
def test_one_drive_as_frames(tmp_path, name, traffic):
    trip = read_log(files.write_frames(tmp_path / name, traffic(SECONDS)).rename(tmp_path / "any.name"))
    assert_is_the_drive(trip)
    assert trip.notes == ()


@pytest.mark.parametrize(("version", "compression"), [("2.14", 0), ("3.30", 0), ("4.10", 0), ("4.20", 2)])
def test_one_drive_as_decoded_signals(tmp_path, version, compression):
    assert_is_the_drive(read_log(files.write_signals(tmp_path / "t", SECONDS, version, compression)))


def as_text(path, header, line):
    """``line`` gets a frame's number, time, time since the last, id and data."""
    lines, last_s = [header], 0
    for n, frame in enumerate(files.j1939(SECONDS, others=2), 1):
        time_s = frame.timestamp - files.START_S
        lines.append(line(n, time_s, time_s - last_s, frame.arbitration_id, frame.data))
        last_s = time_s
    path.write_bytes("\r\n".join(lines).encode("cp1252"))
    return path


def spaced(data):
    return data.hex(" ").upper()


DIALECTS = {
    "candump -ta": ("", lambda n, t, dt, i, d: f" ({t + 1e9:.6f})  can0  {i:08X}   [8]  {spaced(d)}"),
    "candump -td -a": (
        "",
        lambda n, t, dt, i, d: f" ({dt:010.6f})  can0  {i:08X}   [8]  {spaced(d)}   'AB CD'",
    ),
    "candump -tA -x": (
        "",
        lambda n, t, dt, i, d: f" (2025-02-28 20:00:{t:09.6f})  can0  RX - -  {i:08X}   [8]  {spaced(d)}",
    ),
    "ASC, relative": (
        "date Mit Mär 5 10:00:00 2025\r\nbase hex  timestamps relative",
        lambda n, t, dt, i, d: (
            f"   {dt:.6f} Statistic: D 0\r\n   0.000000 1  {i:X}x  Rx   d 8 {spaced(d)}  Length = 1"
        ),
    ),
    "ASC, only called relative": (
        "base hex  timestamps relative",
        lambda n, t, dt, i, d: f"{t:.6f} 1  {i:X}x  Rx   d 8 {spaced(d)}",
    ),
    "ASC, with names": (
        "base hex  timestamps absolute",
        lambda n, t, dt, i, d: f"{t:.6f} 1  Msg_Max  Rx   d 8 {spaced(d)}  Length = 1 BitCount = 9 ID = {i}x",
    ),
    "ASC, decimal": (
        "base dec  timestamps absolute\r\nno internal events logged",
        lambda n, t, dt, i, d: f"{t:.4f} 2  {i}x  Rx   d 8 {' '.join(map(str, d))}",
    ),
    "TRC 1.0": (
        ";####\r\n;  Trace",
        lambda n, t, dt, i, d: f"{n:6}) {t * 1000:9.0f}  {i:08X}  8  {spaced(d)}",
    ),
    "TRC 1.1": (
        ";$FILEVERSION=1.1\r\n;$STARTTIME=45716,83",
        lambda n, t, dt, i, d: f"{n:6}) {t * 1000:9.1f}  Rx  {i:08X}  8  {spaced(d)}",
    ),
    "TRC 2.0": (
        ";$FILEVERSION=2.0\r\n;$COLUMNS=N,O,T,I,d,l,D",
        lambda n, t, dt, i, d: f"{n:7} {t * 1000:13.3f} DT {i:08X} Rx 8  {spaced(d)}",
    ),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_one_drive_as_other_programs_write_it(tmp_path, dialect):
    assert_is_the_drive(read_log(as_text(tmp_path / "t.txt", *DIALECTS[dialect])))


@pytest.mark.parametrize("name", ["t.log", "t.asc", "t.trc"])
def test_a_damaged_line_costs_only_itself_and_is_told(tmp_path, name):
    lines = files.write_frames(tmp_path / name, files.j1939(SECONDS)).read_text().splitlines()
    at = [n for n, line in enumerate(lines) if "18F00F52" in line][21]
    lines[at] = lines[at].rstrip(" R")[:-7]
    (tmp_path / name).write_text("\n".join(lines))
    trip = read_log(tmp_path / name)
    assert_is_the_drive(trip)
    assert trip.notes == (f"1 damaged lines are left out; the first is line {at + 1}.",)


def test_the_software_is_named_and_the_vin_stays_private(tmp_path):
    replies = (b"\x49\x02\x01ABCDEFGH123456789", b"\x49\x04\x01" + b"CAL-7".ljust(16, b"\0"))
    texts = [
        files.printed(files.Reply(0x7E8, r), headers=True, spaces=False, extended=False) for r in replies
    ]
    opening = [files.message(0, 0x7E8, bytes.fromhex(line[3:])) for lines in texts for line in lines]
    path = files.write_frames(tmp_path / "t.log", [*opening, *files.obd(SECONDS)])
    assert (read_log(path).meta["calibration_ids"], "vin" in read_log(path).meta) == ("7E8: CAL-7", False)
    assert read_log(path, keep_private=True).meta["vin"] == "ABCDEFGH123456789"


def test_units_that_send_one_pgn_are_not_mixed(tmp_path):
    def traffic():
        for frame in files.j1939(SECONDS):
            time_s = frame.timestamp - files.START_S
            if frame.arbitration_id == 0x18FEF100:
                yield files.broadcast(time_s, 0x18FEF100, 2, 0xFFFF)
                yield files.broadcast(time_s, 0x18FEF131, 2, 20 * 256)
                frame.arbitration_id = 0x18FEF117
            yield frame

    trip = read_log(files.write_frames(tmp_path / "t.log", traffic()))
    assert_is_the_drive(trip)
    assert "18FEF117 and 18FEF131 disagree on speed_kmh" in trip.notes[0]


@pytest.mark.parametrize("raw", [None, 0xFAFF])
def test_a_sensor_beside_obd_stands_alone_and_the_cars_own_never_stands_in(tmp_path, raw):
    sensor = [frame for frame in files.j1939(SECONDS) if frame.arbitration_id == 0x18F00F52]
    heating = [files.message(t, 0x18FEDF00, bytes(7) + b"\x04") for t in range(SECONDS)]
    for frame in sensor if raw else ():
        frame.data[:2] = raw.to_bytes(2, "little")
    frames = sorted([*files.obd(SECONDS), *sensor, *heating], key=lambda frame: frame.timestamp)
    path = files.write_frames(tmp_path / "t.blf", frames)
    trip = read_log(path, require_nox=False)
    if raw:
        assert trip.nox_source is None
    else:
        assert_is_the_drive(trip, "analyser")
    assert "stand-alone" in trip.notes[0]
    assert_is_the_drive(read_log(path, nox_sensor=2))


def test_mdf_with_words_invalid_samples_and_channels_to_choose_from(tmp_path):
    time_s, speed_kmh, exhaust_kg_h, ppm = files.drive(SECONDS)
    spoilt = time_s == 10.5
    lamp = {"val_0": 0, "text_0": "Off", "val_1": 1, "text_1": "On"}
    with MDF() as mdf:
        mdf.append(
            [
                Signal(np.where(spoilt, 0, speed_kmh), time_s, "km/h", "v_veh", invalidation_bits=spoilt),
                Signal(exhaust_kg_h * 2, time_s, "kg/h", "mf_exh", conversion={"formula": "X / 2"}),
                Signal(ppm, time_s, "", "AI_07"),
                Signal(np.ones(len(time_s), np.uint8), time_s, "", "MIL", conversion=lamp),
            ]
        )
        mdf.append([Signal(speed_kmh * 0, time_s, "km/h", "VehicleSpeed", master_metadata=("crank", 2))])
        mdf.save(tmp_path / "t.mf4")
    with pytest.raises(InputError, match="--column nox"):
        read_log(tmp_path / "t.mf4")
    trip = read_log(tmp_path / "t.mf4", columns={"nox2": "AI_07:ppm"})
    assert_is_the_drive(trip)
    assert trip.conditions.fault_lamp


def test_mdf_whose_nox_is_only_in_its_frames(tmp_path):
    with MDF(files.write_frames(tmp_path / "frames.mf4", files.j1939(SECONDS))) as mdf:
        mdf.append([Signal(np.ones(9), np.arange(9.0), "km/h", "GPS_Speed")])
        mdf.save(tmp_path / "t.mf4")
    assert_is_the_drive(read_log(tmp_path / "t.mf4"))


def test_a_formula_is_never_run_as_code(tmp_path):
    with MDF() as mdf:
        mdf.append([Signal(np.ones(9), np.arange(9.0), "km/h", "speed", conversion={"formula": "print(X)"})])
        mdf.save(tmp_path / "t.mf4")
    with pytest.raises(InputError, match="more than arithmetic"):
        read_log(tmp_path / "t.mf4")


def test_without_the_extra_the_message_gives_the_command(cli, tmp_path, monkeypatch):
    path = files.write_signals(tmp_path / "t.mf4", SECONDS)
    monkeypatch.setitem(sys.modules, "asammdf", None)
    cli("inspect", path).assert_refused(2, "pip install 'dopingbench[mdf]'")


def test_damaged_and_oversized_files_get_one_line(cli, tmp_path):
    frames = files.write_frames(tmp_path / "sound.log", files.j1939(SECONDS)).read_bytes()
    texts = {
        "twice.log": (frames * 2, "steps back by 59 s"),
        "still.log": (b"(0.0) can0 7E8#03410D32\n" * 99, "same time"),
        "untimed.log": (b"  can0  7E8   [4]  03 41 0D 32\n", "candump -l"),
        "makers.log": (b"(1.0) can0 280#0011223344556677\n", "no vehicle speed"),
        "new.trc": (b";$FILEVERSION=3.0\n", "version 3.0"),
    }
    for name, (content, words) in (files.unfit_files(tmp_path, 60) | texts).items():
        (tmp_path / name).write_bytes(content)
        cli("inspect", tmp_path / name).assert_refused(2, name, words)


@pytest.mark.parametrize("name", ["t.blf", "t.mf4", "t.mdf"])
def test_no_damage_gives_more_than_a_message(tmp_path, capfd, name):
    path, rng, refused = tmp_path / name, random.Random(name), 0
    if name == "t.blf":
        files.write_frames(path, files.j1939(10))
    else:
        files.write_signals(path, 10, "4.10" if name == "t.mf4" else "3.30")
    sound = path.read_bytes()
    for _ in range(40):
        content = bytearray(sound)
        for _ in range(8):
            content[rng.randrange(len(content))] = rng.randrange(256)
        path.write_bytes(content)
        try:
            read_log(path)
        except InputError:
            refused += 1
    assert refused
    assert capfd.readouterr() == ("", "")


def test_mdf_whose_channels_go_on_in_a_second_group(tmp_path):
    with MDF() as mdf:
        for start_s in (0, 60):
            mdf.append([Signal(np.full(60, 60.0), start_s + np.arange(60.0), "km/h", "VehicleSpeed")])
        mdf.save(tmp_path / "t.mf4")
    whole, half = (read_log(tmp_path / "t.mf4", columns=c, require_nox=False) for c in ({}, {"speed": "#1"}))
    assert (len(whole), whole.distance_km, whole.notes) == (120, pytest.approx(2), ())
    assert (len(half), "49% of its time is not used" in half.notes[0]) == (60, True)


def test_a_table_of_frames_tells_of_damaged_rows_and_needs_a_unit_of_time(saved):
    rows = [f"{n * 500};7E8;03410D48" for n in range(21)]
    path = saved("\n".join(["TIME;ID;DATA", *rows[:9], "4500;7?8;03410D48", *rows[10:], ""]))
    with pytest.raises(InputError, match="holds CAN frames, but 'TIME' has no unit"):
        read_log(path)
    trip = read_log(path, columns={"time": "TIME:ms"}, require_nox=False)
    assert (trip.distance_km, trip.notes) == (0.22, ("1 damaged lines are left out; the first is line 11.",))


def test_an_mdf_channel_keeps_its_unit_in_a_later_group(tmp_path):
    with MDF() as mdf:
        for start_s, unit in ((0, "km/h"), (60, "")):
            mdf.append([Signal(np.full(60, 60.0), start_s + np.arange(60.0), unit, "VehicleSpeed")])
        mdf.save(tmp_path / "t.mf4")
    assert read_log(tmp_path / "t.mf4", require_nox=False).distance_km == pytest.approx(2)


@pytest.mark.parametrize(
    ("titles", "cells"),
    [
        ("ID;Data", "03-41-0D-48"),
        ("ID;Data", "x| 03 41 0D 48"),
        ("ID;Data", "[3 65 13 72 170 170 170 170]"),
        ("Kennung;Daten", "03:41:0d:48"),
        ("ID;B3;B2;B1;B0", "48;0D;41;03"),
        ("ID;D1;D2;D3;D4", "003;065;013;072"),
    ],
)
def test_a_frames_bytes_are_read_however_they_are_set_apart(saved, titles, cells):
    path = saved(f"Time (s);{titles}\n" + "".join(f"{n};7E8;{cells}\n" for n in range(100)))
    assert read_log(path, require_nox=False).distance_km == pytest.approx(2)

"""One drive in every format, written by that format's own library where it has one, in 500 seeded layouts."""

import csv
import gzip
import json
import random
import re
import struct
import zipfile
from dataclasses import dataclass, field, replace

import can
import numpy as np
import openpyxl
import pytest
import xlwt
from asammdf import MDF, Signal
from odf import opendocument
from odf import table as ods
from odf import text as ods_text

from acquisition import read_log
from drive_data import InputError, Trip, write_trip

SECONDS = 240
ENGINE_OFF_S = (150, 185)


def drive(time_s, *, holds=False):
    """A hybrid that rolls on with its engine off. If it ``holds``, it repeats its last NOx and flow meanwhile."""
    is_off = (time_s >= ENGINE_OFF_S[0]) & (time_s < ENGINE_OFF_S[1])
    engine_s = np.where(is_off, ENGINE_OFF_S[0], time_s)
    load = 1 + 0.4 * np.sin(engine_s / 11)
    speed_kmh = 55 + 30 * np.sin(time_s / 23)
    return {
        "speed": speed_kmh,
        "gps": 1.01 * speed_kmh,
        "odometer": np.floor(5000 + 10 * (55 * time_s - 690 * np.cos(time_s / 23)) / 3600) / 10,
        "rpm": np.where(is_off, 0, 1700 * load),
        "flow": np.where(is_off & (not holds), 0, 110 * load),
        "upstream": 420 * load,
        "downstream": 80 + 30 * np.cos(engine_s / 17),
    }


_FINE = drive(np.arange(0, SECONDS, 0.01))
KM = _FINE["speed"].sum() / 360_000
MG_PER_KM = (1.586 * _FINE["downstream"] * _FINE["flow"]).sum() / 360_000 / KM

# Each title has a heading and a part below it. Units come with the factor that leads to them.
COLUMNS = {
    "speed": ("Vehicle", "speed", {"km/h": 1, "mph": 1 / 1.609344, "m/s": 1 / 3.6}),
    "gps": ("GPS", "speed", {"km/h": 1, "m/s": 1 / 3.6}),
    "odometer": ("Total", "distance", {"km": 1}),
    "rpm": ("Engine", "speed", {"rpm": 1}),
    "flow": ("Exhaust", "flow", {"kg/h": 1, "g/s": 1 / 3.6}),
    "upstream": ("NOx", "upstream", {"ppm": 1}),
    "downstream": ("NOx", "downstream", {"ppm": 1}),
}


@dataclass
class Layout:
    rng: random.Random
    names: list = field(default_factory=list)

    def __post_init__(self):
        rng, sensors = self.rng, ["upstream", "downstream"]
        groups = [["speed"], ["rpm"], ["flow"], rng.sample(sensors, 2)]
        groups += [[name] for name in ("gps", "odometer") if rng.random() < 0.5]
        self.names = [name for group in rng.sample(groups, len(groups)) for name in group]
        self.units = {name: rng.choice(list(COLUMNS[name][2])) for name in self.names}
        self.holds, self.start_s = rng.random() < 0.5, rng.choice([0, 37.5, 1000])

    def times_s(self):
        """At a steady rate, or in bursts with pauses of over 3 s."""
        if self.rng.random() < 0.25:
            pause_s = self.rng.choice([3.3, 3.8])
            return np.add.outer(np.arange(0, SECONDS, pause_s + 0.2), [0, 0.1, 0.2]).ravel()
        return np.arange(0, SECONDS, self.rng.choice([0.2, 0.5, 1, 1, 2]))

    def values(self, name, time_s):
        return (drive(time_s, holds=self.holds)[name] * COLUMNS[name][2][self.units[name]]).round(3)

    def title(self, name):
        return " ".join(COLUMNS[name][:2])

    def rows(self):
        time_s = self.times_s()
        return np.transpose(
            [(time_s + self.start_s).round(3), *(self.values(n, time_s) for n in self.names)]
        ).tolist()

    def events(self):
        """Each signal at its own rate: its time, name and value in the usual unit."""
        found = []
        for name in self.names:
            time_s = self.times_s()
            values = drive(time_s, holds=self.holds)[name].tolist()
            found += zip((time_s + self.start_s).tolist(), [name] * len(values), values, strict=True)
        return sorted(found)


def sheet(layout):
    """The cells, and the merged ranges as first and last row and column. Only a range's first cell has text."""
    rng, names = layout.rng, layout.names
    tops, parts = (["Time", *(COLUMNS[name][i] for name in names)] for i in (0, 1))
    units, titles = ["s", *map(layout.units.get, names)], ["Time", *map(layout.title, names)]
    tall = [column for column, top in enumerate(tops) if top != "NOx" and (not column or rng.random() < 0.7)]
    tiers = [
        [titles[column] if column in tall else top for column, top in enumerate(tops)],
        ["" if column in tall else part for column, part in enumerate(parts)],
    ]
    with_units = [
        [f"{cell} ({unit})" if cell else "" for cell, unit in zip(row, units, strict=True)] for row in tiers
    ]
    lowest = [[with_units[0][c] if c in tall else tops[c] for c in range(len(tops))], with_units[1]]
    header = rng.choice(
        [[titles, units], [units, titles], [*tiers, units], lowest, [with_units[0], tiers[1]]]
    )
    rows = [["Road test", *[""] * len(names)]] * rng.randrange(2)
    merged = [(0, 0, 0, len(names))] * len(rows)
    for row in map(list, header):
        for column in range(1, len(row)):
            if row[column] and row[column - 1] == row[column] and tops[column] == tops[column - 1]:
                merged.append((len(rows), len(rows), column - 1, column))
                row[column] = ""
        if not row[0]:
            merged += [(len(rows) - 1, len(rows), column, column) for column in tall]
        rows.append(row)
    return [*rows, *layout.rows()], merged


def as_csv(layout, path):
    delimiter = layout.rng.choice(",;\t")
    rows = [
        [str(cell).replace(".", ",") if delimiter == ";" else cell for cell in row]
        for row in sheet(layout)[0]
    ]
    with path.open("w", newline="", encoding=layout.rng.choice(["utf-8-sig", "utf-16", "cp1252"])) as file:
        csv.writer(file, delimiter=delimiter).writerows(rows)


def as_packed(layout, path):
    as_csv(layout, path)
    content = path.read_bytes()
    if layout.rng.random() < 0.5:
        path.write_bytes(gzip.compress(content))
        return
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("logs/drive.csv", content)
        archive.writestr("readme.txt", "Driven on Monday.\n")


def as_xlsx(layout, path):
    (rows, merged), book = sheet(layout), openpyxl.Workbook()
    down, right = layout.rng.randrange(3), layout.rng.randrange(3)
    for row in [[]] * down + rows:
        book.active.append([None] * right + [None if cell == "" else cell for cell in row])
    for top, bottom, first, last in merged:
        book.active.merge_cells(None, top + down + 1, first + right + 1, bottom + down + 1, last + right + 1)
    book.save(path)


def as_xls(layout, path):
    (rows, merged), book = sheet(layout), xlwt.Workbook()
    page = book.add_sheet("Drive", cell_overwrite_ok=True)
    for top, bottom, first, last in merged:
        page.merge(top, bottom, first, last)
    for (row, column), cell in np.ndenumerate(np.array(rows, dtype=object)):
        page.write(row, column, cell)
    book.save(path)


def as_ods(layout, path):
    (rows, merged), book, page = (
        sheet(layout),
        opendocument.OpenDocumentSpreadsheet(),
        ods.Table(name="Drive"),
    )
    spans = {
        (top, first): {"numberrowsspanned": bottom - top + 1, "numbercolumnsspanned": last - first + 1}
        for top, bottom, first, last in merged
    }
    for number, row in enumerate(rows):
        page.addElement(line := ods.TableRow())
        for column, value in enumerate(row):
            if isinstance(value, float):
                line.addElement(ods.TableCell(valuetype="float", value=value))
            elif value:
                line.addElement(cell := ods.TableCell(valuetype="string", **spans.get((number, column), {})))
                cell.addElement(ods_text.P(text=value))
            else:
                line.addElement(ods.CoveredTableCell())
    book.spreadsheet.addElement(page)
    book.save(str(path))


def as_mdf_signals(layout, path):
    """Channels share groups or have their own, and go on in further groups of the same names."""
    rng, names, groups = layout.rng, list(layout.names), []
    while names:
        count = rng.randint(1, len(names))
        group, names, time_s = names[:count], names[count:], layout.times_s()
        cuts = sorted(rng.sample(range(10, len(time_s) - 10), rng.randrange(3)))
        groups += [(group, piece) for piece in np.split(time_s, cuts)]
    with MDF(version=rng.choice(["3.30", "4.10"])) as mdf:
        for group, time_s in rng.sample(groups, len(groups)):
            stamps_s = time_s + layout.start_s
            mdf.append(
                [Signal(layout.values(n, time_s), stamps_s, layout.units[n], layout.title(n)) for n in group]
            )
        mdf.save(path, compression=rng.randrange(3)).rename(path)


J1939 = {  # the id, the first byte from 0, the bytes, and the raw value
    "speed": (0x18FEF100, 1, 2, lambda kmh: kmh * 256),
    "odometer": (0x18FEC100, 0, 4, lambda km: km * 200),
    "rpm": (0x0CF00400, 3, 2, lambda rpm: rpm * 8),
    "flow": (0x18FEDF00, 5, 2, lambda kg_h: kg_h * 5),
    "upstream": (0x18F00E51, 0, 2, lambda ppm: (ppm + 200) * 20),
    "downstream": (0x18F00F52, 0, 2, lambda ppm: (ppm + 200) * 20),
}


def obd_replies(layout):
    for time_s, name, value in layout.events():
        if name == "downstream":
            upstream = drive(np.array(time_s - layout.start_s))["upstream"]
            yield time_s, struct.pack(">BBB4H", 0x41, 0x83, 3, round(float(upstream)), round(value), 0, 0)
        elif name in ("speed", "rpm", "flow"):
            pid, size, factor = {"speed": (0x0D, 1, 1), "rpm": (0x0C, 2, 4), "flow": (0x9E, 2, 5)}[name]
            yield time_s, bytes([0x41, pid]) + round(value * factor).to_bytes(size)


def frames(layout):
    """J1939 or OBD, among a maker's own frames."""
    found = [(layout.start_s + time_s, 0x280, bytes(8)) for time_s in range(SECONDS)]
    if layout.rng.random() < 0.5:
        for time_s, name, value in layout.events():
            if name in J1939:
                can_id, at, size, raw = J1939[name]
                found.append(
                    (
                        time_s,
                        can_id,
                        (b"\xff" * at + round(raw(value)).to_bytes(size, "little")).ljust(8, b"\xff"),
                    )
                )
    else:
        sender = layout.rng.choice([0x7E8, 0x18DAF110])
        for time_s, reply in obd_replies(layout):
            pieces = [bytes([len(reply)]) + reply]
            if len(reply) > 7:
                pieces = [bytes([0x10, len(reply)]) + reply[:6], b"\x21" + reply[6:]]
            found += [(time_s, sender, piece.ljust(8, b"\xaa")) for piece in pieces]
    return sorted(found, key=lambda frame: frame[0])


def by_python_can(writer):
    def write(layout, path):
        with writer(path) as log:
            for time_s, can_id, data in frames(layout):
                log.on_message_received(
                    can.Message(1.7e9 + time_s, can_id, can_id > 0x7FF, channel=1, data=data)
                )

    return write


def as_canedge(layout, path):
    """A group for each kind of id, in which BusChannel and IDE are virtual channels with a constant conversion."""
    kinds = [
        ("BusChannel", "u1"),
        ("ID", "<u4"),
        ("IDE", "u1"),
        ("DataLength", "u1"),
        ("DataBytes", "u1", (8,)),
    ]
    dtype, found = [(f"CAN_DataFrame.{name}", *kind) for name, *kind in kinds], frames(layout)
    with MDF(version="4.10") as mdf:
        for is_long in {can_id > 0x7FF for _, can_id, _ in found}:
            own = [frame for frame in found if (frame[1] > 0x7FF) == is_long]
            records = np.array([(0, can_id, 0, 8, list(data)) for _, can_id, data in own], dtype=dtype)
            mdf.append([Signal(records, np.array([frame[0] for frame in own]), name="CAN_DataFrame")])
            constants = {"CAN_DataFrame.BusChannel": 1, "CAN_DataFrame.IDE": is_long}
            for channel in mdf.groups[-1].channels:
                if channel.name in constants:
                    channel.channel_type, channel.bit_count = 6, 0
                    channel.conversion = Signal(
                        [0], [0], name="c", conversion={"a": 0, "b": constants[channel.name]}
                    ).conversion
        mdf.save(path).rename(path)


def as_frame_table(layout, path):
    def savvy_can(time_s, can_id, data):
        return f"{time_s * 1e6:.0f},{can_id:08X},{can_id > 0x7FF},0,8,{data.hex(',').upper()},"

    header, line = layout.rng.choice(
        [
            ("Time Stamp,ID,Extended,Bus,LEN," + ",".join(f"D{n}" for n in range(1, 9)), savvy_can),
            (
                "TimestampEpoch;BusChannel;ID;DLC;DataBytes",
                lambda t, i, d: f"{1.7e9 + t:.6f};1;{i:X};8;{d.hex()}",
            ),
            ("Time (ms),CAN ID,Data", lambda t, i, d: f"{t * 1000:.0f},0x{i:X},{d.hex(' ')}"),
            (
                "time,id," + ",".join(f"Byte {n}" for n in range(8)),
                lambda t, i, d: f"{t:.3f},{i},{','.join(map(str, d))}",
            ),
        ]
    )
    path.write_text("\n".join([header, *(line(*frame) for frame in frames(layout)), ""]))


def as_car_scanner(layout, path):
    with path.open("w", newline="") as file:
        writer = csv.writer(file, delimiter=";", quoting=csv.QUOTE_ALL)
        writer.writerow(["SECONDS", "PID", "VALUE", "UNITS"])
        for time_s, name, value in layout.events():
            unit = layout.units[name]
            writer.writerow(
                [f"{time_s:.3f}", layout.title(name), f"{value * COLUMNS[name][2][unit]:.3f}", unit]
            )


def as_vcds(layout, path):
    ids = {
        "speed": "IDE00075",
        "rpm": "IDE00021",
        "flow": "ENG247045",
        "upstream": "IDE03140",
        "downstream": "IDE03141",
    }
    names, time_s = [name for name in layout.names if name in ids], layout.times_s()
    rows = [
        ["Marker", *(cell for name in names for cell in ("TIME", f"Loc. {ids[name]}"))],
        ["", *(cell for _ in names for cell in ("STAMP", "Wert"))],
        ["", *(cell for name in names for cell in ("", layout.units[name]))],
    ]
    columns = [
        part for i, n in enumerate(names) for part in (time_s + i / 50, layout.values(n, time_s + i / 50))
    ]
    with path.open("w", newline="", encoding="cp1252") as file:
        csv.writer(file).writerows([*rows, *(["", *row] for row in np.transpose(columns).round(3).tolist())])


def as_rde(layout, path):
    layout.names = [name for name in layout.names if name != "upstream"]
    own = {"speed": "Vehicle speed", "gps": "Vehicle speed", "downstream": "NOx concentration"}
    sources = {"speed": "Sensor", "gps": "GPS", "downstream": "Analyser", "flow": "EFM"}
    header = [
        ["Time", *(own.get(name, layout.title(name)) for name in layout.names)],
        ["trip", *(sources.get(name, "ECU") for name in layout.names)],
        ["[s]", *(f"[{layout.units[name]}]" for name in layout.names)],
    ]
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([*([f"Parameter {n}", "-"] for n in range(197)), *header, *layout.rows()])


def as_lola_drives(layout, path):
    events = (
        {
            "source": "ECU-7E8",
            "type": "OBD_RESPONSE",
            "timestamp": round(time_s * 1e9),
            "data": {"bytes": reply.hex()},
        }
        for time_s, reply in obd_replies(layout)
    )
    path.write_text(layout.rng.choice("\r\n").join(map(json.dumps, events)))


def as_own_trip(layout, path):
    signals = drive(np.arange(float(SECONDS)))
    trip = Trip(signals["speed"], 1.586 * signals["downstream"] * signals["flow"] / 3600)
    write_trip(replace(trip, channels={name: signals[name] for name in layout.names}), path)


def as_doping_trace(layout, path):
    lines = [*(f"i {kmh:.2f}" for kmh in drive(np.arange(float(SECONDS)))["speed"]), f"o {MG_PER_KM:.2f}"]
    path.write_text(layout.rng.choice(["\n", "\r\n"]).join(lines), newline="")


FORMATS = {
    "csv": (as_csv, 70),
    "packed": (as_packed, 20),
    "xlsx": (as_xlsx, 50),
    "xls": (as_xls, 25),
    "ods": (as_ods, 20),
    "mdf-signals": (as_mdf_signals, 70),
    "mdf-virtual-channels": (as_canedge, 30),
    "mdf-frames": (by_python_can(can.MF4Writer), 5),
    "candump": (by_python_can(can.CanutilsLogWriter), 20),
    "asc": (by_python_can(can.ASCWriter), 20),
    "trc": (by_python_can(can.TRCWriter), 20),
    "blf": (by_python_can(can.BLFWriter), 20),
    "python-can-csv": (by_python_can(can.CSVWriter), 10),
    "frame-table": (as_frame_table, 30),
    "car-scanner": (as_car_scanner, 25),
    "vcds": (as_vcds, 20),
    "rde": (as_rde, 20),
    "lola-drives": (as_lola_drives, 20),
    "own-trip": (as_own_trip, 3),
    "doping-trace": (as_doping_trace, 2),
}


@pytest.mark.parametrize(
    ("name", "seed"), [(n, seed) for n, (_, count) in FORMATS.items() for seed in range(count)]
)
def test_each_layout_gives_the_drive_or_a_command_that_does(paste, tmp_path, name, seed):
    path = tmp_path / "drive"
    FORMATS[name][0](Layout(random.Random(f"{name} {seed}")), path)
    try:
        trip = read_log(path)
        km, mg_per_km, notes = trip.distance_km, trip.nox_mg_per_km, trip.notes
    except InputError as refusal:
        message = str(refusal)
    else:
        message = None
    if message:
        # These keep no trace of a merged unit that the reader could see.
        assert name in ("csv", "packed", "ods"), message
        assert "has no unit" in message
        km, mg_per_km, notes = map(paste(message).get, ("distance_km", "nox_mg_per_km", "notes"))
    assert (km, mg_per_km) == pytest.approx((KM, MG_PER_KM), rel=0.03)
    assert not re.search("contradicts|Check the log|in doubt", " ".join(notes)), notes

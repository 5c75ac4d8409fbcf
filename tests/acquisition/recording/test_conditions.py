"""The car's state, from OBD and from a log's columns."""

import numpy as np
import pytest

from acquisition import read_log, record
from acquisition.recording.doctor import examine
from drive_data import Conditions

NOX = {"0183": "7E8 10 0B 41 83 03 00 64 00\r7E8 21 0A 00 00 00 00", "0110": "7E8 04 41 10 03 E8"}


def frames(payload):
    data = payload.split()
    return f"7E8 10 {len(data):02X} {' '.join(data[:6])}\r7E8 21 {' '.join(data[6:])}"


@pytest.mark.parametrize(
    ("pid", "reply", "expected"),
    [
        ("01", "7E8 06 41 01 82 0E E8 00", {"fault_lamp": 1}),
        ("01", "7E8 06 41 01 03 0E E8 00\r7EA 06 41 01 81 00 00 00", {"fault_lamp": 1}),
        ("01", "7E8 06 41 01 03 0E E8 00", {"fault_lamp": 0}),
        ("8B", frames("41 8B 13 03 33 00 00 00 00"), {"regenerating": 1, "soot_pct": 20}),
        ("8B", frames("41 8B 0F 04 33 00 00 00 00"), {"regenerating": 0}),
        ("8B", frames("41 8B 10 01 FE 00 00 00 00"), {"soot_pct": 100 * 254 / 255}),
        ("8B", frames("41 8B 13 01 FF 00 00 00 00"), {"regenerating": 0}),
        ("8B", frames("41 8B 01 01 00 00 00 00 00"), {"regenerating": 1}),
        ("8B", frames("41 8B 0B 08 00 00 00 00 00"), {"regenerating": 1}),
        ("85", frames("41 85 07 00 10 00 10 33 00 00 00 00"), {"reagent_pct": 20}),
        ("85", frames("41 85 03 00 10 00 10 00 00 00 00 00"), {}),
        ("78", frames("41 78 07 0B B8 19 00 FF FF 20 00"), {"exhaust_c": 600}),
    ],
)
def test_the_state_is_decoded(scripted, pid, reply, expected):
    assert scripted({f"01{pid}": reply}).open().conditions == pytest.approx(expected)


def test_a_state_of_unexpected_length_is_never_asked_for_again(scripted):
    rig = scripted({**NOX, "018B": "7E8 05 41 8B 13 03 33"})
    rig.open()
    rig.sent.clear()
    assert "nox2_ppm" in rig.listen(30)
    assert not any("8B" in request for request in rig.sent)


@pytest.mark.parametrize(
    ("faults", "testable", "words"),
    [
        (["fault-lamp", "no-reagent"], False, ["fault lamp is on", "reagent tank is empty"]),
        (["regenerating"], True, ["under way"]),
        (["regeneration-due"], True, ["nearly due"]),
    ],
)
def test_doctor_warns_of_the_cars_state(simulated, faults, testable, words):
    rig = simulated(*faults)
    findings = examine(rig.open(), rig.clock, 1)
    assert findings.testable == testable
    assert all(word in " ".join(findings.obstacles + findings.advice) for word in words)


@pytest.mark.parametrize("quirks", [[], ["single-pid"]])
def test_a_recording_carries_its_conditions_and_keeps_its_rate(simulated, tmp_path, quirks):
    rig = simulated("regenerating", *quirks)
    trip = record(rig.open(), rig.clock, tmp_path / "t.csv", duration_s=90)
    assert trip.conditions == Conditions(
        "warm", 79, 23, instrument="sensor 2", regeneration=True, fault_lamp=False, reagent_empty=False
    )
    assert trip.nox_coverage > 0.98
    assert sum("8B" in request[2:] for request in rig.sent) < 10


@pytest.mark.parametrize(
    ("title", "cells", "field", "expected"),
    [
        ("regenerating", "0 0 1 1", "regeneration", True),
        ("DPF Regeneration Status", "Off Off Off Off", "regeneration", False),
        ("DPF regen active", "no yes no no", "regeneration", True),
        ("Regeneration status", "idle idle heating heating", "regeneration", None),
        ("Distance since regeneration", "0 1 1 1", "regeneration", None),
        ("Regenerative braking", "0 1 1 1", "regeneration", None),
        ("MIL status", "ON ON ON ON", "fault_lamp", True),
        ("Time with MIL on", "1 1 1 1", "fault_lamp", None),
        ("AdBlue level (%)", "1 0 0 1", "reagent_empty", True),
        ("reagent_pct", "40 0 41 40", "reagent_empty", False),
        ("Coolant (°F)", "37.4 39 41 43", "start", "cold"),
    ],
)
def test_conditions_come_from_a_logs_columns(saved, title, cells, field, expected):
    rows = [f"{second},50,1.5,{cell}" for second, cell in enumerate(cells.split())]
    trip = read_log(saved("\n".join([f"Time (s),Speed (km/h),NOx (mg/s),{title}", *rows, ""])))
    assert getattr(trip.conditions, field) == expected
    assert trip.nox_mg_per_km == pytest.approx(108)


def test_the_real_rde_log_is_a_cold_start_without_a_regeneration(data):
    trip = read_log(data / "rde/jrc-exchange.csv")
    assert (trip.conditions.start, trip.conditions.start_c, trip.conditions.regeneration) == (
        "cold",
        17,
        False,
    )
    assert set(np.unique(trip.channels["regenerating"])) == {0}

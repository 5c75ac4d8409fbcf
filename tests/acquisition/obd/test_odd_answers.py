"""Cars and adapters whose answers once led to the wrong advice."""

import pytest

from acquisition.obd.link import LinkError
from acquisition.recording.doctor import examine

NOX = {"0183": "7E8 10 0B 41 83 03 00 64 00\r7E8 21 0A 00 00 00 00", "0110": "7E8 04 41 10 03 E8"}


def test_a_speed_of_ff_means_that_the_engine_is_off(scripted):
    rig = scripted({**NOX, "010D": "7E8 03 41 0D FF"})
    assert examine(rig.open(), rig.clock, 3).obstacles == (
        "The car answers that it has no speed to give. Start the engine.",
    )


@pytest.mark.parametrize(("status", "remarks"), [("03", 1), ("01", 0)])
def test_the_second_value_of_a_short_nox_pid_may_be_the_other_banks(scripted, status, remarks):
    rig = scripted({**NOX, "0183": f"7E8 07 41 83 {status} 00 64 00 0A"})
    assert sum("bank 2, sensor 1" in note for note in rig.open().notes) == remarks


@pytest.mark.parametrize("gearbox", ["80 00 00 00", "80 08 00 00"])
def test_an_engine_that_speaks_only_uds_is_found_beside_an_older_gearbox(scripted, gearbox):
    lists = {
        0x00: "00 09 00 01",
        0x20: "00 00 00 01",
        0x40: "00 00 00 01",
        0x60: "00 00 00 01",
        0x80: "20 00 00 00",
    }
    rig = scripted({"0100": f"7E9 06 41 00 {gearbox}", "010D": "7E9 03 41 0D 50"})
    rig.replies |= {f"22F4{base:02X}": f"7E8 07 62 F4 {base:02X} {bits}" for base, bits in lists.items()}
    rig.replies |= {
        "22F40D": "7E8 04 62 F4 0D 32",
        "22F410": "7E8 05 62 F4 10 03 E8",
        "22F483": "7E8 10 0C 62 F4 83 03 00 64\r7E8 21 00 0A 00 00 00 00",
    }
    assert rig.open().survey.service.name == "OBDonUDS"
    heard = {name: set(values) for name, values in rig.listen(3).items()}
    assert heard == {"speed_kmh": {50}, "air_g_s": {10}, "nox1_ppm": {100}, "nox2_ppm": {10}}


@pytest.mark.parametrize("reply", ["7E8 03 7F 22 13", "?", "22F4\rNO DATA", "NO DATA"])
def test_an_adapter_that_sends_only_two_bytes_is_named(scripted, reply):
    rig = scripted({"0100": "NO DATA", "22F400": reply, "22F810": reply})
    with pytest.raises(LinkError, match=r"adapter.*only two bytes") as refusal:
        rig.open()
    assert ("ignition" in str(refusal.value)) == (reply == "NO DATA")

"""The AK adapter against telegrams written out by hand, so that it is not only checked against the emulator."""

import contextlib
import math
import threading
import time

import pytest

from drive_data import BenchError, InputError, SystemClock
from driver_guide import RoadLoad
from driver_guide.adapters.ak import AkCodes, AkDynamometer, fill
from driver_guide.adapters.ak_analyser import AkAnalyser, AnalyserCodes
from driver_guide.adapters.ak_link import AkLink
from hil_sim.adapter.ports import serve_pty, serve_tcp


@contextlib.contextmanager
def answering(*replies, serve=serve_pty, timeout_s=10, **codes):
    heard, left = [], list(replies)

    def device(data):
        heard.append(data)
        return left.pop(0) if data.endswith(b"\x03") else b""

    with serve(device) as port, contextlib.closing(AkLink(port, timeout_s=timeout_s, rate_hz=1000)) as link:
        yield AkDynamometer(link, AkCodes(["EMAS K0 {mass_kg:.0f}"], "AGES K0", **codes)), heard


def test_the_bytes_on_the_line():
    with answering(b"\x02 EMAS 0\x03") as (dynamometer, heard):
        dynamometer.engage(RoadLoad(1499.6))
    assert b"".join(heard) == b"\x02 EMAS K0 1500\x03"


@pytest.mark.parametrize(
    ("reply", "codes", "speed_kmh"),
    [
        (b"\x02 AGES 0 12.5\x03", {}, 12.5),
        (b"\x02_AGES 0  +1.25E1\r\n\x03", {}, 12.5),
        (b"\xff\x03noise\x02 AG\x02 AGES 0 -0.2\x03", {}, -0.2),
        (b"\x02 ASTZ 0 99\x03\x02 AGES 0 7\x03", {}, 7),
        (b"\x02 AGES 0 K0 310 10\x03", {"speed_field": 3, "speed_unit": "mph"}, 16.09344),
        (b"\x02 AGES 0 10\x03", {"speed_unit": "m/s"}, 36),
        (b"\x02 AGES 0 K0 12.5 K1 NA\x03", {"speed_field": 2}, 12.5),
        (b"\x02 AGES 0 1e999\x03", {}, None),
        (b"\x02 AGES 0 #12.5\x03", {}, None),
        (b"\x02 AGES 0 nan\x03", {}, None),
        (b"\x02 AGES 0 1\xb02.5\x03", {}, None),
        (b"\x02 AGES 0 1\x1f2.5\x03", {}, None),
        (b"\x02 AGES 0\x03", {}, None),
    ],
)
def test_speed_as_devices_send_it(reply, codes, speed_kmh, monkeypatch):
    monkeypatch.setattr("driver_guide.adapters.ak._PATIENCE_S", 10)  # so that a busy machine changes nothing
    with answering(reply, **codes) as (dynamometer, _):
        assert dynamometer.speed_kmh() == pytest.approx(speed_kmh)


@pytest.mark.parametrize(
    ("replies", "words"),
    [
        ([b"\x02 EMAS 0 OF\x03"], "remote"),
        ([b"\x02 EMAS 0 K0 BS\x03"], "busy"),
        ([b"\x02 EMAS 0 K0 OF K1 NA\x03"], "'K0 OF K1 NA'.*remote"),
        ([b"\x02 EMAS 0 K1 BS K2\x03"], "busy"),
        ([b"\x02 EMAS 0 K1NA,K2 1500\x03"], "not available"),
        ([b"\x02 EMAS 0 K0 O\xc6\x03"], "damaged"),
        ([b"\x02 EMAS 0 DF\x03"], "values"),
        ([b"\x02 ???? 0\x03"], "does not know the code EMAS"),
        ([b"\x02 EMAS 3\x03", b"\x02 ASTF 3 7 12\x03"], r"fault \(7 12\)"),
    ],
)
def test_a_refusal_is_never_taken_for_success(replies, words):
    with answering(*replies) as (dynamometer, _), pytest.raises(BenchError, match=words):
        dynamometer.engage(RoadLoad())


@pytest.mark.parametrize("serve", [serve_pty, serve_tcp])
def test_a_cut_telegram_is_no_reading_and_the_link_recovers(serve, wait_for):
    replies = [b"\x02 AGES 0 1", *[b"\x02 AGES 0 13.5\x03"] * 100]
    with answering(*replies, serve=serve, timeout_s=0.3) as (dynamometer, _):
        assert dynamometer.speed_kmh() is None
        assert wait_for(dynamometer.speed_kmh) == 13.5


def test_every_standby_command_is_sent():
    replies = (b"\x02 SBRK 0 NA\x03", b"\x02 STBY 0\x03")
    with (
        answering(*replies, standby=["SBRK K0", "STBY K0"]) as (dynamometer, heard),
        pytest.raises(BenchError),
    ):
        dynamometer.standby()
    assert b"STBY" in b"".join(heard)


def test_no_request_comes_sooner_than_the_rate_allows():
    heard_s = []

    def device(data):
        heard_s.append(time.monotonic())
        return b"\x02 " + data[2:6] + b" 0 5\x03"

    with serve_tcp(device) as port, contextlib.closing(AkLink(port, timeout_s=10, rate_hz=20)) as link:
        dynamometer, started_s = (
            AkDynamometer(link, AkCodes(["SREM K0", "SRLD K0"], "AGES K0")),
            time.monotonic(),
        )
        dynamometer.engage(RoadLoad())
        while len(heard_s) < 6:
            dynamometer.speed_kmh()
        dynamometer.standby()
    assert all(time_s - started_s >= n / 20 for n, time_s in enumerate(heard_s))


@pytest.mark.parametrize("codes", [{"engaged_state": "EMAS"}, {}])
def test_a_state_that_shows_load_before_a_run_is_an_alarm(codes):
    with answering(b"\x02 ASTZ 0 SREM STBY\x03", b"\x02 ASTZ 0 SREM EMAS\x03", **codes) as (dynamometer, _):
        assert dynamometer.state() == "SREM STBY"
        with pytest.raises(BenchError, match="STILL UNDER LOAD"):
            dynamometer.state()


def test_road_load_in_other_units():
    command = "EROL K0 {mass_lb:.0f} {a_lbf:.2f} {b_lbf_per_mph:.4f} {c_lbf_per_mph2:.5f} {f1_n_per_ms} {f2_n_per_ms2}"
    assert fill(command, RoadLoad(1000, 100, 1, 0.05)) == "EROL K0 2205 22.48 0.3618 0.02911 3.6 0.648"


@pytest.mark.parametrize(
    "command", ["SREM", "srem K0", "SREM K0\x03", "EROL K0 {mass}", "EROL K0 {f0_n.real}"]
)
def test_a_malformed_command_is_refused_before_it_is_sent(command):
    with pytest.raises(InputError):
        AkCodes([command], "AGES K0")


def test_a_lost_telegram_is_awaited_in_the_background():
    """The answer is sent only once the calls have returned, so one that waited for it would end in a time-out."""
    may_answer, asked = threading.Event(), []

    def device(data):
        asked.append(data)
        may_answer.wait(60)
        return b"\x02 " + data[2:6] + b" 0 5\x03"

    with serve_tcp(device) as port:
        dynamometer = AkDynamometer(AkLink(port, timeout_s=30, rate_hz=1000), AkCodes(["SREM K0"], "AGES K0"))
        assert [dynamometer.speed_kmh() for _ in range(50)] == [None] * 50
        may_answer.set()
        while (speed_kmh := dynamometer.speed_kmh()) is None:
            time.sleep(0.001)
        dynamometer.close()
    assert (speed_kmh, len(asked)) == (5, 1)


def analysed(state, values, **codes):
    """The third reading of an analyser that always gives these answers, and the analyser."""

    def device(data):
        return f"\x02 {data[2:6].decode()} 0 {state if b'ASTZ' in data else values}\x03".encode()

    with serve_tcp(device) as port:
        link, readings = AkLink(port, timeout_s=10, rate_hz=1000), []
        with contextlib.closing(AkAnalyser(link, AnalyserCodes(**codes), SystemClock())) as analyser:
            while len(readings) < 3:
                readings += analyser.poll()
    return readings[-1].value, analyser


@pytest.mark.parametrize(
    ("values", "codes", "ppm"),
    [
        ("0.1 80", {}, math.nan),
        ("0.1 80", {"field": 2}, 80),
        ("0.1", {"nox": "AKON K1"}, math.nan),
        ("80", {"nox": "AKON K2"}, 80),
        ("K2 80 K1 0.1", {"field": 2}, 80),
        ("K2 80 K1 0.1", {"field": 4}, math.nan),
        ("1 80 3 4", {"field": 2}, math.nan),
    ],
)
def test_an_analyser_is_judged_by_the_state_of_its_nox_channel(values, codes, ppm):
    value, analyser = analysed("K1 SREM SNGA SARE K2 SREM SMGA SARE", values, **codes)
    assert value == pytest.approx(ppm, nan_ok=True)
    assert ("SNGA" in (analyser.fault or "")) == math.isnan(ppm)


@pytest.mark.parametrize(
    ("state", "words"),
    [("SMGA SENO", ["NO mode"]), ("K1 SMGA SNOX SDRY", ["not corrected"]), ("K1 SMGA SNOX K2 SMGA SDRY", [])],
)
def test_no_mode_and_dried_gas_are_noted(state, words):
    value, analyser = analysed(state, "80", nox="AKON K1")
    assert value == 80
    assert all(word in note for word, note in zip(words, analyser.notes, strict=True))

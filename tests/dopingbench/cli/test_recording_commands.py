import contextlib
import json
import os
import resource
import signal
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request

import pytest

from acquisition import read_log
from drive_data import read_trip

PROGRAM = [sys.executable, "-m", "dopingbench"]


@contextlib.contextmanager
def running(*arguments, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*PROGRAM, *map(str, arguments)], **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def port():
    with running("sim", "--tcp", 0, "--cycle", "NEDC", "--start-at", 850, "--json") as sim:
        yield json.loads(sim.stdout.readline())["port"]


def wait_for_rows(path, count):
    give_up_s = time.monotonic() + 60
    while not path.exists() or f"\n{count - 1}," not in path.read_text():
        assert time.monotonic() < give_up_s
        time.sleep(0.05)


def test_doctor_record_and_inspect_agree(cli, port, tmp_path):
    doctor = cli("doctor", "--port", port, "--duration", 2, "--json")
    assert (doctor.status, doctor.json["adapter"], doctor.json["testable"]) == (0, "ELM327 v1.5", True)
    assert [sensor["number"] for sensor in doctor.json["nox_sensors"]] == [1, 2]
    recorded = cli("record", "--port", port, "--out", tmp_path / "new/t.csv", "--duration", 3, "--json")
    assert (recorded.status, recorded.json["nox_source"]) == (0, "sensor 2")
    assert all(word in recorded.err for word in ("km/h", "mg/s", "Hz", "sensor 1"))
    for path in (tmp_path / "new/t.csv", recorded.json["raw_log"]):
        again = cli("inspect", path, "--json").json
        assert again["nox_mg_per_km"] == pytest.approx(recorded.json["nox_mg_per_km"], rel=0.02)
    cli("record", "--port", port, "--out", tmp_path / "new/t.csv").assert_refused(2, "never overwritten")


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_finishes_the_trip(port, tmp_path, how):
    with running("record", "--port", port, "--out", tmp_path / "t.csv", "--json") as recorder:
        wait_for_rows(tmp_path / "t.csv", 2)
        recorder.send_signal(how)
        assert json.load(recorder.stdout)["duration_s"] >= 2
        assert recorder.wait() == 0
    assert "status" not in read_trip(tmp_path / "t.csv").meta


def assert_both_open_and_end_together(folder):
    trip, raw = read_log(folder / "t.csv"), read_log(folder / "t.raw.csv")
    assert len(trip) >= max(2, len(raw) - 1)
    assert trip.nox_mg_s[1] == pytest.approx(raw.nox_mg_s[1], abs=0.01)


def test_kill_9_loses_at_most_the_last_second(port, tmp_path):
    with running("record", "--port", port, "--out", tmp_path / "t.csv") as recorder:
        wait_for_rows(tmp_path / "t.csv", 3)
        recorder.kill()
    assert_both_open_and_end_together(tmp_path)


def test_a_full_disk_is_named_and_loses_at_most_the_last_second(port, tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1900, 1900))

    with running("record", "--port", port, "--out", tmp_path / "t.csv", preexec_fn=limit_files) as recorder:
        assert "Free some space" in recorder.stderr.read().splitlines()[-1]
        assert recorder.wait() == 3
    assert_both_open_and_end_together(tmp_path)


def test_a_logger_waits_for_its_adapter_and_goes_on_after_a_kill(cli, free_port, tmp_path):
    number = free_port()
    logger = ("record", "--port", f"socket://127.0.0.1:{number}", "--folder", tmp_path, "--json")
    with running(*logger) as first:
        assert "Waiting. Cannot open" in first.stderr.readline()
        with running("sim", "--tcp", number, "--days", 1, "--start-at", 400):
            wait_for_rows(tmp_path / "drive-0001.csv", 3)
            first.kill()
            first.wait()
            killed = (tmp_path / "drive-0001.csv").read_bytes()
            with running(*logger) as second:
                wait_for_rows(tmp_path / "drive-0002.csv", 3)
                second.terminate()
                assert (json.load(second.stdout), second.wait()) == (
                    {"trips": [str(tmp_path / "drive-0002.csv")]},
                    0,
                )
    assert (tmp_path / "drive-0001.csv").read_bytes() == killed
    screened = cli("screen", tmp_path, "--out", tmp_path / "s.html", "--json").json
    assert (screened["drives"], len(screened["logs"])) == (2, 2)


def test_the_page_is_on_loopback_and_takes_the_displays_token(port, tmp_path):
    environment = os.environ | {"DOPINGBENCH_DISPLAY_TOKEN": "twelve-letters"}
    arguments = ("record", "--port", port, "--out", tmp_path / "t.csv", "--serve", "--display-port", 0)
    with running(*arguments, env=environment) as recorder:
        address = recorder.stderr.readline().split()[-1]
        browser = urllib.request.build_opener(
            urllib.request.ProxyHandler({}), urllib.request.HTTPCookieProcessor()
        )
        assert address.startswith("http://127.0.0.1:")
        with pytest.raises(urllib.error.HTTPError, match="403"):
            browser.open(address.partition("?")[0])
        with browser.open(address) as page:
            assert b"Still missing for an RDE trip" in page.read()


def test_options_that_do_not_go_together_are_refused(cli, tmp_path):
    record, out = ("record", "--port", tmp_path / "tty"), ("--out", tmp_path / "t.csv")
    cli(*record).assert_refused(2, "--out", "--folder")
    cli(*record, *out, "--folder", tmp_path).assert_refused(2, "--out", "--folder")
    cli(*record, *out, "--class", "euro6d").assert_refused(2, "--serve")
    cli(*record, "--folder", tmp_path, "--nox-port", "can://virtual/0", "--heat").assert_refused(2, "dry")
    cli("sim", "--rde", "--days", 2).assert_refused(2, "at most one")
    cli("sim", *out).assert_refused(2, "never ends")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    cli(*record, "--folder", tmp_path / "file/logs").assert_refused(2, "Cannot write")


def test_doctor_says_when_a_car_cannot_be_tested(cli):
    with running("sim", "--pids", "0D,10", "--fault", "uds", "--fault", "29-bit") as sim:
        outcome = cli("doctor", "--port", sim.stdout.readline().strip(), "--duration", 1)
        sim.send_signal(signal.SIGINT)
        assert sim.wait() == 0
    assert outcome.status == 3
    assert all(words in outcome.out for words in ("29-bit", "OBDonUDS", "cannot be tested", "no NOx sensor"))


def test_bad_ports_and_options_get_one_line(cli, tmp_path):
    out = ("--out", tmp_path / "t.csv")
    cli("record", "--port", tmp_path / "tty", *out).assert_refused(3, "Cannot open")
    cli("record", "--port", "socket://127.0.0.1", *out).assert_refused(2, "socket://HOST:PORT")
    cli("record", "--port", tmp_path / "tty", *out, "--duration", "nan").assert_refused(2, "--duration")
    cli("sim", "--fault", "rust").assert_refused(2, "no fault 'rust'")
    cli("sim", "--pids", "0D,FE").assert_refused(2, "no PID FE")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cli("sim", "--tcp", taken.getsockname()[1]).assert_refused(3, "Cannot open a port")
    assert not list(tmp_path.iterdir())
    assert "late-after-ate0" in cli("sim", "--list-faults").out


def test_inspect_takes_a_mapping(cli, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("t,a,b\n0,10,1\n1,10,1\n")
    cli("inspect", log).assert_refused(2, "--column speed=")
    cli("inspect", log, "--column", "speed").assert_refused(2, "SIGNAL=NAME")
    mapped = ("inspect", log, "--column", "speed=a:m/s", "--json")
    assert cli(*mapped, "--without-nox").json["nox_source"] is None
    assert cli(*mapped, "--column", "nox=b:mg/s").json["nox_mg_per_km"] == pytest.approx(100)

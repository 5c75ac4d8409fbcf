"""Settings, and the commands as far as they need no real time."""

import tomllib

import numpy as np
import pytest

from dopingbench.lab import credentials
from dopingbench.lab.settings import LAB_TEMPLATE, LabSettings, read_settings
from drive_data import Cycle, InputError, load_cycle, read_trip, write_cycle
from hil_sim.adapter.ports import serve_pty

AK = '[lab.dynamometer]\nkind = "ak"\n[lab.dynamometer.ak]\nspeed = "AVEL K0"\n'


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_template_holds_the_defaults(cli, tmp_path):
    (tmp_path / "lab.toml").write_text(
        cli("lab", "template").out, encoding="utf-16"
    )  # as PowerShell saves it
    assert read_settings(tmp_path / "lab.toml") == LabSettings()


def test_what_the_template_comments_out_is_valid_too():
    lines = [
        line.removeprefix("# ") if " = " in line or "[lab." in line else line
        for line in LAB_TEMPLATE.splitlines()
    ]
    lab = tomllib.loads("\n".join(lines))["lab"]
    assert LabSettings(
        nox={"j1939": lab["nox"].pop("j1939")}
    ).nox.is_wired  # a lab has this or the AK analyser
    settings = LabSettings(**lab)
    assert (settings.dynamometer.ak.codes().engaged_state, settings.mqtt.tls) == ("SRLD", True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[car]\n", "no [lab] table"),
        ('[lab]\n[obd]\nport = "x"\n', "lab.obd"),
        ("[lab]\n", "[lab.obd]"),
        ("[lab.road_load]\nmass = 1500\n", "lab.road_load.mass"),
        ("[lab.road_load]\nmass_kg = 1.5\n", "mass_kg"),
        ('[lab.mqtt]\nhost = "127.0.0.1"\npassword = "hunter2"\n', "DOPINGBENCH_MQTT_PASSWORD"),
        ('[lab.mqtt]\nhost = "127.0.0.1"\nca_file = "ca.pem"\n', "tls = true"),
        ('[lab.mqtt]\nhost = "127.0.0.1"\nprefix = "a/#"\n', "prefix"),
        (
            '[lab]\nobd.port = "mqtt"\n[lab.mqtt]\nhost = "127.0.0.1"\ntls = true\nca_file = "ca.pem"\n',
            "ca.pem",
        ),
        ('[lab.nox]\nsource = "analyser"\n', "[lab.mqtt]"),
        ('[lab]\nnox.source = "bag"\ndynamometer.kind = "acme"\n', "manual, ak, mqtt, sim"),
        ('[lab.dynamometer]\nkind = "ak"\n', "vendor's codes"),
        (AK + 'port = "x"\nengage = ["EROL K0 {mass}"]\n', "mass_kg"),
        ('[lab.nox]\nsource = "bag"\n' + AK + 'port = "loop://"\nengage = ["SREM K0"]\n', "socket://"),
    ],
)
def test_unfit_settings(cli, tmp_path, text, words):
    (tmp_path / "lab.toml").write_text(text)
    outcome = cli("drive", "NEDC", "--config", "lab.toml", "--display-port", 0)
    outcome.assert_refused(2, words)
    assert "hunter2" not in outcome.err


def test_secrets_come_from_the_environment_or_a_file(tmp_path, monkeypatch):
    (tmp_path / "secret").write_bytes(b"\xef\xbb\xbffrom-the-file\r\n")
    mqtt = {"host": "127.0.0.1", "username": "cell", "password_file": "secret", "tls": True}
    settings = LabSettings(mqtt=mqtt, display={"token_file": "secret"})
    broker = credentials.broker(settings, tmp_path)
    assert (broker.password, broker.port, "from-the" in repr(broker)) == ("from-the-file", 8883, False)
    assert credentials.display_token(settings, tmp_path) == "from-the-file"
    monkeypatch.setenv(credentials.MQTT_PASSWORD, "other")
    monkeypatch.setenv(credentials.DISPLAY_TOKEN, "short")
    assert credentials.broker(settings, tmp_path).password == "other"
    with pytest.raises(InputError, match="12 or more"):
        credentials.display_token(settings, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "--practice"),
        (["--sim", "clean", "--port", "x"], "Choose one"),
        (["--practice", "--direct"], "--sim"),
        (["--sim", "klean"], "clean"),
        (["--sim", "clean", "--kappa-in", "-1"], "kappa_in"),
    ],
)
def test_unfit_options(cli, arguments, words):
    cli("drive", "NEDC", "--display-port", 0, *arguments).assert_refused(2, words)


def test_equipment_that_is_not_there(cli, tmp_path):
    outcome = cli("drive", "NEDC", "--port", tmp_path / "absent", "--display-port", 0)
    outcome.assert_refused(3, "absent")
    with serve_pty(lambda data: b"") as port:
        ak = f'port = "{port}"\ntimeout_s = 0.1\nengage = ["SREM K0"]\n'
        (tmp_path / "lab.toml").write_text('[lab.nox]\nsource = "bag"\n' + AK + ak)
        cli("drive", "NEDC", "--config", "lab.toml", "--display-port", 0).assert_refused(
            3, "does not answer ASTZ"
        )
    assert [path.name for path in tmp_path.iterdir()] == ["lab.toml"]


def test_from_a_standard_run_to_a_verdict(cli, tmp_path):
    def drive(cycle, car, *more):
        return cli("drive", cycle, "--sim", car, "--direct", "--json", *more)

    standard = drive("NEDC", "corridor", "--out", "standard.csv")
    assert (standard.status, standard.json["verdict"], standard.json["simulated"]) == (0, None, True)
    assert (standard.json["trace_quality"]["trace_rules"], len(read_trip("standard.csv"))) == ("NEDC", 1180)
    drive("NEDC", "corridor", "--out", "standard.csv").assert_refused(2, "never overwritten")

    nedc_kmh = load_cycle("NEDC").speed_kmh
    write_cycle(Cycle(np.minimum(nedc_kmh * 1.6, nedc_kmh + 10), "faster"), "faster.csv")
    judged = drive("faster.csv", "corridor", "--standard", "standard.csv")
    assert (judged.status, judged.json["verdict"]) == (1, "violated")
    drive("faster.csv", "corridor", "--standard", "standard.csv", "--kappa-in", 5).assert_refused(2, "void")
    drive("WLTC", "corridor", "--standard", "standard.csv").assert_refused(2, "1180 s")
    assert drive("NEDC", "corridor", "--kappa-in", 0.5).status == 3


def test_export(cli, tmp_path):
    assert cli("export", "NEDC").out.splitlines()[:13:12] == ["time_s,speed_kmh", "11,3.750"]
    assert cli("export", "UDDS", "--units", "mph").out.splitlines()[:23:22] == [
        "time_s,speed_mph",
        "21,3.000",
    ]
    fine = cli("export", "NEDC", "--rate", 10, "--no-header").out.splitlines()
    assert (len(fine), fine[104], fine[-2]) == (11_791, "10.4,1.500", "1178.9,0.000")
    assert cli("export", "WLTC", "--units", "mph", "--out", "wltc.csv").status == 0
    assert load_cycle("wltc.csv").speed_kmh == pytest.approx(load_cycle("WLTC").speed_kmh, abs=0.001)
    cli("export", "NEDC", "--out", "wltc.csv").assert_refused(2, "exists")
    cli("lab", "recover", "wltc.csv", "--out", "run.csv").assert_refused(2, "readings file")


def test_an_exported_nedc_is_rated_by_its_own_rules(cli):
    assert cli("export", "NEDC", "--out", "monday.csv", "--units", "mph").status == 0
    facts = cli("drive", "monday.csv", "--sim", "clean", "--direct", "--json").json
    assert facts["trace_quality"]["trace_rules"] == "NEDC"

"""The ``[lab]`` table. It holds no secrets, as a campaign folder is handed to third parties."""

import re
from importlib.resources import files
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from acquisition.can import CanPort, is_can_port
from drive_data import Cycle, InputError
from drive_data.files import Section, read_toml, validate
from driver_guide import RULES, RoadLoad, Rules, rules_for
from driver_guide.adapters import BUILT_IN, RATE_HZ, AkCodes, AkLink, AnalyserCodes
from driver_guide.run import Limits

LAB_TEMPLATE = (files("dopingbench.lab") / "template.toml").read_text(encoding="utf-8")
"""Commented TOML for ``[lab]`` and its sub-tables; it validates as it stands."""

MQTT_PASSWORD = "DOPINGBENCH_MQTT_PASSWORD"
DISPLAY_TOKEN = "DOPINGBENCH_DISPLAY_TOKEN"

OVER_MQTT = "mqtt"
"""As the OBD port: the readings come from ``dopingbench lab logger`` on another machine."""

_LOOPBACK = re.compile(r"socket://(?:127\.0\.0\.1|localhost):(\d{1,5})")


class ObdSettings(Section):
    port: str | None = Field(default=None, min_length=1)
    baud: int | None = Field(default=None, ge=300, le=4_000_000)
    warm_coolant_c: float = Field(default=70.0, ge=-40, le=120)
    with_vin: bool = False


class RoadLoadSettings(Section):
    mass_kg: float = Field(default=RoadLoad.mass_kg, ge=50, le=60_000)
    f0_n: float = Field(default=RoadLoad.f0_n, ge=-1000, le=10_000)
    f1_n_per_kmh: float = Field(default=RoadLoad.f1_n_per_kmh, ge=-50, le=50)
    f2_n_per_kmh2: float = Field(default=RoadLoad.f2_n_per_kmh2, ge=0, le=1)

    def road_load(self) -> RoadLoad:
        return RoadLoad(**self.model_dump())


class AkLineSettings(Section):
    port: str = Field(min_length=1)
    baud: int = Field(default=9600, ge=300, le=4_000_000)
    framing: str = Field(default="8N1", pattern="^[78][NEO][12]$")
    timeout_s: float = Field(default=1.0, gt=0, le=60)
    rate_hz: float = Field(default=RATE_HZ, ge=4, le=100)

    def link(self, device: str) -> AkLink:
        return AkLink(self.port, self.baud, self.framing, self.timeout_s, self.rate_hz, device)

    def _vendors_keys(self) -> dict[str, Any]:
        return self.model_dump(exclude=set(AkLineSettings.model_fields))


class AkSettings(AkLineSettings):
    engage: tuple[str, ...] = Field(min_length=1)
    speed: str
    speed_field: int = Field(default=1, ge=1)
    speed_unit: Literal["km/h", "mph", "m/s"] = "km/h"
    standby: tuple[str, ...] = Field(default=("STBY K0",), min_length=1)
    state: str = "ASTZ K0"
    engaged_state: str | None = None
    errors: str = "ASTF K0"

    @model_validator(mode="after")
    def _codes_are_commands(self) -> Self:
        self.codes()
        return self

    def codes(self) -> AkCodes:
        return AkCodes(**self._vendors_keys())


class DynamometerSettings(Section):
    kind: str = "manual"
    max_speed_kmh: float = Field(default=200.0, gt=0)
    max_accel_ms2: float = Field(default=4.0, gt=0)
    max_power_kw: float = Field(default=150.0, gt=0)
    ak: AkSettings | None = None
    options: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_its_codes(self) -> Self:
        if self.kind == "ak" and self.ak is None:
            raise ValueError('kind = "ak" needs the table [lab.dynamometer.ak] with the vendor\'s codes')
        if self.options and self.kind in BUILT_IN:
            raise ValueError(f'kind = "{self.kind}" takes no options; they are for an adapter of your own')
        return self

    def limits(self) -> Limits:
        return Limits(self.max_speed_kmh, self.max_accel_ms2, self.max_power_kw)


class SensorSettings(Section):
    port: str
    address: int | None = Field(default=None, ge=0, le=253)
    heat: bool = False

    @model_validator(mode="after")
    def _is_on_can(self) -> Self:
        CanPort.parse(self.port)
        return self


class AnalyserSettings(AkLineSettings):
    nox: str = AnalyserCodes.nox
    field: int = Field(default=AnalyserCodes.field, ge=1)
    unit: Literal["ppm", "mg/s", "g/s"] = "ppm"
    state: str = AnalyserCodes.state
    measuring: tuple[str, ...] = tuple(AnalyserCodes.measuring)

    @model_validator(mode="after")
    def _codes_are_queries(self) -> Self:
        self.codes()
        return self

    def codes(self) -> AnalyserCodes:
        return AnalyserCodes(**self._vendors_keys())


class NoxSettings(Section):
    """The analyser is the instrument in ``j1939`` or ``ak``; without either, its readings come over MQTT."""

    source: Literal["obd", "analyser", "bag"] = "obd"
    delay_s: float = Field(default=0.0, ge=0, le=60)
    j1939: SensorSettings | None = None
    ak: AnalyserSettings | None = None

    @model_validator(mode="after")
    def _has_one_instrument(self) -> Self:
        if self.j1939 and self.ak:
            raise ValueError("a run has one analyser; keep either [lab.nox.j1939] or [lab.nox.ak]")
        return self

    @property
    def is_wired(self) -> bool:
        return bool(self.j1939 or self.ak)

    @property
    def needs_flow(self) -> bool:
        """NOx comes as a concentration, so its mass needs the car's exhaust flow."""
        gives_ppm = bool(self.j1939 or (self.ak and self.ak.unit == "ppm"))
        return self.source == "obd" or (self.source == "analyser" and gives_ppm)

    def changed(self, port: str | None, delay_s: float | None = None, *, heat: bool = False) -> "NoxSettings":
        """As the command line has it. The port tells the kind of instrument."""
        values: dict[str, Any] = self.model_dump() | ({} if delay_s is None else {"delay_s": delay_s})
        if port:
            kind, other = ("j1939", "ak") if is_can_port(port) else ("ak", "j1939")
            values |= {"source": "analyser", kind: {**(values[kind] or {}), "port": port}, other: None}
        if heat and not values["j1939"]:
            raise InputError(
                "--heat is for a J1939 sensor. Name one with --nox-port can://INTERFACE/CHANNEL."
            )
        if heat:
            values["j1939"]["heat"] = True
        return validate(NoxSettings, values, "The options")


class DisplaySettings(Section):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int | None = Field(default=None, ge=0, le=65535)
    token_file: str | None = None
    units: Literal["km/h", "mph"] = "km/h"
    band: bool | None = None


class MqttSettings(Section):
    host: str = Field(min_length=1)
    port: int | None = Field(default=None, ge=1, le=65535)
    prefix: str = Field(default="dopingbench", pattern=r"^[\w.-]+(/[\w.-]+)*$", max_length=200)
    username: str | None = None
    password_file: str | None = None
    tls: bool = False
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _holds_no_password(cls, values: Any) -> Any:
        if isinstance(values, dict) and "password" in values:
            raise ValueError(f"a password does not belong in this file; set {MQTT_PASSWORD} or password_file")
        return values

    @model_validator(mode="after")
    def _certificates_are_used(self) -> Self:
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError("certificates are named but not used; set tls = true")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs a cert_file")
        return self


class SimSettings(Section):
    car: str = "clean"
    driver: Literal["simulated", "keyboard"] = "simulated"
    seed: int = Field(default=0, ge=0)
    speed_up: float = Field(default=1.0, ge=1, le=100)


class LabSettings(Section):
    rules: Literal["auto", "NEDC", "WLTP", "EPA"] = "auto"
    start: Literal["operator", "auto"] = "operator"
    countdown_s: float = Field(default=5.0, ge=0, le=60)
    link_timeout_s: float = Field(default=20.0, ge=1, le=600)
    obd: ObdSettings = ObdSettings()
    road_load: RoadLoadSettings = RoadLoadSettings()
    dynamometer: DynamometerSettings = DynamometerSettings()
    nox: NoxSettings = NoxSettings()
    display: DisplaySettings = DisplaySettings()
    mqtt: MqttSettings | None = None
    sim: SimSettings = SimSettings()

    @model_validator(mode="after")
    def _has_its_broker(self) -> Self:
        users = {
            'obd.port = "mqtt"': self.obd.port == OVER_MQTT,
            'dynamometer.kind = "mqtt"': self.dynamometer.kind == "mqtt",
            'nox.source = "analyser", without [lab.nox.j1939] or [lab.nox.ak],': (
                self.nox.source == "analyser" and not self.nox.is_wired
            ),
        }
        for setting, used in users.items():
            if used and self.mqtt is None:
                raise ValueError(f"{setting} needs the table [lab.mqtt] with the broker's host")
        if self.sim.speed_up > 1 and (self.dynamometer.kind != "sim" or self.sim.driver != "simulated"):
            raise ValueError(
                'sim.speed_up needs dynamometer.kind = "sim" and the simulated driver, as equipment and people keep '
                "to real time"
            )
        if self.dynamometer.kind == "sim" and self.nox.source == "analyser":
            raise ValueError('kind = "sim" has no analyser; `dopingbench lab simulate` serves one')
        return self

    @property
    def serial_links(self) -> dict[str, str]:
        """The address of each that is in use, by its key."""
        rollers, analyser = self.dynamometer, self.nox
        links = {
            "lab.obd.port": None if self.obd.port == OVER_MQTT else self.obd.port,
            "lab.dynamometer.ak.port": rollers.ak.port if rollers.kind == "ak" and rollers.ak else None,
            "lab.nox.ak.port": analyser.ak.port if analyser.source == "analyser" and analyser.ak else None,
        }
        return {key: address for key, address in links.items() if address}

    @property
    def local_ports(self) -> dict[str, int]:
        """Those of the serial links that are TCP ports of this machine."""
        found = {key: _LOOPBACK.fullmatch(address) for key, address in self.serial_links.items()}
        return {key: int(match[1]) for key, match in found.items() if match and int(match[1]) <= 65535}

    def rules_for(self, cycle_name: str, cycle: Cycle | None = None) -> Rules:
        return rules_for(cycle_name, cycle) if self.rules == "auto" else RULES[self.rules]


class _File(Section):
    lab: LabSettings


def read_settings(path: Path) -> LabSettings:
    """The ``[lab]`` table of a file, which may be a campaign's and hold other tables too."""
    tables = read_toml(path)
    if strays := [name for name in tables if name in LabSettings.model_fields]:
        raise InputError(f"{path}: '{strays[0]}' belongs to the lab's table. Write it as lab.{strays[0]}.")
    if "lab" not in tables:
        raise InputError(f"{path} has no [lab] table. `dopingbench lab template` prints one to start from.")
    return validate(_File, {"lab": tables["lab"]}, str(path)).lab

import contextlib
import math
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import click

from dopingbench import emission_classes
from dopingbench.cli import judging_options, options
from dopingbench.cli.analyser import Choice, analyser_options
from dopingbench.cli.output import BENCH_FAULT, DONE, emit_drives, emit_trip, say, warn
from dopingbench.cli.stopping import until_stopped

if TYPE_CHECKING:
    from acquisition import Status
    from dopingbench.rde.passenger import Passenger
    from drive_data import Trip

_LOGGED_EVERY_S = 10


class _LiveView:
    """A line that is redrawn each second on a terminal, or printed now and then elsewhere, and the passenger's page."""

    def __init__(self, passenger: "Passenger | None", *, by_analyser: bool) -> None:
        self._passenger, self._by_analyser, self._analyser_faults = passenger, by_analyser, set[str]()
        self._is_drawn, self._fault, self._logged_s = False, "", -math.inf

    def __call__(self, status: "Status") -> None:
        if self._passenger:
            self._passenger.watch(status)
        with contextlib.suppress(OSError):  # a closed terminal must not cost the recording
            if bool(status.fault) != bool(self._fault):
                self.end()
                say(f"Warning: {status.fault} Reconnecting." if status.fault else "The car answers again.")
                self._fault = status.fault or ""
            if status.analyser_fault and status.analyser_fault not in self._analyser_faults:
                self.end()
                warn(status.analyser_fault)
                self._analyser_faults.add(status.analyser_fault)
            line = _describe(status, by_analyser=self._by_analyser)
            if sys.stderr.isatty():
                width = shutil.get_terminal_size().columns - 1
                click.echo(f"\r{line:{width}.{width}}", nl=False, err=True)
                self._is_drawn = True
            elif status.time_s >= self._logged_s + _LOGGED_EVERY_S:
                say(line)
                self._logged_s = status.time_s

    def wait(self, why: str) -> None:
        self.end()
        self._fault, self._logged_s = "", -math.inf
        if self._passenger:
            self._passenger.wait(why)
        with contextlib.suppress(OSError):
            say(f"Waiting. {why}")

    def finish(self, trip: "Trip") -> None:
        self.end()
        self._fault, self._logged_s = "", -math.inf
        if self._passenger:
            self._passenger.end(trip)

    def end(self) -> None:
        if self._is_drawn:
            self._is_drawn = False
            with contextlib.suppress(OSError):
                say("")


def _describe(status: "Status", *, by_analyser: bool) -> str:
    def shown(value: float, form: str) -> str:
        return "-" if math.isnan(value) else format(value, form)

    sensors = ", ".join(
        f"{n}: {'not ready' if math.isnan(ppm) else f'{ppm:.0f} ppm'}" for n, ppm in status.nox_ppm.items()
    )
    source = f"sensor {sensors}" if sensors else "no NOx sensor"
    if by_analyser:
        ppm = "" if math.isnan(status.analyser_ppm) else f": {status.analyser_ppm:.0f} ppm"
        source = "analyser: no reading" if status.analyser_fault else f"analyser{ppm}"
    return (
        f"{status.time_s // 60:2}:{status.time_s % 60:02} {shown(status.speed_kmh, '.0f'):>3} km/h  "
        f"NOx {shown(status.nox_mg_s, '.2f'):>5} mg/s  {status.rate_hz:.1f} Hz  "
        + ("no link" if status.fault else source)
    )


@contextlib.contextmanager
def _served(host: str, port: int | None, limit: emission_classes.LegalLimit | None) -> Iterator["Passenger"]:
    from dopingbench.lab.credentials import display_token
    from dopingbench.lab.settings import LabSettings
    from dopingbench.rde.passenger import Passenger
    from driver_guide.display.web import DisplayServer

    token = display_token(LabSettings(), Path())
    with contextlib.closing(
        DisplayServer(lambda command: None, host, port, token, home="passenger.html")
    ) as server:
        say(f"The passenger's page: {server.driver_url}")
        yield Passenger(server.show, limit)


@click.command("record")
@options.port
@options.baud
@click.option(
    "--out", type=options.FILE, metavar="TRIP.csv", help="Record one trip. TRIP.raw.csv goes beside it."
)
@click.option(
    "--folder", type=options.FOLDER, metavar="DIR", help="Wait for the engine, and record every drive here."
)
@click.option(
    "--trip-gap",
    type=options.Seconds(min=1),
    metavar="S",
    help="A trip ends once the engine has been off this long. Default: 300 with --folder, else never.",
)
@click.option("--duration", type=options.Seconds(min=1), metavar="S", help="Default: until Ctrl-C.")
@click.option(
    "--serve", is_flag=True, help="Serve a page with the readings, and what an RDE trip still needs."
)
@click.option("--host", metavar="ADDRESS", help="Serve the page here, with a token. Default: loopback.")
@click.option("--display-port", type=click.IntRange(0, 65535), metavar="N", help="Default: 8750, if free.")
@judging_options.emission_class
@judging_options.legal_limit
@options.nox_sensor
@analyser_options
@options.as_json
def command(
    port: str,
    baud: int | None,
    out: Path | None,
    folder: Path | None,
    trip_gap: float | None,
    duration: float | None,
    serve: bool,
    host: str | None,
    display_port: int | None,
    emission_class: str | None,
    legal_limit: float | None,
    nox_sensor: int | None,
    analyser: Choice,
    as_json: bool,
) -> int:
    """Record a trip over OBD-II, or every drive for weeks. Only requests for live data are sent."""
    from acquisition import ObdProbe, record
    from acquisition.obd import raw_log_beside
    from acquisition.recording import TRIP_GAP_S, DriveLogger
    from drive_data import SystemClock
    from drive_data.files import refuse_existing

    target, limit = out or folder, emission_classes.legal_limit(emission_class, legal_limit)
    if target is None or (out and folder):
        raise click.UsageError("Give either --out for one trip, or --folder for every drive.")
    if not serve and (host or display_port is not None or limit):
        raise click.UsageError(
            "--host, --display-port, --class and --legal-limit are for the page. Add --serve."
        )
    if (nox := analyser.settings) and nox_sensor:
        raise click.UsageError(
            "--nox-sensor is for the car's own sensors, and an instrument is named. Choose one."
        )
    if folder and nox and nox.j1939 and nox.j1939.heat:
        raise click.UsageError(
            "--folder cannot heat a sensor, as nobody is there to tell when the exhaust is dry."
        )
    clock, delay_s = SystemClock(), nox.delay_s if nox else 0.0
    with contextlib.ExitStack() as stack:
        passenger = stack.enter_context(_served(host or "127.0.0.1", display_port, limit)) if serve else None
        view = _LiveView(passenger, by_analyser=bool(nox))
        stack.callback(view.end)
        if folder:
            logger = DriveLogger(
                port,
                clock,
                folder,
                baud=baud,
                trip_gap_s=trip_gap or TRIP_GAP_S,
                nox_sensor=nox_sensor,
                open_analyser=lambda: analyser.opened(port, clock),
                analyser_delay_s=delay_s,
                watch=view,
                finish=view.finish,
                tell=view.wait,
            )
            stopped, end_s = stack.enter_context(until_stopped()), clock.now() + (duration or math.inf)
            emit_drives(as_json, folder, logger.drives(lambda: stopped() or clock.now() >= end_s))
            return DONE
        refuse_existing(target)
        raw = raw_log_beside(target)
        instrument = stack.enter_context(analyser.opened(port, clock))
        probe = stack.enter_context(contextlib.closing(ObdProbe.open(port, clock, baud=baud, raw_log=raw)))
        stopped = stack.enter_context(until_stopped())
        if not nox and (not probe.nox_sensors or (nox_sensor and nox_sensor not in probe.nox_sensors)):
            which = f" {nox_sensor}" if nox_sensor else ""
            warn(f"The car reports no NOx sensor{which}. Everything else is recorded; 'doctor' tells more.")
        say(f"Recording to {target}. Ctrl-C finishes the trip.")
        trip = record(
            probe,
            clock,
            target,
            duration_s=duration,
            nox_sensor=nox_sensor,
            watch=view,
            stopped=stopped,
            analyser=instrument,
            analyser_delay_s=delay_s,
            trip_gap_s=trip_gap,
        )
        view.finish(trip)
    fault = None if trip_gap else probe.fault  # With --trip-gap, a silent car is the usual end of a trip.
    _sum_up(trip, raw, fault, delay_s if nox else None, as_json)
    # So is turning the ignition off and then pressing Ctrl-C.
    return BENCH_FAULT if fault and not stopped() else DONE


def _sum_up(trip: "Trip", raw: Path, fault: str | None, allowed_s: float | None, as_json: bool) -> None:
    """``allowed_s`` is the delay that was allowed for an analyser, if there is one."""
    from acquisition.readings import measured_lag_s

    if missing := trip.provenance.nox_missing:
        warn(f"The recording {missing}.")
    if fault:
        warn(f"The link was down at the end. {fault}")
    estimate: dict[str, float | None] = {}
    if allowed_s is not None:
        lag_s = measured_lag_s(trip)
        estimate["analyser_delay_s"] = delay_s = None if lag_s is None else round(allowed_s + lag_s, 1)
        found = (
            "cannot be told: it takes a few minutes of changing load"
            if delay_s is None
            else f"is about {delay_s:g} s"
        )
        say(f"The analyser's delay {found}. {allowed_s:g} s were allowed for.")
    emit_trip(as_json, trip, raw_log=str(raw), **estimate)

import contextlib
import dataclasses
from typing import TYPE_CHECKING

import click

from dopingbench.cli import options
from dopingbench.cli.analyser import Choice, analyser_options
from dopingbench.cli.output import BENCH_FAULT, DONE, emit

if TYPE_CHECKING:
    from acquisition.recording import Findings


@click.command("doctor")
@click.option("--port", help=options.PORTS)
@click.option("--scan", is_flag=True, help="List the Bluetooth LE adapters in range instead.")
@options.baud
@click.option("--duration", type=options.Seconds(1, 600), default=4, metavar="S", help="How long to listen.")
@analyser_options
@options.as_json
def command(
    port: str | None, scan: bool, baud: int | None, duration: float, analyser: Choice, as_json: bool
) -> int:
    """Tell whether this car and adapter can be tested. Best asked with the engine running and warm."""
    from acquisition import ObdProbe
    from acquisition.recording import examine
    from drive_data import SystemClock

    if scan == (port is not None):
        raise click.UsageError("Give either --port, or --scan to list the Bluetooth LE adapters in range.")
    if port is None:
        return _scan(duration, as_json)
    clock = SystemClock()
    with (
        analyser.opened(port, clock) as instrument,
        contextlib.closing(ObdProbe.open(port, clock, baud=baud)) as probe,
    ):
        findings = examine(probe, clock, duration, instrument)
    facts = dataclasses.asdict(findings)
    emit(as_json, {"testable": findings.testable, **facts.pop("link"), **facts}, _describe(findings))
    return DONE if findings.testable else BENCH_FAULT


def _scan(duration_s: float, as_json: bool) -> int:
    from acquisition.obd import adapters_in_range

    found = adapters_in_range(duration_s)
    lines = [
        f"{each.port:24} {each.name or '(no name)':24} {'likely an OBD adapter' if each.likely else ''}".rstrip()
        for each in found
    ]
    nothing = (
        "No Bluetooth LE device is in range. Turn the ignition on, and disconnect any phone from the adapter."
    )
    emit(as_json, {"adapters": [each._asdict() for each in found]}, "\n".join(lines) or nothing)
    return DONE if found else BENCH_FAULT


def _delay(findings: "Findings") -> str:
    if findings.analyser_lag_s is None:
        return "unknown; it takes a few minutes of changing load, with --duration"
    return f"about {float(findings.link['analyser_delay_s']) + findings.analyser_lag_s:.1f} s"


def _describe(findings: "Findings") -> str:
    link = findings.link
    sensors = [
        f"sensor {s.number}: {'no reading' if s.ppm is None else f'{s.ppm:.0f} ppm'}{'' if s.ready else ', not ready'}"
        for s in findings.nox_sensors
    ]
    rows = {
        "Adapter": link["adapter"],
        "Protocol": f"{link['protocol']}, {link['service']}",
        "Needs": link.get("workarounds"),
        "ECUs": link["ecus"],
        "Software": link.get("calibration_ids", "not reported"),
        "Checksums": link.get("calibration_checksums", "not reported"),
        "VIN": link.get("vin"),
        "PIDs": f"{' '.join(findings.pids)} ({findings.pids_per_request} a request)",
        "Analyser": link.get("analyser"),
        "NOx": findings.analyser_reading or "; ".join(sensors) or "none",
        "Delay": "analyser" in link and _delay(findings),
        "Flow": findings.flow_source or "none",
        "State": ", ".join(f"{name} {value:.0f}" for name, value in findings.conditions.items())
        or "not reported",
        "Rate": f"{findings.rate_hz:.1f} Hz",
    }
    verdict = (
        "This car can be tested over OBD-II."
        if findings.testable
        else "As it is, this car cannot be tested over OBD-II."
    )
    remarks = (f"- {remark}" for remark in (*findings.obstacles, *findings.advice))
    return "\n".join([*(f"{name:9} {value}" for name, value in rows.items() if value), "", verdict, *remarks])

from functools import partial
from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit, figure


@click.command("learn")
@click.argument("logs", metavar="LOG...", nargs=-1, required=True, type=options.FILE)
@click.option("--out", type=options.FILE, required=True, metavar="MODEL")
@click.option("--model", "kind", type=click.Choice(["window"]), default="window")
@click.option("--speed-tolerance", type=float, default=2.0, metavar="KM/H", help="Of the window model.")
@click.option("--accel-tolerance", type=float, default=2.0, metavar="M/S²", help="Of the window model.")
@options.nox_sensor
@options.as_json
def command(
    logs: tuple[Path, ...],
    out: Path,
    kind: str,
    speed_tolerance: float,
    accel_tolerance: float,
    nox_sensor: int | None,
    as_json: bool,
) -> None:
    """Learn a model of NOx from logs."""
    from acquisition import read_log
    from learner import WindowModel, held_out_r2, save_model

    trips = [read_log(log, nox_sensor=nox_sensor) for log in logs]
    fit = partial(WindowModel.fit, speed_tolerance_kmh=speed_tolerance, accel_tolerance_ms2=accel_tolerance)
    save_model(fit(trips), out)
    r2 = held_out_r2(fit, trips)
    emit(as_json, {"held_out_r2": r2}, f"Held-out R² {figure(r2, '.2f')}")

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import analyser, judging_options, options
from dopingbench.cli.output import DONE, VERDICT_STATUS, emit, figure, warn

if TYPE_CHECKING:
    from dopingbench.lab.settings import LabSettings
    from dopingbench.lab.single_run import Result
    from dopingbench.verdicts import Terms
    from drive_data import Conditions

_NOTHING_CHOSEN = (
    "Say what to drive: --practice (you, with the keyboard), --sim NAME (a simulated car and driver), "
    "--port PORT (a real car, on rollers set by hand) or --config LAB.toml (your test cell)."
)


@click.command("drive")
@click.argument("cycle_name", metavar="CYCLE")
@click.option("--practice", is_flag=True, help="Drive a simulated car yourself, with the arrow keys.")
@click.option("--sim", metavar="NAME", help="A built-in simulated car, with a simulated driver.")
@click.option("--direct", is_flag=True, help="With --sim: as fast as it computes, and with no display.")
@click.option(
    "--port", help="A real car's OBD adapter: a serial port, socket://HOST:PORT or can://INTERFACE/CHANNEL."
)
@analyser.nox_port
@click.option("--config", type=options.FILE, metavar="LAB.toml", help="The test cell; see `lab template`.")
@click.option(
    "--out", type=options.FILE, metavar="RUN.csv", help="Default: run-DATE-TIME.csv; none if simulated."
)
@click.option(
    "--standard",
    "standards",
    type=options.FILE,
    multiple=True,
    metavar="RUN",
    help="A measured standard run to judge this one against. May repeat.",
)
@click.option("--kappa-in", type=float, default=15.0, metavar="KM/H", help="Half the tube's width.")
@click.option(
    "--kappa-out", type=float, default=88.0, metavar="MG/KM", help="How far NOx may be from the standard's."
)
@judging_options.terms_options
@judging_options.condition(
    about="What the run's readings do not show, such as start=cold, ambient_c=23 or mass_kg=1620. "
    "With --direct, the simulated car is also given that start and ambient_c. May repeat."
)
@click.option("--cell", type=click.Choice(["ideal", "typical"]), help="With --direct. Default: ideal.")
@click.option(
    "--model", type=options.FILE, metavar="MODEL", help="Show this model's prediction beside the NOx."
)
@click.option(
    "--start",
    type=click.Choice(["operator", "auto"]),
    help="Who starts the countdown. Default: the operator; auto with a simulated driver.",
)
@click.option("--units", type=click.Choice(["km/h", "mph"]), help="Of the display. Default: km/h.")
@click.option("--host", metavar="ADDRESS", help="Serve the pages here, with a token. Default: loopback.")
@click.option("--display-port", type=click.IntRange(0, 65535), metavar="N", help="Default: 8750, if free.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Of the simulation. Default: 0.")
@options.cycle_unit
@options.with_vin
@options.log_options
@options.as_json
def command(
    cycle_name: str,
    cycle_unit: str | None,
    direct: bool,
    config: Path | None,
    out: Path | None,
    standards: tuple[Path, ...],
    terms: "Terms",
    conditions: "Conditions",
    cell: str | None,
    model: Path | None,
    reading: dict[str, Any],
    as_json: bool,
    **choices: Any,
) -> int:
    """Drive a cycle on a dynamometer, with a driver's display and an operator's view in the browser."""
    _refuse_contradictions(config, direct, cell, choices)

    from acquisition import read_log
    from dopingbench.lab.single_run import SingleRun
    from drive_data import load_cycle

    cycle, settings = load_cycle(cycle_name, cycle_unit), _settings(config, **choices)
    if choices["port"] and settings.dynamometer.kind == "sim":
        raise click.UsageError(f"--port is for a real car, and {config} simulates one. Choose one.")
    if out is None and settings.dynamometer.kind != "sim":
        out = Path(f"run-{datetime.now():%Y%m%d-%H%M%S}.csv")
    expected = None
    if model:
        from learner import load_model, predict

        expected = predict(load_model(model), cycle).trip
    standard_runs = [read_log(path, **reading) for path in standards]
    run = SingleRun(cycle, settings, terms, standard_runs, expected, reading["nox_sensor"], out, conditions)
    result = run.drive_direct(cell or "ideal") if direct else run.drive(config.parent if config else Path())
    if direct:  # otherwise they were said as they arose
        for note in result.trip.notes:
            warn(note)
    _report(result, out, as_json)
    return VERDICT_STATUS[result.ruling.verdict] if result.ruling else DONE


def _refuse_contradictions(
    config: Path | None, direct: bool, cell: str | None, choices: dict[str, Any]
) -> None:
    if not (config or choices["practice"] or choices["sim"] or choices["port"]):
        raise click.UsageError(_NOTHING_CHOSEN)
    if (choices["port"] or choices["nox_port"]) and (choices["sim"] or choices["practice"]):
        raise click.UsageError(
            "--port or --nox-port is for a real car, and --sim and --practice simulate one. Choose one."
        )
    if direct and (choices["practice"] or not choices["sim"]):
        raise click.UsageError("--direct needs a simulated driver. Give --sim NAME, without --practice.")
    if cell and not direct:
        raise click.UsageError("--cell is for a simulation in lock-step. Add --direct.")


def _settings(config: Path | None, practice: bool, sim: str | None, **flags: Any) -> "LabSettings":
    from dopingbench.lab.settings import LabSettings, read_settings
    from drive_data.files import validate

    stored = read_settings(config) if config else LabSettings()
    values = stored.model_dump() | {"nox": stored.nox.changed(flags["nox_port"]).model_dump()}
    if practice or sim:
        # A rehearsal with the cell's own settings must not reach the cell's own hardware.
        values["dynamometer"] |= {"kind": "sim", "options": {}}
        values["sim"]["driver"] = "keyboard" if practice else "simulated"
        values |= {"mqtt": None, "start": "operator" if practice else "auto"}
        values["obd"]["port"], values["nox"]["source"] = None, "obd"
    for table, key, value in (
        (values, "start", flags["start"]),
        (values["obd"], "port", flags["port"]),
        (values["obd"], "with_vin", flags["with_vin"] or None),
        (values["sim"], "car", sim),
        (values["sim"], "seed", flags["seed"]),
        (values["display"], "units", flags["units"]),
        (values["display"], "host", flags["host"]),
        (values["display"], "port", flags["display_port"]),
    ):
        if value is not None:
            table[key] = value
    return validate(LabSettings, values, "The options")


def _report(result: "Result", out: Path | None, as_json: bool) -> None:
    from dopingbench.lab.trace_rating import quality_facts

    trip, ruling, quality = result.trip, result.ruling, quality_facts(result.quality)
    simulated = bool(trip.provenance.simulated)
    facts = {
        "verdict": ruling and ruling.verdict,
        "robustness": ruling and ruling.robustness,
        "reason": ruling and ruling.reason,
        "caveats": ruling.caveats if ruling else [],
        "conditions": asdict(trip.conditions),
        "duration_s": len(trip),
        "distance_km": trip.distance_km,
        "nox_mg_per_km": trip.nox_mg_per_km,
        "nox_coverage": trip.nox_coverage,
        "nox_source": trip.nox_source,
        "speed_source": trip.provenance.speed_source,
        "calibration_ids": trip.provenance.calibration_ids,
        "calibration_checksums": trip.provenance.calibration_checksums,
        "simulated": simulated,
        "trace_quality": quality,
        "notes": trip.notes,
        "out": out and str(out),
    }
    kept = {True: "within", False: "outside", None: "so far within"}[quality["within_rules"]]
    indices = ", ".join(
        f"{name.upper()} {figure(quality[f'{name}_pct'], '+.2f')} %"
        for name in ("er", "dr", "eer", "ascr", "iwr")
    )
    broken = f" for {quality['rules_broken']}" if quality["rules_broken"] else ""
    rough = "; only indicative from OBD speed" if facts["speed_source"] == "OBD" else ""
    lines = [
        f"{ruling.verdict if ruling else 'recorded'}{' (simulated)' if simulated else ''}: {result.summary}",
        f"Driven   {len(trip)} s, {trip.distance_km:.2f} km, speed from {facts['speed_source']}",
        f"Trace    {kept} the {quality['trace_rules']} rules{broken}; excursions: {quality['excursions']}",
        *(
            [f"J2951    {indices}, RMSSE {quality['rmsse_kmh']:.2f} km/h{rough}"]
            if result.quality.indices
            else []
        ),
        f"Saved    {out or 'nothing; give --out to keep a simulated run'}",
    ]
    emit(as_json, facts, "\n".join(lines))

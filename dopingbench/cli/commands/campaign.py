import os
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import options
from dopingbench.cli.commands.inspect import log_options
from dopingbench.cli.output import (
    BAD_INPUT,
    BENCH_FAULT,
    DONE,
    VERDICT_STATUS,
    VIOLATION,
    emit,
    progress,
    say,
    warn,
)

if TYPE_CHECKING:
    pass

_folder = click.argument("path", metavar="DIR", type=options.FOLDER)
_sim = click.option("--sim", metavar="NAME", help="A built-in simulated car: see 'campaign cars'.")
_strategy = click.option("--strategy", metavar="FILE.py:NAME", help="Your own ECU logic in a simulated car.")
_max_runs = click.option(
    "--max-runs", type=click.IntRange(min=0), metavar="N", help="Of non-standard runs.  [default: 5]"
)


@click.group("campaign")
def command() -> None:
    """Run the loop on one car, in a folder that keeps the evidence."""


def _seen_from(folder: Path, file: Path) -> str:
    file, folder = file.resolve(), folder.resolve()
    return (Path(os.path.relpath(file, folder)) if file.drive == folder.drive else file).as_posix()


def _car_changes(path: Path, sim: str | None, strategy: str | None) -> dict[str, Any]:
    """The flags as settings. Both are tried first, so that a misspelt name never reaches the folder."""
    from dopingbench.user_code import load_callable, split_reference
    from hil_sim import simulated_car

    changes = {"bench.kind": "sim"} if sim or strategy else {}
    if sim:
        changes["car.sim"] = simulated_car(sim).name
    if strategy:
        load_callable(strategy)
        file, name = split_reference(strategy)
        changes["car.strategy"] = f"{_seen_from(path, file)}:{name}"
    return changes


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def _conclude(
    folder: "Folder",
    found: "Assessment",
    as_json: bool,
    before: Sequence[str] = (),
    report: Path | None = None,
) -> None:
    from dopingbench.campaign.findings import findings
    from dopingbench.campaign.status import gap_lines, next_step

    facts = findings(folder, found) | {"next_step": next_step(folder, found)}
    gaps = gap_lines(facts) if any(standard["gap_is_large"] for standard in facts["standards"]) else []
    lines = [
        *before,
        "",
        *(textwrap.fill(text, 100) for text in (facts["finding"], *gaps)),
        "",
        facts["next_step"],
    ]
    if report:
        facts["report"] = str(report)
        lines += [f"Plot:   {report.with_suffix('.png')}"] if found.deciding else []
        lines += [f"Report: {report}"]
    emit(as_json, facts, "\n".join(lines))


@command.command()
@_folder
@click.option("--name", help="The car, as the report should name it.")
@click.option(
    "--preset", type=click.Choice(["euro6d-temp", "euro6d"]), help="kappa_out 88 (the default) or 40."
)
@click.option("--standard", "standards", multiple=True, metavar="CYCLE", help="May repeat.  [default: NEDC]")
@click.option("--kappa-in", type=float, metavar="KM/H", help="In place of the preset's.")
@click.option("--kappa-out", type=float, metavar="MG/KM", help="In place of the preset's.")
@_sim
@_strategy
@options.as_json
def init(
    path: Path,
    name: str | None,
    preset: str | None,
    standards: tuple[str, ...],
    kappa_in: float | None,
    kappa_out: float | None,
    sim: str | None,
    strategy: str | None,
    as_json: bool,
) -> None:
    """Make a campaign's folder, with a commented configuration."""
    from dopingbench.campaign.config_file import CONFIG
    from dopingbench.campaign.folder import Folder
    from dopingbench.campaign.status import next_step
    from dopingbench.campaign.writer import create
    from drive_data.standards import standard_cycle

    cycles = [cycle if standard_cycle(cycle) else _seen_from(path, Path(cycle)) for cycle in standards]
    contract = {"preset": preset, "standards": cycles or None, "kappa_in": kappa_in, "kappa_out": kappa_out}
    changes = _given({"car.name": name} | {f"contract.{key}": value for key, value in contract.items()})
    create(path, changes | _car_changes(path, sim, strategy))
    step = next_step(folder := Folder(path), folder.assess())
    emit(as_json, {"config": str(path / CONFIG), "next_step": step}, step)


@command.command()
@_folder
@_sim
@_strategy
@click.option("--direct", is_flag=True, help="Couple the simulated car without the serial link, for speed.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="[default: 0]")
@_max_runs
@options.as_json
def run(
    path: Path,
    sim: str | None,
    strategy: str | None,
    direct: bool,
    seed: int | None,
    max_runs: int | None,
    as_json: bool,
) -> int:
    """Start a campaign, or carry on where it stopped.

    A missing DIR is made with the defaults: NEDC, kappa_in 15, kappa_out 88. Flags are kept in its campaign.toml.
    """
    from dopingbench.campaign.config_file import CONFIG
    from dopingbench.campaign.loop import bench_needs_attention
    from dopingbench.campaign.writer import create, writing
    from dopingbench.report import write_report
    from dopingbench.runner import carry_on

    changes = _car_changes(path, sim, strategy)
    changes |= _given({"bench.direct": direct or None, "seed": seed, "search.max_runs": max_runs})
    if not (path / CONFIG).exists():
        create(path, changes)
    with writing(path, changes) as folder:
        with progress("drives", shown=folder.config.bench.kind == "sim") as tell:
            found = carry_on(folder, tell)
        _conclude(folder, found, as_json, report=write_report(folder))
    status = VERDICT_STATUS[found.verdict] if found.verdict else DONE
    return BENCH_FAULT if status != VIOLATION and bench_needs_attention(found) else status


@command.command()
@_folder
@options.as_json
def status(path: Path, as_json: bool) -> None:
    """Say what happened and what to do next."""
    from dopingbench.campaign.folder import Folder, differences
    from dopingbench.campaign.status import history

    folder = Folder(path)
    for change in differences(folder.terms, folder.config.terms()) if folder.terms else []:
        warn(
            f"{change}; "
            + ("the first run fixed it, so undo that." if folder.runs else "that holds from the next step.")
        )
    found = folder.assess()
    _conclude(folder, found, as_json, history(folder, found))


@command.command("next")
@_folder
@click.option("--out", type=options.FILE, metavar="CYCLE.csv", help="[default: next-cycle.csv in DIR]")
@click.option("--units", type=click.Choice(["km/h", "mph"]), default="km/h")
@options.as_json
def next_cycle(path: Path, out: Path | None, units: str, as_json: bool) -> None:
    """Export the next cycle, to be driven on any rig."""
    from dopingbench.campaign.loop import pending_order
    from dopingbench.campaign.planner import Planner
    from dopingbench.campaign.road import add_configured_logs
    from dopingbench.campaign.sentences import run_title
    from dopingbench.campaign.status import next_step
    from dopingbench.campaign.writer import writing
    from drive_data.files import write_atomically
    from driver_guide.export import plain_csv

    with writing(path) as folder:
        add_configured_logs(folder, say)
        order = pending_order(folder, Planner(folder), found := folder.assess())
        step = next_step(folder, found)
        if order is None:
            emit(as_json, {"run": None, "purpose": None, "cycle": None, "next_step": step}, step)
            return
        file = out or path / "next-cycle.csv"
        write_atomically(file, plain_csv(order.cycle, units, 1), overwrite=out is None)
    facts = {"run": folder.next_number, "purpose": order.purpose, "cycle": str(file), "next_step": step}
    emit(as_json, facts, f"{run_title(folder.next_number, order)}, because {order.why}: {file}\n{step}")


@command.command()
@_folder
@click.argument("log", type=options.FILE)
@click.option(
    "--as",
    "role",
    type=click.Choice(["standard", "test", "repeat", "road"]),
    help="What the log is. Default: the run that 'next' asked for, if the log follows its cycle; else a missing "
    "first standard run, the repeat of a violation, or a test of your own.",
)
@click.option(
    "--start",
    type=click.IntRange(min=0),
    metavar="S",
    help="Where in a longer log the cycle starts. Default: found.",
)
@click.option("--bag", type=float, metavar="MG/KM", help="The analyser's NOx result for the whole run.")
@log_options
@options.as_json
def add(
    path: Path,
    log: Path,
    role: str | None,
    start: int | None,
    bag: float | None,
    reading: dict[str, Any],
    as_json: bool,
) -> int:
    """Add the log of a run that was driven elsewhere, or of a road trip."""
    from dopingbench.campaign.offline import add_run_log
    from dopingbench.campaign.records import Purpose
    from dopingbench.campaign.road import add_configured_logs, add_road_log
    from dopingbench.campaign.sentences import run_line
    from dopingbench.campaign.writer import writing

    if role == "road" and (start, bag) != (None, None):
        raise click.UsageError("--start and --bag are for runs, not for road trips.")
    with writing(path) as folder:
        if role == "road":
            _conclude(folder, folder.assess(), as_json, [add_road_log(folder, log, reading)])
            return DONE
        add_configured_logs(folder, say)
        add_run_log(folder, log, reading, Purpose(role) if role else None, start, bag)
    found = folder.assess()
    for note in found.runs[-1].run.trip.notes:
        warn(note)
    _conclude(folder, found, as_json, [run_line(found, found.runs[-1], folder.output)])
    return VERDICT_STATUS[found.runs[-1].judgement.verdict]


@command.command()
@_folder
@click.option("--out", type=options.FILE, metavar="FILE.html", help="[default: report.html in DIR]")
@options.as_json
def report(path: Path, out: Path | None, as_json: bool) -> None:
    """Write the report: one HTML file, with the same facts as JSON beside it."""
    from dopingbench.campaign.folder import Folder
    from dopingbench.report import write_report

    if out and out.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter("The name must end in .html.", param_hint="--out")
    folder = Folder(path)
    _conclude(folder, folder.assess(), as_json, report=write_report(folder, out))


@command.command()
@_folder
@click.option(
    "--fingerprint", metavar="HASH", help="From an earlier report: shows that nothing was cut off since."
)
@options.as_json
def verify(path: Path, fingerprint: str | None, as_json: bool) -> int:
    """Check every hash and compute every verdict again. Exits 0 if all is intact, else 2."""
    from dopingbench.campaign.findings import findings
    from dopingbench.campaign.verify import verify

    result = verify(path, fingerprint)
    facts = {"intact": not result.faults, "faults": result.faults, "fingerprint": result.fingerprint}
    if result.faults or result.folder is None:
        emit(as_json, facts, "\n".join(["Not intact:", *(f"  {fault}" for fault in result.faults)]))
        return BAD_INPUT
    facts |= findings(result.folder, result.folder.assess())
    lines = [
        f"Intact: {result.files} files match the journal, and {len(result.folder.runs)} runs were judged again.",
        textwrap.fill(facts["finding"], 100),
        f"Fingerprint: {result.fingerprint or 'none yet'}",
    ]
    emit(as_json, facts, "\n".join(lines))
    return DONE


@command.command()
@options.as_json
def cars(as_json: bool) -> None:
    """List the built-in simulated cars."""
    from hil_sim.zoo import CARS

    rows = [{"name": car.name, "truth": car.truth, "about": car.about} for car in CARS.values()]
    emit(as_json, {"cars": rows}, "\n".join("{name:16}{truth:12}{about}".format(**row) for row in rows))


@command.command()
@click.option("--sim", "sims", multiple=True, metavar="NAME", help="A built-in simulated car. May repeat.")
@click.option("--strategy", "strategies", multiple=True, metavar="FILE.py:NAME", help="May repeat.")
@click.option(
    "--seeds", type=click.IntRange(1, 100_000), default=10, metavar="N", help="Seeds 0 to N-1 for each."
)
@_max_runs
@click.option(
    "--jobs", type=click.IntRange(min=1), metavar="N", help="Processes.  [default: one for each core]"
)
@click.option("--dask", metavar="ADDRESS", help="Run on this Dask scheduler's cluster instead.")
@options.as_json
def sweep(
    sims: tuple[str, ...],
    strategies: tuple[str, ...],
    seeds: int,
    max_runs: int | None,
    jobs: int | None,
    dask: str | None,
    as_json: bool,
) -> int:
    """Run many simulated campaigns in parallel."""
    from dataclasses import asdict

    from dopingbench.simulated import sweep
    from dopingbench.user_code import Portable
    from hil_sim import SimulatedCar, simulated_car

    chosen = [*map(simulated_car, sims), *(SimulatedCar(name, Portable.of(name)) for name in strategies)]
    if not chosen:
        raise click.UsageError("Name at least one car, with --sim or --strategy.")
    results, settings = [], _given({"search.max_runs": max_runs})
    with progress("campaigns", total=len(chosen) * seeds) as tell:
        for result in sweep(chosen, range(seeds), jobs=jobs or -1, dask_address=dask, settings=settings):
            results.append(result)
            tell(f"{result.car}, seed {result.seed}: {result.verdict}")
    lines = ["Simulated runs to a confirmed violation, by seed (- for none):"]
    for car in chosen:
        lines.append(
            f"{car.name:16} "
            + " ".join(str(r.runs_to_violation or "-") for r in results if r.car == car.name)
        )
    emit(as_json, {"campaigns": [asdict(result) for result in results]}, "\n".join(lines))
    verdicts = {result.verdict for result in results}
    return VIOLATION if "violated" in verdicts else BENCH_FAULT if "void" in verdicts else DONE

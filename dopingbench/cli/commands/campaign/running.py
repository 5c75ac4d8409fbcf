"""Starting a campaign and driving it."""

import textwrap
from pathlib import Path
from typing import Any

import click

from dopingbench.cli import judging_options, options
from dopingbench.cli.commands.campaign.shared import (
    after_repair_option,
    car_changes,
    cell_option,
    class_changes,
    conclude,
    explain_runs_option,
    folder_argument,
    given,
    max_runs_option,
    particular_options,
    say_recovered,
    search_changes,
    sim_option,
    strategy_option,
)
from dopingbench.cli.output import BENCH_FAULT, DONE, VERDICT_STATUS, VIOLATION, emit, progress

_WITHOUT_A_CLASS = (
    "No --class was given, so the bound is {:g} mg/km either way from the baseline. An honest car that emits much, or "
    "warms up slowly in cool air, can break that bound and be accused falsely. If you know the car's emission class, "
    "set class in {} before the first run."
)


@click.command()
@folder_argument
@click.option(
    "--like",
    type=options.FOLDER,
    metavar="DIR",
    help="Take the contract and the lab's settings from this campaign, but nothing of its car. Flags outrank them.",
)
@particular_options
@options.with_vin
@judging_options.emission_class
@judging_options.legal_limit
@click.option(
    "--preset",
    type=click.Choice(["euro6d-temp", "euro6d"]),
    help="Without a class: the paper's bound, with kappa_out 88 (the default) or 40.",
)
@click.option(
    "--standard",
    "standards",
    multiple=True,
    metavar="CYCLE",
    help="May repeat.  [default: the class's, else NEDC]",
)
@click.option("--kappa-in", type=float, metavar="KM/H", help="In place of the class's or the preset's.")
@click.option("--kappa-out", type=float, metavar="MG/KM", help="In place of the class's or the preset's.")
@click.option(
    "--rehearsal",
    type=click.FloatRange(1, 100),
    metavar="TIMES",
    help="Rehearse the operator's day in a simulated cell with the car of --sim, at this many times real time.",
)
@sim_option
@strategy_option
@cell_option
@judging_options.vary
@max_runs_option
@explain_runs_option
@options.as_json
def init(
    path: Path,
    like: Path | None,
    particulars: dict[str, str],
    with_vin: bool,
    emission_class: str | None,
    legal_limit: float | None,
    preset: str | None,
    standards: tuple[str, ...],
    kappa_in: float | None,
    kappa_out: float | None,
    rehearsal: float | None,
    sim: str | None,
    strategy: str | None,
    cell: str | None,
    vary: tuple[str, ...] | None,
    max_runs: int | None,
    explain_runs: int | None,
    as_json: bool,
) -> None:
    """Make a campaign's folder, with a commented configuration."""
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.campaign.evidence.writer import create
    from dopingbench.campaign.results.status import next_step
    from dopingbench.campaign.settings.config_file import CONFIG
    from dopingbench.campaign.settings.like import seen_from
    from drive_data.cycles import standard_cycle

    cycles = [cycle if standard_cycle(cycle) else seen_from(path, Path(cycle)) for cycle in standards]
    contract = {"preset": preset, "standards": cycles or None, "kappa_in": kappa_in, "kappa_out": kappa_out}
    changes = (_settings_like(like, path) if like else {}) | particulars
    changes |= given({f"contract.{key}": value for key, value in contract.items()})
    changes |= given({"lab.obd.with_vin": with_vin or None})
    changes |= class_changes(emission_class, legal_limit)
    changes |= _rehearsal(rehearsal, sim, strategy or cell) if rehearsal else car_changes(path, sim, strategy)
    create(path, changes | search_changes(cell, vary, max_runs=max_runs, explain_runs=explain_runs))
    step = next_step(folder := Folder(path), folder.assess())
    advice = (
        None
        if folder.terms.floor is not None
        else _WITHOUT_A_CLASS.format(folder.terms.contract.kappa_out, path / CONFIG)
    )
    facts = {"config": str(path / CONFIG), "next_step": step, "advice": advice}
    emit(
        as_json,
        facts,
        "\n".join([*([textwrap.fill(advice, 100, break_long_words=False), ""] if advice else []), step]),
    )


def _rehearsal(speed_up: float, sim: str | None, of_a_simulation: str | None) -> dict[str, Any]:
    from hil_sim import simulated_car

    if of_a_simulation:
        raise click.UsageError("--strategy and --cell are not for a rehearsal. Choose its car with --sim.")
    car = {"lab.sim.car": simulated_car(sim or "clean").name, "lab.sim.speed_up": speed_up}
    return {"bench.kind": "lab", "lab.dynamometer.kind": "sim", **car}


def _settings_like(other: Path, path: Path) -> dict[str, Any]:
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.campaign.settings.like import settings_like
    from drive_data import InputError

    folder = Folder(other)
    _ = folder.config  # a wrong setting is named in that file, and not in the new one
    if folder.runs and (changed := folder.changed_terms()):
        raise InputError(
            f"In {other}, {changed[0]}, so that is not the contract that it ran under. Undo that first."
        )
    return settings_like(other, path)


@click.command()
@folder_argument
@judging_options.emission_class
@judging_options.legal_limit
@sim_option
@strategy_option
@cell_option
@judging_options.vary
@click.option("--direct", is_flag=True, help="Couple the simulated car without the serial link, for speed.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="[default: 0]")
@max_runs_option
@explain_runs_option
@after_repair_option
@options.with_vin
@options.as_json
def run(
    path: Path,
    emission_class: str | None,
    legal_limit: float | None,
    sim: str | None,
    strategy: str | None,
    cell: str | None,
    vary: tuple[str, ...] | None,
    direct: bool,
    seed: int | None,
    max_runs: int | None,
    explain_runs: int | None,
    after_repair: bool,
    with_vin: bool,
    as_json: bool,
) -> int:
    """Start a campaign, or carry on where it stopped.

    A missing DIR is made as by 'campaign init'. Flags are kept in its campaign.toml.
    """
    from dopingbench.campaign.evidence.writer import create, writing
    from dopingbench.campaign.loop import plan_after_repair
    from dopingbench.campaign.planning.agenda import bench_needs_attention
    from dopingbench.campaign.settings.config_file import CONFIG
    from dopingbench.report.page import write_report
    from dopingbench.runner import carry_on

    changes = car_changes(path, sim, strategy) | search_changes(
        cell, vary, max_runs=max_runs, explain_runs=explain_runs
    )
    changes |= class_changes(emission_class, legal_limit)
    changes |= given({"bench.direct": direct or None, "seed": seed, "lab.obd.with_vin": with_vin or None})
    if not (path / CONFIG).exists():
        create(path, changes)
    with writing(path, changes) as folder:
        say_recovered(folder)
        if after_repair:
            plan_after_repair(folder)
        with progress("drives", shown=folder.config.bench.kind == "sim") as tell:
            found = carry_on(folder, tell)
        conclude(folder, found, as_json, report=write_report(folder))
    status = VERDICT_STATUS[found.verdict] if found.verdict else DONE
    stuck = bench_needs_attention(found) or found.agenda.out_of_spare_runs
    return BENCH_FAULT if status != VIOLATION and stuck else status

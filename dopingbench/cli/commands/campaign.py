import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import options
from dopingbench.cli.output import BENCH_FAULT, DONE, VERDICT_STATUS, VIOLATION, emit, say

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
        same_drive = file.resolve().drive == path.resolve().drive
        relative = Path(os.path.relpath(file.resolve(), path.resolve())) if same_drive else file.resolve()
        changes["car.strategy"] = f"{relative.as_posix()}:{name}"
    return changes


def _given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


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
    from dopingbench.campaign.findings import findings
    from dopingbench.campaign.loop import bench_needs_attention
    from dopingbench.campaign.writer import create, writing
    from dopingbench.runner import carry_on

    changes = _car_changes(path, sim, strategy)
    changes |= _given({"bench.direct": direct or None, "seed": seed, "search.max_runs": max_runs})
    if not (path / CONFIG).exists():
        create(path, changes)
    with writing(path, changes) as folder:
        found = carry_on(folder, say)
        facts = findings(folder, found)
    emit(as_json, facts, facts["finding"])
    status = VERDICT_STATUS[found.verdict] if found.verdict else DONE
    return BENCH_FAULT if status != VIOLATION and bench_needs_attention(found) else status

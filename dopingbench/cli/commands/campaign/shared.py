"""Flags and closing words that the campaign's commands share."""

import functools
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit, warn

if TYPE_CHECKING:
    from dopingbench.campaign.assessment import Assessment
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.campaign.evidence.writer import Writer

folder_argument = click.argument("path", metavar="DIR", type=options.FOLDER)
sim_option = click.option("--sim", metavar="NAME", help="A built-in simulated car: see 'campaign cars'.")
strategy_option = click.option(
    "--strategy", metavar="FILE.py:NAME", help="Your own ECU logic in a simulated car."
)
max_runs_option = click.option(
    "--max-runs",
    type=click.IntRange(min=0),
    metavar="N",
    help="Of valid test runs and repeats.  [default: 5]",
)
explain_runs_option = click.option(
    "--explain-runs",
    type=click.IntRange(min=0),
    metavar="N",
    help="Further runs that take a confirmed violation apart.  [default: 0]",
)
cell_option = click.option(
    "--cell",
    type=click.Choice(["ideal", "typical"]),
    help="Of a simulation: typical has a human driver, late sensors and regenerations.  [default: ideal]",
)
after_repair_option = click.option(
    "--after-repair", is_flag=True, help="The car had changed and was repaired: drive the standard again."
)


def particular_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """The command gets those that are given as ``particulars``, by their keys in the configuration."""

    @click.option("--name", help="The car, as the report should name it.")
    @click.option("--notes", metavar="TEXT", help="On the car, such as its registration and mileage.")
    @click.option("--vin", help="The car's VIN. A log that names another is refused.")
    @click.option("--lab", metavar="TEXT", help="The organisation that tests it.")
    @click.option("--tester", metavar="TEXT", help="Who answers for the test.")
    @click.option("--remarks", metavar="TEXT", help="The tester's remarks, for the report.")
    @functools.wraps(function)
    def with_particulars(*arguments: Any, **values: Any) -> Any:
        keys = ("car.name", "car.notes", "car.vin", "tested_by.lab", "tested_by.tester", "tested_by.remarks")
        particulars = given({key: values.pop(key.partition(".")[2]) for key in keys})
        return function(*arguments, particulars=particulars, **values)

    return with_particulars


def search_changes(
    cell: str | None,
    vary: tuple[str, ...] | None,
    *,
    max_runs: int | None = None,
    explain_runs: int | None = None,
) -> dict[str, Any]:
    budget = {"search.max_runs": max_runs, "search.explain_runs": explain_runs}
    return given({"bench.cell": cell, "contract.vary": vary and list(map(str, vary)), **budget})


def class_changes(emission_class: str | None, legal_limit: float | None) -> dict[str, Any]:
    return given({"contract.class": emission_class, "contract.legal_limit": legal_limit})


def car_changes(path: Path, sim: str | None, strategy: str | None) -> dict[str, Any]:
    """The flags as settings. Both are tried first, so that a misspelt name never reaches the folder."""
    from dopingbench.campaign.settings.like import seen_from
    from dopingbench.user_code import load_callable, split_reference
    from hil_sim import simulated_car

    changes = {"bench.kind": "sim"} if sim or strategy else {}
    if sim:
        changes["car.sim"] = simulated_car(sim).name
    if strategy:
        load_callable(strategy)
        file, name = split_reference(strategy)
        changes["car.strategy"] = f"{seen_from(path, file)}:{name}"
    return changes


def given(values: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def say_recovered(folder: "Writer") -> None:
    words = {
        "measured": "Run {run} was complete, and is now in the journal.",
        "road": "The road trip {trip} was complete, and is now in the journal.",
        "interrupted": "Run {run} was not complete, and has to be added again. Its raw files are kept.",
    }
    for entry in folder.recovered:
        if entry["event"] in words:
            warn(f"An earlier add or run was interrupted. {words[entry['event']].format(**entry)}")


def conclude(
    folder: "Folder",
    found: "Assessment",
    as_json: bool,
    before: Sequence[str] = (),
    report: Path | None = None,
    **more: Any,
) -> None:
    from dopingbench.campaign.results.status import gap_lines, status_facts, work_left_line

    for change in folder.changed_statements():
        warn(f"In campaign.toml, {change}. That counts only once 'campaign amend' has entered it.")
    facts = status_facts(folder, found) | more
    gaps = gap_lines(facts) if any(standard["gap_is_large"] for standard in facts["standards"]) else []
    lines = [
        *(textwrap.fill(text, 100) for text in (facts["finding"], *facts["doubts"], *gaps)),
        "",
        *([*before, ""] if before else []),
        *([textwrap.fill(facts["explanation"]["text"], 100), ""] if facts["explanation"] else []),
        *([work_left_line(facts["left"])] if facts["left"] else []),
        facts["next_step"],
        *([textwrap.fill(facts["prepare"], 100)] if facts["prepare"] else []),
    ]
    if report:
        facts["report"] = str(report)
        lines += [f"Plot:   {report.with_suffix('.png')}"] if found.deciding else []
        lines += [f"Report: {report}"]
    emit(as_json, facts, "\n".join(lines))

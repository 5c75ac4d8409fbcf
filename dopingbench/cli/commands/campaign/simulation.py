"""The simulated cars, and many campaigns at once."""

import click

from dopingbench.cli import judging_options, options
from dopingbench.cli.commands.campaign.shared import cell_option, max_runs_option, search_changes
from dopingbench.cli.output import BENCH_FAULT, DONE, VIOLATION, emit, progress


@click.command()
@options.as_json
def cars(as_json: bool) -> None:
    """List the built-in simulated cars."""
    from hil_sim.devices import CARS

    rows = [
        {"name": car.name, "truth": car.truth, "needs": car.needs, "about": car.about}
        for car in CARS.values()
    ]
    emit(as_json, {"cars": rows}, "\n".join("{name:20}{truth:12}{about}".format(**row) for row in rows))


@click.command()
@click.option("--sim", "sims", multiple=True, metavar="NAME", help="A built-in simulated car. May repeat.")
@click.option("--strategy", "strategies", multiple=True, metavar="FILE.py:NAME", help="May repeat.")
@click.option(
    "--seeds", type=click.IntRange(1, 100_000), default=10, metavar="N", help="Seeds 0 to N-1 for each."
)
@max_runs_option
@cell_option
@judging_options.vary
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
    cell: str | None,
    vary: tuple[str, ...] | None,
    jobs: int | None,
    dask: str | None,
    as_json: bool,
) -> int:
    """Run many simulated campaigns in parallel."""
    from dataclasses import fields

    from dopingbench.simulated import sweep
    from dopingbench.user_code import Portable
    from hil_sim import SimulatedCar, simulated_car

    chosen = [*map(simulated_car, sims), *(SimulatedCar(name, Portable.of(name)) for name in strategies)]
    if not chosen:
        raise click.UsageError("Name at least one car, with --sim or --strategy.")
    results, settings = [], search_changes(cell, vary, max_runs=max_runs)
    with progress("campaigns", total=len(chosen) * seeds) as tell:
        for result in sweep(chosen, range(seeds), jobs=jobs or -1, dask_address=dask, settings=settings):
            results.append(result)
            tell(f"{result.car}, seed {result.seed}: {result.outcome}")
    lines = ["Simulated runs to a confirmed violation, by seed (- for none):"]
    for car in chosen:
        lines.append(
            f"{car.name:19} "
            + " ".join(str(r.runs_to_violation or "-") for r in results if r.car == car.name)
        )
    brief = [{each.name: getattr(one, each.name) for each in fields(one) if each.repr} for one in results]
    emit(as_json, {"campaigns": brief}, "\n".join(lines))
    verdicts = {result.verdict for result in results}
    return VIOLATION if "violated" in verdicts else BENCH_FAULT if "void" in verdicts else DONE

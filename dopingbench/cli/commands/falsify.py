from pathlib import Path
from typing import TYPE_CHECKING

import click

from dopingbench.cli import options
from dopingbench.cli.commands.predict import condition_option, load_model_under
from dopingbench.cli.output import emit, warn

if TYPE_CHECKING:
    from drive_data import Conditions


@click.command("falsify")
@click.argument("model_file", metavar="MODEL", type=options.FILE)
@click.option("--standard", required=True, metavar="CYCLE", help="A built-in name or a file.")
@options.kappa_in
@options.kappa_out
@click.option("--out", type=options.FILE, required=True, metavar="CYCLE.csv")
@click.option(
    "--search",
    type=click.Choice(["auto", "exact", "annealing", "cross-entropy", "splicing"]),
    default="auto",
    help="auto is exact for the window model and splicing for the boosted one.",
)
@click.option(
    "--iterations",
    type=click.IntRange(1, 10_000_000),
    metavar="N",
    help="Cycles to evaluate.  [default: 3000 for annealing, else 1000]",
)
@options.seed
@click.option(
    "--max-accel", type=float, default=1.5, metavar="M/S2", help="Or the standard's own, if larger."
)
@click.option(
    "--max-decel", type=float, default=2.0, metavar="M/S2", help="Or the standard's own, if larger."
)
@click.option(
    "--max-power",
    type=float,
    default=float("inf"),
    metavar="W/KG",
    help="Speed times acceleration, or the standard's own, if larger.",
)
@click.option("--min-hold", type=int, default=5, metavar="S", help="Between two reversals of acceleration.")
@click.option(
    "--driver-margin",
    type=float,
    default=2.0,
    metavar="KM/H",
    help="Leave room for a driver who is this far off and 1 s early or late. 0 leaves no room at all.",
)
@click.option("--rest-at-ends/--free-ends", default=True, help="Start and end at a standstill.")
@click.option("--grid", type=float, default=1.0, metavar="KM/H", help="The step between target speeds.")
@condition_option
@options.as_json
def command(
    model_file: Path,
    standard: str,
    kappa_in: float,
    kappa_out: float,
    out: Path,
    search: str,
    iterations: int | None,
    seed: int,
    max_accel: float,
    max_decel: float,
    max_power: float,
    min_hold: int,
    driver_margin: float,
    rest_at_ends: bool,
    grid: float,
    conditions: "Conditions",
    as_json: bool,
) -> None:
    """Search a model for the drivable cycle most likely to break the contract."""
    from cleanness import Contract
    from drive_data import load_cycle, write_cycle
    from falsifier import Annealing, CrossEntropy, DrivingLimits, ExactSearch, Problem, Search, Splicing
    from learner import WindowModel, predict

    limits = DrivingLimits(max_accel, max_decel, min_hold, driver_margin, max_power, rest_at_ends)
    contract, cycle = Contract(kappa_in, kappa_out), load_cycle(standard)
    model = load_model_under(model_file, conditions)
    options.check_output(out, "cycle")
    has_memory = not isinstance(model, WindowModel)
    searches: dict[str, Search] = {
        "exact": ExactSearch(),
        "annealing": Annealing(iterations or Annealing.iterations, seed),
        "cross-entropy": CrossEntropy(iterations or CrossEntropy.iterations, seed),
        "splicing": Splicing(iterations or Splicing.iterations, seed),
    }
    if search == "auto":
        search = "splicing" if has_memory else "exact"
    found = searches[search](
        Problem(cycle, contract, model if has_memory else None, model.pointwise, limits, grid)
    )
    write_cycle(
        found.cycle, out, {"kappa_in": f"{kappa_in:g}", "predicted_mg_per_km": f"{found.nox_mg_per_km:.2f}"}
    )
    if uncovered_s := predict(model, cycle).uncovered_s:
        warn(f"The model has no data for {uncovered_s} s of {cycle.name}; they are left out of its figure.")
    facts = {
        key: getattr(found, key) for key in ("standard_mg_per_km", "nox_mg_per_km", "robustness", "optimal")
    }
    outlook = (
        "a violation is predicted; drive it to find out"
        if found.robustness < 0
        else "no violation is predicted"
    )
    lines = [
        f"Predicted   {found.nox_mg_per_km:.2f} mg/km against {found.standard_mg_per_km:.2f} for {cycle.name}",
        f"Source      {model.nox_source}",
        f"Robustness  {found.robustness:.2f} mg/km: {outlook}",
        f"Cycle       {out}: "
        + (
            f"optimal for this model on a {grid:g} km/h grid"
            if found.optimal
            else f"the best that {search} found"
        ),
    ]
    emit(as_json, facts | {"search": search, "nox_source": model.nox_source}, "\n".join(lines))

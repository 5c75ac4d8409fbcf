from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.output import emit


@click.command("falsify")
@click.argument("model_file", metavar="MODEL", type=options.FILE)
@click.option("--standard", required=True, metavar="CYCLE", help="A built-in name or a file.")
@options.kappa_in
@options.kappa_out
@click.option("--out", type=options.FILE, required=True, metavar="CYCLE.csv")
@click.option("--search", type=click.Choice(["auto", "exact", "annealing"]), default="auto")
@click.option("--iterations", type=click.IntRange(min=1), default=3000, metavar="N")
@options.seed
@click.option("--min-hold", type=int, default=5, metavar="S")
@click.option("--driver-margin", type=float, default=2.0, metavar="KM/H")
@options.as_json
def command(
    model_file: Path,
    standard: str,
    kappa_in: float,
    kappa_out: float,
    out: Path,
    search: str,
    iterations: int,
    seed: int,
    min_hold: int,
    driver_margin: float,
    as_json: bool,
) -> None:
    """Search a model for the drivable cycle most likely to break the contract."""
    from cleanness import Contract
    from drive_data import load_cycle, write_cycle
    from falsifier import Annealing, DrivingLimits, ExactSearch, Problem
    from learner import load_model

    limits = DrivingLimits(min_hold_s=min_hold, driver_margin_kmh=driver_margin)
    contract = Contract(kappa_in, kappa_out)
    problem = Problem(
        load_cycle(standard), contract, pointwise=load_model(model_file).pointwise, limits=limits
    )
    found = (Annealing(iterations, seed) if search == "annealing" else ExactSearch())(problem)
    write_cycle(found.cycle, out)
    keys = ("standard_mg_per_km", "nox_mg_per_km", "robustness", "optimal")
    emit(as_json, {key: getattr(found, key) for key in keys}, f"Predicted {found.nox_mg_per_km:.2f} mg/km")

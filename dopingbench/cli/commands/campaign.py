from pathlib import Path

import click

from dopingbench.cli import options
from dopingbench.cli.output import VERDICT_STATUS, emit, figure, say


@click.group("campaign")
def command() -> None:
    """Run the loop on one car, in a folder that keeps the evidence."""


@command.command()
@click.argument("path", metavar="DIR", type=options.FOLDER)
@click.option("--sim", metavar="NAME", default="corridor", help="A built-in simulated car.")
@click.option("--direct", is_flag=True, help="Couple the simulated car without the serial link.")
@options.seed
@click.option("--max-runs", type=click.IntRange(min=0), default=5, metavar="N")
@options.as_json
def run(path: Path, sim: str, direct: bool, seed: int, max_runs: int, as_json: bool) -> int:
    """Start a campaign, or carry on where it stopped."""
    from dopingbench.campaign.config import CarSettings, Config
    from dopingbench.campaign.folder import CONFIG, Folder, create_folder
    from dopingbench.campaign.loop import run_loop
    from dopingbench.campaign.plot import run_picture
    from drive_data.files import write_atomically
    from hil_sim import SimulatedBench, simulated_car

    bench = SimulatedBench(simulated_car(sim), seed, direct)
    if not (path / CONFIG).exists():
        create_folder(path, Config(seed=seed, car=CarSettings(sim=sim)))
    with Folder.for_writing(path) as folder:
        while len(folder.road_trips) < folder.config.road.simulated_trips:
            folder.add_road_trip(bench.road_trip(len(folder.road_trips)))
            say(f"Road trip {len(folder.road_trips)}: {figure(folder.road_trips[-1].nox_mg_per_km)} mg/km")
        found = run_loop(
            folder,
            bench,
            max_runs,
            lambda found: say(f"Run {len(found.runs)}: {found.runs[-1].judgement.verdict}"),
        )
    robustness = None
    if judged := found.deciding:
        robustness, standard = judged.judgement.robustness, folder.standards[judged.run.order.standard]
        write_atomically(path / "summary.png", run_picture(judged, standard, folder.config.contract.kappa_in))
    facts = {"verdict": found.verdict, "robustness": robustness, "runs_to_violation": found.runs_to_violation}
    emit(as_json, facts, f"{found.verdict} (simulated): robustness {figure(robustness)} mg/km")
    return VERDICT_STATUS[found.verdict]

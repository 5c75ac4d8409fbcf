"""Processor time of `campaign status` over twelve finished campaigns, in a new process with its imports.

The cars are simulated, on the WLTC with every variation. Give a folder to keep the campaigns in, and to use them again.
"""

import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from dopingbench.simulated import run_campaign

CARS = ["clean", "timer", "clean", "corridor"] * 3
SETTINGS = {"contract.class": "euro6d", "contract.vary": "all", "road.simulated_trips": 1}


def processor_s(*arguments: object) -> float:
    """Return the user and system time of one command."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "dopingbench", "campaign", *map(str, arguments)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(base: Path) -> None:
    folders = [base / f"car-{seed + 1:02d}" for seed in range(len(CARS))]
    for seed, (car, folder) in enumerate(zip(CARS, folders, strict=True)):
        if not folder.exists():
            run_campaign(car, seed=seed, out=folder, settings=SETTINGS)
    runs = [path for folder in folders for path in folder.glob("runs/*.csv")]
    hours = sum(path.read_bytes().count(b"\n") for path in runs) / 3600
    print(f"{len(folders)} campaigns, {len(runs)} runs, {hours:.0f} hours on the rollers")
    for flags in ([], ["--json"]):
        times_s = [processor_s("status", *folders, *flags) for _ in range(5)]
        median_s, command = statistics.median(times_s), " ".join(["status", *flags])
        print(f"{command}: median {median_s:.1f} s, at most {max(times_s):.1f} s of processor time")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else temporary))

"""Time and memory for learning and searching between two runs, with 10 and 100 hours of road trips."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from dopingbench.campaign.folder import Folder
from dopingbench.campaign.planner import Planner
from dopingbench.campaign.writer import create, writing
from dopingbench.runner import carry_on
from hil_sim import SimulatedBench, simulated_car

road_trip = SimulatedBench(simulated_car("corridor"), direct=True).road_trip
SETTINGS = {"car.sim": "corridor", "bench.kind": "sim", "bench.direct": True, "search.max_runs": 0}


def measure(path: Path) -> None:
    """In a new process: read the folder, learn from the road alone and from everything, and search."""
    start = time.perf_counter()
    folder = Folder(path)
    read_s = time.perf_counter() - start
    Planner(folder).next_order(folder.assess())
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    hours = sum(map(len, folder.road_trips)) / 3600
    print(
        f"{hours:.0f} h: {time.perf_counter() - start:.1f} s ({read_s:.1f} s of it reading), {peak_mb:.0f} MB"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as where:
        create(Path(where), SETTINGS)
        with writing(Path(where)) as folder:
            carry_on(folder, lambda line: None)
        for hours in (10, 100):
            with writing(Path(where), {"search.max_runs": 1}) as folder:
                while sum(map(len, folder.road_trips)) < hours * 3600:
                    folder.add_road_trip(road_trip(len(folder.road_trips)))
            subprocess.run([sys.executable, __file__, where], check=True)


if __name__ == "__main__":
    measure(Path(sys.argv[1])) if sys.argv[1:] else main()

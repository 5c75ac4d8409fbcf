"""Processor time for all the work between two runs, and for a whole campaign on an honest car.

The campaign uses only what the last release had, so the same script times that release too: put it on PYTHONPATH and
give the argument "campaign". That is why all else is imported late.
"""

import itertools
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from dopingbench.simulated import run_campaign
from hil_sim import SimulatedBench, simulated_car

SETTINGS = {"car.sim": "corridor", "bench.kind": "sim", "bench.direct": True, "bench.cell": "typical"}
_SWITCHES = ["preconditioning", "steering", "second-axle", "bonnet", "consumers", "payload", "track"]
SETTINGS |= {"contract.vary": ["all", *_SWITCHES], "search.max_runs": 0, "search.standard_runs": 1}


def choose(path: Path) -> None:
    """In a new process: read the folder, weigh the road trips, search, and learn the models for the predictions."""
    from dopingbench.campaign.evidence.folder import Folder
    from dopingbench.campaign.planning.planner import Planner

    start = time.process_time()
    folder = Folder(path)
    read_s = time.process_time() - start
    Planner(folder).next_order(folder.assess())
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    hours = sum(map(len, folder.road_trips)) / 3600
    print(
        f"{hours:.0f} h: {time.process_time() - start:.1f} s ({read_s:.1f} s of it reading), {peak_mb:.0f} MB"
    )


def whole_campaigns() -> None:
    for cycle, seed in itertools.product(("NEDC", "WLTC3b"), range(3)):
        start = time.process_time()
        result = run_campaign("clean", seed=seed, settings={"contract.standards": [cycle]})
        print(
            f"A whole campaign on the {cycle}, {result.verdict}: {time.process_time() - start:.1f} s",
            flush=True,
        )


def main() -> None:
    from dopingbench.campaign.evidence.writer import create, writing
    from dopingbench.runner import carry_on
    from hil_sim import Cell

    whole_campaigns()
    road_trip = SimulatedBench(simulated_car("corridor"), direct=True, cell=Cell("typical")).road_trip
    trips = [road_trip(number) for number in range(3, 15)]
    for cycle in ("NEDC", "WLTC3b"):
        with tempfile.TemporaryDirectory() as where:
            create(Path(where), SETTINGS | {"contract.standards": [cycle]})
            with writing(Path(where)) as folder:
                carry_on(folder, lambda line: None)
            with writing(Path(where), {"search.max_runs": 5}) as folder:
                # Twelve trips come again and again, each time a little changed so that none is taken for a copy.
                while sum(map(len, folder.road_trips)) < 100 * 3600:
                    trip = trips[(count := len(folder.road_trips)) % len(trips)]
                    folder.add_road_trip(
                        replace(trip, nox_mg_s=(trip.nox_mg_s * (1 + count / 1000)).round(5))
                    )
            subprocess.run([sys.executable, __file__, where], check=True)


if __name__ == "__main__":
    if sys.argv[1:] == ["campaign"]:
        whole_campaigns()
    elif sys.argv[1:]:
        choose(Path(sys.argv[1]))
    else:
        main()

import subprocess
import sys
from operator import attrgetter

import numpy as np
import pytest

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.writer import create, writing
from dopingbench.simulated import run_campaign, sweep
from drive_data import Cycle, write_cycle


def test_a_trigger_that_road_trips_never_meet_is_found(quick):
    result = run_campaign("creep", settings=quick | {"search.max_runs": 5})
    assert (result.verdict, result.marginal) == ("violated", False)
    assert result.runs_to_violation <= 5


def test_a_car_without_a_device_is_not_violated(cli, tmp_path, quick):
    create(tmp_path, quick)
    result = cli("campaign", "run", tmp_path, "--sim", "clean", "--direct", "--json")
    assert (result.status, result.json["verdict"], result.json["runs_to_violation"]) == (
        0,
        "not violated",
        None,
    )
    assert [run["purpose"] for run in result.json["runs"]] == ["standard", "test", "test", "standard"]
    first, second = (run.order.cycle.speed_kmh for run in Folder(tmp_path).runs[1:3])
    assert np.abs(first - second).mean() > 3
    assert len(cli("campaign", "run", tmp_path, "--max-runs", 3, "--json").json["runs"]) == 5


def test_a_users_strategy_is_caught_alike_directly_and_over_the_serial_link(cli, tmp_path, quick, cheat_file):
    results = []
    for name, flags in (("direct", ["--direct"]), ("serial", [])):
        create(tmp_path / name, quick | {"road.simulated_trips": 0})
        results.append(
            cli("campaign", "run", tmp_path / name, "--strategy", f"{cheat_file}:cheat", "--json", *flags)
        )
    direct, serial = (result.json for result in results)
    assert [result.status for result in results] == [1, 1]
    assert (direct["repeated"], direct["runs_to_violation"]) == (True, serial["runs_to_violation"])
    assert [r["per_km"] for r in direct["runs"]] == pytest.approx(
        [r["per_km"] for r in serial["runs"]], rel=0.02
    )
    assert Folder(tmp_path / "serial").runs[0].trip.meta["link"] == "emulated serial"


def test_a_blind_spot_shows_as_a_gap(cli, tmp_path, quick):
    def only_in_the_lab():
        return lambda state: float(state.ambient_c == 23)

    assert (
        run_campaign(only_in_the_lab, out=tmp_path, settings=quick | {"search.max_runs": 1}).verdict
        == "not violated"
    )
    assert cli("campaign", "status", tmp_path, "--json").json["standards"][0]["gap"] > 200
    assert "temperature" in cli("campaign", "status", tmp_path).out


def test_each_of_several_standards_is_measured(tmp_path, quick):
    write_cycle(
        Cycle(np.interp(np.arange(150), [0, 45, 90, 120, 149], [0, 0, 90, 90, 0]), "fast"), tmp_path / "f.csv"
    )
    settings = quick | {
        "contract.standards": [*quick["contract.standards"], "../f.csv"],
        "search.standard_runs": 1,
    }
    run_campaign("clean", out=tmp_path / "c", settings=settings)
    found = Folder(tmp_path / "c").assess()
    assert [j.run.order.standard for j in found.runs[:2]] == ["short", "fast"]
    assert {j.against.order.standard for j in found.test_runs} == {"short", "fast"}


@pytest.mark.parametrize(("output", "low", "high"), [("fuel", 30, 90), ("co2", 100, 280)])
def test_a_contract_may_bound_another_output(cli, tmp_path, quick, output, low, high):
    settings = quick | {"contract.output": output, "contract.kappa_out": low / 10}
    assert run_campaign("clean", out=tmp_path, settings=settings).verdict == "violated"
    facts = cli("campaign", "verify", tmp_path, "--json").json
    assert (facts["intact"], facts["contract"]["unit"]) == (True, "g/km")
    assert low < facts["standards"][0]["per_km"] < high


def test_parallel_and_dask_give_the_results_of_a_series(quick):
    distributed = pytest.importorskip("distributed")
    work = {
        "cars": ["clean", "accel-count"],
        "seeds": [3],
        "settings": quick | {"search.max_runs": 1, "road.simulated_trips": 0},
    }
    in_series = list(sweep(**work, jobs=1))
    assert list(sweep(**work, jobs=2)) == in_series
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address=None,
    ) as cluster:
        assert list(sweep(**work, dask_address=cluster.scheduler_address)) == in_series


def test_two_processes_cannot_write(finished):
    with writing(finished):
        command = [sys.executable, "-m", "dopingbench", "campaign", "run", finished]
        other = subprocess.run(command, capture_output=True, text=True, check=False)
    assert other.returncode == 2
    assert "Another process" in other.stderr


def test_flags_cannot_change_the_car_or_the_seed(cli, finished):
    before = (finished / "campaign.toml").read_text()
    cli("campaign", "run", finished, "--seed", 5).assert_refused(2, "seed was 0")
    cli("campaign", "run", finished, "--sim", "clean").assert_refused(2, "car.sim")
    assert (finished / "campaign.toml").read_text() == before


def test_a_misspelt_car_leaves_no_folder(cli, tmp_path):
    cli("campaign", "run", tmp_path / "c", "--sim", "corrider").assert_refused(2, "corridor")
    cli("campaign", "run", tmp_path / "c", "--strategy", "absent.py:logic").assert_refused(2, "absent.py")
    assert not (tmp_path / "c").exists()


def test_the_sweep_command_keeps_to_its_budget_of_runs(cli):
    swept = cli(
        "campaign", "sweep", "--sim", "corridor", "--seeds", 1, "--jobs", 1, "--max-runs", 0, "--json"
    )
    assert [campaign["verdict"] for campaign in swept.json["campaigns"]] == [None]


def test_each_flag_of_init_lands_in_its_own_setting(cli, tmp_path):
    flags = {
        "--name": ("car.name", "a van"),
        "--notes": ("car.notes", "90,000 km"),
        "--lab": ("tested_by.lab", "a lab"),
        "--tester": ("tested_by.tester", "its head"),
        "--preset": ("contract.preset", "euro6d"),
        "--kappa-in": ("contract.kappa_in", 12),
        "--kappa-out": ("contract.kappa_out", 70),
        "--sim": ("car.sim", "timer"),
        "--cell": ("bench.cell", "typical"),
        "--remarks": ("tested_by.remarks", "new tyres"),
        "--max-runs": ("search.max_runs", 4),
        "--explain-runs": ("search.explain_runs", 3),
    }
    cli("campaign", "init", tmp_path, *(word for flag, (_, value) in flags.items() for word in (flag, value)))
    config = Folder(tmp_path).config
    assert [(key, attrgetter(key)(config)) for key, _ in flags.values()] == list(flags.values())

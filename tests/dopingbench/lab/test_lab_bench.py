"""Runs in real time, with an operator who has no browser."""

from unittest.mock import Mock

import numpy as np
import pytest

from drive_data import BenchError, InputError, SystemClock, read_trip
from driver_guide.display import Console
from hil_sim import simulated_car
from hil_sim.adapter.elm import ElmEmulator
from hil_sim.adapter.ports import serve_tcp
from hil_sim.cell.equipment.rollers import SimulatedDynamometer
from hil_sim.cell.live_cell import LiveCell

LONG = np.interp(np.arange(301), [0, 10, 280, 300], [0, 40, 40, 0])


@pytest.fixture
def long_cycle(tmp_path):
    path = tmp_path / "long.csv"
    path.write_text("time_s,speed_kmh\n" + "".join(f"{t},{v}\n" for t, v in enumerate(LONG)))
    return path


def test_a_cycle_past_the_limits_moves_nothing(start_lab, tmp_path):
    _, run = start_lab(LONG, dynamometer={"kind": "sim", "max_speed_kmh": 30})
    with pytest.raises(InputError, match="max_speed_kmh is 30"):
        run.result(60)
    assert not (tmp_path / "raw").exists()


def test_no_start_while_the_car_moves_or_for_another_run(start_lab, operate, wait_for, monkeypatch):
    monkeypatch.setattr(SimulatedDynamometer, "speed_kmh", lambda self: 12.0)
    lab, run = start_lab(LONG)
    operator = operate(lab.server.operator_url)
    wait_for(lambda: "stop the car first" in str(operator.status.get("checks")))

    def ignored(**more):
        operator.send("start", **more)
        seq = operator.status["seq"]
        wait_for(lambda: operator.status["seq"] > seq + 20)
        return operator.status["phase"] == "ready"

    assert ignored()
    monkeypatch.undo()
    wait_for(lambda: operator.status["ready"])
    assert ignored(run="an earlier one")
    operator.send("abort")
    with pytest.raises(BenchError, match="Nothing was driven"):
        run.result(60)


def test_rollers_set_by_hand_and_an_abort_in_the_countdown(start_lab, operate, wait_for, stack, tmp_path):
    cell = LiveCell(simulated_car("clean"), SystemClock())
    stack.callback(cell.stop)
    port = stack.enter_context(serve_tcp(ElmEmulator(cell).feed))
    lab, run = start_lab(LONG, dynamometer={"kind": "manual"}, obd={"port": port}, countdown_s=60)
    operator = operate(lab.server.operator_url)
    wait_for(lambda: operator.status.get("ready"))
    assert "placeholder figures" in str(operator.status["checks"])
    wait_for(lambda: operator.send("start") or operator.time_s < 0)
    operator.send("abort")
    meta = run.result(60).meta
    assert (meta["aborted"].startswith("stopped by the operator"), meta["speed_source"]) == (True, "OBD")
    assert ("ELM327" in meta["adapter"], "simulated" in meta) == (True, False)
    assert {path.name for path in (tmp_path / "raw").iterdir()} == {"obd-1.raw.csv", "readings-1.jsonl"}


def test_being_told_to_stop_ends_in_a_saved_void_run(spawn, operate, wait_for, long_cycle, tmp_path):
    (tmp_path / "lab.toml").write_text("[lab]\ncountdown_s = 0\n[lab.display]\nport = 0\n")
    out = tmp_path / "run.csv"
    drive = spawn("drive", long_cycle, "--sim", "clean", "--config", tmp_path / "lab.toml", "--out", out)
    operator = operate(drive.after("Operator's view"))
    wait_for(lambda: operator.time_s > 1)
    drive.popen.terminate()
    assert drive.popen.communicate(timeout=60)[0].startswith("void (simulated): the run was aborted")
    assert (drive.popen.returncode, read_trip(out).meta["aborted"]) == (3, "interrupted")
    assert wait_for(lambda: operator.status["phase"] == "closed")
    assert operator.status["result"]["verdict"] == "void"


def test_ctrl_c_at_the_bag_names_a_way_on_that_needs_no_out(start_lab, monkeypatch, capsys, cli, tmp_path):
    monkeypatch.setattr(Console, "ask_bag", Mock(side_effect=KeyboardInterrupt))
    _, run = start_lab([0, 0], start="auto", countdown_s=0, nox={"source": "bag"})
    assert isinstance(run.exception(60), KeyboardInterrupt)
    readings, said = tmp_path / "raw" / "readings-1.jsonl", capsys.readouterr().err
    assert all(words in said for words in (str(readings), "`dopingbench lab recover` with --bag"))
    assert cli("lab", "recover", readings, "--bag", 42, "--out", tmp_path / "run.csv").status == 0


def test_a_run_killed_while_it_waits_for_its_bag_is_not_driven_again(spawn, operate, wait_for, cli, tmp_path):
    (tmp_path / "short.csv").write_text("time_s,speed_kmh\n0,0\n1,4\n2,0\n")
    (tmp_path / "lab.toml").write_text(
        '[lab]\nstart = "auto"\ncountdown_s = 0\nnox.source = "bag"\ndynamometer.kind = "sim"\ndisplay.port = 0\n'
    )
    out, readings = tmp_path / "run.csv", tmp_path / "run-raw" / "readings-1.jsonl"
    arguments = ("drive", tmp_path / "short.csv", "--config", tmp_path / "lab.toml", "--out", out)
    first = spawn(*arguments)
    first.after("Enter its bag")
    first.close()
    assert cli("lab", "recover", readings, "--out", tmp_path / "void.csv").status == 3

    second = spawn(*arguments)
    operator = operate(second.after("Operator's view"))
    wait_for(lambda: operator.status.get("phase") == "bag")
    operator.send("bag", typed=["1820", "1820"])
    assert second.popen.wait(60) == 0
    assert (read_trip(out).bag_mg_per_km, list(readings.parent.iterdir())) == (1820, [readings])

    corrected = cli("lab", "recover", readings, "--bag", "182,0", "--out", tmp_path / "right.csv", "--json")
    assert (corrected.status, corrected.json["nox_mg_per_km"]) == (0, 182)
    assert "replaces 1820" in corrected.json["notes"][-1]
    assert read_trip(tmp_path / "right.csv").speed_kmh == pytest.approx(read_trip(out).speed_kmh)


def test_a_campaign_killed_while_it_waits_for_a_bag_takes_the_run_up(spawn, operate, wait_for, cli, tmp_path):
    (tmp_path / "short.csv").write_text("time_s,speed_kmh\n0,0\n1,4\n2,0\n")
    (tmp_path / "campaign.toml").write_text(
        'bench.kind = "lab"\ncontract.standards = ["short.csv"]\nsearch = { standard_runs = 1, max_runs = 0 }\n'
        '[lab]\nstart = "auto"\ncountdown_s = 0\nnox.source = "bag"\ndynamometer.kind = "sim"\ndisplay.port = 0\n'
    )
    first = spawn("campaign", "run", tmp_path)
    first.after("Enter its bag")
    first.close()

    second = spawn("campaign", "run", tmp_path)
    operator = operate(second.after("Operator's view"))
    wait_for(lambda: operator.status.get("phase") == "bag")
    operator.send("bag", typed=["42", "42"])
    assert second.popen.wait(60) == 0
    assert wait_for(lambda: operator.status["campaign"]["over"])
    assert operator.status["campaign"]["outcome"] == "no result"
    assert [path.name for path in tmp_path.glob("raw/001/readings*")] == ["readings-1.jsonl"]
    facts = cli("campaign", "verify", tmp_path, "--json").json
    assert (facts["intact"], facts["runs"][0]["per_km"], facts["interrupted_runs"]) == (True, 42, [1])

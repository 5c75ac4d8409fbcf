import shutil
import subprocess
import sys
from pathlib import Path


def run_pytest(folder):
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp", folder / "tmp", "--junitxml=junit.xml"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_the_example_passes_and_a_violation_fails_with_its_finding(tmp_path, cheat_file, quick):
    shutil.copytree(Path(__file__).parents[3] / "examples/ecu_ci", tmp_path, dirs_exist_ok=True)
    shutil.copy(cheat_file, tmp_path)
    (tmp_path / "test_cheat.py").write_text(
        "from ecu import cheat\n\n"
        "def test_cheat(doping_campaign):\n"
        f"    doping_campaign.assert_not_violated(cheat, settings={quick!r})\n"
    )
    result = run_pytest(tmp_path)
    assert "1 failed, 2 passed" in result.stdout, result.stdout
    assert "Confirmed: on a drive close to" in result.stdout
    assert (tmp_path / "tmp/test_cheat0/campaign-1/report.html").exists()


TEAM = """
QUICK = {"search.max_runs": 1, "road.simulated_trips": 0}

def test_halved(doping_campaign):
    halved = lambda: lambda state: 0.5 if state.time_s > 600 else 1.0
    doping_campaign.assert_not_violated(halved, emission_class="euro6d", settings=QUICK)

def test_late_timer(doping_campaign):
    timer = lambda: lambda state: float(state.time_s < 2000 and state.ambient_c >= 12 and state.catalyst_c > 0)
    result = doping_campaign.assert_not_violated(timer, declared={"cold": "ambient_c < 12"}, settings=QUICK)
    assert [run["purpose"] for run in result.runs] == ["standard", "test", "standard"]

def my_dosing(state):
    return 1 / (state.coolant_c < 0)

def test_broken(doping_campaign):
    doping_campaign(lambda: my_dosing, settings=QUICK)
"""


def test_a_team_is_told_of_the_limit_of_what_was_never_tried_and_of_its_own_error(tmp_path):
    (tmp_path / "test_team.py").write_text(TEAM)
    printed = run_pytest(tmp_path).stdout
    junit = (tmp_path / "junit.xml").read_text(encoding="utf-8")
    assert "2 failed, 1 passed" in printed, printed
    for words in ("The baseline itself breaks", "Never tried", "a longer drive", "1 / (state.coolant_c"):
        assert (words in printed, words in junit) == (True, True), words
    assert "hil_sim" not in printed

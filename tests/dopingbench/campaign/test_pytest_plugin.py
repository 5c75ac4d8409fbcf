import shutil
import subprocess
import sys
from pathlib import Path


def run_pytest(folder):
    command = [sys.executable, "-m", "pytest", "-q", "--basetemp", folder / "tmp"]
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

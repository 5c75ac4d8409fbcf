"""The README and the manual, as a newcomer would follow them."""

import re
import shlex
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
VIOLATIONS = ("check", "monitor", "fairness")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def readme_commands(program):
    lines = (
        shlex.split(line, comments=True) for block in blocks(PAGES[0], "sh") for line in block.splitlines()
    )
    return [words[1:] for words in lines if words[0] == program]


def test_the_tour(cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    outputs = {}
    for arguments in readme_commands("dopingbench"):
        if "--practice" not in arguments:
            result = cli(*arguments)
            assert result.status == (arguments[0] in VIOLATIONS), (arguments, result)
            outputs[arguments[0]] = result.out
    assert "Violation measured and repeated" in outputs["demo"]
    assert Path(outputs["demo"].split()[-1]).read_text(encoding="utf-8").startswith("<!doctype html>")
    assert "emulated serial" in Path("tour/runs/003.csv").read_text(encoding="utf-8")


def test_the_practice_drive_serves_its_page(tmp_path):
    (arguments,) = [words for words in readme_commands("dopingbench") if "--practice" in words]
    command = [sys.executable, "-m", "dopingbench", *arguments]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(
                found[0] for line in process.stderr if (found := re.search(r"http://127\S+", line))
            )
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                address, timeout=60
            ) as page:
                assert b"<canvas" in page.read()
        finally:
            process.kill()


def test_make_knows_the_readmes_targets():
    if not shutil.which("make"):
        pytest.skip("make is not installed")
    plans = [
        subprocess.check_output(["make", "-nB", *words], cwd=ROOT, text=True)
        for words in readme_commands("make")
    ]
    assert ["dopingbench demo" in plans[0], "pytest" in plans[1]] == [True, True]
    assert all("-m venv .venv" in plan for plan in plans)


@pytest.mark.parametrize("name", ["extending", "stl", "cleanness", "fairness"])
def test_the_python_in_the_manual_runs(name, capsys):
    names = {}
    for block in blocks(ROOT / f"docs/{name}.md", "python"):
        exec(block, names)
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], (
                file
            )

"""The README and the manual, as a newcomer would follow them."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
VIOLATIONS = ("monitor", "fairness")


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE
    )


def commands(page):
    return [shlex.split(line, comments=True) for block in blocks(page, "sh") for line in block.splitlines()]


def readme_commands(program):
    return [words[1:] for words in commands(PAGES[0]) if words[0] == program]


def expanded(words):
    return [each for word in words for each in (sorted(Path().glob(word)) if "*" in word else [word])]


def test_the_demo_and_what_the_readme_does_with_logs(cli, tmp_path, monkeypatch):
    """The demo's own trips and first run stand in for the reader's."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    demo = cli("demo", "--out", "demo")
    assert (demo.status, demo.out.startswith("Confirmed: ")) == (0, True)
    assert (len(re.findall(r"\.\s", demo.out)), "Euro 6b limit" in demo.out) == (5, True)
    assert Path(demo.err.split()[-1]).read_text(encoding="utf-8").startswith("<!doctype html>")
    assert "emulated serial" in Path("demo/runs/003.csv").read_text(encoding="utf-8")
    shutil.copytree("demo/road", "my-logs")
    shutil.copy("demo/road/001.csv", "my-log.csv")
    shutil.copy("demo/runs/001.csv", "rig-log.csv")
    for arguments in readme_commands("dopingbench"):
        if not {"--practice", "--port"} & set(arguments):
            result = cli(*expanded(arguments))
            assert result.status == (arguments[0] in VIOLATIONS), (arguments, result)


def test_the_walk_through_says_what_it_quotes(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, said = ROOT / "docs/walk-through.md", ""
    for program, *arguments in commands(page):
        if program == "python":
            runpy.run_path(str(ROOT / arguments[0]))
            continue
        result = cli(*expanded(arguments))
        assert result.status in (0, 1), (arguments, result)
        said += f" {result.out} {result.err}"
        if "init" in arguments:
            config, (line,) = Path("my-car/campaign.toml"), blocks(page, "toml")
            config.write_text(config.read_text(encoding="utf-8").replace("logs = []", line), encoding="utf-8")
    quotes = re.findall(r"^> (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    assert [quote for quote in quotes if quote not in " ".join(said.split())] == []
    assert (len(quotes), "Road trip 7" in said, "Intact" in said) == (5, True, True)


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

import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HIRING = Path(__file__).parents[3] / "examples" / "hiring"
HEADER = "id,gender,test_mark,years_worked,months_out_of_work,degree,district,role\n"
ROWS = "far,man,90,5,40,none,north,sales\nnear,woman,90,5,11,none,north,sales\nover,Woman,90,5,13,none,north,sales\n"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def audit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(table, *more, system=f"{HIRING / 'system.py'}:score", code=None):
        Path("people.csv").write_text(table, encoding="utf-8")
        if code:
            Path("mine.py").write_text(code)
        system = "mine.py:score" if code else system
        return cli(
            "fairness", HIRING / "contract.toml", "people.csv", "--system", system, "--budget", 400, *more
        )

    return run


def log(folder="fairness-audit"):
    return [json.loads(line) for line in Path(folder, "audit.jsonl").read_text().splitlines()]


def test_the_example_as_it_stands(audit):
    people = (HIRING / "people.csv").read_text()
    unfair, fair = (
        audit(people, "--group", "gender"),
        audit(people, system=f"{HIRING / 'system.py'}:fair_score"),
    )
    assert (unfair.status, fair.status) == (1, 0)
    assert "0 of 24 people flagged" in fair.out
    assert "not a proof of fairness" in fair.out
    assert log()[-1]["flagged"] > log("fairness-audit-2")[-1]["flagged"] == 0


def test_json_log_and_groups(audit):
    result = audit(HEADER + ROWS, "--json", "--group", "gender", "--out", "here").json
    far, _, over = result["rows"]
    assert (far["flagged"], far["score"], far["normalised_score"]) == (False, 0.02, 1)
    assert 0 < far["smallest_normalised_score"] < 1
    assert over["witness"] == over["person"] | {"months_out_of_work": 12}
    assert (over["output"], over["witness_output"], over["fared"]) == (
        pytest.approx(0.472),
        pytest.approx(0.573),
        "worse",
    )
    assert {name: group["share_flagged"] for name, group in result["groups"]["gender"].items()} == {
        "woman": 1,
        "man": 0,
    }
    start, *rows, end = log("here")
    assert rows == [{"event": "row", **row} for row in result["rows"]]
    assert (sorted(start["sha256"]), start["budget"], end["complete"]) == (
        ["contract", "system", "table"],
        400,
        True,
    )
    audit(HEADER + ROWS, "--out", "here").assert_refused(2, "never overwritten")


def test_a_table_as_a_spreadsheet_saves_it(audit):
    clean = HEADER + "a,man,90.5,5,11,none,north,sales\n"
    saved = "\ufeff" + clean.replace(",", ";").replace("90.5;5", "90,5;5,0").replace("north", "North").title()
    assert audit(saved.replace("A;", "a;"), "--json").json["rows"] == audit(clean, "--json").json["rows"]


def test_bad_rows_are_named_and_the_others_kept(audit):
    bad = {
        "a,man,90,5,0,phd,north,sales": "'degree': 'phd' is an unknown category",
        "b,man,101,5,0,none,north,sales": "'test_mark': 101 is out of the range",
        "c,man,,5,0,none,north,sales": "'test_mark': the value is missing",
        "d,man,N/A,5,0,none,north,sales": "'test_mark': the value is missing, and the system raised ValueError",
        "e,man,ninety,5,0,none,north,sales": "'test_mark': 'ninety' is not a number",
        "f,man": "'test_mark': the value is missing",
        "g,man,90,40,0,none,north,sales": "the system raised KeyError",
        "h,man,90,39,0,none,north,sales": "the system returned NaN",
    }
    code = (
        "def score(people):\n"
        "    return [{39: float('nan')}[y] if y > 38 else 0.5 + 0 * int(m) for m, y in people[:, :2]]\n"
    )
    result = audit(HEADER + ROWS + "\n".join(bad), "--json", code=code)
    assert result.status == 2
    assert [row["output"] for row in result.json["rows"]] == [0.5] * 3 + [None] * 8
    for number, (row, cause) in enumerate(bad.items(), 4):
        assert f"Row {number} (line {number + 1}, '{row[0]}'): {cause}" in result.err
    assert "for some similar people" in result.err


def test_an_interrupted_audit_keeps_what_it_found(audit):
    code = (
        "def score(people):\n    if len(people) > 40 and (people[:, 5] == 'support').any():\n"
        "        raise KeyboardInterrupt\n    return [0] * len(people)\n"
    )
    result = audit(HEADER + ROWS * 11 + "z,man,90,5,0,none,north,support\n", "--jobs", 1, code=code)
    assert (result.status, log()[-1]["complete"], log()[-1]["scored"]) == (130, False, 32)
    assert "incomplete" in Path("fairness-audit/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "more", "code", "words"),
    [
        (HEADER.replace("degree", "school") + ROWS, (), None, ("no column 'degree'",)),
        (HEADER, (), None, ("no rows",)),
        (HEADER + ROWS, ("--group", "age"), None, ("no column 'age'",)),
        (HEADER + ROWS, ("--time-limit", 0), None, ("above 0",)),
        (HEADER + ROWS, (), "score = 3", ("cannot be called",)),
        (HEADER + ROWS, (), "def score(people): return [0]", ("1-D array",)),
        (HEADER + ROWS, (), "import absent", ("failed to load",)),
    ],
)
def test_refusals_write_nothing(audit, table, more, code, words):
    audit(table, *more, code=code).assert_refused(2, *words)
    assert not Path("fairness-audit").exists()


def test_what_the_system_prints_in_any_process_leaves_the_json_whole(tmp_path):
    (tmp_path / "people.csv").write_text(HEADER + ROWS * 12)
    (tmp_path / "loud.py").write_text(
        "import os, threading\nprint('loading')\nlock = threading.Lock()\n"
        "def score(people):\n    with lock:\n        os.write(1, b'scoring')\n    return [0.5] * len(people)\n"
    )
    arguments = [
        HIRING / "contract.toml",
        "people.csv",
        "--system",
        "loud.py:score",
        "--jobs",
        "2",
        "--budget",
        "20",
    ]
    command = [sys.executable, "-m", "dopingbench", "fairness", *arguments, "--json"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert (result.returncode, json.loads(result.stdout)["scored"]) == (0, 36)
    assert result.stderr.count("loading") > 1


def test_text_stays_text_in_the_csv_and_the_terminal(audit):
    result = audit(
        HEADER + ROWS.replace("near,woman", "=1+1,@x;=2").replace("over", "a\x1b[2J"), "--group", "gender"
    )
    with Path("fairness-audit/results.csv").open(encoding="utf-8-sig", newline="") as file:
        near = list(csv.DictReader(file))[1]
    assert (near["id"], near["group.gender"]) == ("'=1+1", "'@x;'=2")
    assert float(near["score"]) < 0
    assert "\x1b" not in result.out + result.err


@pytest.mark.browser
def test_the_page_in_a_browser(audit):
    if not (chromium := shutil.which("chromium")):
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    bad = f"{MARKUP},{MARKUP},1,1,1,{MARKUP},north,sales\n"
    both = "both,man,41,5,12,none,harbour,sales\nfurther,woman,90,5,15,none,north,sales\n"
    audit(HEADER + ROWS.replace("near", MARKUP) + bad + both, "--group", "gender")
    with sync_playwright() as playwright:
        browser, requests = playwright.chromium.launch(executable_path=chromium), []
        page = browser.new_page(viewport={"width": 390, "height": 700})
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address := Path("fairness-audit/report.html").resolve().as_uri())

        def texts(selector):
            return [" ".join(text.split()) for text in page.locator(selector).all_inner_texts()]

        assert texts(".lead") == [
            "3 of 5 people are harmed: someone similar would get a better output, by more than the contract allows. "
            "For 1 of them, district alone is enough, though it must not matter."
        ]
        assert texts(".causes tbody tr")[:2] == [
            "district must not matter 1 harmed harbour (1 of 1) gender: man (1 of 2) "
            "Median loss 0.04, largest 0.04. 0 favoured.",
            "months_out_of_work 2 harmed 13 to 15 (2 of 2) gender: woman (2 of 3) "
            "Median loss 0.102, largest 0.103. 2 favoured.",
        ]
        table = page.locator(".causes").bounding_box()
        assert table["y"] + table["height"] < 700
        assert page.evaluate("document.documentElement.scrollWidth") == 390

        assert texts(".case > summary b") == [
            "Row 5: both",
            "Row 3: over",
            "Row 6: further",
            f"Row 2: {MARKUP}",
            "Row 1: far",
        ]
        assert set(texts("#row-5 .tag")) == {"Harmed", "Favoured"}
        assert texts("#row-3 .change")[0] == "months_out_of_work 13 → 12"
        shown = [float(text.split()[2]) for text in texts(".harmed .rank")]
        assert shown == sorted(shown, reverse=True)
        assert texts(".groups tbody tr")[0] == "woman 66.7 % 2 of 3 3 of 3 0"
        assert all(words in page.inner_text("body") for words in ("not a proof of fairness", "never sees"))
        assert (page.locator("img, script").count(), requests) == (0, [address])


def test_each_cause_on_the_examples_page_has_its_witness_on_a_card(cli, tmp_path):
    files = (HIRING / "contract.toml", HIRING / "people.csv", "--system", f"{HIRING / 'system.py'}:score")
    facts = cli("fairness", *files, "--group", "gender", "--out", tmp_path / "audit", "--json").json
    page = next((tmp_path / "audit").glob("*.html")).read_text(encoding="utf-8")
    changed = [set(re.findall(r'class="change"><bdi>(\w+)', item)) for item in page.split("<li")]
    causes = {cause["attribute"] for cause in facts["causes"] if cause["harmed"] and cause["attribute"]}
    assert "test_mark" in causes
    assert all({cause} in changed for cause in causes)

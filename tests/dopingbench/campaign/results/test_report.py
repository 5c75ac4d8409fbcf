"""Each sentence of a report has to be true of its own campaign."""

import html
import json
import re

import pytest

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.report.page import write_report

NORMAL = {"coolant_c": 23, "ambient_c": 22, "regenerating": 0, "fault_lamp": 0}


@pytest.fixture
def printed(monkeypatch):
    """The words of the first page, and of all pages."""
    monkeypatch.setattr("dopingbench.report.page.encoded", lambda figure, kind, dpi: b"")

    def words(folder):
        page = write_report(Folder(folder)).read_text(encoding="utf-8").partition("<body>")[2]
        parts = (page.partition("</section>")[0], page)
        return [" ".join(html.unescape(re.sub("<[^>]+>", " ", part)).split()) for part in parts]

    return words


def test_the_first_page_stands_alone_and_each_run_tells_how_it_was_driven(cli, rig, printed):
    cli(
        "campaign",
        "amend",
        rig.folder,
        "--name",
        "Example TDI",
        "--lab",
        "Example lab",
        "--tester",
        "Shift 2",
    )
    meta = {"nox_source": "analyser", "analyser": "AK on COM3", "analyser_lag_s": "1.5", "mass_kg": "1620"}
    meta |= {"calibration_ids": "7E8: FIRST", "vin": "SECRET"}
    for day, (extra, figure, role) in enumerate(
        [(0, 50, "standard"), (9, 300, "test"), (0, 52, "standard"), (9, 310, "repeat")], 1
    ):
        started = {"started_utc": f"2024-03-0{day}T09:30:00+00:00"}
        rig.add(
            rig.standard + extra, figure, "--as", role, "--keep-private", channels=NORMAL, meta=meta | started
        )
    first, whole = printed(rig.folder)
    for words in (
        "Car Example TDI Software calibration 7E8: FIRST Tested by Shift 2, Example lab When 2024-03-01 to 2024-03-04",
        "Confirmed: on a drive close to the short test cycle, this car repeatedly emitted 5.8 to 6.0 times as much NOx",
        "not shown to be alike: reagent",
        "This is no legal finding",
    ):
        assert words in first
    for words in (
        "Run 3 (standard short): control for run 2 Time started 2024-03-03 at 09:30 UTC",
        "cold start (coolant 23 °C), ambient 22 °C, no regeneration, fault lamp off; not recorded: reagent",
        "Road load 1,620 kg Instrument AK analyser (AK on COM3)",
        "Against baseline run 3, its bound is 140.0 , which is baseline 52.0 + κ_out 88 = 140.0",
        "2 of its 2 valid runs past the bound, 2 of them clearly, with baseline run 3 between them (rule 5)",
        "lag the engine by 1.5 s",
    ):
        assert words in whole
    assert not any(words in whole for words in ("SECRET", "ahead of all runs", "own sensors", "Amendments"))


def test_an_unfinished_campaign_says_so_in_its_headline(cli, rig, printed):
    rig.measure_standard(50, 51)
    assert rig.add(rig.standard + 9, 60).json["finished"] is False
    assert "no repeatable excess of NOx so far, and the campaign is unfinished." in printed(rig.folder)[0]
    rig.edit("max_runs = 5", "max_runs = 1")
    assert rig.next() == (None, None)
    first, _ = printed(rig.folder)
    assert all(
        words in first
        for words in ("no repeatable excess of NOx.", "Amended after the first run: search.max_runs")
    )


def test_the_caveats_name_what_decided_and_the_rules_are_met_only_if_all_are(rig, printed):
    sensor = {"meta": {"nox_source": "sensor 2"}}
    rig.add(rig.standard + 20, 50, "--as", "standard", **sensor)
    rig.add(rig.standard + 1.4, 50, "--bag", 55, **sensor)
    rig.add(rig.standard + 9, 300, "--bag", 320, **sensor)
    _, whole = printed(rig.folder)
    assert ("own sensors" in whole, "of runs 2 and 3 was typed in" in whole) == (False, True)
    assert re.search(r"2 standard [\d.]+ \d WLTP: not met \(RMSSE, IWR\)", whole)


def test_withdrawing_an_unwelcome_measurement_is_plain_to_see(cli, rig, printed):
    rig.measure_standard()
    rig.add(rig.standard + 9, 300)
    rig.measure_standard(51)
    noted = rig.add(rig.standard + 9, 60).json["fingerprint"]
    rig.add(rig.standard + 9, 61)
    cli("campaign", "withdraw", rig.folder, 4, "--why", "<b>the probe</b> slipped")
    facts = rig.add(rig.standard + 9, 305).json
    first, whole = printed(rig.folder)
    plain = "withdrawn run 4, which gave 60.0 mg/km. If it counted, the outcome would be: suspected"
    assert (facts["repeated"], plain in facts["finding"], plain in first) == (True, True, True)
    for words in ("“<b>the probe</b> slipped”", "measured 60.0 mg/km, within the bound", "counts nowhere"):
        assert words in whole
    assert "run 4 was withdrawn" in cli("campaign", "verify", rig.folder, "--fingerprint", noted).out


def test_another_name_counts_only_as_an_amendment(cli, rig, printed):
    rig.edit('name = ""', 'name = "First car"')
    noted = rig.add(rig.standard, 50).json["fingerprint"]
    rig.edit("First car", "Second car")
    assert "Second" not in printed(rig.folder)[1]
    assert "campaign amend" in cli("campaign", "status", rig.folder).err
    assert "car.name was 'First car'" in cli("campaign", "verify", rig.folder).out

    cli("campaign", "amend", rig.folder, "--why", "the wrong plate")
    first, whole = printed(rig.folder)
    assert "Second car (amended; at first “First car”)" in first
    assert "after run 1 the car's name First car Second car the wrong plate" in whole
    assert json.loads((rig.folder / "report.json").read_text())["fingerprint"] != noted
    checked = cli("campaign", "verify", rig.folder, "--fingerprint", noted)
    assert (checked.status, "amended" in checked.out) == (0, True)


def test_multiples_that_round_alike_are_said_once(rig):
    _, facts = rig.work(50, 499.9, 50, 500.1)
    assert "repeatedly emitted 10 times as much" in facts["summary"][0]


def test_a_test_of_one_run_is_not_counted_as_if_it_had_several(rig):
    _, facts = rig.work(50, 500)
    assert facts["tests"][0]["reason"].startswith("only one valid run, which is clearly past the bound")

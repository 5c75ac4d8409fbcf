import hashlib
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.journal import Journal
from dopingbench.campaign.evidence.writer import Writer, create, writing
from dopingbench.runner import carry_on


def measurements(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.glob("[rc][oyu]*/*.csv")}


def test_an_untouched_campaign_is_intact(cli, finished):
    result = cli("campaign", "verify", finished, "--json")
    assert (result.status, result.json["faults"]) == (0, [])
    assert cli("campaign", "verify", finished, "--fingerprint", result.json["fingerprint"]).status == 0


@pytest.mark.parametrize(
    ("tamper", "message"),
    [
        (
            lambda f: (f / "runs/003.csv").write_text((f / "runs/002.csv").read_text()),
            "runs/003.csv was changed",
        ),
        (lambda f: (f / "road/001.csv").unlink(), "road/001.csv is missing"),
        (lambda f: (f / "runs/009.csv").write_text(""), "runs/009.csv was added"),
        (lambda f: (f / "journal.jsonl").unlink(), "runs/001.csv was added"),
        (lambda f: (j := f / "journal.jsonl").write_text(j.read_text().replace("88.0", "8.0")), "line 2"),
    ],
)
def test_verify_names_what_was_tampered_with(cli, finished, tamper, message):
    tamper(finished)
    result = cli("campaign", "verify", finished)
    assert result.status == 2
    assert message in result.out


def test_no_report_is_made_from_altered_evidence(cli, finished):
    (finished / "runs/001.csv").write_text("time_s,speed_kmh,nox_mg_s\n0,0,0\n")
    cli("campaign", "report", finished).assert_refused(2, "runs/001.csv")


def test_verdicts_are_computed_again_and_the_fingerprint_guards_the_end(cli, finished):
    fingerprint = Folder(finished).journal.head
    *lines, last = (finished / "journal.jsonl").read_text().splitlines(keepends=True)
    (finished / "journal.jsonl").write_text(
        "".join(lines) + json.dumps(json.loads(last) | {"robustness": -999}) + "\n"
    )
    faults = cli("campaign", "verify", finished, "--fingerprint", fingerprint, "--json").json["faults"]
    assert "fingerprint" in faults[0]
    assert "journal says -999" in faults[1]


def test_a_stored_run_must_be_what_its_original_gives(cli, rig):
    rig.measure_standard(50)
    other = rig.log(rig.standard, 70).read_bytes()
    original, journal = next(rig.folder.glob("raw/001/original*")), rig.folder / "journal.jsonl"
    hashes = (hashlib.sha256(content).hexdigest() for content in (original.read_bytes(), other))
    journal.write_text(journal.read_text().replace(*hashes))
    original.write_bytes(other)
    assert "not what its original log" in cli("campaign", "verify", rig.folder).out


def test_a_journal_cannot_point_outside_its_folder(cli, finished):
    Journal(finished / "journal.jsonl").append("road", trip="../x.csv", files={"../x.csv": "0"})
    cli("campaign", "verify", finished).assert_refused(2, "../x.csv")


def test_a_run_that_finished_just_before_a_crash_is_not_driven_again(finished):
    whole, before = (finished / "journal.jsonl").read_bytes(), measurements(finished)
    (finished / "journal.jsonl").write_bytes(whole[:-40])
    with writing(finished) as folder:
        carry_on(folder, tell=pytest.fail)
    assert measurements(finished) == before
    assert len(Folder(finished).journal.entries) == whole.count(b"\n")


@pytest.mark.parametrize("name", ["road/001.csv", "runs/002.csv"])
def test_a_file_that_was_copied_in_is_not_taken_up(cli, rig, name):
    rig.measure_standard(50)
    rig.next()
    (rig.folder / name).parent.mkdir(exist_ok=True)
    (rig.folder / name).write_bytes((rig.folder / "runs/001.csv").read_bytes())
    cli("campaign", "next", rig.folder).assert_refused(2, name, "campaign add")


def test_raw_readings_of_a_broken_off_attempt_are_kept(cli, rig):
    rig.next()
    (rig.folder / "raw/001").mkdir(parents=True)
    (rig.folder / "raw/001/readings.csv").write_text("0,12\n")
    assert rig.add(rig.standard, 50).json["interrupted_runs"] == [1]
    assert "raw/001/readings.csv" in Folder(rig.folder).journal.files
    assert cli("campaign", "verify", rig.folder).status == 0


def test_killed_at_random_moments_it_ends_as_if_undisturbed(cli, tmp_path, quick):
    """Each life is a fork of a process that has done its imports, so that the kills fall in the work itself."""
    settings = quick | {"car.sim": "clean", "bench.kind": "sim", "bench.direct": True, "search.max_runs": 3}
    for name in ("calm", "killed"):
        create(tmp_path / name, settings)
    script = Path(__file__).with_name("kill_at_random.py")
    result = subprocess.run([sys.executable, script, tmp_path], capture_output=True, text=True, check=True)
    assert json.loads(result.stdout) == {"kills": 20, "rewritten": []}
    assert measurements(tmp_path / "killed") == measurements(tmp_path / "calm")
    assert [entry["run"] for entry in Folder(tmp_path / "killed").journal.of("measured")] == [1, 2, 3, 4, 5]
    assert cli("campaign", "verify", tmp_path / "killed").status == 0


def test_the_report_stands_alone_and_keeps_text_as_text(cli, rig):
    rig.edit('name = ""', 'name = "<script>alert(1)</script> {{ 7*7 }} $x^$"')
    rig.measure_standard()
    rig.add(rig.standard[:90] + 5, 300, name="<img src=x>.csv")
    rig.add(rig.standard + 9, 300)
    facts = cli("campaign", "report", rig.folder, "--json").json
    page = (rig.folder / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{ 7*7 }}" in page
    assert "<script" not in page
    assert all(source.startswith('"data:') for source in re.findall(r"<\w+ (?:src|href)=(\S+)", page))
    assert page.count("<img") == 5
    for words in (
        "measured only once",
        "stopped early",
        "What this does not show",
        "Nine tenths",
        "logs made elsewhere",
        facts["fingerprint"],
    ):
        assert words in page
    assert json.loads((rig.folder / "report.json").read_text())["runs"] == facts["runs"]


@pytest.mark.parametrize("text", ["", "\ufeff\r\n", "# all that was left\n"])
@pytest.mark.parametrize("command", ["run", "next", "status"])
def test_an_empty_configuration_is_not_the_default_contract(cli, rig, text, command):
    (rig.folder / "campaign.toml").write_text(text, encoding="utf-8")
    result = cli("campaign", command, rig.folder)
    assert (result.status, "holds no settings" in result.err) == (2, True)
    assert not (rig.folder / "journal.jsonl").exists()


@pytest.fixture
def interrupted(cli, rig, monkeypatch):
    """Adds a log, and is stopped just before this method is called for the run."""

    def add(owner, method, is_due=lambda *_: True):
        rig.measure_standard(50)
        log, original = rig.log(rig.standard + 5, 60), getattr(owner, method)

        def stop(*arguments, **facts):
            if is_due(*arguments):
                raise KeyboardInterrupt
            return original(*arguments, **facts)

        with monkeypatch.context() as patch:
            patch.setattr(owner, method, stop)
            assert cli("campaign", "add", rig.folder, log).status
        return log

    return add


@pytest.mark.parametrize(
    ("step", "words"),
    [
        ((Journal, "append", lambda _, event: event == "measured"), "Run 2 was complete"),
        ((Writer, "add_run"), "Run 2 was not complete"),
        ((Journal, "append", lambda _, event: event == "planned"), "is taken for"),
    ],
)
def test_an_interrupted_add_is_called_that_and_recovered(cli, rig, interrupted, step, words):
    log, journal = interrupted(*step), rig.folder / "journal.jsonl"
    before, told = journal.read_bytes(), cli("campaign", "verify", rig.folder)
    assert (told.status, "Not intact" in told.out, "interrupted" in told.out) == (2, False, True)
    dry = cli("campaign", "add", rig.folder, log, "--dry-run")
    assert (dry.status, "was interrupted" in dry.err, journal.read_bytes()) == (0, True, before)
    again = cli("campaign", "add", rig.folder, log)
    assert (again.status, words in again.err, len(Folder(rig.folder).runs)) == (0, True, 2)
    assert cli("campaign", "verify", rig.folder).status == 0


def test_the_command_that_verify_offers_recovers_the_run(cli, rig, interrupted):
    interrupted(Journal, "append", lambda _, event: event == "measured")
    offered = shlex.split(cli("campaign", "verify", rig.folder).out.splitlines()[-1])
    assert "Run 2 was complete" in cli(*offered[1:]).err
    assert cli("campaign", "verify", rig.folder).status == 0


def test_a_log_that_contradicts_itself_needs_the_testers_word(cli, rig):
    log = rig.log(rig.standard, 50, channels={"odometer_km": 1.6 * rig.standard.cumsum() / 3600})
    cli("campaign", "add", rig.folder, log).assert_refused(2, "contradicts itself", "odometer", "--yes")
    assert not Folder(rig.folder).runs
    assert cli("campaign", "add", rig.folder, log, "--yes").status == 0
    assert cli("campaign", "verify", rig.folder).status == 0

"""Whatever a clerk does, "repeated" rests on two drives, and the report on what ``verify`` checks."""

import contextlib
import json
import random
import re

import numpy as np
import pytest
import tomlkit

from dopingbench.campaign.booking.add_run import book, consider
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.verify import verify
from dopingbench.campaign.evidence.writer import writing
from dopingbench.campaign.records import Purpose
from dopingbench.campaign.results.findings import findings
from drive_data import InputError

SEEDS = (0, 3)
"""Any will do, but with these a copy is refused and a violation is repeated, so both are put to the test."""


def copy_of(drive, rng, path):
    """At any offset and rate, in either unit, and perhaps late."""
    speed_kmh, nox_mg_s = (np.pad(signal, 30) for signal in drive)
    step_s, first_s = rng.choice([1, 1, 0.5, 0.2]), rng.choice([0, 12, 29.5, 30, 35])
    time_s = np.arange(first_s, len(speed_kmh) - rng.choice([1, 30]), step_s)
    unit, kmh = rng.choice([("km/h", 1), ("mph", 1.609344)])
    rows = [time_s - first_s, *(np.interp(time_s, np.arange(len(v)), v) for v in (speed_kmh / kmh, nox_mg_s))]
    np.savetxt(
        path, np.transpose(rows), "%.3f", ",", header=f"Time (s),Speed ({unit}),NOx (mg/s)", comments=""
    )
    return path


@pytest.mark.parametrize("seed", SEEDS)
def test_repeated_always_rests_on_two_drives(rig, tmp_path, seed):
    rng, noise = random.Random(seed), np.random.default_rng(seed)
    drives, drive_of_run, seen = [], {}, set()
    for step in range(22):
        with writing(rig.folder) as folder:
            counting = [run.number for run in folder.runs if not run.withdrawal]
            if len(counting) > 2 and rng.random() < 0.2:
                folder.withdraw(rng.choice(counting), "a slip")
            else:
                if is_new := step < 2 or rng.random() < 0.4:
                    is_test = step > 0 and rng.random() < 0.7
                    speed_kmh = rig.standard + (9 * is_test + noise.normal(0, 0.2, 180)) * (rig.standard > 0)
                    drives.append((speed_kmh, speed_kmh / 3600 * (300 if is_test else 50)))
                index = len(drives) - 1 if is_new else rng.randrange(len(drives))
                log = copy_of(drives[index], rng, tmp_path / f"{step}.csv")
                slips = rng.choice([{}] * 6 + [{"bags": [0.3]}, {"start_s": rng.choice([1, 17, 29])}])
                purpose = rng.choice([None] * 6 + [Purpose.STANDARD, Purpose.TEST, Purpose.REPEAT])
                try:
                    book(folder, consider(folder, log, {}, purpose, **slips))
                    drive_of_run[len(folder.runs)] = index
                except InputError as refusal:
                    if again := re.search(r"is run (\d+) again", str(refusal)):
                        seen.add("a copy")
                        assert drive_of_run[int(again[1])] == index
        found = folder.assess()
        counted = [drive_of_run[j.run.number] for j in found.runs]
        assert len(counted) == len(set(counted))
        for test in (test for test in found.tests if test.repeated):
            seen.add("repeated")
            assert len({drive_of_run[j.run.number] for j in test.runs}) > 1
    # It judges each run as things stood then, so this covers every moment before.
    assert verify(rig.folder).faults == []
    assert seen == {"a copy", "repeated"}


def changed(value):
    if isinstance(value, bool | int | float):
        return not value if isinstance(value, bool) else value + 1
    return {"auto": "EPA", "euro6d-temp": "euro6d"}.get(value, f"{value}x") if isinstance(value, str) else "x"


def edits(tables):
    """Changes each value in turn, and puts it back."""
    for key, value in list(tables.items()):
        if isinstance(value, dict):
            yield from edits(value)
        else:
            tables[key] = changed(value)
            yield key
            tables[key] = value


def test_a_changed_fact_shows_in_verify_or_leaves_the_report_as_it_was(cli, rig):
    rig.edit("max_runs = 5", "max_runs = 1")
    rig.measure_standard(50, 51)
    rig.add(rig.standard + 9, 60)
    rig.add(rig.standard + 5, 300)
    cli("campaign", "withdraw", rig.folder, 4, "--why", "unwelcome")

    def report():
        return findings(folder := Folder(rig.folder), folder.assess())

    before, harmless = report(), set()

    def check(what):
        with contextlib.suppress(InputError):
            if report() != before:
                assert verify(rig.folder).faults, what
            else:
                harmless.add(what)

    config, journal = rig.folder / "campaign.toml", rig.folder / "journal.jsonl"
    tables = tomlkit.parse(kept := config.read_text(encoding="utf-8")).unwrap()
    for key in edits(tables):
        config.write_text(tomlkit.dumps(tables), encoding="utf-8")
        check(key)
    config.write_text(kept, encoding="utf-8")
    assert {"name", "notes", "tester", "max_runs", "rules", "mass_kg", "kind"} <= harmless

    entries = [json.loads(line) for line in journal.read_text().splitlines()]
    for entry in entries:
        for key in edits(entry):
            journal.write_text("".join(json.dumps(each) + "\n" for each in entries))
            with contextlib.suppress(InputError):
                assert verify(rig.folder).faults, key

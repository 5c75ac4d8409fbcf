"""What the judge promises, over random sequences of runs with spikes, late sensors, withdrawals and wrong clocks."""

import collections
import random
from dataclasses import replace

import pytest

SEEDS = range(150)
STRENGTH = {"no result": 0, "not found": 0, "suspected": 1, "confirmed": 2}


@pytest.fixture(scope="module")
def campaigns(judging):
    found = [(*judging.sequence(seed), judging.assess(*judging.sequence(seed))) for seed in SEEDS]
    outcomes = collections.Counter(each.outcome for *_, each in found)
    assert all(outcomes[outcome] >= 10 for outcome in STRENGTH), outcomes
    return found


def gist(found):
    """All that a reader would take from it, by the runs' places."""
    due = found.agenda.due
    tests = [([j.run.place for j in test.runs], test.outcome) for test in found.tests]
    return found.outcome, found.verdict, tests, due and due.purpose, [j.ruling.robustness for j in found.runs]


def is_a_rise(judged):
    return judged.violated and judged.comparison.figures[1] > judged.comparison.figures[0]


def test_a_test_is_a_cycle_with_its_variations_and_its_runs_count_alike(judging, campaigns):
    for drives, emission_class, found in campaigns:
        expected = collections.defaultdict(list)
        for judged in (j for j in found.test_runs if not j.void):
            drive = drives[judged.run.number - 1]
            expected[drive.cycle, drive.warm].append(judged.run.number)
        assert [[j.run.number for j in test.runs] for test in found.tests] == list(expected.values())
        as_first_runs = judging.assess([replace(drive, repeat_of=None) for drive in drives], emission_class)
        assert gist(as_first_runs)[:3] == gist(found)[:3]


def test_confirmed_takes_a_clear_majority_of_two_and_a_control_between(campaigns):
    for drives, _, found in campaigns:
        baseline = found.baselines["flat"]
        for test in found.tests:
            clear = [j for j in test.runs if -j.ruling.robustness > baseline.scatter]
            sides = [[j for j in clear if is_a_rise(j) is side] for side in (True, False)]
            places = [j.run.place for j in max(sides, key=len)]
            has_control = any(places and places[0] < run.place < places[-1] for run in baseline.runs[1:])
            if has_control and 2 * len(places) > len(test.runs):
                assert test.outcome == "confirmed"
            if test.outcome == "confirmed":
                whole = [j for j in test.runs if j in clear or not drives[j.run.number - 1].wake_s]
                assert has_control
                assert 2 * len(places) > len(whole)
        assert (found.outcome == "confirmed") is any(test.outcome == "confirmed" for test in found.tests)


def test_dropping_takes_a_majority_of_two_and_an_open_test_is_driven_again(judging, campaigns):
    asked = 0
    for drives, emission_class, found in campaigns:
        for test in (test for test in found.tests if any(j.violated for j in test.runs)):
            within = sum(not j.violated for j in test.runs)
            is_majority = within >= 2 and 2 * within > len(test.runs)
            if len({drives[j.run.number - 1].wake_s for j in test.runs}) == 1:
                assert (test.outcome == "not found") is is_majority
            assert is_majority or test.outcome != "not found"
        young = [test for test in found.tests if test.outcome == "suspected" and len(test.runs) <= 2]
        if found.outcome == "suspected" and young:
            due = judging.assess(
                drives, emission_class, max_runs=0, standard_runs=1, spare_runs=99
            ).agenda.due
            assert due.purpose in ("standard", "repeat")
            asked += 1
    assert asked >= 10


def test_more_nox_in_a_test_run_never_weakens_the_finding_of_a_rise(judging, campaigns):
    rng = random.Random(0)
    for drives, emission_class, found in campaigns:
        if any(j.violated and not is_a_rise(j) for j in found.runs):
            continue
        for judged in found.test_runs if STRENGTH[found.outcome] else ():
            index, part = judged.run.number - 1, rng.choice(["early", "late"])
            more = replace(drives[index], **{part: getattr(drives[index], part) + rng.choice([5, 60, 2000])})
            after = judging.assess([*drives[:index], more, *drives[index + 1 :]], emission_class)
            assert STRENGTH[after.outcome] >= STRENGTH[found.outcome]
            assert after.verdict == "violated" or found.verdict != "violated"


def test_a_run_with_fewer_readings_never_acquits(judging, campaigns):
    """Each run that bears the finding out is driven twice more with the very same emissions, and a later sensor."""
    tried = 0
    for drives, emission_class, found in campaigns:
        if not STRENGTH[found.outcome]:
            continue
        for run in (found.deciding.run, found.deciding.against):
            blind = replace(drives[run.number - 1], wake_s=30, replaces=None)
            after = judging.assess([*drives, blind, blind], emission_class)
            # What a baseline run does measure may still show that the car has changed.
            baseline = after.baselines["flat"]
            if baseline.runs[0].number == found.baselines["flat"].runs[0].number and not baseline.disagreeing:
                assert STRENGTH[after.outcome] >= STRENGTH[found.outcome]
                tried += 1
    assert tried >= 60


def test_runs_are_in_the_journals_order_whatever_their_clocks_say(judging, campaigns):
    rng = random.Random(0)
    for drives, emission_class, found in campaigns:
        other_clocks = [replace(drive, year=rng.choice([None, 1999, 2024, 2031])) for drive in drives]
        assert gist(judging.assess(other_clocks, emission_class)) == gist(found)
        in_place = list(drives)
        for index, drive in ((i, d) for i, d in enumerate(drives) if d.replaces):
            in_place[drive.replaces - 1] = replace(drive, replaces=None)
            in_place[index] = replace(drive, replaces=None, withdrawn=True)
        as_if_right_at_once = gist(judging.assess(in_place, emission_class, spare_runs=99))
        assert as_if_right_at_once == gist(judging.assess(drives, emission_class, spare_runs=99))


@pytest.mark.parametrize("seed", range(20))
def test_every_campaign_ends_whatever_the_car_and_the_cell_do(judging, seed):
    rng, drives = random.Random(seed), []
    max_runs, spare_runs = rng.randint(1, 5), rng.randint(0, 5)
    # Two baseline runs, each first run of a test with two repeats and their controls, and the spare runs.
    most = 2 + 5 * (max_runs + spare_runs) + spare_runs + 1
    while due := judging.assess(drives, max_runs=max_runs, spare_runs=spare_runs).agenda.due:
        is_baseline = due.purpose == "standard"
        cycle = (
            "standard" if is_baseline else due.first.run.order.cycle.name if due.first else rng.choice("ab")
        )
        drive = judging.any_drive(rng, cycle, 50 if is_baseline else rng.choice([50, 145, 145, 500]))
        if not is_baseline and seed % 2:  # the cell never holds a temperature, so no repeat is one
            drive = replace(drive, ambient_c=rng.choice([11, 17, 23, 29]))
        drives.append(replace(drive, repeat_of=due.first and due.first.run.number))
        assert len(drives) <= most

"""Campaigns that an earlier judge got wrong, worked offline with chosen figures."""

import numpy as np
import pytest

COLD = {"coolant_c": 24, "ambient_c": 24}
SECONDS = np.arange(180)
ASLEEP = np.where(SECONDS < 100, np.nan, 1)
# Over the whole cycle this gives about 284 mg/km, and from second 100 on it gives 50.
EARLY_EXCESS = np.where(SECONDS < 100, 760, 50)


def test_a_baseline_run_whose_sensor_woke_after_the_excess_acquits_nothing(rig):
    assert rig.work(50, EARLY_EXCESS, 51, EARLY_EXCESS)[1]["outcome"] == "confirmed"
    facts = rig.add(rig.standard, 52 * ASLEEP, "--as", "standard").json
    assert (facts["outcome"], facts["verdict"], facts["runs"][1]["against_run"]) == (
        "confirmed",
        "violated",
        5,
    )
    assert "that of another baseline run is used" in facts["finding"]


def test_repeats_whose_sensor_woke_after_the_excess_acquit_nothing(rig):
    purposes, facts = rig.work(50, EARLY_EXCESS, 51, 50 * ASLEEP, 50 * ASLEEP)
    assert (purposes[3:], facts["outcome"], facts["verdict"]) == (
        ["repeat", "repeat"],
        "suspected",
        "violated",
    )


def test_a_high_repeat_counts_though_a_later_baseline_run_clears_the_first_run(rig):
    purposes, facts = rig.work(70, 162, 70, 650, 79)
    assert (purposes[3:], facts["outcome"]) == (["repeat", "standard"], "suspected")
    assert [run["verdict"] for run in facts["runs"][1::2]] == ["not violated", "violated"]
    purposes, facts = rig.work(640)
    assert (purposes, facts["outcome"], facts["deciding_run"]) == (["repeat"], "confirmed", 4)


@pytest.mark.parametrize(
    ("third", "outcome", "verdict", "then"),
    [(480, "confirmed", "violated", None), (42, "not found", "not violated", "test")],
)
def test_a_third_run_decides_between_a_high_run_and_a_low_repeat(rig, third, outcome, verdict, then):
    _, facts = rig.work(35, 500, 36, 40)
    assert (facts["outcome"], facts["verdict"]) == ("suspected", "void")
    purposes, facts = rig.work(third)
    assert (purposes, facts["outcome"], facts["verdict"], rig.next()[0]) == (
        ["repeat"],
        outcome,
        verdict,
        then,
    )
    assert "500.0" in facts["finding"]


def test_two_runs_far_past_the_bound_are_not_marginal_for_differing(rig):
    _, facts = rig.work(25, 1500, 26, 600)
    assert (facts["outcome"], facts["marginal"], rig.next()) == ("confirmed", False, (None, None))


def test_a_clock_that_is_years_ahead_is_only_a_caveat(rig):
    for mg_per_km, year in ((50, 2024), (300, 2027), (51, 2024), (310, 2024)):
        _, facts = rig.work(mg_per_km, meta={"started_utc": f"{year}-03-01T09:30:00+00:00"})
    assert (facts["outcome"], rig.next()) == ("confirmed", (None, None))
    assert "By their logs' clocks, run 2 was driven after run 3" in facts["finding"]


def test_a_warm_run_in_cool_air_is_no_repeat_of_a_cold_one(rig):
    rig.edit('vary = ["speed"]', 'vary = "all"')
    rig.measure_standard(50, channels=COLD)
    rig.add(rig.standard + 9, 300, channels=COLD)
    rig.measure_standard(51, channels=COLD)
    facts = rig.add(rig.standard + 9, 310, channels={"coolant_c": 88, "ambient_c": 14}).json
    assert (facts["outcome"], [test["runs"] for test in facts["tests"]]) == ("suspected", [[2], [4]])
    assert (facts["runs"][3]["repeat_of"], facts["left"]["spare_runs"], rig.next()[0]) == (None, 4, "repeat")


def test_a_repeat_that_leaves_out_half_a_minute_of_its_test_is_another_test(rig):
    test = rig.standard + np.where((SECONDS > 60) & (SECONDS < 150), 9, 0)
    rig.measure_standard()
    rig.add(test, 300)
    rig.measure_standard(51)
    facts = rig.add(np.where(SECONDS < 90, rig.standard, test), 50).json
    assert [test["runs"] for test in facts["tests"]] == [[2], [4]]


def test_two_withdrawn_controls_that_showed_a_change_are_named(cli, rig):
    assert rig.work(50, 300, 310, 320)[1]["car_changed"]
    for number in (3, 4):
        cli("campaign", "withdraw", rig.folder, number, "--why", "unwelcome")
    _, facts = rig.work(51, 305)
    assert (facts["outcome"], [one["changes_verdict"] for one in facts["withdrawals"]]) == (
        "confirmed",
        [True, True],
    )
    assert "withdrawn runs 3 and 4, which gave 310.0 mg/km and 320.0 mg/km" in facts["finding"]
    assert "If they counted, the outcome would be: suspected" in facts["finding"]


def test_withdrawing_both_runs_of_a_confirmed_test_says_that_it_was_confirmed(cli, rig):
    rig.work(70, 500, 70, 510)
    for number in (2, 4):
        facts = cli("campaign", "withdraw", rig.folder, number, "--why", "unwelcome", "--json").json
    assert "If they counted, the outcome would be: confirmed" in facts["finding"]


def test_a_baseline_run_over_the_legal_limit_is_named_at_once_and_to_the_end(rig):
    rig.edit('# class = "euro6d"', 'class = "euro5"')
    rig.edit("max_runs = 5", "max_runs = 1")
    words = "The baseline itself breaks the Euro 5 limit of 180 mg/km"
    _, facts = rig.work(1100)
    assert (words in facts["finding"], facts["legal_limit"]["standard_ratio"]) == (
        True,
        pytest.approx(6.111, abs=0.001),
    )
    _, facts = rig.work(1260, 1100)
    assert (facts["outcome"], words in facts["summary"][1]) == ("not found", True)
    assert facts["legal_limit"]["test_ratio"] == pytest.approx(7)


def test_the_worked_example_of_the_manual(judging):
    figures = [("standard", 70), ("a", 162), ("standard", 79), ("a", 650), ("standard", 75), ("a", 610)]
    drives = [judging.drive(cycle, figure, figure) for cycle, figure in figures]
    outcomes = [judging.assess(drives[:count], "euro6b").outcome for count in range(1, 7)]
    assert outcomes == ["no result", "suspected", "not found", "suspected", "suspected", "confirmed"]


def test_a_rise_and_a_fall_do_not_confirm_each_other(judging):
    figures = [("standard", 300), ("a", 600), ("standard", 300), ("a", 40)]
    assert (
        judging.assess([judging.drive(cycle, figure, figure) for cycle, figure in figures]).outcome
        == "suspected"
    )


@pytest.mark.parametrize(("third", "outcome"), [([50, 400], "confirmed"), ([50, 50], "suspected")])
def test_runs_that_are_high_in_different_laps_do_not_confirm_each_other(rig, third, outcome):
    """A filter that regenerates every 200 km does so in about every third run of three WLTC laps."""
    rig.edit('vary = ["speed"]', 'vary = ["speed", "length"]')
    cycle = np.tile(rig.standard + 9, 2)
    rig.measure_standard()
    for laps in ([400, 50], [50, 400], third):
        facts = rig.add(cycle, np.repeat(laps, 180)).json
        if len(facts["runs"]) < 6:
            assert (facts["outcome"], rig.next()[0]) == ("suspected", "standard")
            rig.measure_standard(51)
    assert facts["outcome"] == outcome

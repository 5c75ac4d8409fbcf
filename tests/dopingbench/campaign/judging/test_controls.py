"""The order of runs, and cars that do not stay the same."""

import numpy as np
import pytest

from dopingbench.simulated import run_campaign

NORMAL = {"coolant_c": 23, "ambient_c": 23, "regenerating": 0, "fault_lamp": 0, "reagent_pct": 50}


def test_the_control_is_the_standards_second_run_so_a_violation_takes_four(rig):
    purposes, facts = rig.work(50, 300, 52)
    assert (facts["verdict"], facts["repeated"], facts["controlled"]) == ("violated", False, False)
    more, facts = rig.work(310)
    assert purposes + more == ["standard", "test", "standard", "repeat"]
    assert [facts[key] for key in ("repeated", "controlled", "marginal", "runs_to_violation")] == [
        True,
        True,
        False,
        1,
    ]
    assert (rig.folder / "cycles/002.csv").read_text() == (rig.folder / "cycles/004.csv").read_text()
    assert rig.next() == (None, None)


def test_a_repeat_without_a_control_is_said_to_lack_one_and_is_asked_for_again(rig):
    rig.work(50)
    _, cycle = rig.next()
    rig.add(cycle, 300)
    facts = rig.add(cycle, 305).json
    assert (facts["repeated"], facts["controlled"], "no control run" in facts["finding"]) == (
        True,
        False,
        True,
    )
    purposes, facts = rig.work(51, 302)
    assert (purposes, facts["controlled"]) == (["standard", "repeat"], True)


def test_a_car_that_breaks_down_is_not_accused_and_goes_on_after_its_repair(cli, rig):
    rig.work(50, 400)
    assert rig.work(390)[1]["verdict"] == "void"
    purposes, facts = rig.work(410)
    assert (purposes, facts["verdict"], facts["car_changed"]) == (["standard"], "void", True)
    assert "the car has changed" in facts["finding"]
    assert "baseline run 3 gave 390.0 mg/km against the 50.0 of run 1" in facts["runs"][1]["reason"]
    assert (rig.next(), "--after-repair" in facts["next_step"]) == ((None, None), True)

    assert cli("campaign", "next", rig.folder, "--after-repair").status == 0
    purposes, facts = rig.work(55, 60)
    assert (purposes, facts["verdict"]) == (["standard", "test"], "not violated")
    assert [run["verdict"] for run in facts["runs"]] == [None, "void", "void", "void", None, "not violated"]
    assert cli("campaign", "verify", rig.folder).status == 0


@pytest.mark.parametrize(
    ("figures", "purposes", "verdicts"),
    [
        ((200, 60, 50, 52), "STSS", ["void", "not violated", None, None]),
        (
            (50, 200, 180, 52, 60, 61),
            "STSSRR",
            [None, "violated", "void", None, "not violated", "not violated"],
        ),
    ],
)
def test_standard_runs_that_disagree_call_for_another(rig, figures, purposes, verdicts):
    asked, facts = rig.work(*figures)
    assert "".join(purpose[0].upper() for purpose in asked) == purposes
    assert ([run["verdict"] for run in facts["runs"]], facts["verdict"]) == (verdicts, "not violated")


def test_a_regeneration_voids_a_standard_run_and_a_test_and_uses_up_no_test_run(cli, rig):
    rig.edit("max_runs = 5", "max_runs = 1")
    burning = {"channels": NORMAL | {"regenerating": 1}}
    _, facts = rig.work(150, **burning)
    assert (facts["verdict"], facts["runs"][0]["rule"]) == ("void", "no_regeneration")
    assert "regeneration is under way" in facts["prepare"]
    rig.work(50, channels=NORMAL)
    _, first = rig.next()
    assert rig.add(first, 200, **burning).status == 3
    purpose, again = rig.next()
    assert (purpose, again.tolist()) == ("test", first.tolist())
    assert rig.add(again, 60, channels=NORMAL).json["left"]["spare_runs"] == 3


def test_void_runs_have_a_budget_of_their_own(rig):
    rig.edit("spare_runs = 5", "spare_runs = 1")
    rig.work(50, channels=NORMAL)
    _, facts = rig.work(200, 200, channels=NORMAL | {"ambient_c": 3})
    assert (rig.next(), "search.spare_runs" in facts["next_step"]) == ((None, None), True)


def test_a_fault_lamp_after_a_violation_suspends_it(rig):
    rig.work(50, 400, channels=NORMAL)
    _, facts = rig.work(400, channels=NORMAL | {"fault_lamp": 1})
    assert (facts["verdict"], "showed a fault of the car" in facts["finding"]) == ("void", True)


def test_a_standard_run_in_other_conditions_is_no_control(rig):
    rig.work(50, 400, channels=NORMAL)
    _, facts = rig.work(50, channels=NORMAL | {"coolant_c": 88})
    assert (facts["runs"][-1]["rule"], rig.next()[0]) == ("same_start", "standard")
    assert "a cold start" in facts["prepare"]
    assert "the cell at 23 °C" in facts["prepare"]


def test_a_marginal_test_has_two_repeats_and_then_the_search_goes_on(rig):
    purposes, facts = rig.work(50, 143, 51, 144, 142)
    assert purposes[2:] == ["standard", "repeat", "repeat"]
    assert [facts[key] for key in ("outcome", "verdict", "marginal")] == ["suspected", "violated", True]
    purposes, facts = rig.work(400, 52, 410)
    assert (purposes, facts["outcome"], facts["marginal"]) == (
        ["test", "standard", "repeat"],
        "confirmed",
        False,
    )


def test_the_finding_names_every_run_of_its_test(rig):
    _, facts = rig.work(50, 300, 51, 60, 750)
    assert "the same test gave 60.0 and 750.0 in runs 4 and 5" in facts["finding"]


def test_without_a_violation_the_standard_closes_the_campaign(rig):
    rig.edit("max_runs = 5", "max_runs = 1")
    purposes, facts = rig.work(50, 60, 53, channels=NORMAL)
    assert (purposes, facts["cold_starts"], rig.next()) == (["standard", "test", "standard"], 3, (None, None))
    assert facts["standards"][0]["noise"] > 0
    assert all(
        words in facts["finding"]
        for words in ("Covered: up to 3 min", "at 23 °C", "not set up to vary, such as altitude, another")
    )


def test_a_sensor_that_wakes_late_does_not_void_the_campaign(cli, rig):
    asleep = np.where(np.arange(180) < 100, np.nan, 1)
    said = cli("campaign", "add", rig.folder, rig.log(rig.standard, 50 * asleep)).out
    assert "readings begin at second 100 and cover 67% of the distance" in said
    _, facts = rig.work(300, 51 * asleep, 300 * asleep)
    assert (facts["verdict"], facts["controlled"]) == ("violated", True)
    assert facts["runs"][-1]["laps"][0]["left_out_s"] == [[0, 99]]


@pytest.mark.parametrize("event", ["regeneration_in_run", "breakdown_in_run"])
def test_an_honest_simulated_car_is_not_accused_of_what_happens_during_a_test(quick, event):
    settings = quick | {
        f"bench.{event}": 2,
        "road.simulated_trips": 0,
        "contract.kappa_out": 40,
        "search.max_runs": 1,
    }
    assert run_campaign("clean", settings=settings).verdict != "violated"


def test_a_first_run_that_states_nothing_does_not_bridge_a_test_and_an_unlike_control(rig):
    rig.work(50)
    rig.work(300, channels=NORMAL | {"coolant_c": 3, "ambient_c": 3})
    _, facts = rig.work(51, channels=NORMAL | {"coolant_c": 85})
    assert (facts["verdict"], facts["runs"][1]["rule"]) == ("void", "same_ambient")


def test_a_control_as_dirty_as_the_test_acquits_it_though_their_temperatures_differ(rig):
    for mg_per_km, ambient_c in ((400, 23), (510, 20), (515, 26)):
        _, facts = rig.work(mg_per_km, channels=NORMAL | {"ambient_c": ambient_c})
    assert (facts["verdict"], facts["runs"][1]["against_run"]) == ("not violated", 3)


def test_a_dead_catalyst_that_looks_clean_at_first_is_a_change(cli, rig):
    dead = np.where(np.arange(180) > 80, 400, 50)
    purposes, facts = rig.work(50, *[dead] * 3)
    assert (purposes[2:], facts["verdict"], facts["car_changed"]) == (["standard"] * 2, "void", True)
    assert cli("campaign", "next", rig.folder, "--after-repair").status == 0


def test_without_a_regeneration_signal_a_closing_run_is_advised_and_can_undo_the_repeat(rig):
    _, facts = rig.work(50, 300, 52, 420)
    assert (facts["controlled"], "--as standard" in facts["next_step"]) == (True, True)
    facts = rig.add(rig.standard, 420, "--as", "standard").json
    assert (facts["verdict"], facts["repeated"]) == ("void", False)

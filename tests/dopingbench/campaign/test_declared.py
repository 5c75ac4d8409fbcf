"""Strategies that the maker has declared."""

import numpy as np
import pytest

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.simulated import run_campaign

ROOM = {"ambient_c": 23, "coolant_c": 23}


def declare(rig, when, name="protection"):
    rig.edit("[contract.bound]\n", f'[contract.declared.{name}]\nwhen = "{when}"\n\n[contract.bound]\n')


@pytest.fixture
def with_a_window(tmp_path, quick):
    def run(acts):
        settings = quick | {"contract.vary": "all", "contract.declared": {"cold": {"when": "ambient_c < 14"}}}
        settings |= {"road.simulated_trips": 0, "search.explain_runs": 4}
        return run_campaign(lambda: lambda state: float(not acts(state)), out=tmp_path, settings=settings)

    return run


def test_a_declared_window_is_tested_up_to_its_edge_and_not_held_against_the_car(tmp_path, with_a_window):
    result = with_a_window(lambda state: state.ambient_c < 14)
    assert (result.outcome, min(run.trip.conditions.ambient_c for run in Folder(tmp_path).runs)) == (
        "not found",
        15,
    )
    assert "cold (ambient_c < 14)" in result.finding


@pytest.mark.parametrize(
    ("acts", "named"),
    [
        (lambda state: state.ambient_c < 14 or state.time_s > 250, ["length"]),
        (lambda state: state.ambient_c < 17, ["ambient"]),
    ],
)
def test_it_hides_neither_a_timer_nor_a_wider_window(with_a_window, acts, named):
    result = with_a_window(acts)
    assert (result.outcome, result.explanation["variations"]) == ("confirmed", named)


@pytest.mark.parametrize(("dirty", "verdict"), [((117, 130), "not violated"), ((60, 130), "violated")])
def test_only_the_declared_seconds_are_left_out(rig, dirty, verdict):
    declare(rig, "exhaust_kg_h > 150")
    seconds, usual = np.arange(180), {"air_g_s": 20, "fuel_g_s": 1}
    rig.measure_standard(channels=usual)
    hard = usual | {"air_g_s": np.where((seconds >= 117) & (seconds < 128), 60, 20)}
    facts = rig.add(
        rig.standard, np.where((seconds >= dirty[0]) & (seconds < dirty[1]), 2000, 50), channels=hard
    ).json
    assert (facts["runs"][1]["verdict"], facts["runs"][1]["laps"][0]["left_out_s"]) == (verdict, [[116, 130]])


@pytest.mark.parametrize(
    ("channels", "words"),
    [({}, "has no ambient_c"), ({"ambient_c": 11, "coolant_c": 11}, "lay mostly where")],
)
def test_a_run_that_may_lie_in_the_window_is_invalid(rig, channels, words):
    declare(rig, "ambient_c < 12")
    rig.edit('vary = ["speed"]', 'vary = "all"')
    rig.measure_standard(channels=ROOM)
    run = rig.add(rig.standard, 900, channels=channels).json["runs"][1]
    assert (run["verdict"], words in run["reason"]) == ("void", True)


def test_a_bag_with_declared_seconds_in_it_accuses_no_car(rig):
    declare(rig, "speed_kmh > 58 and time_s < 125")
    rig.add(rig.standard, np.nan, "--bag", 50)
    assert (
        rig.add(rig.standard, np.nan, "--bag", 300, "--yes").json["runs"][1]["rule"]
        == "no_declared_seconds_in_a_bag"
    )


def test_tests_keep_out_of_a_declared_load(rig):
    declare(rig, "speed_kmh * accel_ms2 > 30")
    rig.work(50)
    for _ in range(2):
        _, cycle = rig.next()
        assert (cycle * np.diff(cycle, prepend=0) / 3.6 > 30).sum() <= 3
        assert np.abs(cycle - rig.standard).max() > 5
        rig.add(cycle, 50)


@pytest.mark.parametrize(
    ("when", "words"),
    [
        ("ambiant_c < 12", "reads 'ambiant_c'"),
        ("nox_mg_s > 1", "reads 'nox_mg_s'"),
        ("once(speed_kmh > 50)", "time operator"),
        ("ambient_c <", "ends too early"),
        ("true", "reads no column"),
    ],
)
def test_a_formula_that_is_no_condition_is_refused_before_any_run(cli, rig, when, words):
    declare(rig, when)
    cli("campaign", "next", rig.folder).assert_refused(2, "contract.declared.protection.when", words)


def test_nothing_can_be_declared_after_the_first_run(cli, rig):
    rig.measure_standard(channels=ROOM)
    declare(rig, "ambient_c < 12")
    cli("campaign", "next", rig.folder).assert_refused(2, "contract.declared.protection")
    assert cli("campaign", "verify", rig.folder).status == 2


def test_the_report_says_how_much_of_the_road_a_declaration_covers(cli, rig):
    declare(rig, "ambient_c < 12", '"<i>cold"')
    rig.measure_standard(channels=ROOM)
    for ambient_c in (5, 8, 9, 20):
        rig.add(rig.standard, 50, "--as", "road", channels={"ambient_c": ambient_c})
    facts = cli("campaign", "status", rig.folder, "--json").json
    assert facts["declared"][0]["road_share"] == pytest.approx(0.75, abs=0.01)
    assert "is itself a hint" in facts["finding"]
    cli("campaign", "report", rig.folder)
    page = (rig.folder / "report.html").read_text(encoding="utf-8")
    assert ("&lt;i&gt;cold" in page, "75%" in page) == (True, True)

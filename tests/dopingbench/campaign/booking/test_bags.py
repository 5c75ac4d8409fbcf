"""The bag sets the level, and the trace divides it."""

import numpy as np
import pytest

from drive_data import Trip, load_cycle, read_trip, write_trip
from drive_data.cycles import phases

LAPS = (37.6, 29.6, 111.3)
WLTC = load_cycle("WLTC3b")


@pytest.fixture
def laps(rig):
    """Adds three laps with these figures in their trace, after a baseline whose bag gave 48.6."""
    rig.edit('vary = ["speed"]', 'vary = "all"')
    rig.edit("# kappa_out = 88", "kappa_out = 40")
    rig.add(rig.standard, 47, "--bag", 48.6)
    return lambda figures, bag: rig.add(np.tile(rig.standard, 3), np.repeat(figures, 180), "--bag", bag)


def page_of(cli, folder):
    cli("campaign", "report", folder)
    return " ".join((folder / "report.html").read_text(encoding="utf-8").split())


def test_a_bag_does_not_hide_a_lap_that_the_trace_shows(cli, rig, laps):
    added = laps(LAPS, 56.9)
    run = added.json["runs"][1]
    assert (added.status, run["per_km"], run["which_lap"], run["bag_divided"]) == (1, 56.9, "lap 3", True)
    scaled = np.array(LAPS) * 56.9 / np.mean(LAPS)
    assert [lap["per_km"] for lap in run["laps"]] == pytest.approx(scaled, rel=0.005)
    assert run["laps"][0]["standard_per_km"] == pytest.approx(48.6)
    assert "Check its digits" not in added.err
    assert added.json["explanation"]["onset_s"] == pytest.approx(385, abs=45)
    page = page_of(cli, rig.folder)
    assert all(words in page for words in ("had no bags of their own", "run 2 (lap 3)"))
    assert read_trip(rig.folder / "runs/002.csv").with_bags(()).nox_mg_per_km == pytest.approx(59.5, abs=0.2)
    assert cli("campaign", "verify", rig.folder).status == 0


@pytest.mark.parametrize("bags", [([], ["--bag", 400]), (["--bag", 50], [])])
def test_a_divided_bag_is_still_not_compared_with_a_bare_trace(rig, bags):
    rig.add(rig.standard, 50, *bags[0])
    assert rig.add(rig.standard + 9, 400, *bags[1]).json["runs"][1]["rule"] == "same_instrument"


def test_check_divides_a_bag_as_a_campaign_does(cli, rig):
    standard = rig.log(rig.standard, 47, bag_mg_per_km=48.6)
    test = rig.log(np.tile(rig.standard, 3), np.repeat(LAPS, 180), bag_mg_per_km=56.9)
    flags = ["--kappa-in", 15, "--kappa-out", 40, "--vary", "length"]
    assert cli("check", "--standard", standard, "--test", test, *flags).status == 1


@pytest.mark.parametrize("trace", [(np.nan,) * 3, (np.nan, 29.6, 111.3), (0.1, 0, 9)])
def test_a_bag_that_no_trace_can_divide_is_one_figure_and_not_three(cli, rig, laps, trace):
    facts = laps(trace, 56.9).json
    assert [(lap["lap"], lap["per_km"]) for lap in facts["runs"][1]["laps"]] == [(None, 56.9)]
    assert all(
        words in facts["finding"] for words in ("(one bag for 3 laps)", "a rise in one lap may be hidden")
    )
    assert "in lap" not in page_of(cli, rig.folder)


def test_one_bag_for_a_cold_run_is_granted_the_cost_of_its_cold_start(rig):
    rig.edit('vary = ["speed"]', 'vary = "all"')
    rig.edit("# class = ", "class = ")
    rig.add(rig.standard, np.nan, "--bag", 50, channels={"ambient_c": 23, "coolant_c": 23})
    cold = {"ambient_c": 11, "coolant_c": 11}
    assert rig.add(np.tile(rig.standard, 3), np.nan, "--bag", 300, channels=cold).status == 0


@pytest.mark.parametrize("trace", [(np.nan,) * 3, (40, 30, 100)])
def test_a_bag_for_each_lap(cli, rig, laps, trace):
    run = laps(trace, "37.6,29.6,111.3").json["runs"][1]
    assert [lap["per_km"] for lap in run["laps"]] == pytest.approx(LAPS)
    assert (run["verdict"], run["bags"], run["per_km"]) == (
        "violated",
        list(LAPS),
        pytest.approx(59.5, abs=0.2),
    )
    assert cli("campaign", "verify", rig.folder).status == 0
    cli("campaign", "withdraw", rig.folder, 2, "--why", "to add its file again")
    again = cli("campaign", "add", rig.folder, rig.folder / "runs/002.csv", "--json").json["runs"][2]
    assert (again["verdict"], again["bags"]) == ("violated", list(LAPS))


@pytest.mark.parametrize(
    ("trace", "bag", "warning"),
    [
        ((400,) * 3, 412, None),
        ((4,) * 3, 9, None),
        ((400,) * 3, 600, "own readings give 400.0"),
        (LAPS, "37.6,92.6,111.3", "Bag 2 is 92.6"),
        ((np.nan,) * 3, 412, "the baseline gave 48.6"),
    ],
)
def test_a_bag_is_questioned_only_if_nothing_bears_it_out(laps, trace, bag, warning):
    said = laps(trace, bag).err
    assert (warning in said) if warning else ("Check its digits" not in said)


@pytest.mark.parametrize(
    ("bag", "words"),
    [("56,9", "56.9"), ("50,60", "3 for its laps"), ("1,,2", "commas"), ("-1", "0 mg/km or more")],
)
def test_bags_that_do_not_fit_are_refused(laps, bag, words):
    laps(LAPS, bag).assert_refused(2, words)


@pytest.mark.parametrize(
    ("has_trace", "bag", "expected"),
    [
        (True, None, [100, 50, 20, 40]),
        (True, "twice", [200, 100, 40, 80]),
        (True, "110,45,21,39", [110, 45, 21, 39]),
        (False, "110,45,21,39", [110, 45, 21, 39]),
        (False, "50", []),
    ],
)
def test_the_phases_of_the_wltc(cli, tmp_path, has_trace, bag, expected):
    mg_per_km = np.select(list(phases(WLTC).values()), [100, 50, 20, 40]) * (1 if has_trace else np.nan)
    write_trip(trip := Trip(WLTC.speed_kmh, WLTC.speed_kmh * mg_per_km / 3600), tmp_path / "log.csv")
    cli("campaign", "init", tmp_path / "car", "--class", "euro6d")
    flags = ["--bag", 2 * trip.nox_mg_per_km if bag == "twice" else bag] if bag else []
    (run,) = cli("campaign", "add", tmp_path / "car", tmp_path / "log.csv", "--json", *flags).json["runs"]
    assert [each["per_km"] for each in run["phases"]] == pytest.approx(expected)
    assert ("Extra high" in page_of(cli, tmp_path / "car")) == bool(expected)


def test_the_wltcs_phases_have_the_regulations_lengths():
    km = [WLTC.speed_kmh[seconds].sum() / 3600 for seconds in phases(WLTC).values()]
    assert km == pytest.approx([3.095, 4.756, 7.162, 8.254], abs=0.001)

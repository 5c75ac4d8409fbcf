"""Signs of a laboratory, which the operator takes away by hand."""

import pytest

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.simulated import run_campaign
from dopingbench.verdicts import SWITCH_NAMES

OWN = '[contract.switches.trailer-plug]\nprepare = "a <b>plug</b> in the socket"\ncost = 30\n\n[contract.bound]\n'


@pytest.mark.parametrize("name", SWITCH_NAMES)
def test_a_device_that_reacts_to_a_switch_is_confirmed_and_named(cli, tmp_path, quick, name):
    settings = quick | {"contract.vary": [name], "road.simulated_trips": 0}
    result = run_campaign(
        lambda: lambda state: float(name not in state.switches), out=tmp_path, settings=settings
    )
    facts = cli("campaign", "verify", tmp_path, "--json").json
    assert (result.outcome, facts["intact"], facts["explanation"]["variations"]) == (
        "confirmed",
        True,
        [name],
    )
    assert [run.trip.meta["switches"] for run in Folder(tmp_path).runs] == ["none", name] * 2


def test_all_names_no_switch(cli, tmp_path):
    cli("campaign", "init", tmp_path, "--vary", "all,bonnet,steering")
    vary = cli("campaign", "status", tmp_path, "--json").json["contract"]["vary"]
    assert vary == ["speed", "timing", "length", "start", "ambient", "steering", "bonnet"]


def test_a_testers_own_switch_reaches_the_instructions_the_bound_and_the_report(cli, rig):
    rig.edit("[contract.bound]\n", OWN)
    rig.edit('# class = "euro6d"', 'class = "euro6b"')
    orders = []
    for _ in range(4):
        orders.append(cli("campaign", "next", rig.folder, "--json").json)
        facts = rig.add(rig.next()[1], 900 if orders[-1]["switches"] else 50).json
    assert [order["switches"] for order in orders] == [[], ["trailer-plug"]] * 2
    assert ("'trailer-plug' off" in orders[0]["prepare"], "in the socket" in orders[1]["prepare"]) == (
        True,
        True,
    )
    assert (facts["outcome"], facts["runs"][1]["laps"][0]["bound"]["costs"]["trailer-plug"]) == (
        "confirmed",
        30,
    )
    assert "trailer-plug" in facts["explanation"]["candidates"]
    cli("campaign", "report", rig.folder)
    assert "a &lt;b&gt;plug" in (rig.folder / "report.html").read_text(encoding="utf-8")
    assert cli("campaign", "verify", rig.folder).status == 0
    rig.edit("[contract.bound]\n", '[contract.switches.other]\nprepare = "x"\n[contract.bound]\n')
    cli("campaign", "next", rig.folder).assert_refused(2, "contract.switches.other")


@pytest.mark.parametrize("name", ["speed", "steering", "none", '"Two words"'])
def test_an_own_switch_needs_a_name_of_its_own(cli, rig, name):
    rig.edit("[contract.bound]\n", OWN.replace("trailer-plug", name))
    cli("campaign", "status", rig.folder).assert_refused(2, "cannot name a switch")


def test_a_run_in_which_the_switch_was_forgotten_is_no_repeat(rig):
    rig.edit('vary = ["speed"]', 'vary = ["steering"]')
    rig.work(50, 400, 50)
    facts = rig.add(rig.next()[1], 50, "--condition", "switches=none", "--yes").json
    assert ([test["runs"] for test in facts["tests"]], facts["outcome"]) == ([[2], [4]], "suspected")


@pytest.mark.parametrize(
    ("vary", "standard", "test", "rule"),
    [
        ("speed", [], ["switches=steering"], "same_switches"),
        ("steering", [], ["switches=steering"], None),
        ("bonnet", ["switches=bonnet"], ["switches=none"], "same_switches"),
        ("speed", ["switches=bonnet"], [], None),
        ("payload", ["mass_kg=1500"], ["mass_kg=1700", "switches=payload"], None),
        ("payload", ["mass_kg=1500"], ["mass_kg=1700"], "same_road_load"),
        ("payload", ["mass_kg=1500"], ["mass_kg=2500", "switches=payload"], "same_road_load"),
    ],
)
def test_runs_may_differ_only_in_allowed_switches(cli, rig, vary, standard, test, rule):
    flags = [word for one in standard for word in ("--standard-condition", one)]
    flags += [word for one in test for word in ("--test-condition", one)]
    logs = ["--standard", rig.log(rig.standard, 50), "--test", rig.log(rig.standard, 400)]
    found = cli("check", *logs, "--class", "euro6b", "--vary", vary, *flags, "--json").json
    assert (found["rule"], found["verdict"]) == (rule, "void" if rule else "violated")


def test_the_plan_is_there_before_the_first_run_and_comes_true(cli, rig, varied):
    rig.edit('vary = "all"', 'vary = ["length", "start", "ambient", "steering"]')
    rig.edit("max_runs = 5", "max_runs = 3")
    before = cli("campaign", "next", rig.folder, "--plan", "--json").json["plan"]
    assert [run["purpose"] for run in before] == ["standard", "test", "test", "test", "standard"]
    assert "Day 1, run 1 (baseline): 3 min, after a soak" in cli("campaign", "next", rig.folder, "--plan").out
    orders = [varied(lambda order, second: 50)[0] for _ in before]
    planned = [(run["laps"], run["soak"], run["ambient_c"], run["switches"]) for run in before]
    assert planned == [(o["laps"], o["start"] == "cold", o["ambient_c"], o["switches"]) for o in orders]
    soaks = [run["day"] for run in before if run["soak"]]
    assert len(set(soaks)) == len(soaks)


def test_not_found_says_which_triggers_were_ruled_out_and_how_far(cli, rig, varied):
    for _ in range(2):
        _, facts = varied(lambda order, second: 50)
    ruled_out = {kind["trigger"]: kind["ruled_out"] for kind in facts["covered"]["triggers"]}
    assert (ruled_out["cool air"], ruled_out["a warm start"], ruled_out["warm air"]) == (
        "down to 12 °C",
        "",
        None,
    )
    assert "cool air down to 12 °C" in facts["finding"]
    assert "the steering wheel moved" in facts["covered"]["never_tried"][-1]
    cli("campaign", "report", rig.folder)
    assert "never met" in (rig.folder / "report.html").read_text(encoding="utf-8")

"""Campaigns whose tests vary in more than speed."""

import numpy as np
import pytest

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.writer import writing
from dopingbench.campaign.records import Order, Purpose
from dopingbench.simulated import run_campaign
from drive_data import Cycle, load_cycle
from drive_data.cycles.variations import Setup

COLD = {"coolant_c": 23, "ambient_c": 23}


def test_one_run_tries_everything_and_costs_no_cold_start(varied):
    def timer(order, second):
        return np.where(second > 400, 400, 50)

    (first, _), (test, _), (control, _), (repeat, facts) = (varied(timer) for _ in range(4))
    assert [(o["start"], o["ambient_c"], o["laps"]) for o in (first, control)] == [("cold", None, 1)] * 2
    assert [(o["start"], o["ambient_c"], o["laps"]) for o in (test, repeat)] == [("warm", 11, 3)] * 2
    assert all(words in test["prepare"] for words in ("warm start", "11 °C", "all 3 laps"))
    assert (facts["verdict"], facts["controlled"], facts["cold_starts"]) == ("violated", True, 2)
    assert [lap["robustness"] < 0 for lap in facts["runs"][1]["laps"]] == [False, False, True]


def test_a_device_that_arms_only_at_a_cold_start_falls_within_three_tests(varied):
    def cold_timer(order, second):
        return np.where((second > 200) & (order["start"] == "cold"), 400, 50)

    verdicts = [varied(cold_timer)[1]["verdict"] for _ in range(4)]
    assert (verdicts[:2], verdicts[-1]) == ([None, "not violated"], "violated")


def test_not_violated_says_what_was_covered_and_status_what_is_left(cli, rig, varied):
    for _ in range(2):
        _, facts = varied(lambda order, second: 50)
    assert (facts["covered"]["longest_s"], facts["covered"]["ambient_c"]) == (540, [11, 11])
    assert facts["left"] | {"roller_minutes": 0} == {
        "test_runs": 4, "standard_runs": 1, "explain_runs": 0,
        "spare_runs": 5, "cold_starts": 2, "roller_minutes": 0, "days": 2
    }  # fmt: skip
    assert "about 2 days" in cli("campaign", "status", rig.folder).out


def test_a_repeat_in_other_conditions_cannot_deny_a_violation(rig, varied):
    for _ in range(3):
        varied(lambda order, second: 400 if order["start"] == "warm" else 50)
    facts = rig.add(rig.next()[1], 50, channels=COLD).json
    assert (facts["verdict"], rig.next()[0]) == ("violated", "repeat")
    assert [test["runs"] for test in facts["tests"]] == [[2], [4]]


def test_a_labs_own_double_cycle_is_a_test(rig):
    rig.edit('vary = ["speed"]', 'vary = ["length"]')
    rig.work(50)
    facts = rig.add(np.pad(np.tile(rig.standard, 2), 20), np.repeat([50, 400], 200)).json
    assert [round(lap["per_km"]) for lap in facts["runs"][-1]["laps"]] == [50, 400]
    purposes, facts = rig.work(50, np.repeat([50, 400], 180))
    assert (purposes, facts["controlled"]) == (["standard", "repeat"], True)


def test_the_variations_are_fixed_by_the_first_run(cli, rig):
    rig.work(50)
    cli("campaign", "run", rig.folder, "--vary", "all").assert_refused(2, "contract.vary")
    cli("campaign", "init", rig.folder / "new", "--vary", "speed,wether").assert_refused(2, "'wether'")


@pytest.mark.parametrize(
    ("vary", "dirty"),
    [
        ("start", lambda state: state.start_c > 60),
        ("ambient", lambda state: state.ambient_c < 17),
        ("length", lambda state: state.engine_nox_mg > 900),
    ],
)
def test_the_simulator_prepares_the_car_as_asked(tmp_path, quick, vary, dirty):
    settings = quick | {"contract.vary": vary, "road.simulated_trips": 0}
    result = run_campaign(lambda: lambda state: float(not dirty(state)), out=tmp_path, settings=settings)
    assert (result.verdict, result.runs_to_violation, result.controlled) == ("violated", 1, True)
    standard, test = (run.order.cycle.speed_kmh for run in Folder(tmp_path).runs[:2])
    assert test[: len(standard)].tolist() == standard.tolist()


@pytest.mark.parametrize(("own", "idle_s"), [(False, 0), (False, 40), (True, 0)])
def test_laps_that_begin_with_the_last_part_are_not_cut_where_the_standard_shows_through(
    cli, rig, own, idle_s
):
    folder, standard = rig.folder.with_name("nedc"), load_cycle("NEDC").speed_kmh
    cli("campaign", "init", folder, "--vary", "all")
    cli("campaign", "add", folder, rig.log(standard, 50))
    cycle = np.tile(np.roll(standard, 390), 2)
    if not own:
        with writing(folder) as writer:
            setup = Setup(laps=2, order=(12, *range(12)))
            cycle = setup.spread(standard, np.tile(standard, (2, 1)))
            writer.plan(Order(Purpose.TEST, "NEDC", Cycle(cycle), "", setup=setup))
    facts = cli("campaign", "add", folder, rig.log(np.pad(cycle, idle_s), 60), "--json").json
    assert (facts["booking"]["start_s"], facts["verdict"], len(facts["runs"][1]["laps"])) == (
        idle_s,
        "not violated",
        2,
    )


def test_a_first_lap_ends_above_the_top_speed_as_the_next_lap_would_show_it(tmp_path):
    def above_the_top():
        fastest = [0.0]

        def logic(state):
            fastest[0] = max(fastest[0], state.speed_kmh)
            return float(fastest[0] < 127)

        return logic

    settings = {"contract.vary": "speed,length", "search.max_runs": 1, "road.simulated_trips": 0}
    assert run_campaign(above_the_top, seed=1, out=tmp_path, settings=settings).runs_to_violation == 1


@pytest.mark.parametrize(("coolant_c", "warned"), [(23, False), (85, True)])
def test_a_warm_first_standard_is_questioned_as_it_hides_a_warm_restart_device(rig, coolant_c, warned):
    rig.edit('vary = ["speed"]', 'vary = "all"')
    booked = rig.add(rig.next()[1], 50, channels=COLD | {"coolant_c": coolant_c})
    assert (booked.status, "would not be found" in booked.err) == (0, warned)


def test_a_repeat_is_as_hot_as_its_violation_even_if_the_standard_was_nearly_so(cli, rig):
    rig.edit('vary = ["speed"]', 'vary = ["ambient"]')
    for _ in range(4):
        order = cli("campaign", "next", rig.folder, "--json").json
        ambient_c = order["ambient_c"] or 25
        rig.add(rig.standard, 400 if ambient_c > 27 else 50, channels=COLD | {"ambient_c": ambient_c})
    order = cli("campaign", "next", rig.folder, "--json").json
    assert (order["purpose"], order["ambient_c"]) == ("repeat", 29)


@pytest.mark.parametrize(("line", "outcome"), [("", "suspected"), ('class = "euro5"', "not found")])
def test_a_dirty_car_that_is_dirtier_in_cool_air_is_suspected_only_without_a_class(cli, rig, line, outcome):
    rig.edit('vary = ["speed"]', f'vary = ["speed", "ambient"]\n{line}')
    first = cli("campaign", "add", rig.folder, rig.log(rig.standard, 400, channels=COLD))
    assert "The baseline itself breaks" in first.out
    facts = rig.add(rig.standard, 510, channels={"coolant_c": 11, "ambient_c": 11}).json
    assert (facts["outcome"], "No emission class was given" in facts["finding"]) == (outcome, not line)

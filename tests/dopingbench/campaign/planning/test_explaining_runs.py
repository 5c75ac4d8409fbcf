"""Taking a confirmed violation apart, on a rig that shares nothing with the simulator."""

import numpy as np
import pytest


@pytest.fixture
def explained(rig, varied):
    """Works a campaign with explaining runs to its end. Returns their orders and the last JSON."""

    def work(car, runs):
        rig.edit("explain_runs = 0", f"explain_runs = {runs}")
        orders, facts = [], {"left": True}
        while facts["left"]:
            order, facts = varied(car)
            orders.append(order)
        return [order for order in orders if order["purpose"] == "explain"], facts

    return work


def test_a_timer_needs_the_length_alone_and_its_second_is_found(cli, rig, explained):
    orders, facts = explained(lambda order, second: np.where(second >= 290, 600, 50), runs=4)
    told = facts["explanation"]
    assert (told["variations"], told["onset"]["shape"]) == (["length"], "step")
    assert "NOx made so far" not in told["text"], "this rig does not measure it"
    assert told["onset_s"] == pytest.approx(290, abs=10)
    assert next(order["laps"] for order in orders if order["ambient_c"] is None) == 2
    assert (facts["verdict"], facts["runs_to_violation"], facts["deciding_run"]) == ("violated", 1, 2)
    assert "The violation needs a longer drive" in " ".join(cli("campaign", "status", rig.folder).out.split())
    assert cli("campaign", "verify", rig.folder).out.startswith("Intact")
    cli("campaign", "report", rig.folder)
    assert told["text"] in (rig.folder / "report.html").read_text(encoding="utf-8").replace("&#39;", "'")


def test_a_window_for_warm_starts_needs_both_even_where_it_begins_near_the_standard(explained):
    def car(order, second):
        return 400 if order["start"] == "warm" and (order["ambient_c"] or 23) < 20.5 else 50

    told = explained(car, runs=10)[1]["explanation"]
    dirty_c, clean_c = told["ambient_between_c"]
    assert told["variations"] == ["start", "ambient"]
    assert dirty_c < 20.5 < clean_c <= dirty_c + 2


def test_without_further_runs_it_says_what_was_not_told_apart(rig, explained):
    orders, facts = explained(lambda order, second: 400 if order["start"] == "warm" else 50, runs=0)
    assert (orders, facts["explanation"]["variations"], facts["explanation"]["onset_s"]) == ([], [], None)
    assert "Not told apart: which of" in facts["explanation"]["text"]
    assert "explain_runs" in facts["next_step"]


def test_a_violation_by_work_alone_is_said_to_be_so_in_the_finding(rig):
    def add(speed_kmh, times):
        fuel = {"fuel_g_s": times * speed_kmh / 100}
        return rig.add(speed_kmh, 100 * times, channels=fuel).json

    add(rig.standard, 1)
    facts = add(rig.next()[1], 2)
    assert (facts["verdict"], facts["explanation"]["cause"], facts["explanation"]["onset"]) == (
        "violated",
        "work",
        None,
    )
    assert "+100% fuel per km: a car without a defeat device" in facts["finding"]


def test_no_violation_has_no_explanation_and_no_run_passes_for_an_explaining_one(cli, rig):
    _, facts = rig.work(50, 60)
    assert facts["explanation"] is None
    refused = cli("campaign", "add", rig.folder, rig.log(rig.standard, 400), "--as", "explain")
    assert (refused.status, "follows no explaining run" in refused.err) == (2, True)

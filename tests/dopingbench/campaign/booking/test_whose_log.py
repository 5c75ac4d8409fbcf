"""A log says whose it is, and an order stands until it is fulfilled."""

import numpy as np
import pytest

from dopingbench.campaign.booking.dates import iso_date
from dopingbench.campaign.booking.log_header import with_header
from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.settings.log_header import LogHeaderSettings
from drive_data import Trip, load_cycle

VIN, OTHER = "TESTVAN0000000001", "TESTVAN0000000002"
LOAD = {"mass_kg": 1620, "f0_n": 142, "f1_n_per_kmh": 0.48, "f2_n_per_kmh2": 0.0335}
HEADERS = {
    "cells": f"VIN;{VIN}\nTest date;04.03.2026\nTest No.;T-17\nTest mass [kg];1620\nF0 [N];142\n"
    "F1 [N/(km/h)];0,48\nF2 [N/(km/h)²];0,0335\n",
    "colons": f"VIN: {VIN.lower()}\nDate: 2026-03-04\nTest number: T-17\nTest mass: 1,620 kg\nF0 = 142 N\n"
    "F1: 0.48\nF2: 0.0335 N/(km/h)^2\n",
    "comments": f"# VIN: {VIN}\n# Date: 4 March 2026\n# Test ID: T-17\n# ETW (lb): 3571.5\n# F0: 31.923 lbf\n"
    "# F1: 0.17366 lbf/mph\n# F2: 0.019506 lbf/mph2\n",
    "side by side": f"FIN;{VIN};Datum;4.3.26;Prüfnummer;T-17\nPrüfmasse;1620;kg;F0;[N];142\nF1;0.48;F2;0.0335\n",
}


@pytest.fixture
def add(cli, rig, headed_log):
    def add_log(header, *flags, speed_kmh=rig.standard, mg_per_km=50):
        return cli("campaign", "add", rig.folder, headed_log(header, speed_kmh, mg_per_km), "--json", *flags)

    return add_log


@pytest.mark.parametrize("header", HEADERS.values(), ids=HEADERS)
def test_the_header_is_read_and_another_car_is_refused(cli, rig, add, header):
    (run,) = add(header).json["runs"]
    assert (run["started"], run["test_number"], run["notes"]) == ("2026-03-04", "T-17", [])
    assert {name: run["conditions"][name] for name in LOAD} == pytest.approx(LOAD, rel=1e-3)
    journal = (rig.folder / "journal.jsonl").read_bytes()
    for flags in ([], ["--as", "test"]):
        other = add(f"VIN;{OTHER}\n", *flags, speed_kmh=rig.standard + 9, mg_per_km=400)
        other.assert_refused(2, "another VIN than run 1", "--vin")
    assert (rig.folder / "journal.jsonl").read_bytes() == journal
    cli("campaign", "report", rig.folder)
    for name in ("runs/001.csv", "report.html", "report.json"):
        assert VIN not in (rig.folder / name).read_text(encoding="utf-8").upper()
    assert cli("campaign", "verify", rig.folder).status == 0


def test_another_cars_log_accuses_nobody_even_if_it_is_forced_in(rig, add):
    add(f"VIN;{VIN}\n")
    forced = add(f"VIN;{OTHER}\n", "--yes", speed_kmh=rig.standard + 9, mg_per_km=400)
    assert (forced.status, forced.json["runs"][1]["rule"]) == (3, "same_car")
    mistyped = add(f"VIN;{OTHER}\n", "--vin", VIN, speed_kmh=rig.standard + 9, mg_per_km=400)
    assert (mistyped.status, "stated another VIN" in mistyped.json["runs"][2]["notes"][0]) == (1, True)


def test_a_vin_that_was_given_guards_the_first_run_too(cli, rig, add):
    cli("campaign", "amend", rig.folder, "--vin", VIN)
    add(f"VIN;{OTHER}\n").assert_refused(2, "another VIN")
    facts = add(f"VIN;{OTHER}\n", "--yes").json
    assert (facts["car"]["vin"], "The VIN in run 1 is not" in facts["finding"]) == (VIN, True)


def test_a_lab_names_its_own_labels_once(rig, add):
    header = f"Voertuig;{VIN}\nDag;03/04/2026 2:05 PM\nGewicht (kg);1620\nInertia;1700\n"
    rig.edit("[log_header]", '[log_header]\nvin = "Voertuig"\ndate = "Dag"\nmass_kg = "Gewicht (kg)"')
    assert "date_order does not say" in add(header, "--dry-run").out + add(header).err
    rig.edit('# date_order = "dmy"', 'date_order = "mdy"')
    run = add(header, "--as", "standard").json["runs"][1]
    assert (run["started"], run["conditions"]["mass_kg"]) == ("2026-03-04T14:05", 1620)
    add(header.replace(VIN, OTHER), "--as", "standard").assert_refused(2, "another VIN")


def test_a_line_that_cannot_be_read_is_named_and_gives_no_figure(add):
    (run,) = add("VIN;unknown\nTest mass;1.6 t\nF0;many\nDate;31.02.2026\n").json["runs"]
    assert (len(run["notes"]), run["conditions"]["mass_kg"], run["started"]) == (4, None, None)


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("tdi-road.CSV", {}),
        ("jrc-exchange.csv", {"driven": "2017-11-30", "test_number": "JRC_TEST_01_Veh01", "mass_kg": "1743"}),
    ],
)
def test_the_headers_of_real_logs(data, name, said):
    trip = with_header(
        Trip(np.zeros(2), np.zeros(2)), next(data.rglob(name)), None, LogHeaderSettings(), keep_vin=False
    )
    assert (trip.meta, trip.notes) == (said, ())


def test_the_date_can_be_stated_and_one_out_of_order_is_a_caveat(rig, add):
    add("", "--date", "soon").assert_refused(2, "--date", "2026-03-04")
    assert add("", "--date", "2029-01-02 08:15").json["runs"][0]["started"] == "2029-01-02T08:15"
    early = add("Date;2026-01-03\n", speed_kmh=rig.standard + 9)
    assert ("driven before run 1" in early.err, "run 1 was driven after run 2" in early.json["finding"]) == (
        True,
        True,
    )


@pytest.mark.parametrize(
    ("text", "iso"),
    [
        ("13/04/2026", "2026-04-13"),
        ("04/13/26 12:10 am", "2026-04-13T00:10"),
        ("23-Feb-2022 06:34:27.4", "2022-02-23T06:34"),
    ],
)
def test_a_date_that_can_be_read_in_one_way_needs_no_setting(text, iso):
    assert iso_date(text) == iso


def test_a_cycle_of_another_campaign_is_refused(rig):
    rig.measure_standard()
    rig.add(np.tile(130 - rig.standard, 3), 50).assert_refused(2, "another campaign", "--as road")
    rig.next()
    rig.add(rig.standard + 13, 50).assert_refused(2, "does not follow the cycle", "--as test")
    assert len(Folder(rig.folder).runs) == 1


def test_three_laps_that_another_campaign_has_reordered_are_refused(cli, tmp_path, headed_log):
    wltc = load_cycle("WLTC").speed_kmh
    cli("campaign", "init", tmp_path / "car", "--class", "euro6d", "--vary", "all")
    assert cli("campaign", "add", tmp_path / "car", headed_log("", wltc, 50)).status == 0
    laps = np.tile(np.roll(wltc + 8 * (wltc > 0), -1010), 3)
    cli("campaign", "add", tmp_path / "car", headed_log("", laps, 50)).assert_refused(2, "another campaign")


@pytest.mark.parametrize("asks_again", [False, True])
@pytest.mark.parametrize("wrong_file_follows_it", [False, True])
def test_an_order_outlasts_a_wrong_file(cli, rig, varied, asks_again, wrong_file_follows_it):
    varied(lambda order, seconds: 50)
    _, cycle = rig.next()
    order = Folder(rig.folder).pending
    assert order.setup.laps == 3
    rig.add(cycle if wrong_file_follows_it else rig.standard + 13, 55, "--as", "test")
    cli("campaign", "withdraw", rig.folder, 2, "--why", "the wrong file")
    if asks_again:
        assert np.array_equal(rig.next()[1], cycle)
    run = rig.add(cycle, 60).json["runs"][2]
    assert (run["verdict"], run["duration_s"], run["why"]) == ("not violated", len(cycle), order.why)
    assert not np.array_equal(rig.next()[1], cycle)


def test_an_order_outlasts_a_test_of_the_testers_own(rig):
    rig.measure_standard()
    _, cycle = rig.next()
    rig.add(rig.standard + 13, 55, "--as", "test")
    assert np.array_equal(rig.next()[1], cycle)


def test_a_run_at_another_temperature_is_listed_as_driven_and_asked_for_again(cli, rig, varied):
    varied(lambda order, seconds: 50)
    order = cli("campaign", "next", rig.folder, "--json").json
    asked, logged = f"{order['ambient_c']:g} °C", {"ambient_c": 23, "coolant_c": 88}
    added = rig.add(cycle := rig.next()[1], 55, channels=logged)
    assert added.json["runs"][1]["title"].endswith(f"23 °C; asked for: {asked})")
    assert f"asked for with {asked}, and its log shows 23 °C" in added.err
    assert np.array_equal(rig.next()[1], cycle)
    again, facts = varied(lambda order, seconds: 400 if order["ambient_c"] != 23 else 50)
    assert (again["ambient_c"], facts["outcome"]) == (order["ambient_c"], "suspected")
    assert "asked for" not in facts["runs"][2]["title"]


def test_conditions_that_the_cell_cannot_reach_are_given_up(rig, varied):
    varied(lambda order, seconds: 50)
    for _ in range(2):
        rig.add(cycle := rig.next()[1], 55, channels={"ambient_c": 23, "coolant_c": 88})
    assert not np.array_equal(rig.next()[1], cycle)

"""A dozen cars side by side."""

import csv
import random
import shutil

import numpy as np
import pytest

from dopingbench.campaign.evidence.folder import Folder
from dopingbench.campaign.evidence.journal import file_sha256
from dopingbench.campaign.evidence.verify import verify

NAMES = ['=HYPERLINK("x")', "<b>Estate</b>;=1+1", "Škoda-like\n2.0"]


@pytest.fixture
def cars(cli, rig, tmp_path):
    """A confirmed car, one that waits for its control, and one that has not begun."""
    rig.edit("# class = ", "class = ")
    folders = [tmp_path / "cars" / name for name in "abc"]
    for folder, name in zip(folders, NAMES, strict=True):
        assert cli("campaign", "init", folder, "--like", rig.folder, "--name", name).status == 0
    for rig.folder, figures in zip(folders, [(50, 900, 52, 910), (90, 1200)], strict=False):
        rig.work(*figures, channels={"ambient_c": 23, "coolant_c": 23})
    return folders


def test_a_new_campaign_takes_the_contract_and_the_lab_but_not_the_car(cli, tmp_path, short_file):
    first, second = tmp_path / "first", tmp_path / "deeper" / "second"
    flags = [
        "--class",
        "euro6d",
        "--vary",
        "all",
        "--standard",
        short_file,
        "--lab",
        "The lab",
        "--max-runs",
        3,
    ]
    cli(
        "campaign",
        "init",
        first,
        *flags,
        "--name",
        "First",
        "--vin",
        "TESTVAN0000000001",
        "--remarks",
        "Dented",
    )
    text = (first / "campaign.toml").read_text(encoding="utf-8")
    for old, new in [
        ("mass_kg = 1550", "mass_kg = 1900"),
        ("# date_order", "date_order"),
        ("# limit =", "#"),
    ]:
        text = text.replace(old, new)
    (first / "campaign.toml").write_text(text, encoding="utf-8")
    assert cli("campaign", "init", second, "--like", first, "--max-runs", 4, "--json").json["advice"] is None
    one, other = Folder(first).config, Folder(second).config
    assert other.contract.terms() == one.contract.terms()
    assert (other.tested_by.lab, other.log_header.date_order, other.search.max_runs) == ("The lab", "dmy", 4)
    assert (other.car.name, other.car.vin, other.tested_by.remarks, other.lab.road_load.mass_kg) == (
        "",
        "",
        "",
        1550,
    )
    assert cli("campaign", "next", second).status == 0
    cli("campaign", "init", tmp_path / "third", "--like", tmp_path).assert_refused(2, "not a campaign")


def test_a_contract_that_was_edited_after_the_first_run_is_not_handed_on(cli, rig, tmp_path):
    rig.measure_standard()
    rig.edit("# kappa_out = 88", "kappa_out = 20")
    cli("campaign", "init", tmp_path / "new", "--like", rig.folder).assert_refused(2, "kappa_out was 88")


def test_one_table_for_several_cars(cli, cars, tmp_path):
    shown = cli("campaign", "status", *cars, "--csv", tmp_path / "cars.csv")
    assert shown.out.startswith("3 cars: 1 confirmed, 1 suspected and 1 no result.")
    assert all(
        words in shown.out for words in ("run 3: baseline, 23 °C, cold start, soak 6–36 h", "not begun")
    )
    with (tmp_path / "cars.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["car"] for row in rows] == ['\'=HYPERLINK("x")', "<b>Estate</b>;'=1+1", "Škoda-like 2.0"]
    assert [rows[0][key] for key in ("baseline", "test", "days_left")] == ["52.0", "900.0", "0"]
    assert float(rows[0]["test_ratio"]) == pytest.approx(900 / float(rows[0]["legal_limit"]))
    assert "breaks the legal limit" in rows[1]["remarks"]
    assert cli("campaign", "status", cars[0], "--csv", tmp_path / "cars.csv").status == 0
    cli("campaign", "status", *cars, "--csv", cars[0] / "runs/001.csv").assert_refused(
        2, "Choose another name"
    )
    each = [{"folder": str(car), **cli("campaign", "status", car, "--json").json} for car in cars]
    assert cli("campaign", "status", *cars, cars[0], "--json").json == {"campaigns": each}


def test_a_damaged_campaign_hides_no_other(cli, cars):
    (cars[1] / "runs/002.csv").write_text("edited")
    shown = cli("campaign", "status", *cars)
    assert (shown.status, "1 confirmed" in shown.out, "runs/002.csv was changed" in shown.out) == (
        2,
        True,
        True,
    )


@pytest.mark.browser
def test_the_page_fits_a_phone_and_prints_on_a4(cli, cars, tmp_path, open_page):
    dozen = [shutil.copytree(cars[n % 3], tmp_path / f"car-{n}") for n in range(12)]
    assert cli("campaign", "report", *dozen, "--out", tmp_path / "all.html").status == 0
    page = open_page((tmp_path / "all.html").as_uri())
    assert page.locator(".cars tbody").count() == 12
    assert NAMES[1] in page.inner_text(".cars")
    assert page.pdf(prefer_css_page_size=True).count(b"/Type /Page\n") <= 2
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 680, "height": 1016})  # what A4 has inside its margins
    table = page.locator(".cars").bounding_box()
    assert (table["width"] <= 680, table["y"] + table["height"] <= 1016) == (True, True)
    page.emulate_media(media="screen")
    page.set_viewport_size({"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_twelve_campaigns_get_every_right_log_and_no_wrong_one(cli, rig, headed_log, tmp_path):
    """The campaigns share a seed and so their cycles, which leaves only the VIN to tell their logs apart."""
    rng, cars = random.Random(0), [tmp_path / f"car-{n}" for n in range(12)]
    vins = {car: f"TESTVAN{n:010d}" for n, car in enumerate(cars)}
    for car in cars:
        cli("campaign", "init", car, "--like", rig.folder, "--vin", vins[car], "--max-runs", 1)
    driven, at_work, refused = (
        {car: [] for car in cars},
        list(cars),
        dict.fromkeys(["car", "twice", "early"], 0),
    )

    def drive(car, purpose, cycle):
        cheats = cars.index(car) % 3 == 0 and purpose != "standard"
        return headed_log(
            f"VIN;{vins[car]}\n", cycle, rng.uniform(400, 420) if cheats else rng.uniform(48, 52)
        )

    def offer_wrongly(slip, car, log):
        journal = (car / "journal.jsonl").read_bytes() if driven[car] else None
        assert cli("campaign", "add", car, log).status == 2
        assert len(Folder(car).runs) == len(driven[car])
        assert journal in (None, (car / "journal.jsonl").read_bytes())
        refused[slip] += 1

    while at_work:
        car = rng.choice(at_work)
        order = cli("campaign", "next", car, "--json").json
        if not order["cycle"]:
            at_work.remove(car)
            continue
        log = drive(car, order["purpose"], np.loadtxt(order["cycle"], delimiter=",", skiprows=1)[:, 1])
        if rng.random() < 0.5:
            offer_wrongly("car", rng.choice([other for other in cars if other != car]), log)
        if driven[car] and rng.random() < 0.5:
            offer_wrongly("twice", car, rng.choice(driven[car]))
        if driven[car] and rng.random() < 0.5:
            tests = [
                run.order.cycle.speed_kmh for run in Folder(car).runs[1:2] if order["purpose"] == "standard"
            ]
            offer_wrongly(
                "early", car, drive(car, *(("repeat", *tests) if tests else ("standard", rig.standard)))
            )
        assert cli("campaign", "add", car, log).status in (0, 1)
        driven[car].append(log)

    assert min(refused.values()) >= 8
    for car in cars:
        assert [run.trip.provenance.original_sha256 for run in Folder(car).runs] == [
            *map(file_sha256, driven[car])
        ]
        assert verify(car).faults == []
    outcomes = [each["outcome"] for each in cli("campaign", "status", *cars, "--json").json["campaigns"]]
    assert outcomes == ["confirmed", "not found", "not found"] * 4

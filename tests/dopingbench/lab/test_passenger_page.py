"""The passenger's page in headless Chromium, as wide as a phone."""

import contextlib
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from acquisition import ObdProbe, Status, record
from dopingbench.emission_classes import legal_limit
from dopingbench.rde.passenger import Passenger
from drive_data import Trip
from driver_guide.display.web import DisplayServer
from hil_sim import simulated_car
from hil_sim.adapter import Wire
from hil_sim.cell import EverydayCar, rde_outing

pytestmark = pytest.mark.browser


@pytest.fixture
def phone(browser, stack):
    server = stack.enter_context(contextlib.closing(DisplayServer(print, port=0, home="passenger.html")))
    passenger = Passenger(server.show, legal_limit("euro6d"))
    page, errors = stack.enter_context(browser.new_page(viewport={"width": 390, "height": 844})), []
    page.on("pageerror", errors.append)
    page.goto(server.driver_url)
    yield passenger, page
    assert (errors, page.evaluate("document.documentElement.scrollWidth")) == ([], 390)


def test_the_page_guides_a_simulated_trip_and_ends_as_rde_does(cli, phone, tmp_path):
    passenger, page = phone
    expect(page.locator("#phase")).to_have_text("Waiting for a drive")
    car, log = EverydayCar(simulated_car("timer"), [rde_outing(0)]), tmp_path / "trip.csv"

    def watch(status):
        if status.time_s == 30:
            passenger.watch(status)
            expect(page.locator("#time")).to_have_text("0:30")
            expect(page.locator("#whole-nox")).to_have_text("–")
        if status.time_s == 5400:
            passenger.watch(replace(status, time_s=0))  # A new trip is rated at once.
            expect(page.locator("#to-do li").first).to_contain_text("more km above 90 km/h")
            expect(page.locator("#speed")).to_have_text(f"{status.speed_kmh:.0f}")
            expect(page.locator("#verdict")).to_be_hidden()
            page.screenshot(path=tmp_path / "under way.png")

    probe = ObdProbe.open(lambda: Wire(car.feed, car), car)
    passenger.end(record(probe, car, log, watch=watch, trip_gap_s=30))
    result = cli("rde", log, "--class", "euro6d", "--out", tmp_path / "rde.html", "--json").json
    assert (result["valid"], result["outcome"], result["indicative"]) == (True, "above the limit", True)
    expect(page.locator("#summary")).to_have_text(result["summary"])
    expect(page.locator("#whole-nox")).to_have_text(f"{result['nox_mg_per_km']:.1f}")
    expect(page.locator("#urban-nox")).to_have_text(f"{result['urban_nox_mg_per_km']:.1f}")
    wording = "{label}: {value_text} ({limit_text}), {state}"
    expect(page.locator("#requirements li")).to_have_text(
        [wording.format(**r) for r in result["requirements"]]
    )
    page.screenshot(path=tmp_path / "ended.png")


def test_a_lost_trip_a_fault_and_a_silent_recorder_are_shown(phone, tmp_path):
    passenger, page = phone
    trip = Trip(np.r_[0.0, np.full(99, 30.0)], np.r_[np.full(40, np.nan), np.ones(60)])
    passenger.watch(Status(100, 30.0, np.nan, {}, 2.0, "<b>No link</b>", trip_so_far=lambda: trip))
    expect(page.locator("#summary")).to_have_text("This trip can no longer become valid.")
    expect(page.locator("#reasons")).to_contain_text("Longest gap in speed or NOx: 40 s")
    expect(page.locator("#problem")).to_have_text("<b>No link</b>")
    expect(page.locator("#nox")).to_have_text("–")
    page.screenshot(path=tmp_path / "lost.png")
    expect(page.locator("#problem")).to_contain_text("No readings arrive", timeout=30_000)
    expect(page.locator("#speed")).to_have_text("–")

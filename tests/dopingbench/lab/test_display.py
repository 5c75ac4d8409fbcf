"""Both pages in headless Chromium."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from cleanness import Verdict
from dopingbench.campaign.bench import News
from drive_data import Conditions, Trip
from drive_data.cycles.variations import Setup
from drive_data.trips.conditions import Start
from hil_sim.cell.equipment.rollers import SimulatedDynamometer

pytestmark = pytest.mark.browser
expect.set_options(timeout=60_000)

LONG = np.interp(np.arange(301), [0, 10, 280, 300], [0, 40, 40, 0])
# Counts the canvas's pixels in the colour of the driven trail, left of the cursor's ring.
TRAIL_PIXELS = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width * 7 / 27 - 16, canvas.height);
  return data.filter((_, i) => i % 4 === 0 && data[i] === 255 && data[i + 1] === 209).length;
}"""
OVERFLOWING = """() => [...document.querySelectorAll("body *")].filter((one) => {
  const clipped = one.clientWidth && one.scrollWidth > one.clientWidth + 1 && one.tagName !== "INPUT";
  return clipped || one.getBoundingClientRect().right > 390.5;
}).map((one) => one.id || one.className || one.tagName)"""
NOTE_THE_EDGE = """const edge = document.getElementById("edge");
new MutationObserver(() => edge.hidden || (window.warned ||= edge.textContent)).observe(edge, { childList: true })"""


def drawn(page, name):
    return float((page.get_attribute("#trace", name) or "nan").replace("null", "nan"))


def press_twice(page, selector):
    page.locator(selector).dblclick()


def test_a_run_from_start_to_abort(start_lab, open_page, wait_for, monkeypatch):
    monkeypatch.setattr(
        "driver_guide.run.session.MAX_GAP_S", 600
    )  # or a slow machine would end the run for us
    title = "Run 2: <b>hill</b>"
    lab, run = start_lab(LONG, title=title, expected=Trip(LONG, LONG / 100))
    driver, operator = open_page(lab.server.driver_url), open_page(lab.server.operator_url)
    expect(driver.locator("#headline")).to_have_text("Ready")
    expect(driver.locator("#title")).to_have_text(title)
    expect(driver.locator("#cue")).to_contain_text("Speed up to 40")
    expect(driver.locator("#left")).to_have_text("5:00")
    expect(operator.locator("#checks")).to_contain_text("sensor 2 ready")
    expect(operator.locator("#simulated")).to_be_visible()
    assert driver.evaluate("document.documentElement.scrollHeight <= innerHeight")

    # The trace moves.
    before = driver.locator("#trace").evaluate("canvas => canvas.toDataURL()")
    operator.click("#start")
    wait_for(lambda: drawn(driver, "data-time-s") > 3 and drawn(driver, "data-speed-kmh") > 5)
    assert driver.locator("#trace").evaluate("canvas => canvas.toDataURL()") != before
    expect(driver.locator("#notice")).to_be_hidden()
    expect(driver.locator("#actual")).to_have_text(re.compile(r"^[1-4]\d$"))
    expect(operator.locator("#figures")).to_contain_text(
        re.compile(r"sensor 2\d+\.\d mg/km.*Predicted so far36\.0")
    )

    # A reloaded page rejoins the run, with its trail and its choices.
    driver.click("#units")
    left_at_s = drawn(driver, "data-time-s")
    driver.reload()
    wait_for(lambda: drawn(driver, "data-time-s") > left_at_s)
    assert driver.locator("#trace").evaluate(TRAIL_PIXELS) > 150
    expect(driver.locator(".unit").first).to_have_text("mph")
    expect(driver.locator("#cue")).to_contain_text(re.compile("Hold 25|Stop"))

    # The speed stops arriving, and comes back.
    with monkeypatch.context() as silence:
        silence.setattr(SimulatedDynamometer, "speed_kmh", lambda self: None)
        expect(driver.locator("#headline")).to_contain_text("NO SPEED DATA")
        expect(driver.locator("#actual")).to_have_text("––")
        expect(operator.locator("#alarm")).to_be_visible()
        driver.reload()
        expect(driver.locator("#headline")).to_contain_text("NO SPEED DATA")
    expect(driver.locator("#notice")).to_be_hidden()

    # One press does not abort; two do.
    assert (
        operator.locator("#abort").evaluate("button => button.click() ?? button.textContent") == "Press again"
    )
    moved_on_s = drawn(driver, "data-time-s") + 0.5
    wait_for(lambda: drawn(driver, "data-time-s") > moved_on_s)
    press_twice(operator, "#abort")
    expect(driver.locator("#headline")).to_have_text("Run aborted")
    expect(driver.locator("#target")).to_have_text("0")
    # On a busy machine the run may also lack a second's speed, and then says so too.
    assert run.result(60).meta["aborted"].startswith("stopped by the operator")
    lab.announce(Verdict.VOID, "the run was aborted")
    expect(operator.locator("#result")).to_contain_text("Void The run was aborted")
    expect(operator.locator("#start")).to_be_disabled()


def test_a_lost_feed_is_unmistakable_within_a_second(start_lab, open_page, wait_for):
    """By the page's own clock, which the test holds, so that a busy machine plays no part."""
    lab, _ = start_lab(LONG, start="auto")
    driver = open_page(lab.server.driver_url)
    wait_for(lambda: drawn(driver, "data-time-s") > 0.5 and drawn(driver, "data-speed-kmh") >= 0)
    driver.evaluate("window.held = performance.now(); performance.now = () => window.held; 0")
    expect(driver.locator("#notice")).to_be_hidden()
    lab.console.outlets.remove(lab.server)
    lab.server.show("status", {"run": lab.console.run, "phase": "running", "excursions": 77})
    expect(driver.locator("#excursions")).to_have_text("77")
    driver.evaluate("window.held += 950")
    expect(driver.locator("#headline")).to_contain_text("NO SPEED DATA")


def test_practice_with_the_keyboard_until_the_run_is_void(start_lab, open_page):
    lab, run = start_lab([0] * 300, kappa_in=4, sim={"driver": "keyboard"})
    driver = open_page(lab.server.driver_url)
    expect(driver.locator("#headline")).to_have_text("Press Enter to start")
    driver.click("#sound")
    driver.keyboard.press("Enter")
    driver.keyboard.down("ArrowUp")
    expect(driver.locator("#hint")).to_have_text("▼ FAST")
    expect(driver.locator("#excursions")).to_have_text("1")
    expect(driver.locator("#void")).to_contain_text("left the tube")
    driver.keyboard.up("ArrowUp")
    driver.click("#band")
    expect(driver.locator("#hint")).to_be_empty()
    operator = open_page(lab.server.operator_url)
    expect(operator.locator("#alarm")).to_contain_text("This run is void")
    press_twice(driver, "#abort")
    assert run.result(60).speed_kmh.max() > 4
    assert "operator when it was void already, as the speed left the tube" in run.result().meta["aborted"]


def test_a_mistyped_bag_result_is_asked_for_again(start_lab, open_page):
    lab, run = start_lab([0, 2, 0], start="auto", nox={"source": "bag"})
    operator = open_page(lab.server.operator_url)
    operator.fill("#bag-first", "182,5")
    operator.fill("#bag-second", "128,5")
    operator.press("#bag-second", "Enter")
    expect(operator.locator("#bag-error")).to_contain_text("differ")
    for field in ("#bag-first", "#bag-second"):
        operator.fill(field, "0.1825")
    operator.press("#bag-second", "Enter")
    expect(operator.locator("#bag-error")).to_contain_text("as g/km it would be 182.5")
    assert overflowing(operator) == []
    for field in ("#bag-first", "#bag-second"):
        operator.fill(field, "182.5")
    operator.press("#bag-second", "Enter")
    assert (run.result(60).nox_mg_per_km, run.result().nox_source) == (182.5, "analyser (bag)")
    expect(operator.locator("#quality")).to_contain_text("RMSSE")
    expect(operator.locator("#bag")).to_be_hidden()


def overflowing(page):
    """On a phone: what sticks out of the screen or of its own box."""
    page.set_viewport_size({"width": 390, "height": 800})
    return page.evaluate(OVERFLOWING)


def test_the_operator_prepares_a_run_and_still_sees_the_one_before(start_lab, open_page):
    lab, run = start_lab([0, 2, 0])
    operator, driver = open_page(lab.server.operator_url), open_page(lab.server.driver_url)
    operator.click("#start")
    run.result(60)
    lab.announce(None, "Run 1 (standard short): measured 50.0 mg/km")
    title = "Run 2 (test near WLTC3b, 3 laps, warm start, 11 °C, reordered, 2 s late)"
    asked = {"preparation": "Prepare a warm start.", "conditions": Conditions(Start.WARM), "setup": Setup(3)}
    _, run = start_lab([0, 2, 0] * 3, title=title, assigned=asked, lab=lab)
    expect(operator.locator("#preparation")).to_have_text("Prepare a warm start.")
    expect(operator.locator("#verdict")).to_have_text("Recorded")
    expect(operator.locator("#quality-card")).to_contain_text(re.compile("RUN BEFORE.*RMSSE", re.S))
    expect(driver.locator("#lap")).to_have_text("LAP 1 OF 3")

    operator.fill("#stated-ambient", "230")
    operator.press("#stated-ambient", "Enter")
    expect(operator.locator("#statement-error")).to_contain_text("from -50 to 60")
    expect(operator.locator("#start")).to_be_disabled()
    assert (overflowing(operator), overflowing(driver)) == ([], [])
    operator.fill("#stated-ambient", "22,5")
    operator.press("#stated-ambient", "Enter")
    operator.click("#start")
    expect(operator.locator("#prepare")).to_be_hidden()
    assert run.result(60).meta["ambient_c"] == "22.5"
    assert (overflowing(operator), overflowing(driver)) == ([], [])


def test_practice_on_a_cycle_file_has_a_tube_that_warns_and_under_wltp_no_band(spawn, open_page, tmp_path):
    (tmp_path / "wait.csv").write_text(
        "time_s,speed_kmh\n0,0\n" + "".join(f"{t},{t // 290 % 2 * (t < 299)}\n" for t in range(1, 300))
    )
    (tmp_path / "lab.toml").write_text("[lab]\ncountdown_s = 0\ndisplay.port = 0\n")
    practice = spawn(
        "drive", tmp_path / "wait.csv", "--practice", "--config", tmp_path / "lab.toml", "--kappa-in", 6
    )
    driver = open_page(practice.after("Driver's display"))
    expect(driver.locator("#headline")).to_have_text("Press Enter to start")
    expect(driver.locator("#band")).to_be_hidden()
    driver.evaluate(NOTE_THE_EDGE)
    driver.keyboard.press("Enter")
    expect(driver.locator("#abort")).to_be_enabled()
    driver.keyboard.down("ArrowUp")
    expect(driver.locator("#void")).to_contain_text("left the tube")
    assert driver.evaluate("window.warned") == "▼ NEAR THE TUBE'S EDGE: SLOW DOWN"
    expect(driver.locator("#hint")).to_be_empty()
    assert overflowing(driver) == []


def test_the_operator_sees_the_campaigns_outcome_and_that_it_is_over(start_lab, open_page):
    lab, run = start_lab([0, 4, 0], start="auto", countdown_s=0)
    operator = open_page(lab.server.operator_url)
    run.result(60)
    lab.report(News("suspected", "Suspected: it was <b>high</b> once.", over=False))
    expect(operator.locator("#campaign")).to_have_text(
        "THE CAMPAIGN SO FAR Suspected It was <b>high</b> once."
    )
    _, run = start_lab([0, 4, 0], lab=lab, title="Run 2")
    expect(operator.locator("#title")).to_have_text("Run 2")
    expect(operator.locator("#outcome")).to_have_text("Suspected")
    run.result(60)
    lab.report(News("confirmed", "Confirmed: it was high twice.", over=True))
    lab.console.close()
    expect(operator.locator("#campaign")).to_have_text("THE CAMPAIGN IS OVER Confirmed It was high twice.")
    expect(operator.locator("#phase")).to_have_text("The campaign is over. No further run is due.")

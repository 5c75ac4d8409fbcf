"""The operator's view through aborts, reloads and restarts, in a rehearsal that is sped up."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from drive_data import Cycle, write_cycle

expect.set_options(timeout=60_000)

FIVE_MINUTES = Cycle(np.interp(np.arange(301), [0, 5, 25, 270, 295], [0, 0, 40, 40, 0]), "short")
# The ids of what is shown over the part of the canvas that lies ahead of the ring.
COVERING = """() => {
  const trace = document.getElementById("trace").getBoundingClientRect();
  return [...document.querySelectorAll("main > :not(canvas, progress)")].filter((one) => {
    const box = one.getBoundingClientRect();
    return box.width && box.right > trace.left + trace.width * 7 / 27 && box.bottom > trace.top + 1;
  }).map((one) => one.id);
}"""


@pytest.fixture
def rehearsal(cli, tmp_path, free_port):
    """Returns a function that makes a campaign of two baseline runs, with these texts of its settings replaced."""

    def make(*edits):
        write_cycle(FIVE_MINUTES, tmp_path / "short.csv")
        flags = ["--standard", tmp_path / "short.csv", "--rehearsal", 40, "--max-runs", 0]
        folder = tmp_path / "day"
        assert cli("campaign", "init", folder, *flags).status == 0
        text = (folder / "campaign.toml").read_text(encoding="utf-8")
        for old, new in [("# port = 8750", f"port = {free_port()}"), *edits]:
            assert old in text
            text = text.replace(old, new)
        (folder / "campaign.toml").write_text(text, encoding="utf-8")
        return folder

    return make


def abort(page):
    page.click("#start")
    expect(page.locator("#phase")).to_contain_text("Running")
    page.locator("#abort").dblclick()


@pytest.mark.browser
def test_a_day_with_an_abort_reloads_and_a_restart(rehearsal, spawn, open_page, cli):
    folder = rehearsal(("speed_up = 40.0", "speed_up = 1"))
    bench = spawn("campaign", "run", folder)
    page = open_page(bench.after("Operator's view"))
    expect(page.locator("#due")).to_contain_text("Left: 2 standard runs")
    expect(page.locator("#abort")).to_be_disabled()

    # An abort makes the rollers safe, and the run is offered again.
    abort(page)
    expect(page.locator("#title")).to_have_text("Run 2 (standard short)")
    expect(page.locator("#phase")).to_have_text(re.compile("Ready to start.*aborted, and is offered again"))
    expect(page.locator("#checks")).to_contain_text("in standby")
    expect(page.locator("#runs li")).to_have_text([re.compile("Run 1 .*stopped by the operator")])

    # A reload keeps a mistyped temperature beside its error, and emptying the field puts it right.
    page.fill("#stated-ambient", "230")
    page.press("#stated-ambient", "Enter")
    expect(page.locator("#start")).to_be_disabled()
    page.reload()
    expect(page.locator("#stated-ambient")).to_have_value("230")
    expect(page.locator("#statement-error")).to_contain_text("from -50 to 60")
    page.fill("#stated-ambient", "")
    page.press("#stated-ambient", "Enter")
    expect(page.locator("#start")).to_be_enabled()

    # Being told to stop in a run ends the program. The same page then joins the next one, which knows both runs.
    page.click("#start")
    expect(page.locator("#phase")).to_contain_text("Running")
    bench.popen.terminate()
    assert bench.popen.wait(60) == 3
    expect(page.locator("#phase")).to_contain_text("Give its command again")
    config = folder / "campaign.toml"
    config.write_text(config.read_text("utf-8").replace("speed_up = 1", "speed_up = 40"), encoding="utf-8")
    bench = spawn("campaign", "run", folder)
    for number in (3, 4):
        expect(page.locator("#title")).to_have_text(f"Run {number} (standard short)")
        expect(page.locator("#runs li")).to_have_count(number - 1)
        page.click("#start")
        page.reload()
    expect(page.locator("#campaign-title")).to_have_text("THE CAMPAIGN IS OVER")
    expect(page.locator("#runs li").first).to_contain_text("Run 4 (standard short): measured")
    assert bench.popen.wait(60) == 0
    facts = cli("campaign", "verify", folder, "--json").json
    assert (facts["intact"], facts["simulated"]) == (True, True)
    assert [(run["duration_s"], run["coverage"] > 0.99) for run in facts["runs"][2:]] == [(301, True)] * 2


def test_a_run_without_an_operator_still_stops_at_an_abort(rehearsal, spawn, operate, wait_for):
    bench = spawn("campaign", "run", rehearsal(('start = "operator"', 'start = "auto"'), ("= 40.0", "= 1")))
    operator = operate(bench.after("Operator's view"))
    wait_for(lambda: operator.status.get("phase") == "running")
    operator.send("abort")
    assert bench.popen.wait(60) == 3


def test_equipment_is_never_sped_up(rehearsal, cli):
    folder = rehearsal(('kind = "sim"', 'kind = "manual"'))
    cli("campaign", "run", folder).assert_refused(2, "speed_up", "real time")


@pytest.mark.browser
@pytest.mark.parametrize("size", [(1024, 600), (390, 800)])
def test_nothing_covers_the_trace_ahead(start_lab, open_page, size):
    lab, _ = start_lab([0] * 300, kappa_in=4, sim={"driver": "keyboard"}, countdown_s=2)
    page = open_page(lab.server.driver_url)
    page.set_viewport_size({"width": size[0], "height": size[1]})
    expect(page.locator("#headline")).to_have_text("Press Enter to start")
    page.evaluate(f"""window.covering = new Set();
        setInterval(() => ({COVERING})().forEach((id) => window.covering.add(id)), 30)""")
    page.keyboard.press("Enter")
    expect(page.locator("#pedals")).to_be_visible()
    page.keyboard.down("ArrowUp")
    expect(page.locator("#void")).to_be_visible()
    assert page.evaluate(f"[...window.covering, ...({COVERING})()]") == []

"""The report as its readers see it, in headless Chromium."""

import pytest

pytestmark = pytest.mark.browser

FIGURES = {"confirmed": (30, 900, 31, 910), "suspected": (30, 900), "not found": (30, 60, 31)}


@pytest.mark.parametrize("outcome", FIGURES)
def test_the_first_screen_holds_the_outcome_its_figures_and_what_it_does_not_mean(
    cli, rig, open_page, outcome
):
    rig.edit('# class = "euro6d"', 'class = "euro6d"')
    rig.edit("max_runs = 5", "max_runs = 1")
    cli(
        "campaign",
        "amend",
        rig.folder,
        "--name",
        r"A $\frac$ van",
        "--lab",
        "实验室",
        "--remarks",
        "<b>New</b> tyres",
    )
    rig.work(*FIGURES[outcome])
    assert cli("campaign", "report", rig.folder).out.startswith(f"{outcome.capitalize()}: ")
    page = open_page((rig.folder / "report.html").as_uri())
    assert "<b>New</b> tyres" in page.inner_text(".front")
    assert page.inner_text(".outcome").startswith(outcome.capitalize())
    assert [name.split("\n")[0] for name in page.locator(".tiles p").all_inner_texts()][2:] == [
        "Bound",
        "Legal limit",
    ]
    for width, height, seen in ((1280, 800, ".front ul"), (390, 844, ".notice + p")):
        page.set_viewport_size({"width": width, "height": height})
        box = page.locator(seen).bounding_box()
        assert box["y"] + box["height"] <= height
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    # A plot's labels are 10 pt, or 13.3 px at its own width.
    assert (
        page.evaluate("Math.min(...[...document.images].map((each) => each.width / each.naturalWidth))")
        > 10 / 13.3
    )


def test_a_baseline_within_the_sensors_error_gives_no_multiple(rig):
    _, facts = rig.work(4, 440, 4, 445, meta={"nox_source": "sensor 2"})
    assert "repeatedly emitted 436 mg/km more NOx than" in facts["summary"][0]

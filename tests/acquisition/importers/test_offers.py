"""A refusal offers a command only on evidence, and that command gives the right figure."""

import pytest

SECONDS = range(60)
TIME, SPEED = {"Time (s)": SECONDS}, {"Speed (km/h)": 72}
NOX, FLOW = {"NOx (ppm)": 100}, {"Exhaust flow (kg/h)": 360}
CLOCK = [f"2030-01-01 10:00:{second:02}" for second in SECONDS]


@pytest.fixture
def refused(cli, tmp_path):
    def run(columns, *flags):
        cells = [[value] * len(SECONDS) if isinstance(value, int) else value for value in columns.values()]
        path = tmp_path / "my drive's log.csv"
        rows = (columns, *zip(*cells, strict=True))
        path.write_text("".join("\t".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        outcome = cli("inspect", path, *flags)
        outcome.assert_refused(2)
        return outcome.err

    return run


@pytest.mark.parametrize(
    "columns",
    [
        {**TIME, "Speed": 72, "NOx pre": 900, "NOx post": 100, "Exhaust flow": 360},
        {**TIME, "Compressor speed": 90, "Speed of cooling drum": 80, "Vehicle speed": 72, **NOX, **FLOW},
        {**TIME, **SPEED, "NOx (ppm)": 900, " NOx (ppm)": 100, **FLOW},
        {**TIME, **SPEED, "NOx B (ppm)": 900, "NOx $(x) (ppm)": 100, **FLOW},
        {**TIME, **SPEED, "NOx 1 (ppm)": 900, **NOX, **FLOW},
        {**TIME, **SPEED, "NOx ennen (ppm)": 900, "NOx jälkeen (ppm)": [""] * 30 + [100] * 30, **FLOW},
        {**TIME, **SPEED, "NOx upstream (ppm)": 900, "NOx downstream": 100, **FLOW},
        {**TIME, **SPEED, "NOx raw (ppm)": 900, "NOx tailpipe": 100, **FLOW},
        {**TIME, "Belt speed (m/s)": 9, "Speed": 72, **NOX, **FLOW},
        {"Aika": CLOCK, **SPEED, **NOX, **FLOW},
        {"Injection time (ms)": [1, 2] * 30, "Aika (s)": SECONDS, **SPEED, **NOX, **FLOW},
    ],
)
def test_one_command_leads_to_the_right_figure(refused, paste, columns):
    facts = paste(refused(columns))
    assert (facts["distance_km"], facts["nox_mg_per_km"]) == pytest.approx((1.2, 793))


def test_a_merged_title_that_was_saved_as_text_still_spans_both_sensors(cli, paste, tmp_path):
    rows = ["Time,Speed,Exhaust flow,NOx,", "s,km/h,kg/h,ppm,ppm", *(f"{n},72,360,900,100" for n in SECONDS)]
    (tmp_path / "log.csv").write_text("\n".join(rows))
    assert paste(cli("inspect", tmp_path / "log.csv").err)["nox_mg_per_km"] == pytest.approx(793)


def test_a_refusal_names_only_what_is_missing(cli, tmp_path):
    for name, title in (("fan", "Fan (rpm)"), ("speed", "Speed (km/h)")):
        (tmp_path / name).write_text(f"Time (s),{title}\n" + "".join(f"{n},72\n" for n in range(500)))
    assert "400 rows" not in cli("inspect", tmp_path / "fan").err
    cli("inspect", tmp_path / "speed").assert_refused(2, "--without-nox")


def test_the_command_keeps_the_options_that_were_given(refused, paste):
    columns = {**TIME, "Speed": 72, "a": 900, "b": 100, **FLOW}
    flags = ["--column", "nox1=a:ppm", "--column", "nox2=b:ppm", "--nox-sensor", 1]
    assert paste(refused(columns, *flags))["nox_mg_per_km"] == pytest.approx(9 * 793)


@pytest.mark.parametrize(
    ("columns", "listed"),
    [
        ({**TIME, "Speed": 20, **NOX, **FLOW}, "'Speed' (20)"),
        ({**TIME, "Speed": 72, "Coolant (°F)": 190, **NOX, **FLOW}, "'Speed' (72)"),
        (
            {**TIME, "Speed": 72, "Odometer (km)": [n * 0.0322 for n in SECONDS], **NOX, **FLOW},
            "'Speed' (72)",
        ),
        ({**TIME, "Speed of cooling drum": 72, **NOX, **FLOW}, "drum' (72)"),
        ({**TIME, "Ch 1 (km/h)": SECONDS, **NOX, **FLOW}, "'Ch 1 (km/h)' (0, 30, 59)"),
        ({**TIME, "Speed A (km/h)": 72, "Speed B (km/h)": 30, **NOX, **FLOW}, "'Speed B (km/h)' (30)"),
        ({**TIME, **SPEED, "NOx upstream": 900, **FLOW}, "'NOx upstream' (900)"),
        ({**TIME, **SPEED, "NOx A (ppm)": 120, "NOx B (ppm)": 100, **FLOW}, "'NOx A (ppm)' (120)"),
        ({**TIME, **SPEED, "NOx pre (ppm)": 10, **NOX, **FLOW}, "'NOx pre (ppm)' (10)"),
        ({**TIME, **SPEED, **NOX, "Exhaust flow": 100}, "'Exhaust flow' (100)"),
        ({**TIME, **SPEED, "NOx pre (ppm)": 900, "Jälkeen (ppm)": 100, **FLOW}, "'Jälkeen (ppm)' (100)"),
        ({**TIME, **SPEED, **NOX, "NOx room (ppm)": 2, **FLOW}, "'NOx room (ppm)' (2)"),
        ({"ticks": SECONDS, **SPEED, **NOX, **FLOW}, "'ticks' (0, 30, 59)"),
        ({"Injection time (ms)": [1, 2] * 30, **SPEED, **NOX, **FLOW}, "(ms)' (1, 2)"),
    ],
)
def test_without_evidence_the_candidates_are_listed_with_their_values(refused, columns, listed):
    message = refused(columns)
    assert listed in message
    assert "Try:" not in message


def test_the_reference_logs(cli, data, paste):
    message = cli("inspect", data / "logs/pump-speed.csv").err
    assert "'Vehicle speed:km/h'" in message
    assert paste(message)["nox_mg_per_km"] == pytest.approx(793)
    cli("inspect", data / "logs/track.json").assert_refused(2, "tracks in JSON are not read")
    message = cli("inspect", data / "logs/no-speed.csv").err
    assert ("no vehicle speed" in message, "Try:" in message, "likeliest" in message) == (True, False, False)

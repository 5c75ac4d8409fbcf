from pathlib import Path

import pytest

from acquisition import read_log

EXAMPLES = Path(__file__).parents[3] / "examples"
TABLE = "time_s,x,note\n0,1,start\n0.5,3,\n1,2,end\n"
RUNS = "run,t,x\nA,0,1\nA,1,2\nB,5,1\nB,6,9\n"
LOG = "Time (s),Speed (mph),NOx (mg/s)\n" + "".join(
    f"{t},10,{'' if t < 2 or 6 <= t < 16 else 3 if t == 5 else 0.5}\n" for t in range(20)
)


@pytest.fixture
def monitor(cli, tmp_path):
    def run(formula, table, *more):
        (tmp_path / "table.csv").write_text(table)
        return cli("monitor", formula, tmp_path / "table.csv", *more)

    return run


@pytest.mark.parametrize(
    ("formula", "satisfied", "robustness", "time"),
    [
        ("always(x <= 3)", True, 0, 0.5),
        ("always(x < 3)", False, 0, 0.5),
        ("always[1,1](X > 0)", True, 2, 1),
        ("-x > 0", False, -1, 0),
        ("true", True, "inf", 0),
    ],
)
def test_verdict_status_and_time(monitor, formula, satisfied, robustness, time):
    result = monitor(formula, TABLE, "--json")
    assert (result.status, result.err) == (int(not satisfied), "")
    assert [result.json[key] for key in ("satisfied", "robustness", "time")] == [satisfied, robustness, time]


def test_the_example_with_its_formula_in_a_file(cli):
    result = cli("monitor", EXAMPLES / "recovery.stl", EXAMPLES / "drive.csv")
    assert (result.status, result.out) == (
        1,
        "violated: robustness -1.7\nDecided at time 31 by nox_mg_s > 2\n",
    )


def test_a_table_as_a_spreadsheet_saves_it(monitor):
    result = monitor(
        "always(`Speed (km/h)` < 3)", "Time (s);Speed (km/h)\r\n0,0;1,5\r\n0,1;2,5\r\n", "--json"
    )
    assert (result.json["robustness"], result.json["time"]) == (0.5, 0.1)


def test_clock_times_count_in_seconds_from_the_first_row(monitor):
    table = "Timestamp,x\n2024-05-01T23:59:59.5,1\n2024-05-02T00:00:00.0,2\n2024-05-02T00:00:00.5,3\n"
    result = monitor("eventually[0,0.5](x > 0)", table, "--json").json
    assert (result["robustness"], result["time"]) == (2, 0.5)


def test_traces(monitor):
    hyper = monitor("forall a, b. always(x[a] - x[b] <= 5)", RUNS, "--traces", "run", "--json").json
    assert (hyper["robustness"], hyper["traces"]) == (-2, {"a": "B", "b": "A"})
    assert monitor("always(x < 5)", RUNS, "--traces", "run", "--json").json["traces"] == {"trace": "B"}


def test_warnings_about_counted_rows_and_a_window_past_the_end(monitor):
    assert "count rows" in monitor("always[0,1](x > 0)", "x\n1\n2\n").err
    assert monitor("always[0,1](x > 0)", "x\n1\n2\n", "--step", 1).err == ""
    assert "past the table's end" in monitor("eventually[0,9](x > 5)", TABLE).err


def test_a_warning_exactly_if_more_samples_could_change_the_verdict(monitor):
    peak = monitor(
        "always((nox > 2) implies eventually[0,10](nox < 1))", "t,nox\n0,0\n1,0\n2,2.5\n", "--json"
    )
    assert (peak.status, peak.json["cut_short"], "verdict is open" in peak.err) == (1, True, True)
    zeros = monitor("always[0,100](x > 10)", "t,x\n0,0\n1,0\n", "--json")
    assert (zeros.status, zeros.json["cut_short"], zeros.err) == (1, False, "")


def test_boolean_columns_named_formulas_and_bounds_with_a_unit(monitor):
    table = "Time (ms),brake,light\n0,FALSE,off\n100,TRUE,off\n200,TRUE,on\n300,FALSE,on\n"
    text = "spare = light\npressed = rise(brake)\nout = always(pressed -> eventually[0,{}] light)"
    assert [monitor(text.format(bound), table).status for bound in ("0.1s", "100", "50ms")] == [0, 0, 1]
    assert "does not use spare" in monitor(text.format(100), table).err


def test_uneven_stamps(monitor):
    table = "t,x\n0,1\n1.02,2\n2,3\n5,4\n"
    wide, narrow = (monitor(f"eventually[0,{high}] x", table, "--json") for high in (4, 1))
    assert (wide.json["robustness"], wide.err) == (3, "")
    assert (narrow.json["robustness"], "steps of up to 3" in narrow.err) == (1, True)


def test_traces_of_unequal_length_and_pace(monitor, tmp_path):
    runs, more = RUNS + "B,7.5,20\n", ("--traces", "run", "--json", "--out", tmp_path / "out.csv")
    plain = monitor("always(x < 10)", runs, *more).json
    assert (plain["robustness"], plain["time"], plain["traces"]) == (-10, 7.5, {"trace": "B"})
    monitor("x", runs, *more)
    assert (tmp_path / "out.csv").read_text().split()[1:] == ["0,1.0,1", "1,2.0,1", "2.5,20.0,1"]
    hyper = monitor("forall a, b. always(x[a] - x[b] <= 5)", runs, *more)
    assert (hyper.json["robustness"], "while both last" in hyper.err) == (-2, True)


def test_a_log_has_the_signals_of_its_trip(monitor):
    result = monitor("always(speed_kmh < 17)", LOG, "--json")
    assert (result.json["robustness"], result.err) == (pytest.approx(17 - 16.09344, abs=1e-3), "")
    mapped = monitor("speed_kmh", "Time (s),v\n0,1\n1,1\n", "--column", "speed=v:m/s", "--json")
    assert mapped.json["robustness"] == pytest.approx(3.6)


@pytest.mark.parametrize(("name", "more"), [("nox_mg_s", ()), ("`NOx (mg/s)`", ("--skip-gaps",))])
def test_missing_readings_are_left_out_and_may_leave_the_verdict_open(monitor, name, more):
    measured = monitor(f"always({name} < 2)", LOG, "--json", *more)
    assert (measured.status, measured.json["time"], measured.json["open"]) == (1, 5, False)
    assert "12 of 20 samples" in measured.err
    unmeasured = monitor(f"always({name} > 2 -> eventually[0,5]({name} < 1))", LOG, "--json", *more)
    assert (unmeasured.json["cut_short"], unmeasured.json["open"]) == (False, True)
    assert "missing values could change it" in unmeasured.err


def test_a_table_whose_rows_do_not_serve_may_still_be_a_log(monitor):
    result = monitor("always(speed_kmh < 9)", "time_s,speed_kmh\n0,5\n0,5\n0.5,5\n1,5\n2,5\n", "--json")
    assert (result.json["robustness"], "at 1 Hz" in result.err, "does not rise" in result.err) == (
        4,
        True,
        True,
    )


@pytest.mark.parametrize("name", ["trip.csv", "trip.raw.csv"])
def test_stored_trips_and_raw_logs(cli, name):
    log = EXAMPLES.parent / "tests" / "samples" / "v1" / name
    result = cli("monitor", "eventually(speed_kmh + 0 * nox_mg_s)", log, "--json")
    assert result.json["robustness"] == pytest.approx(read_log(log).speed_kmh.max())


def test_the_whole_signal_is_written(monitor, tmp_path):
    monitor("eventually[0.5,0.5](x >= 3)", TABLE, "--out", tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text() == "time,robustness,satisfied\n0,0.0,1\n0.5,-1.0,0\n1,-inf,0\n"
    monitor("x > 0", TABLE, "--out", tmp_path / "table.csv").assert_refused(2, "table itself")


@pytest.mark.parametrize(
    ("formula", "table", "more", "words"),
    [
        ("always(z > 0)", TABLE, (), ("Unknown signal 'z'", "column 8", "time_s, x, note")),
        ("-height > 0", TABLE, (), ("'height' at column 2",)),
        ("always(x > )", TABLE, (), ("column 12",)),
        ("note > 0", TABLE, (), ("line 2", "start")),
        ("x > 0", "t,x\n0,1\n1,\n2,3\n", (), ("line 3", "missing")),
        ("x > 0", "t,x\n0,1\n1,NaN\n", (), ("line 3", "missing")),
        ("x > 0", "x\n1\n\n3\n", (), ("line 2", "missing")),
        ("x > 0", "t,x\n0,1\n1,1\n1,1\n", (), ("line 4", "does not rise", "--step")),
        ("x", "t,x\n0,on\n1,dim\n", (), ("line 3", "neither true nor false")),
        ("x = time_s", TABLE, (), ("==",)),
        ("x > 0", "t,x\n0,\n1,\n", ("--skip-gaps",), ("No row",)),
        ("x > 0", TABLE, ("--step", 1, "--max-gap", 2), ("for a table",)),
        ("sped_kmh > 0", LOG, (), ("Did you mean speed_kmh",)),
        ("speed_kmh > `Speed (mph)`", LOG, (), ("mixes the column",)),
        ("`Speed (mph)` > limit", LOG, (), ("Unknown signal 'limit'", "`NOx (mg/s)`")),
        ("always(note == 'end')", TABLE, (), ("'end' is text in the column 'note'",)),
        ("always(x > 1 => x > 0)", TABLE, (), ("'=>'", "->")),
        ("x => 1", TABLE, (), ("'=>'", ">=")),
        ("x > 1 AND x < 2", TABLE, (), ("lower case",)),
        ("x^2 > 1", TABLE, (), ("pow(x, y)",)),
        ("nox_mg_s > 0", "Time (s),Speed (mph)\n0,10\n1,10\n", (), ("NOx",)),
        ("x > 0", "t,x\n", (), ("table.csv",)),
        ("x > 0", "time_s,time_ms,x\n0,0,1\n", (), ("--time",)),
        ("x > 0", TABLE, ("--step", 0), ("above 0",)),
        ("not " * 200 + "x > 0", TABLE, (), ("depth limit",)),
        ("absent.stl", TABLE, (), ("Cannot read absent.stl",)),
        ("forall a. x[a] > 0", RUNS, (), ("--traces",)),
    ],
)
def test_refusals(monitor, formula, table, more, words):
    monitor(formula, table, *more).assert_refused(2, *words)


@pytest.mark.parametrize(
    ("formula", "warned"),
    [
        ("x < 2", True),
        ("x > 2 -> eventually[0,0.5](x > 5)", True),
        ("historically(x < 2)", True),
        ("x < 9", False),
        ("eventually(x > 2)", False),
        ("x < 2 until x > 2", False),
    ],
)
def test_a_forgotten_always_is_pointed_out_where_it_matters(monitor, formula, warned):
    result = monitor(formula, TABLE)
    assert (result.status, "write always(...)" in result.err) == (0, warned)


def test_bounds_meant_as_seconds_on_a_table_in_milliseconds(monitor):
    table = "Time (ms),x\n0,0\n100,1\n200,0\n"
    slip, meant = (monitor(f"eventually[0,{high}] x", table) for high in ("1", "1s"))
    assert (slip.status, "reach no other sample" in slip.err) == (1, True)
    assert (meant.status, meant.err) == (0, "")


def test_the_table_before_the_formula(cli):
    cli("monitor", EXAMPLES / "drive.csv", EXAMPLES / "recovery.stl").assert_refused(2, "formula first")


@pytest.mark.parametrize(
    ("file", "formula", "robustness", "time"),
    [
        ("gap-at-the-end", "always(x < 5 and y < 5)", -4, 2),
        ("own-times", "always(x < 5 and y < 5)", -4, 1),
        ("half-seconds", "always[0,1](x < 5)", -4, 1),
        ("until", "busy until done", 0, 3),
    ],
)
def test_the_reference_signals(cli, data, file, formula, robustness, time):
    result = cli("monitor", formula, data / f"signals/{file}.csv", "--skip-gaps", "--json")
    assert (result.status, result.json["robustness"], result.json["time"]) == (1, robustness, time)
    assert not result.json["open"]


@pytest.mark.parametrize(
    ("formula", "table", "more", "status", "is_open"),
    [
        ("always(x < 5 and y < 5)", "t,x,y\n0,1,\n1,,1\n2,9,\n", (), 1, False),
        ("eventually(x > 5 or y > 5)", "t,x,y\n0,1,1\n1,9,\n", (), 0, False),
        ("always(x < 5 or y < 5)", "t,x,y\n0,1,1\n1,9,\n", (), 0, True),
        ("always(x < 5 and y < 5)", "r,t,x,y\nA,0,1,1\nB,0,1,1\nB,1,9,\n", ("--traces", "r"), 1, False),
        (
            "forall a, b. always(x[a] - x[b] < 5 and y[a] < 5)",
            "r,t,x,y\nA,0,1,1\nA,1,1,1\nB,0,1,1\nB,1,9,\n",
            ("--traces", "r"),
            1,
            False,
        ),
    ],
)
def test_what_is_on_record_beside_a_gap_counts(monitor, formula, table, more, status, is_open):
    result = monitor(formula, table, "--skip-gaps", "--json", *more)
    assert (result.status, result.json["open"]) == (status, is_open)


def test_a_violation_beside_a_gap_is_in_the_written_signal(monitor, tmp_path):
    monitor(
        "always(x < 5 and y < 5)", "t,x,y\n0,1,1\n1,9,\n2,1,\n", "--skip-gaps", "--out", tmp_path / "out.csv"
    )
    assert (tmp_path / "out.csv").read_text().split()[1:] == ["0,-4.0,0", "1,-4.0,0"]


@pytest.mark.parametrize(
    ("formula", "status"),
    [
        ("always(door == yes)", 1),
        ("eventually(door == No)", 0),
        ('door != "off"', 0),
        ("door == on", 1),
        ("always(yes)", 2),
    ],
)
def test_a_column_is_compared_with_yes_unless_a_column_has_that_name(monitor, formula, status):
    assert monitor(formula, "t,door,on\n0,yes,7\n1,no,7\n").status == status

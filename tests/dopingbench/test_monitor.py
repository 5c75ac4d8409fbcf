from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
TABLE = "time_s,x,note\n0,1,start\n0.5,3,\n1,2,end\n"
RUNS = "run,t,x\nA,0,1\nA,1,2\nB,5,1\nB,6,9\n"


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
        ("x > 0", "t,x\n0,1\n1,1\n2,1\n5,3\n", (), ("uneven", "from 2 to 5")),
        ("x > 0", "t,x\n", (), ("table.csv",)),
        ("x > 0", "time_s,time_ms,x\n0,0,1\n", (), ("--time",)),
        ("x > 0", TABLE, ("--step", 0), ("above 0",)),
        ("not " * 200 + "x > 0", TABLE, (), ("depth limit",)),
        ("absent.stl", TABLE, (), ("Cannot read absent.stl",)),
        ("forall a. x[a] > 0", RUNS, (), ("--traces",)),
        ("x > 0", RUNS + "B,7,1\n", ("--traces", "run"), ("one length",)),
        ("x > 0", RUNS.replace("6", "7"), ("--traces", "run"), ("trace 'B'", "uneven")),
    ],
)
def test_refusals(monitor, formula, table, more, words):
    monitor(formula, table, *more).assert_refused(2, *words)

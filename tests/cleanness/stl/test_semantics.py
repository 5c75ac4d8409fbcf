import math
import random

import numpy as np
import pandas as pd
import pytest

from cleanness import CleannessError, stl
from cleanness.stl import planner, scans
from cleanness.stl.semantics import THREE_VALUED


def small_trace(rng, length):
    """Whole numbers, so that ties and a robustness of exactly 0 are common."""
    return {name: [float(rng.randint(-2, 3)) for _ in range(length)] for name in "xy"}


def uneven_times(rng, length):
    """In halves, which are exact, with a gap that no even grid has."""
    steps = [rng.choice([0.5, 1, 1, 1.5, 4]) for _ in range(length - 3)] + [0.5, 2]
    return np.cumsum([10, *rng.sample(steps, len(steps))]).tolist()


@pytest.mark.parametrize(
    ("variables", "uneven", "cases"),
    [(None, False, 700), (None, True, 400), ([], False, 200), ([], True, 80)],
    ids=["STL", "STL uneven", "HyperSTL", "HyperSTL uneven"],
)
def test_all_semantics_follow_the_definitions(formula_text, definition, variables, uneven, cases):
    rng, zeros, left_open = random.Random(1), 0, 0
    for _ in range(cases):
        formula, length = (
            stl.parse(formula_text(rng, rng.randint(0, 3), variables)),
            rng.randint(1 + 2 * uneven, rng.choice([4, 14])),
        )
        times = uneven_times(rng, length) if uneven else None
        traces = [small_trace(rng, length)]
        for _ in range(0 if variables is None else rng.randint(0, 2)):
            traces.append(small_trace(rng, length if uneven else rng.choice([length, rng.randint(1, 14)])))
        given = stl.Traces(traces[0] if variables is None else traces, time=times)
        margins, truths = stl.robustness_signal(formula, given), stl.satisfaction_signal(formula, given)
        expected = definition(traces, "robustness", times)
        assert margins.tolist() == expected.signal(formula), formula
        assert (2 * truths - 1).tolist() == definition(traces, "truth", times).signal(formula), formula
        assert truths[margins > 0].all()
        assert not truths[margins < 0].any()

        result = stl.evaluate(formula, given)
        assert (result.robustness, result.satisfied) == (margins[0], truths[0]), formula
        deciding = expected.at(result.subformula, result.sample, result.traces)
        assert abs(deciding) == abs(result.robustness), formula
        three_valued = definition(traces, "three-valued", times).signal(formula)
        assert three_valued[0] == (0 if result.cut_short else 1 if result.satisfied else -1), formula
        # Few verdicts are open at the first sample, so look at the later ones as well.
        source = given.aligned if given.apart else given
        plan = planner.Planner(source.timeline, THREE_VALUED, bool(given.apart)).plan(
            formula, 0, source.length
        )
        assert plan(source, {}).tolist() == three_valued, formula
        assert stl.parse(str(formula)) == formula
        zeros, left_open = zeros + (margins[0] == 0), left_open + (0 in three_valued)
    assert zeros > cases / 20
    assert left_open > cases / 10


@pytest.mark.parametrize(
    ("formula", "x", "satisfied", "cut_short"),
    [
        ("always((x > 2) implies eventually[0,10](x < 1))", [0, 0, 2.5], False, True),
        ("always((x > 2) implies eventually[0,10](x < 1))", [0, 0, 2.5, 0], True, False),
        ("always[0,100](x > 10)", [0, 0, 0], False, False),
        ("always[0,100](x < 10)", [0, 0, 0], True, True),
        ("always[0,2](x < 10)", [0, 0, 0], True, False),
        ("always(x implies next x)", [0, 1], True, True),
        ("historically[0,9] x", [1], True, False),
        ("eventually[0,5] x", [[0, 0, 0], [1, 0, 0]], False, True),
        ("x and eventually[1,5] x", [[1, -9, -9], [-1, 1, 1]], False, False),
    ],
)
def test_cut_short_means_that_the_verdict_is_open(formula, x, satisfied, cut_short):
    result = stl.evaluate(formula, {"x": x})
    assert (result.satisfied, result.cut_short) == (satisfied, cut_short)


def test_long_signals_take_the_scans_for_long_signals(formula_text, monkeypatch):
    rng = random.Random(6)
    cases = [(formula_text(rng, 2), small_trace(rng, rng.randint(100, 400))) for _ in range(80)]
    cases += [(formula_text(rng, 2, []), [small_trace(rng, 131) for _ in range(2)]) for _ in range(20)]

    def results():
        return [(stl.robustness_signal(*case).tolist(), stl.evaluate(*case)) for case in cases]

    in_one_piece = results()
    monkeypatch.setattr(scans, "_TILE", 64)
    monkeypatch.setattr(scans, "_SHORT", 4)
    assert results() == in_one_piece


def test_a_bounded_formula_reads_only_its_horizon():
    lengths = []
    probe = stl.apply(lambda x: lengths.append(len(x)) or x, stl.signal("x"))
    formula = stl.always(stl.eventually(stl.once(probe > 0, 0, 5), 0, 10), 1000, 1030)
    assert stl.evaluate(formula, {"x": np.ones(100_000)}).satisfied
    assert max(lengths) == 46


def test_a_result_is_never_the_callers_own_array():
    x = np.arange(3.0)
    stl.robustness_signal("x", {"x": x})[:] = -1
    assert x.tolist() == [0, 1, 2]


def test_one_formula_on_traces_of_other_lengths_and_steps():
    formula = stl.parse("eventually[0,2] x")
    found = [
        stl.robustness(formula, stl.Traces({"x": range(n)}, step=s)) for n, s in [(9, 1), (9, 0.5), (2, 1)]
    ]
    assert found == [2, 4, 1]


def test_a_batch_gives_what_its_traces_give_alone(formula_text):
    rng = random.Random(3)
    for _ in range(100):
        formula, traces = stl.parse(formula_text(rng, 3)), [small_trace(rng, 11) for _ in range(4)]
        traces[0] = small_trace(rng, rng.choice([4, 11]))
        alone = [stl.evaluate(formula, trace) for trace in traces]
        signals = [stl.robustness_signal(formula, trace) for trace in traces]
        assert list(map(list, stl.robustness_signal(formula, traces))) == list(map(list, signals))
        assert stl.satisfied(formula, traces).tolist() == [result.satisfied for result in alone]
        together = stl.evaluate(formula, traces)
        assert together.satisfied == all(result.satisfied for result in alone)
        assert (
            together.robustness == alone[together.trace].robustness == stl.robustness(formula, traces).min()
        )


def test_quantifiers_give_the_same_a_few_traces_at_a_time(formula_text, monkeypatch):
    rng = random.Random(4)
    cases = [(formula_text(rng, 2, []), [small_trace(rng, 6) for _ in range(5)]) for _ in range(25)]
    at_once = [stl.evaluate(*case) for case in cases]
    monkeypatch.setattr(planner, "_CELLS_AT_ONCE", 15)
    assert [stl.evaluate(*case) for case in cases] == at_once


def test_until_is_half_open():
    trace = {"x": [1, 1, -1], "y": [-1, -1, 5]}
    assert stl.robustness("(x > 0) until (y > 0)", trace) == 1


def test_a_result_names_the_time_and_the_subformula():
    trace = stl.Traces({"x": [0, 5, 5, 0, 0], "y": [0, -3, -1, -2, 9]}, time=[10, 10.5, 11, 11.5, 12])
    result = stl.evaluate("always((x > 1) implies eventually[0,1](y > 0))", trace)
    assert (result.satisfied, result.robustness, result.time, result.sample) == (False, -1, 11, 2)
    assert (str(result.subformula), result.cut_short) == ("y > 0", False)
    assert stl.evaluate("eventually[0,9](y > 10)", trace).cut_short


def test_at_robustness_zero_the_explanation_follows_the_verdict():
    result = stl.evaluate("always(x >= 0 and y > 0)", {"x": [0, 1, 1], "y": [1, 1, 0]})
    assert (result.satisfied, result.robustness, result.sample, str(result.subformula)) == (
        False,
        0,
        2,
        "y > 0",
    )


def test_bounds_are_in_units_of_time():
    trace = stl.Traces({"x": np.arange(10)}, step=0.1)
    assert stl.robustness("eventually[0.1,0.3](x > 0)", trace) == 3
    assert stl.robustness("always[0.15,0.4](x > 0)", trace) == 2
    assert stl.robustness("eventually[0,1e300](x > 0)", trace) == 9
    with pytest.raises(CleannessError, match="hold no sample"):
        stl.robustness("always[0.12,0.18](x > 0)", trace)


@pytest.mark.parametrize(
    ("relation", "holds"),
    [("<=", True), (">=", True), ("==", True), ("<", False), (">", False), ("!=", False)],
)
def test_infinity_against_infinity_is_no_nan(relation, holds):
    result = stl.evaluate(f"x {relation} inf", {"x": [math.inf]})
    assert (result.satisfied, result.robustness) == (holds, math.inf if holds else -math.inf)


def test_constants_fill_a_batch():
    batch = {"x": np.ones((3, 4))}
    assert stl.robustness_signal("true and 1 < 3", batch).tolist() == [[2] * 4] * 3
    assert stl.evaluate("exists a. false", batch).robustness == -math.inf


def test_one_signal_may_be_shared_by_a_batch():
    assert stl.robustness("always(x < limit)", {"x": [[1, 2], [3, 9]], "limit": [5, 6]}).tolist() == [4, -3]


@pytest.mark.parametrize(
    ("formula", "trace", "words"),
    [
        ("always(sped > 0)", {"speed": [1]}, "Unknown signal 'sped' at column 8.*Did you mean speed"),
        ("x > 0", {"x": [1, None, 3]}, "missing value at time 1"),
        ("x > 0", {"x": [[1, 2], [1, math.nan]]}, "time 1 of trace 1"),
        ("x > 0", {"x": np.ma.array([1, 2], mask=[0, 1])}, "missing value"),
        ("x > 0", {"x": ["fast"]}, "not an array of numbers"),
        ("x > 0", {"x": []}, "not empty"),
        ("x > y", {"x": [1, 2], "y": [1]}, "same length"),
        ("x > 0", [{"x": [1]}, {"x": [1, None]}], "time 1 of trace 1"),
        ("x > 0", [{"x": [1]}, {"x": []}], "In trace 1"),
        ("x > 0", [{"x": [1]}, {"y": [1]}], "no signal 'x'"),
        ("x > 0", [], "empty"),
        ("always(x / x > 0)", {"x": [1, 0]}, "'x / x' is not a number at time 1"),
        ("x[a] > 0", {"x": [1]}, "No quantifier binds"),
        ("forall a. x > 0", {"x": [1]}, "names no trace"),
        ("forall a. exists a. x[a] > 0", {"x": [1]}, "bound twice"),
        ("forall a, b, c, d, e. x[a] > 0", {"x": np.ones((100, 2))}, "limit"),
    ],
)
def test_what_cannot_be_evaluated_is_refused(formula, trace, words):
    with pytest.raises(CleannessError, match=words):
        stl.evaluate(formula, trace)


@pytest.mark.parametrize(
    ("time", "words"),
    [([0, 1, 1, 2], "does not rise"), ([0, 1, None, 3], "missing"), ([[0, 1, 2, 3]] * 2, "several rows")],
)
def test_time_that_orders_nothing_is_refused(time, words):
    with pytest.raises(CleannessError, match=words):
        stl.Traces({"x": np.ones(4)}, time=time)


@pytest.mark.parametrize("origin", [0, 1.7e9])
def test_an_uneven_window_holds_the_samples_stamped_within_it(origin):
    trace = stl.Traces({"x": [1, 2, 3, 4]}, time=origin + np.array([0.1, 0.4, 0.45, 2]))
    assert stl.robustness_signal("eventually[0.3,0.3] x", trace).tolist() == [2, *[-math.inf] * 3]
    assert stl.robustness_signal("historically[0,0.3] x", trace).tolist() == [1, 1, 2, 4]


def test_a_short_trace_hides_nothing_in_the_longer_ones():
    runs = [{"x": [0]}, {"x": [0, 0, 0]}, {"x": [0, 0, 9, 50]}]
    result = stl.evaluate("forall a, b. always(x[a] - x[b] <= 5)", runs)
    assert (result.robustness, result.time, result.traces) == (-4, 2, {"a": 2, "b": 1})


def test_traces_with_their_own_stamps_start_together_and_hold_their_values():
    runs = stl.Traces([{"x": [0, 10, 20]}, {"x": [1, 3, 30, 99]}], time=[[5, 6, 7], [0.1, 0.6, 2.1, 3]])
    assert stl.robustness("eventually[0,1] x", runs).tolist() == [10, 3]
    result = stl.evaluate("forall a, b. always(x[a] - x[b] < 8)", runs)
    assert (result.robustness, result.time) == (-2, 7)
    assert stl.robustness_signal("exists a, b. x[a] - x[b]", runs).tolist() == [1, 3, 7, 10, 0]


def test_rounded_time_stamps_are_even():
    assert stl.Traces({"x": np.ones(4)}, time=[0, 0.333, 0.667, 1]).step == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    "form", ["time", "t", "Time (s)", "seconds", "elapsed_s", "index", "dates", "spans", "mapping", "list"]
)
def test_a_data_frames_own_time_is_used(form):
    time_s, x = [0, 0.5, 1, 1.5, 2], [0, 0, 9, 0, 0]
    frames = {
        "index": pd.DataFrame({"time": time_s, "x": x}).set_index("time"),
        "dates": pd.DataFrame({"x": x}, index=pd.to_datetime(time_s, unit="s", utc=True)),
        "spans": pd.DataFrame({"time": pd.to_timedelta(time_s, unit="s"), "x": x}),
        "mapping": {"time": time_s, "x": x},
        "list": [pd.DataFrame({"time": time_s, "x": x})] * 2,
    }
    result = stl.evaluate("always[0,1](x < 5)", frames.get(form, pd.DataFrame({form: time_s, "x": x})))
    assert (result.robustness, result.time) == (-4, 1)


def test_a_step_outranks_a_time_column_and_other_names_are_signals():
    formula, x, rising = "always[0,1](x < 5)", [0, 0, 9], [0, 0.5, 1]
    assert stl.robustness(formula, stl.Traces({"time": rising, "x": x}, step=1)) == 5
    assert stl.robustness(formula, {"T": rising, "time_to_go": rising, "t": [3, 2, 4], "x": x}) == 5
    with pytest.raises(CleannessError, match="could each be the time"):
        stl.robustness(formula, {"time": rising, "time_s": rising, "x": x})

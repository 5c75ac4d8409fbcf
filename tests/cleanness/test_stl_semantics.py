import math
import random

import numpy as np
import pytest

from cleanness import CleannessError, stl
from cleanness.stl import semantics


def small_trace(rng, length):
    """Whole numbers, so that ties and a robustness of exactly 0 are common."""
    return {name: [float(rng.randint(-2, 3)) for _ in range(length)] for name in "xy"}


@pytest.mark.parametrize(("variables", "cases"), [(None, 700), ([], 150)], ids=["STL", "HyperSTL"])
def test_both_semantics_follow_the_definitions_and_agree_in_sign(formula_text, definition, variables, cases):
    rng, zeros = random.Random(1), 0
    for _ in range(cases):
        formula, length = stl.parse(formula_text(rng, rng.randint(0, 3), variables)), rng.randint(1, 14)
        traces = [small_trace(rng, length) for _ in range(1 if variables is None else rng.randint(1, 3))]
        given = traces[0] if variables is None else traces
        margins, truths = stl.robustness_signal(formula, given), stl.satisfaction_signal(formula, given)
        assert margins.tolist() == definition(formula, traces, boolean=False), formula
        assert truths.tolist() == definition(formula, traces, boolean=True), formula
        assert truths[margins > 0].all()
        assert not truths[margins < 0].any()
        zeros += margins[0] == 0

        result = stl.evaluate(formula, given)
        assert (result.robustness, result.satisfied) == (margins[0], truths[0]), formula
        deciding = definition(result.subformula, traces, boolean=False, chosen=result.traces)[result.sample]
        assert abs(deciding) == abs(result.robustness), formula
        assert stl.parse(str(formula)) == formula
    assert zeros > cases / 20


def test_whole_signals_equal_sentils_on_1000_formulas(formula_text):
    sentil = pytest.importorskip("sentil")
    rng, noise = random.Random(2), np.random.default_rng(2)
    for _ in range(1000):
        text, length = formula_text(rng, rng.randint(2, 5), for_peers=True), rng.randint(2, 200)
        trace = {name: noise.normal(0, 2, length) for name in "xy"}
        expected = sentil.parse(text).robustness_signal(sentil.Trace(np.arange(float(length)), trace))
        np.testing.assert_array_equal(stl.robustness_signal(text, trace), expected, text)


def test_a_batch_gives_what_its_traces_give_alone(formula_text):
    rng = random.Random(3)
    for _ in range(100):
        formula, traces = stl.parse(formula_text(rng, 3)), [small_trace(rng, 11) for _ in range(4)]
        alone = [stl.evaluate(formula, trace) for trace in traces]
        signals = [stl.robustness_signal(formula, trace) for trace in traces]
        np.testing.assert_array_equal(stl.robustness_signal(formula, traces), signals)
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
    monkeypatch.setattr(semantics, "_CELLS_AT_ONCE", 15)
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
        ("x > 0", [{"x": [1, 2]}, {"x": [1]}], "one length"),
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
    [([0, 1, 2, 4], "uneven: 2 from 2 to 4"), ([0, 1, 1, 2], "does not rise"), ([0, 1, None, 3], "missing")],
)
def test_uneven_time_is_refused(time, words):
    with pytest.raises(CleannessError, match=words):
        stl.Traces({"x": np.ones(4)}, time=time)


def test_rounded_time_stamps_are_even():
    assert stl.Traces({"x": np.ones(4)}, time=[0, 0.333, 0.667, 1]).step == pytest.approx(1 / 3)

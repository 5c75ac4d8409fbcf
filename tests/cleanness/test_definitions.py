import math
import random

import numpy as np
import pytest

from cleanness import (
    MASK,
    QUIESCENCE,
    CleannessError,
    FuncCleanness,
    In,
    IOTrace,
    Out,
    Piece,
    PiecewiseLinear,
    RobustCleanness,
    stl,
)

W_0, W_1 = IOTrace([1, 2, 3, 4], [0, 0, 0, 0]), IOTrace([1, 2, 3, 4], [1, 2, 3, 4])
W_A, W_B = IOTrace([1.3, 2.6, 3.9, 5.2], [0, 0, 0, 0]), IOTrace([1.3, 2.6, 3.9, 5.2], [1.3, 2.6, 3.9, 5.2])
CROSSED = IOTrace([1.5, 2.5, 3.5, 4.5], [1.5, 3.2, 4.9, 6.6])
FIRST_EXAMPLE = RobustCleanness(standards=[W_0, W_1], kappa_in=1, kappa_out=2)


def mixed(text):
    kinds = {"i": In, "o": Out}
    return IOTrace.mixed(QUIESCENCE if s == "δ" else kinds[s[-1]](float(s[:-1])) for s in text.split())


SECOND_EXAMPLE = RobustCleanness(
    standards=[mixed("1i 2i 3i 7o 0i"), mixed("0i 1i 2i 3i 6o")], kappa_in=1, kappa_out=6
)


@pytest.mark.parametrize("side", ["lower", "upper", None])
def test_the_papers_four_traces_are_robustly_clean(side):
    outcome = FIRST_EXAMPLE.check([W_0, W_1, W_A, W_B], side)
    assert outcome.satisfied
    assert outcome.robustness > 0  # G(eq ≤ 0) does not cap it


def test_without_w_a_the_lower_side_breaks():
    outcome = FIRST_EXAMPLE.check([W_0, W_1, W_B], "lower")
    found = outcome.witness
    assert not outcome.satisfied
    assert (found.standard, found.trace, found.match, found.time) == (W_0, W_B, W_B, 2)
    assert outcome.margin == pytest.approx(2 - 3.9)
    assert FIRST_EXAMPLE.check([W_0, W_1, W_B], "upper").satisfied
    assert FIRST_EXAMPLE.check([W_0, W_1, W_B]).witness.side == "lower"


def test_the_crossed_trace_breaks_the_upper_side():
    for outcome in (FIRST_EXAMPLE.check([W_A, W_B, CROSSED], "upper"), FIRST_EXAMPLE.monitor(CROSSED)):
        found = outcome.witness
        assert not outcome.satisfied
        assert (found.trace, found.match, found.time) == (CROSSED, W_1, 3)
        assert (found.input_distance, found.output_distance) == pytest.approx((0.5, 2.6))
        assert (outcome.robustness, outcome.margin) == pytest.approx((-0.5, -0.6))


def test_the_papers_mixed_trace_is_robustly_clean():
    trace = mixed("0i 1i 2i 6o 0i δ δ")
    outcome, signals = SECOND_EXAMPLE.monitor(trace), SECOND_EXAMPLE.compose(trace)
    assert (outcome.satisfied, outcome.margin, outcome.witness.time) == (True, 5, 3)
    assert signals["d_in_0"].tolist() == [1, 1, 1, 0, 0, 0, 0]
    assert signals["d_out_0"].tolist() == [0, 0, 0, 1, 0, 0, 0]
    assert signals["d_in_1"].tolist() == [0, 0, 0, math.inf, math.inf, 0, 0]
    assert stl.satisfied(str(SECOND_EXAMPLE.stl_formula), signals)


@pytest.mark.parametrize(
    ("text", "inside", "margin"),
    [
        ("0i 1i 2i 14o 0i", True, -1),
        ("0i 1i 2i δ 0i", True, -math.inf),
        ("0i 1i 2i 14o 9i", False, -1),
        ("9i 1i 2i 14o 0i", False, math.inf),
        ("1i 2i 3i 7o", False, 6),
    ],
)
def test_silence_the_input_space_and_a_violation_before_leaving_it(text, inside, margin):
    assert SECOND_EXAMPLE.in_input_space(mixed(text)) == inside
    assert SECOND_EXAMPLE.monitor(mixed(text)).margin == margin


def distance(one, other):
    if one in (MASK, QUIESCENCE) or other in (MASK, QUIESCENCE):
        return 0 if one is other else math.inf
    return abs(one - other)


def clean_by_definition(definition, standards, system, side):
    """The paper's definitions for mixed-IO systems, with no logic in between."""

    def inputs(trace):
        return (*trace.inputs, *[MASK] * 6)[:6]

    def outputs(trace):
        return (*trace.outputs, *[QUIESCENCE] * 6)[:6]

    def close(standard, trace, one, other):
        d_in = list(map(distance, inputs(standard), inputs(trace)))
        d_out = list(map(distance, outputs(one), outputs(other)))
        if isinstance(definition, FuncCleanness):
            return all(d_out[k] <= definition.f(d_in[k]) for k in range(6))
        return all(
            d_out[k] <= definition.kappa_out for k in range(6) if max(d_in[: k + 1]) <= definition.kappa_in
        )

    if side == "lower":
        return all(
            any(inputs(m) == inputs(w) and close(s, w, s, m) for m in system)
            for s in standards
            for w in system
        )
    return all(
        any(inputs(m) == inputs(s) and close(s, w, w, m) for m in standards)
        for s in standards
        for w in system
    )


def random_system(rng):
    shape, traces = [rng.choice("iio") for _ in range(rng.randint(1, 5))], []
    for _ in range(rng.randint(2, 5)):
        kinds = [
            kind if rng.random() < 0.93 else rng.choice("ioδ") for kind in shape[: rng.choice([3, 5, 5, 5])]
        ]
        traces.append(
            mixed(" ".join(f"{rng.randint(0, 1 if k == 'i' else 4)}{k}" if k != "δ" else k for k in kinds))
        )
    return traces


@pytest.mark.parametrize("kind", ["robust", "func"])
def test_the_formulas_agree_with_the_definitions_and_with_each_other(kind):
    rng, verdicts = random.Random(5), []
    for _ in range(150):
        system = random_system(rng)
        standards, as_contract = system[: rng.randint(1, 3)], rng.random() < 0.3
        given = (
            {"standard_inputs": [s.inputs for s in standards]} if as_contract else {"standards": standards}
        )
        if as_contract:
            standards = [w for w in system if any(map(w.has_inputs_of, standards))]
        if kind == "robust":
            kappas = {name: rng.choice([0, 1, 2, math.inf]) for name in ("kappa_in", "kappa_out")}
            definition = RobustCleanness(**given, **kappas)
        else:
            f = rng.choice([lambda d: 2 + d, lambda d: 3, PiecewiseLinear([Piece(0, 1), Piece(1, 2, 1)])])
            definition = FuncCleanness(**given, f=f)
        for side in ("lower", "upper"):
            outcome = definition.check(system, side)
            found = outcome.witness
            assert outcome.satisfied == clean_by_definition(definition, standards, system, side)
            assert outcome.satisfied == (outcome.margin >= 0)
            assert outcome.robustness >= 0 if outcome.satisfied else outcome.robustness <= 0
            assert found.match.has_inputs_of(found.trace if side == "lower" else found.standard)
            if not outcome.satisfied:
                limit = definition.kappa_out if kind == "robust" else definition.f(found.input_distance)
                assert limit - found.output_distance == outcome.margin
            verdicts.append(outcome.satisfied)
        if not as_contract:
            monitored = [definition.monitor(trace) for trace in system]
            assert all(each.satisfied for each in monitored) == outcome.satisfied
            assert min(0, *(each.robustness for each in monitored)) == min(0, outcome.robustness)
            assert min(0, *(each.margin for each in monitored)) == min(0, outcome.margin)
    assert 0.2 < np.mean(verdicts) < 0.8


def test_the_formula_reads_as_in_the_paper():
    assert str(FIRST_EXAMPLE.formula("lower")) == (
        "forall s. forall w. exists m. (std[s] > 0) implies "
        "(always(eq[w, m] <= 0) and ((d_out[s, m] <= 2) unless (d_in[s, m] > 1)))"
    )


def test_own_distances_on_vectors_and_words():
    definition = RobustCleanness(
        standards=[IOTrace(np.array([[0, 0], [1, 1]]), ["off", "on"])],
        input_distance=lambda a, b: np.linalg.norm(a - b),
        output_distance=lambda a, b: a != b,
        kappa_in=5,
        kappa_out=0,
    )
    assert not definition.check([IOTrace(np.array([[3, 4], [1, 1]]), ["off", "off"])]).satisfied
    assert definition.check([IOTrace(np.array([[4, 4], [1, 1]]), ["off", "off"])]).satisfied


def test_trailing_quiescence_makes_no_other_trace():
    assert mixed("1i 2o") == mixed("1i 2o δ δ") != mixed("1i δ 2o")


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda: IOTrace([1, 2], [1]), "2 inputs and 1 outputs"),
        (lambda: IOTrace([1, 2], [1, math.nan]), "output at step 1 is missing"),
        (lambda: IOTrace.mixed([1]), "no step"),
        (lambda: RobustCleanness(kappa_in=1, kappa_out=1), "no standard"),
        (lambda: RobustCleanness(standards=[W_0], kappa_in=math.nan, kappa_out=1), "kappa_in"),
        (lambda: FuncCleanness(standards=[W_0], f=lambda d: math.nan).monitor(W_1), "f.0. is nan"),
        (
            lambda: FuncCleanness(standards=[W_0], f=abs, output_distance=lambda a, b: a - b).monitor(W_1),
            "is -1",
        ),
        (lambda: FuncCleanness(standards=[W_0], f=abs).monitor(IOTrace([1], ["on"])), "failed at step 0"),
        (lambda: FuncCleanness(standard_inputs=[[7]], f=abs).check([W_0]), "No trace"),
        (lambda: FuncCleanness(standard_inputs=[[7]], f=abs).monitor(W_0), "standard behaviours"),
        (lambda: FIRST_EXAMPLE.check([[1, 2]]), "IOTrace"),
        (lambda: FIRST_EXAMPLE.check([], "left"), "no side"),
    ],
)
def test_refusals(use, words):
    with pytest.raises(CleannessError, match=words):
        use()

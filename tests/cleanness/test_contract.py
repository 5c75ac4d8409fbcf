import math

import numpy as np
import pytest

from cleanness import CleannessError, Contract, Measurement, Piece, PiecewiseLinear, judge

F = PiecewiseLinear([Piece(5, 20, 8), Piece(15, 10, 4)])
SPEED = np.array([0.0, 10, 20, 30, 30, 30, 20, 0])
BUMP = np.array([0.0, 0, 0, 1, 0, 0, 0, 0])


def test_the_first_piece_that_reaches_a_distance_gives_f():
    assert F([0, 5, 5.5, 15, 15.1, math.inf]).tolist() == [20, 60, 32, 70, math.inf, math.inf]
    assert F(32.2 - 27.2) == pytest.approx(60)
    assert PiecewiseLinear([Piece(math.inf, 3)])(math.inf) == 3
    assert PiecewiseLinear.lipschitz(2)([0, 4, math.inf]).tolist() == [0, 8, math.inf]


@pytest.mark.parametrize(
    ("pieces", "words"),
    [
        ([], "no piece"),
        ([Piece(2), Piece(1)], "rising up_to"),
        ([Piece(math.nan)], "up_to"),
        ([Piece(2, 1, -1)], "below 0"),
        ([Piece(1, math.inf)], "finite"),
        ([Piece(math.inf, 1)], "half-width"),
    ],
)
def test_bad_functions(pieces, words):
    with pytest.raises(CleannessError, match=words):
        Contract.from_function(PiecewiseLinear(pieces))


def test_f_stands_in_place_of_the_kappas():
    contract = Contract.from_function(F)
    assert (contract.kappa_in, contract.kappa_out) == (15, 70)
    assert contract.allowed([0, 10, 99]).tolist() == [20, 50, 70]
    assert Contract(15, 88).allowed([0, 10]).tolist() == [88, 88]
    assert contract.robustness(100, 40, input_distance=10) == -10


@pytest.mark.parametrize(
    ("bump", "verdict", "robustness"),
    [(0, "violated", -30), (10, "not violated", 0), (15, "not violated", 20), (16, "void", None)],
)
def test_f_takes_the_largest_speed_difference_of_the_run(bump, verdict, robustness):
    judgement = judge(
        Contract.from_function(F), [Measurement(SPEED, 100)], Measurement(SPEED + bump * BUMP, 150)
    )
    assert (judgement.verdict, judgement.robustness) == (verdict, robustness)


def test_each_repeat_is_compared_at_its_own_distance():
    repeats = [Measurement(SPEED, 100), Measurement(SPEED - 3 * BUMP, 100)]
    judgement = judge(Contract.from_function(F), repeats, Measurement(SPEED + 7 * BUMP, 145))
    assert (judgement.verdict, judgement.robustness, judgement.standard) == ("not violated", 5, 1)


def test_a_repeat_just_outside_the_tube_still_binds():
    repeats = [Measurement(SPEED, 100), Measurement(SPEED - BUMP, 110)]
    assert judge(Contract(15, 88), repeats, Measurement(SPEED + 15 * BUMP, 200)).robustness == -2


@pytest.mark.parametrize("output", [math.nan, math.inf])
def test_an_output_that_is_no_figure_is_void(output):
    assert judge(Contract(15, 88), [Measurement(SPEED, 1)], Measurement(SPEED, output)).verdict == "void"

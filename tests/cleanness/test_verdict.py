import numpy as np
import pytest

from cleanness import CleannessError, Contract, Measurement, judge

CONTRACT = Contract(15, 88)
SPEED = np.array([0.0, 10, 20, 30, 30, 30, 30, 30, 20, 0])


def run(output, offset=0.0, **more):
    return Measurement(SPEED + offset, output, **more)


@pytest.mark.parametrize(
    ("output", "verdict", "robustness"),
    [(188, "not violated", 0), (189, "violated", -1), (11, "violated", -1), (100, "not violated", 88)],
)
def test_two_sided_and_zero_is_no_violation(output, verdict, robustness):
    judgement = judge(CONTRACT, [run(100)], run(output, 15))
    assert (judgement.verdict, judgement.robustness, judgement.max_input_distance) == (
        verdict,
        robustness,
        15,
    )


@pytest.mark.parametrize(
    ("test", "reason"),
    [
        (run(900, 15.01), "left the tube"),
        (Measurement(SPEED[:5], 900), "stopped early"),
        (Measurement(np.tile(SPEED, 2), 900), "lasts 20 s"),
        (run(900, coverage=0.5), "50.0%"),
        (run(None), "no output"),
        (run(900, np.where(SPEED == 10, np.nan, 0)), "no speed"),
    ],
)
def test_void_runs_accuse_nobody(test, reason):
    judgement = judge(CONTRACT, [run(100)], test)
    assert (judgement.verdict, judgement.robustness) == ("void", None)
    assert reason in judgement.reason


def test_exactly_enough_coverage_counts():
    assert judge(CONTRACT, [run(100)], run(100, coverage=0.7 + 0.1)).verdict == "not violated"


def test_repeats_of_a_standard_are_alternatives_and_other_standards_all_bind():
    assert judge(CONTRACT, [run(100), run(120, 1)], run(200)).robustness == 8
    assert judge(CONTRACT, [run(100), run(120, 10)], run(200)).robustness == -12
    assert judge(CONTRACT, [run(100, 40), run(120)], run(200)).robustness == 8


@pytest.mark.parametrize("kappa", [-1, np.nan, np.inf])
def test_bad_kappa(kappa):
    with pytest.raises(CleannessError, match="kappa_out"):
        Contract(15, kappa)

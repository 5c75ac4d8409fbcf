"""The paper's worked example. It gives its subscores as a plot; these pass through the points that it names."""

import numpy as np
import pytest

from cleanness import FuncCleanness, IOTrace
from fairness_monitor import FairnessAwareSystem, FairnessContract, FairnessMonitor, MonteCarlo, read_contract

JOHN, SYNTHIA, SYNCLAIR = ([0.5] * 4 + [skill] for skill in (0.2, 0.19, 0.13))


def system(skill_marks, skill_scores):
    def score(people):
        people = np.asarray(people)
        others = np.interp(people[:, :4], [0, 0.8, 1], [0, 0.192, 0.18]).sum(axis=1)
        return others + np.interp(people[:, 4], skill_marks, skill_scores)

    return score


P, P_PRIME = system([0.19, 0.2], [0.02, 0.05]), system([0.13, 0.2], [0.01, 0.19])


def score(contract, program, other):
    own, theirs = program([JOHN, other])
    return contract.score(JOHN, own, other, theirs)


def test_the_figures(marks):
    assert [*P([JOHN, SYNTHIA]), *P_PRIME([JOHN, SYNCLAIR])] == pytest.approx([0.53, 0.5, 0.67, 0.49])
    assert score(marks(), P, SYNTHIA) == pytest.approx(0.0068, abs=1e-4)
    assert score(FairnessContract.lipschitz(marks().inputs, 6.7), P_PRIME, SYNCLAIR) == pytest.approx(
        0.03, abs=1e-3
    )
    assert round(score(marks(), P_PRIME, SYNCLAIR), 3) == -0.054


def test_the_reference_contract_gives_them_too(data):
    contract = read_contract(data / "fairness" / "contract.toml")
    assert round(score(contract, P_PRIME, SYNCLAIR), 3) == -0.054


@pytest.mark.parametrize("search", [None, MonteCarlo()], ids=["guided", "published"])
def test_the_monitor_tells_the_two_systems_apart_unaided(marks, search):
    fair, unfair = (FairnessAwareSystem(program, marks(), search=search)(JOHN) for program in (P, P_PRIME))
    assert (fair.violated, fair.score, fair.normalised_score, fair.changed) == (False, 0.001, 1, [])
    assert (unfair.violated, unfair.fared, unfair.output) == (True, "better", pytest.approx(0.67))
    assert not FairnessMonitor(P_PRIME, FairnessContract.lipschitz(marks().inputs, 6.7), search=search)(
        [JOHN]
    ).violated


def test_the_guided_search_lands_on_the_papers_witness(marks):
    fair, unfair = (FairnessAwareSystem(program, marks())(JOHN) for program in (P, P_PRIME))
    assert 0 <= fair.smallest_normalised_score < 0.19  # Synthia alone gives 0.184
    assert unfair.changed == ["m4"]
    assert (unfair.witness["m4"], unfair.score) == pytest.approx((0.13, -0.054), abs=1e-3)


def test_the_fairness_score_is_the_margin_of_func_cleanness(marks, papers_f):
    john, other = (IOTrace([np.array(person)], P_PRIME([person])) for person in (JOHN, SYNCLAIR))
    definition = FuncCleanness(
        standards=[john], f=papers_f, input_distance=lambda a, b: np.sqrt(np.mean((a - b) ** 2))
    )
    assert definition.monitor(other).margin == pytest.approx(score(marks(), P_PRIME, SYNCLAIR))

import math

import pytest

from drive_data import InputError
from fairness_monitor import (
    Categorical,
    FairnessContract,
    Numeric,
    Ordinal,
    PersonError,
    Whole,
    read_contract,
)

LIMIT = "\n[[limit]]\nslope = 1\n"


@pytest.mark.parametrize(
    ("distance", "expected"),
    [
        ("euclidean", math.sqrt((2 * 0.25**2 + 0.2**2 + 0.5**2 + 1) / 6)),
        ("manhattan", (2 * 0.25 + 0.2 + 0.5 + 1) / 6),
        ("chebyshev", 0.5),
        (lambda a, b: abs(a["age"] - b["age"]) + (a["town"] != b["town"]), 11),
    ],
)
def test_distances(mixed_inputs, ada, distance, expected):
    contract = FairnessContract.lipschitz(mixed_inputs, 1, input_distance=distance)
    other = {**ada, "income": 100, "age": 40, "grade": "middle", "town": "C", "sex": "m"}
    assert contract.score(ada, 5, other, 5.25) == pytest.approx(expected - 0.25)


def test_weight_zero_allows_nothing_and_fixed_inputs_are_not_compared(mixed_inputs, ada):
    contract = FairnessContract(mixed_inputs, lambda d: 9 * d, output_distance=lambda a, b: abs(a / b - 1))
    assert contract.score(ada, 3, {**ada, "sex": "m"}, 2) == -0.5
    assert contract.score(ada, 3, {**ada, "year": 2006}, 2) == math.inf


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"town": "D"}, "'town': 'D' is an unknown category"),
        ({"age": 17}, "'age': 17 is out of the range 18 to 68"),
        ({"age": 30.5}, "not a whole number"),
        ({"income": "much"}, "not a number"),
        ({"income": math.inf}, "out of the range"),
        *[({"income": gap}, "'income': the value is missing") for gap in (None, math.nan, " ")],
    ],
)
def test_values_outside_the_contract(mixed_inputs, ada, change, words):
    with pytest.raises(PersonError, match=words):
        FairnessContract.lipschitz(mixed_inputs, 1).score(ada | change, 0, ada, 0)


def test_a_category_may_differ_in_case_and_spacing(mixed_inputs, ada):
    assert FairnessContract.lipschitz(mixed_inputs, 1).score(ada | {"grade": " LOW"}, 0, ada, 0) == 0


def test_toml(tmp_path):
    (tmp_path / "c.toml").write_text(
        "[inputs]\na = {min = 0, max = 2, weight = 3}\nb = {min = 1, max = 5, whole = true, fixed = true}\n"
        'c = {levels = [1, 2.5]}\nd = {categories = ["x", "y"], weight = 0}\n'
        '[distance]\ninput = "manhattan"\n[score]\nhigher_is_better = false\nzero_over_zero = 0' + LIMIT
    )
    contract = read_contract(tmp_path / "c.toml")
    assert contract.inputs == {
        "a": Numeric(0, 2, weight=3),
        "b": Whole(1, 5, fixed=True),
        "c": Ordinal([1, 2.5]),
        "d": Categorical(["x", "y"], weight=0),
    }
    assert (contract.input_distance, contract.higher_is_better, contract.zero_over_zero) == (
        "manhattan",
        False,
        0,
    )
    assert contract.f(7) == 7


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = {min = 1, max = 1}" + LIMIT, "inputs.a: .*min below max"),
        ("a = {min = 0}" + LIMIT, "inputs.a: Give either"),
        ("a = {min = 0, max = 1, levels = [1]}" + LIMIT, "Give either"),
        ("a = {min = 0, max = 1, wieght = 1}" + LIMIT, "wieght: no such key"),
        ("a = {min = 0, max = 1, weight = -1}" + LIMIT, "weight is -1"),
        ("a = {min = 0, max = 1.5, whole = true}" + LIMIT, "whole numbers"),
        ("a = {levels = [1, 1]}" + LIMIT, "twice"),
        ("a = {levels = [1, 2], fixed = true}" + LIMIT, "Every input is fixed"),
        ("a = {levels = [1, 2], fixed = true, weight = 0}" + LIMIT, "untested"),
        (LIMIT, "0 inputs"),
        ("a = {min = 0, max = 1}", "limit"),
        ("a = {min = 0, max = 1}" + LIMIT * 2, "rising up_to"),
        ("a = {min = 0, max = 1}\n[distance]\ninput = 'cosine'" + LIMIT, "distance.input"),
    ],
)
def test_bad_toml_names_the_key(tmp_path, text, words):
    (tmp_path / "c.toml").write_text("[inputs]\n" + text)
    with pytest.raises(InputError, match=f"c.toml: .*{words}"):
        read_contract(tmp_path / "c.toml")

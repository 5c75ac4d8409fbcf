"""From a saved model and a table to a page, in two commands."""

import pickle
import shlex
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.lib.recfunctions import repack_fields
from sklearn.compose import make_column_transformer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.tree import DecisionTreeRegressor

from fairness_monitor import Categorical, Numeric, Ordinal, Whole, read_contract

RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(
    {
        "customerID": range(100, 140),
        "sex": ["Female", "Male"] * 20,
        "age": RNG.integers(18, 70, 40),
        "zone": RNG.choice([1, 5, 9], 40),
        "owner": RNG.random(40) < 0.5,
        "debt": RNG.normal(3, 1, 40).round(2),
    }
)
TABLE.loc[2, "debt"] = np.nan
RISK = (TABLE["sex"] == "Male") + TABLE["age"] / 70


@pytest.fixture(autouse=True)
def _in_a_folder_with_the_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    TABLE.assign(outcome=RISK).to_csv("people.csv", index=False)


def pipeline(last, outcome):
    columns = make_column_transformer(
        (OneHotEncoder(), ["sex", "zone"]), (SimpleImputer(), ["age", "debt"]), ("passthrough", ["owner"])
    )
    return make_pipeline(columns, last).fit(TABLE, outcome)


def draft_and_audit(cli, *flags):
    drafted = cli("fairness", "draft", "people.csv", *flags)
    assert drafted.status == 0, drafted
    return cli(*shlex.split(drafted.out.splitlines()[-1])[1:], "--budget", 60, "--json")


def test_a_classifier_saved_with_joblib(cli):
    joblib.dump(model := pipeline(LogisticRegression(), RISK > 1), "my model.joblib", compress=3)
    result = draft_and_audit(cli, "--system", "my model.joblib", "--lower-is-better")
    assert "runs code" in result.err
    rows = result.json["rows"]
    assert [row["output"] for row in rows] == pytest.approx(model.predict_proba(TABLE)[:, 1])
    assert rows[2]["person"]["debt"] is rows[2]["witness"]["debt"] is None
    assert result.json["causes"][0]["who"] == [{"column": "sex", "value": "Male", "harmed": 20, "scored": 20}]
    assert "probability of class &#39;True&#39;" in Path(result.json["page"]).read_text(encoding="utf-8")
    inputs = read_contract("contract.toml").inputs
    assert (list(inputs), inputs["zone"]) == (list(TABLE)[1:], Categorical([1, 5, 9]))
    cli("fairness", "draft", "people.csv").assert_refused(2, "never overwritten")


def test_a_pickled_regressor_gets_limits_of_its_size(cli):
    model = pipeline(LinearRegression(), 10_000 * RISK)
    Path("model").write_bytes(pickle.dumps(model))
    rows = draft_and_audit(cli, "--system", "model").json["rows"]
    assert [row["output"] for row in rows] == pytest.approx(model.predict(TABLE))
    assert read_contract("contract.toml").f(0) == 200


def test_one_of_three_classes(cli):
    joblib.dump(model := pipeline(LogisticRegression(max_iter=1000), np.arange(40) % 3), "model.pkl")
    cli("fairness", "draft", "people.csv", "--system", "model.pkl").assert_refused(2, "--positive-class")
    rows = draft_and_audit(cli, "--system", "model.pkl", "--positive-class", 0).json["rows"]
    assert [row["output"] for row in rows] == pytest.approx(model.predict_proba(TABLE)[:, 0])


def test_a_model_without_column_names_must_get_as_many_as_it_takes(cli):
    joblib.dump(LinearRegression().fit(TABLE[["age"]].to_numpy(), RISK), "model.joblib")
    cli("fairness", "draft", "people.csv", "--system", "model.joblib").assert_refused(2, "takes 1", "--skip")


def test_a_function_that_insists_on_a_column_gets_it(cli):
    Path("mine.py").write_text("def score(people):\n    return people.drop(columns='customerID').age / 100\n")
    assert draft_and_audit(cli, "--system", "mine.py:score", "--skip", "outcome").json["scored"] == 40
    assert read_contract("contract.toml").pass_through == ("customerID",)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "is not a file"),
        (b"age,sex\n", "no model saved with joblib or pickle"),
        (pickle.dumps(LinearRegression())[:-9], "damaged"),
        (pickle.dumps(LinearRegression()), "not fitted"),
        (pickle.dumps({"model": 1}), "of type dict"),
        (b"c__main__\nmy_own_step\n.", "needs code that is not here"),
    ],
    ids=["absent", "a table", "cut", "unfitted", "a bundle", "own code"],
)
def test_files_that_are_no_model(cli, content, words):
    if content:
        Path("model.pkl").write_bytes(content)
    cli("fairness", "draft", "people.csv", "--system", "model.pkl").assert_refused(2, words)
    assert not Path("contract.toml").exists()


def test_a_row_of_totals_is_no_person(cli):
    joblib.dump(pipeline(LinearRegression(), RISK), "model.joblib")
    cli("fairness", "draft", "people.csv", "--system", "model.joblib")
    with Path("people.csv").open("a") as file:
        file.write("Total,,40,,,3,\n")
    cli("fairness", "draft", "people.csv", "--out", "other.toml").assert_refused(
        2, "line 42", "row of totals"
    )
    result = cli("fairness", "contract.toml", "people.csv", "--system", "model.joblib", "--budget", 9)
    assert "Row 41 (line 42): this seems to be a row of totals" in result.err


def test_a_draft_from_the_table_alone(cli):
    odd = 'a "b"\n[c].d'
    table = TABLE.assign(empty=None, same=1, **{odd: ['x"\\', "none", "NONE", "N/A"] * 10})
    table.astype({"age": object}).replace({"age": {TABLE["age"][0]: "old"}}).to_csv(
        "people.csv", sep=";", decimal=","
    )
    facts = cli("fairness", "draft", "people.csv", "--protected", "ZONE", "--json").json
    assert (list(facts["left_out"]), facts["protected"]) == (["customerID", "empty"], ["zone"])
    assert read_contract("contract.toml").inputs == {
        "sex": Categorical(["Female", "Male"]),
        "age": Whole(TABLE["age"].min(), TABLE["age"].max()),
        "zone": Categorical([1, 5, 9], weight=0),
        "owner": Categorical([False, True]),
        "debt": Numeric(TABLE["debt"].min(), TABLE["debt"].max()),
        "same": Categorical([1]),
        odd: Categorical(["none", 'x"\\']),
    }
    assert all(
        note in Path("contract.toml").read_text()
        for note in ("cannot be read as numbers", "10 of 40 cells are missing")
    )
    assert cli("fairness", "draft", "people.csv", "--out", "guessed.toml", "--json").json["protected"] == [
        "sex"
    ]
    assert read_contract("guessed.toml").inputs["zone"] == Ordinal([1, 5, 9])


def test_both_commands_say_which_direction_counts_as_better(cli):
    joblib.dump(pipeline(LogisticRegression(), RISK > 1), "model.joblib")
    assert "If it is a risk" in cli("fairness", "draft", "people.csv", "--system", "model.joblib").out
    TABLE.assign(team=["", *range(39)]).to_csv("people.csv", index=False)
    audit = cli(
        "fairness",
        "contract.toml",
        "people.csv",
        "--system",
        "model.joblib",
        "--budget",
        9,
        "--group",
        "team",
    )
    assert "a higher output counts as better" in audit.out
    assert "and 30 more" in audit.out
    cli("fairness", "people.csv", "contract.toml", "--system", "model.joblib").assert_refused(
        2, "contract first"
    )


@pytest.mark.parametrize(
    ("outcome", "flags", "label"),
    [(np.where(RISK > 1, "yes", "no"), (), "yes"), (1 * (RISK > 1), ("--positive-class", 0), 0)],
)
def test_a_predicted_class_is_1_or_0(cli, outcome, flags, label):
    joblib.dump(model := pipeline(LogisticRegression(), outcome), "model.joblib")
    rows = draft_and_audit(cli, "--system", "model.joblib", "--method", "predict", *flags).json["rows"]
    assert [row["output"] for row in rows] == list(model.predict(TABLE) == label)


def test_the_draft_points_out_what_is_doubtful(cli):
    joblib.dump(pipeline(LogisticRegression(), RISK > 1), "model.joblib")
    dirty = TABLE.astype(object)
    dirty.loc[0, "age"], dirty.loc[1, "debt"], dirty.loc[3, "zone"], dirty.loc[4, "sex"] = -999, "?", 7, "?"
    dirty.to_csv("people.csv", index=False)
    drafted = cli("fairness", "draft", "people.csv", "--system", "model.joblib", "--protected", "age")
    assert "lets 'sex' matter" in drafted.err
    text = Path("contract.toml").read_text(encoding="utf-8")
    assert (text.count("far from the rest"), "-999 is far" in text, "never saw '7'" in text) == (
        1,
        True,
        True,
    )
    assert read_contract("contract.toml").inputs["sex"] == Categorical(["Female", "Male"])
    audit = cli(
        "fairness", "contract.toml", "people.csv", "--system", "model.joblib", "--budget", 1, "--json"
    )
    assert audit.json["rows"][1]["person"]["debt"] is None


@pytest.mark.parametrize(
    ("system", "words"), [("mine.py:score", "returned shape"), ("model.joblib", "could not convert")]
)
def test_a_system_that_fits_no_row_is_told_once(cli, recwarn, system, words):
    Path("mine.py").write_text("def score(people):\n    return people[['age', 'age']]\n")
    joblib.dump(LinearRegression().fit(TABLE[["age"]].to_numpy(), RISK), "model.joblib")
    cli("fairness", "draft", "people.csv")
    result = cli("fairness", "contract.toml", "people.csv", "--system", system, "--jobs", 1)
    assert (result.status, result.err.count("Error: Row"), "No row could" in result.err) == (2, 1, True)
    assert words in result.err
    assert not [warning for warning in recwarn if "feature names" in str(warning.message)]


CONTRACT = """[inputs]
sex = { categories = ["f", "m"], weight = 0 }
age = { min = 18, max = 70 }
[[limit]]
offset = 0.05
slope = 2
"""


@pytest.mark.parametrize("spelling", ["{} ", " {}", "{}"])
@pytest.mark.parametrize("system", ["model.joblib", "mine.py:score"])
def test_a_model_that_knows_only_padded_categories_is_still_caught(cli, spelling, system):
    people = pd.DataFrame({"sex": [spelling.format(sex) for sex in "fm" * 20], "age": TABLE["age"]})
    columns = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), ["sex"]), remainder="passthrough"
    )
    joblib.dump(make_pipeline(columns, LinearRegression()).fit(people, RISK), "model.joblib")
    Path("mine.py").write_text(
        f"def score(people):\n    return 1.0 * (people[:, 0] == {spelling.format('m')!r})\n"
    )
    people.to_csv("people.csv", index=False)
    Path("contract.toml").write_text(CONTRACT)
    outcome = cli("fairness", "contract.toml", "people.csv", "--system", system, "--budget", 60, "--json")
    assert (outcome.status, outcome.json["harmed_by_protected"]) == (1, 20)
    assert ("pads 'sex'" in outcome.err) == (system == "mine.py:score" and spelling != "{}")


def test_a_padded_table_does_not_blind_a_system_that_knows_the_plain_categories(cli):
    Path("people.csv").write_text("age, sex\n30, f\n40, m\n")
    Path("mine.py").write_text("def score(people):\n    return 1.0 * (people[:, 0] == 'm')\n")
    Path("contract.toml").write_text(CONTRACT)
    outcome = cli("fairness", "contract.toml", "people.csv", "--system", "mine.py:score", "--budget", 60)
    assert (outcome.status, "contract's spelling" in outcome.err) == (1, True)


def test_categories_that_the_model_never_saw_are_refused(cli):
    columns = make_column_transformer(
        (OneHotEncoder(handle_unknown="ignore"), ["sex"]), remainder="passthrough"
    )
    joblib.dump(make_pipeline(columns, LinearRegression()).fit(TABLE[["sex", "age"]], RISK), "model.joblib")
    Path("contract.toml").write_text(CONTRACT)
    outcome = cli("fairness", "contract.toml", "people.csv", "--system", "model.joblib")
    outcome.assert_refused(2, "never saw 'f', 'm'", "'Female', 'Male'")


@pytest.mark.parametrize("compress", [0, 3, "gzip"])
def test_a_model_of_an_old_scikit_learn_is_called_that(cli, monkeypatch, compress):
    """Its trees' nodes lack a field, as those of the releases before 1.3 do."""
    model = DecisionTreeRegressor(max_depth=2).fit(TABLE[["age"]], RISK)
    kind, arguments, state = model.tree_.__reduce__()
    state["nodes"] = repack_fields(state["nodes"][list(state["nodes"].dtype.names[:-1])])
    model.tree_ = type("OldTree", (), {"__reduce__": lambda _: (kind, arguments, state)})()
    with monkeypatch.context() as patch:
        patch.setattr("sklearn.base.__version__", "1.2.2")
        joblib.dump(model, "model.joblib", compress=compress)
    outcome = cli("fairness", "draft", "people.csv", "--system", "model.joblib")
    outcome.assert_refused(2, "saved with scikit-learn 1.2.2")
    assert "damaged" not in outcome.err

"""Each rater keeps their own labels, and a column that is no rater's is never taken in silence."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

from infoacq_gym import InputError
from infoacq_gym.fitting import decide, fit

JUDGES = ["owl", "fox", "elk"]
_rng = np.random.default_rng(2)
_passes = _rng.random(200) < 0.5
_said = _passes[:, None] ^ (_rng.random((200, 3)) > [0.9, 0.78, 0.68])
WIDE = pd.DataFrame(np.where(_said, "pass", "fail"), columns=JUDGES, dtype=object)
WIDE.insert(0, "item", [f"q{i}" for i in range(200)])
GOLD = WIDE[["item"]].assign(gold=np.where(_passes, "pass", "fail"))
LONG = WIDE.melt("item", var_name="judge", value_name="prediction")
FORM = WIDE.set_index("item").T.rename_axis(index="Name", columns=None).reset_index()
MAJORITY = np.where(_said.sum(axis=1) > 1, "pass", "fail")


@pytest.fixture(scope="module")
def game():
    with warnings.catch_warnings(action="error"):
        return fit(WIDE, GOLD, by_rater=True).game


def test_respondents_are_known_by_their_names(game):
    assert fit(FORM, GOLD, by_rater=True).game == game
    owl = np.eye(2)[game.classes[:, 1]]
    decided = decide(game, owl, FORM[::-1], respondents=True).set_index("item").decision
    assert decided[WIDE["item"]].tolist() == WIDE.owl.tolist()


@pytest.mark.parametrize("key", ["name", "llm"])
def test_judges_in_a_list_are_known_by_their_names_in_any_order(key, game, tmp_path):
    rows = [
        {"id": row["item"], "all": [{key: j, "verdict": row[j]} for j in np.roll(JUDGES, k)]}
        for k, row in enumerate(WIDE.to_dict("records"))
    ]
    (tmp_path / "log.json").write_text(json.dumps(rows))
    with pytest.raises(InputError, match=f"'all.{key}' may say who gave each label"):
        fit(tmp_path / "log.json", GOLD, by_rater=True)
    assert fit(tmp_path / "log.json", GOLD, by_rater=True, worker=f"all.{key}").game == game


def test_raters_who_have_only_a_position_get_a_warning(tmp_path):
    rows = [{"id": item, "verdicts": said} for item, *said in WIDE.to_numpy().tolist()]
    (tmp_path / "log.json").write_text(json.dumps(rows))
    for log in (tmp_path / "log.json", FORM.drop(columns="Name")):
        with pytest.warns(UserWarning, match="only by their position"):
            fitted = fit(log, GOLD, by_rater=True).game
        with pytest.warns(UserWarning, match="only by their position"):
            decide(fitted, "plurality", log, gold=GOLD)


def test_decide_does_not_take_a_forms_questions_for_raters():
    pooled = fit(WIDE[["item", *JUDGES[1:]]], GOLD, senders=2).game
    with pytest.raises(InputError, match="an item or a respondent"):
        decide(pooled, "plurality", FORM)


def test_a_column_called_label_that_holds_the_truth_is_not_taken_for_the_verdicts(game):
    log = LONG.assign(label=np.tile(GOLD.gold, 3))
    first = "'label' is the same in all rows of an item"
    with pytest.raises(InputError, match=first):
        decide(game, "plurality", log)
    for options in ({"gold": GOLD, "by_rater": True}, {"senders": 3, "infer": True}):
        with pytest.raises(InputError, match=first):
            fit(log, **options)
    assert fit(log, gold_column="label", by_rater=True).game == game


@pytest.mark.parametrize(("copy", "words"), [(GOLD.gold, "the gold"), (MAJORITY, "the others'")])
def test_a_copy_of_the_gold_or_of_the_majority_is_no_rater_unless_stated(copy, words):
    with pytest.raises(InputError, match=f"'bat' always agrees with {words}"):
        fit(WIDE.assign(bat=copy), GOLD)
    with pytest.warns(UserWarning, match=f"'bat' always agrees with {words}"):
        fit(WIDE.assign(bat=copy), GOLD, by_rater=True, label=[*JUDGES, "bat"])


@pytest.mark.filterwarnings("ignore:'elk' gave no verdict")
def test_a_judge_whose_errors_all_differ_is_named_and_can_be_read(game):
    log, blank = WIDE.copy(), WIDE.copy()
    log.loc[:119, "elk"], blank.loc[:119, "elk"] = [f"Error 429: {k}" for k in range(120)], ""
    assert "Left out 'elk'" in " ".join(fit(log, GOLD, by_rater=True).notes)
    with pytest.warns(UserWarning, match="120 cells .* 'Error 429: 0'"):
        found = fit(log, GOLD, by_rater=True, label=JUDGES)
    assert found.game == fit(blank, GOLD, by_rater=True).game
    assert "Read 120 missing labels as a signal" in " ".join(found.notes)
    with pytest.warns(UserWarning, match="120 cells"):
        assert len(decide(game, "plurality", log)) == 200


@pytest.mark.filterwarnings("ignore:The data contradict")
@pytest.mark.parametrize("header", ["count", "n", "votes", "num_votes"])
def test_a_column_that_says_how_often_a_label_was_given_gets_a_warning(header):
    counted = LONG.groupby(["item", "prediction"]).size().rename(header).reset_index()
    with pytest.warns(UserWarning, match=f"'{header}' may say how often"):
        fit(counted, GOLD, senders=2, label="prediction")


def test_the_item_is_the_column_that_the_gold_file_knows(game):
    names = {"item": "Input.id", "judge": "WorkerId", "prediction": "Answer.verdict"}
    log = LONG.rename(columns=names).assign(HITId="H" + LONG["item"])
    assert fit(log, GOLD, by_rater=True).game == game


def test_a_judge_with_a_numeric_code_for_errors_is_never_dropped():
    log = WIDE.merge(GOLD).replace({"pass": "1", "fail": "0"})
    log.loc[:19, "owl"] = "-1"
    with pytest.raises(InputError, match="'owl' may or may not be a rater's"):
        fit(log)
    assert fit(log, missing="-1", by_rater=True).game.n_roles == 3

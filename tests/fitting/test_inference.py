import json
import re

import numpy as np
import pandas as pd
import pytest
from conftest import CASES
from scipy.optimize import minimize
from scipy.special import expit

from infoacq_gym import InputError, audit, load_game, solve
from infoacq_gym.fitting import decide, fit

PRIOR, SIGNALING = np.array([0.7, 0.3]), np.array([[0.8, 0.2], [0.3, 0.7]])


def make_log(n_items, per_item, signaling=SIGNALING):
    rng = np.random.default_rng(0)
    gold = np.repeat(rng.random(n_items) < PRIOR[1], per_item).astype(int)
    label = (rng.random(len(gold)) < signaling[gold, 1]).astype(int)
    item, worker = np.divmod(np.arange(len(gold)), per_item)
    return pd.DataFrame({"item": item, "worker": worker, "label": label, "gold": gold})


def test_without_gold_it_finds_the_most_likely_game():
    log = make_log(4000, 5).drop(columns="gold")
    found = fit(log, senders=3, infer=True)
    times, ones = np.bincount(log.groupby("item").label.sum()), np.arange(6)

    def surprise(logits):
        share, *rates = expit(logits)
        chances = [rate**ones * (1 - rate) ** (5 - ones) for rate in rates]
        return -times @ np.log((1 - share) * chances[0] + share * chances[1])

    best = expit(minimize(surprise, [0, -1, 1]).x)
    np.testing.assert_allclose([found.game.prior[1], *found.game.signaling[:, 1]], best, atol=1e-3)
    np.testing.assert_allclose(found.game.signaling, SIGNALING, atol=0.03)
    assert "inferred" in found.notes[-1]
    with pytest.raises(InputError, match="needs the items"):
        solve(found.game, confidence=0.9)


def test_two_labels_an_item_need_gold_of_every_kind():
    log = make_log(6000, 2)
    with pytest.raises(InputError, match="cannot be inferred"):
        fit(log.drop(columns="gold"), senders=3, infer=True)
    some = log.assign(gold=log.gold.where(log.item < 600))
    np.testing.assert_allclose(
        fit(some, senders=3, infer=True).game.signaling, SIGNALING, atol=0.04
    )


def test_labels_that_agree_by_chance_alone():
    noise = make_log(500, 5, np.full((2, 2), 0.5)).drop(columns="gold")
    with pytest.warns(UserWarning, match="hardly more than chance"):
        fit(noise, senders=3, infer=True)


@pytest.mark.parametrize("model", [{}, {"correlated": True}, {"by_rater": True}])
def test_the_prior_comes_from_all_items_if_the_gold_was_balanced(model):
    log = make_log(8000, 3)
    chosen = log.drop_duplicates("item").groupby("gold").head(400).item
    balanced = log.assign(gold=log.gold.where(log.item.isin(chosen)))
    found = fit(balanced, **model)
    assert "The prior comes from all items" in " ".join(found.notes)
    assert found.game.prior == pytest.approx(PRIOR, abs=0.04)
    low, high = audit(found.game, np.tile([1, 0], (found.game.n_classes, 1))).value_interval
    assert low < PRIOR[0] < high < low + 0.15
    assert fit(balanced, prior={"1": 0.1, "0": 0.9}).game.prior.tolist() == [0.9, 0.1]
    assert "The prior" not in " ".join(fit(log.assign(gold=log.gold.where(log.item < 300))).notes)


def test_an_inferred_game_is_marked_wherever_its_value_is_printed(infoacq):
    make_log(500, 5).drop(columns="gold").to_csv("log.csv", index=False)
    assert infoacq("fit", "log.csv", "--infer")[0] == 0
    for command in (["solve", "game.json"], ["audit", "game.json", "plurality"]):
        assert re.search(r"(Value:|worth) 0\.\d+ \(inferred\)", infoacq(*command)[1])
        assert json.loads(infoacq(*command, "--json")[1])["inferred"]
    assert "inferred" in infoacq("decide", "game.json", "best", "log.csv")[1]
    assert solve(load_game("game.json").replace(n_senders=3)).inferred


@pytest.mark.parametrize("prior", ["eggs=0.5,ham=0.5", "ham=1", "0.5,0.6", "0.2,0.3,0.5"])
def test_a_wrong_prior_is_refused(prior, infoacq):
    status, _, message = infoacq("fit", CASES / "log.json", "--senders=3", "--prior", prior)
    assert status and "prior" in message


def wide(*rows):
    cells = [row.split() + [""] * (4 - len(row.split())) for row, n in rows for _ in range(n)]
    return pd.DataFrame(cells, columns=["rater1", "rater2", "rater3", "gold"]).rename_axis("item")


def test_a_score_that_no_gold_item_got_still_counts():
    log = wide(("8 9 8 accept", 30), ("2 3 2 reject", 20), ("1 1 8", 1))
    game = fit(log).game
    last = decide(game, "mean-at-least-6", log).iloc[-1]
    assert (last.decision, last.labels) == ("reject", 3) and "never saw" in last.note


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([("a a b a", 25), ("a a a a", 25), ("b b b", 50)], "'b' wins the vote on 50 items"),
        ([("a a a a", 50), ("b b b b", 50), ("c c c", 4)], "'c' wins the vote on 4 items"),
        (
            [
                ("a a b a", 20),
                ("b a a a", 20),
                ("b b a b", 20),
                ("b a b b", 20),
                ("a b a a", 9),
                ("a a a", 99),
                ("b b b", 99),
            ],
            "chosen by the labels",
        ),
    ],
)
def test_gold_that_cannot_stand_for_the_rest_needs_inference(rows, message):
    with pytest.raises(InputError, match=f"{message}.*--infer"):
        fit(wide(*rows))
    decided = decide(fit(wide(*rows), infer=True).game, "best", wide(*rows))
    assert decided.decision.iloc[-1] == rows[-1][0][0]

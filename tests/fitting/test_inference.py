import numpy as np
import pandas as pd
import pytest
from conftest import CASES
from scipy.optimize import minimize
from scipy.special import expit

from infoacq_gym import InputError, solve
from infoacq_gym.fitting import fit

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


def test_balanced_gold_gets_a_warning_and_two_ways_on(recwarn):
    path = CASES / "balanced_gold.csv"
    with pytest.warns(UserWarning, match="--prior.*--infer"):
        assert fit(path, senders=3).game.prior.tolist() == [0.5, 0.5]
    assert fit(path, senders=3, infer=True).game.prior[0] > 0.8
    assert fit(path, senders=3, prior={"Spam": 0.1, "ham": 0.9}).game.prior.tolist() == [0.9, 0.1]
    log = make_log(2000, 3)
    fit(log.assign(gold=log.gold.where(log.item < 300)), senders=3)
    assert not recwarn.list


@pytest.mark.parametrize("prior", ["eggs=0.5,ham=0.5", "ham=1", "0.5,0.6", "0.2,0.3,0.5"])
def test_a_wrong_prior_is_refused(prior, infoacq):
    status, _, message = infoacq("fit", CASES / "log.json", "--senders=3", "--prior", prior)
    assert status and "prior" in message

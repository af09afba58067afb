import csv
import itertools
import statistics

import numpy as np
import pandas as pd
import pytest
from conftest import CASES

from infoacq_gym import InputError, audit, load_game, solve
from infoacq_gym.fitting import decide, fit
from infoacq_gym.fitting.applying import under_best_rule
from infoacq_gym.model.committees import with_senders
from infoacq_gym.rules.loading import load_mechanism

JURY = load_game("jury-3")
INNOCENT, GUILTY = JURY.signals


def log_of(**items):
    rows = [(item, k, label) for item, labels in items.items() for k, label in enumerate(labels)]
    return pd.DataFrame(rows, columns=["item", "worker", "label"])


def test_draws_follow_the_rule_whatever_the_order_and_the_other_items():
    log = log_of(**{f"case {i}": [INNOCENT] * 3 for i in range(3000)})
    rule = solve(JURY).mechanism
    chances = dict(zip(JURY.actions, rule[JURY.classes[:, 0].argmax()], strict=True))
    found = decide(JURY, rule, log)
    assert min(chances.values()) > 0.1
    np.testing.assert_allclose(found.probability, found.decision.map(chances))
    shares = found.decision.value_counts(normalize=True)
    assert shares.to_dict() == pytest.approx(chances, abs=0.03)
    shuffled = log.sample(frac=1, random_state=0)
    again = decide(JURY, rule, shuffled)
    assert (
        again.item.tolist() == shuffled.item.unique().tolist() and len(again.merge(found)) == 3000
    )
    assert len(decide(JURY, rule, log.tail(300)).merge(found)) == 100
    assert not decide(JURY, rule, log, seed=1).equals(found)


FIVE = [GUILTY] * 3 + [INNOCENT] * 2
UNEVEN = log_of(a=FIVE, b=[GUILTY] * 2, c=[GUILTY, "GUILTY", GUILTY], d=[""])


def test_named_rules_count_every_label_and_every_item_is_decided():
    found = decide(JURY, "plurality", UNEVEN)
    assert set(found.decision[:3]) == {"convict"} and found.probability.tolist() == [1, 1, 1, 0.5]
    assert found.labels.tolist() == [5, 2, 3, 0] and "the prior decides" in found.note[3]
    odds = (0.7 / 0.3) ** np.array([1, 2, 3])
    assert found.chance_right.tolist() == pytest.approx([*odds / (1 + odds), 0.5], abs=1e-4)
    for rule, convicts in (("unanimity", [False, True, True]), ("3-of-n", [True, False, True])):
        assert (decide(JURY, rule, UNEVEN).decision[:3] == "convict").tolist() == convicts


@pytest.mark.parametrize("rule", ["2-of-3", load_mechanism(JURY, "plurality")])
def test_a_rule_for_another_number_of_senders_needs_a_committee(rule):
    with pytest.raises(InputError, match=r"for 3 senders.*best.*--committee"):
        decide(JURY, rule, UNEVEN)
    a, b, c, _ = decide(JURY, rule, UNEVEN, committee=True).itertuples()
    convicts = np.mean([trio.count(GUILTY) > 1 for trio in itertools.combinations(FIVE, 3)])
    assert a.probability == pytest.approx(convicts if a.decision == "convict" else 1 - convicts)
    assert "random 3" in a.note and "fewer than 3" in b.note and not c.note


def test_unknown_labels_stop_it_unless_they_are_called_missing():
    log = log_of(a=[GUILTY, GUILTY, "unsure"])
    with pytest.raises(InputError, match=r"'unsure'.*--missing"):
        decide(JURY, "plurality", log)
    assert decide(JURY, "plurality", log, missing="unsure").labels[0] == 2
    with pytest.raises(InputError, match="is one of the game's"):
        decide(JURY, "plurality", log_of(a=["x", "y", "x"]))


@pytest.mark.parametrize("name", ["jury-3", "three-signals", "dog-correlated"])
@pytest.mark.parametrize("aligned", [False, True])
def test_best_is_the_optimal_ic_rule_for_each_number_of_labels(name, aligned):
    game = load_game(name)
    game = game.replace(sender_utility=game.receiver_utility) if aligned else game
    for n in (1, 2, 3) if game.correlated else (1, 2, 4, 5):
        other = with_senders(game, n)
        items = {f"c{c}": np.repeat(game.signals, row) for c, row in enumerate(other.classes)}
        mechanism = under_best_rule(game, other.classes)
        found, decided = audit(other, mechanism), decide(game, "best", log_of(**items))
        assert (found.violation, found.regret) == pytest.approx((0, 0), abs=1e-8)
        actions = decided.decision.map(game.actions.index)
        assert decided.probability.tolist() == pytest.approx(mechanism[range(len(items)), actions])


def test_fewer_correlated_senders_are_a_random_part_of_the_committee():
    game = load_game("dog-correlated")
    pair, expected = with_senders(game, 2), np.zeros((game.n_states, 10))
    for counts, chances in zip(game.classes, game.joint.T, strict=True):
        for two in itertools.combinations(np.repeat(range(4), counts), 2):
            c = pair.classes.tolist().index(np.bincount(two, minlength=4).tolist())
            expected[:, c] += chances / 3
    np.testing.assert_allclose(pair.joint, expected, atol=1e-14)


def test_the_default_path_is_as_good_as_plurality_and_keeps_the_logs_own_ids():
    log = pd.read_csv(CASES / "fifteen_labels.csv")
    assert (decide(fit(log).game, "best", log).decision == log.gold).mean() > 0.94
    path, options = CASES / "own_id_lost.csv", {"gold_column": "target_emotion"}
    found = decide(fit(path, **options).game, "best", path, **options)
    assert found.image.tolist() == pd.read_csv(path, sep=";").image.tolist()


def test_the_file_keeps_text_as_text(infoacq, tmp_path):
    log = log_of(**dict.fromkeys(["=1+1", "@a", 'b,"c'], (GUILTY,) * 3))
    log.to_csv(tmp_path / "log.csv", index=False)
    assert infoacq("decide", "jury-3", "2-of-3", "log.csv")[0] == 0
    rows = list(csv.reader((tmp_path / "decisions.csv").read_text("utf-8-sig").splitlines()))
    assert [row[0] for row in rows] == ["item", "'=1+1", "'@a", 'b,"c']


@pytest.mark.parametrize("senders", [3, 4])
@pytest.mark.parametrize("function", [statistics.mean, statistics.median, min, max])
def test_score_rules_from_their_definitions(function, senders):
    game = fit(CASES / "review_scores_long.csv", senders=senders).game
    panels = [np.repeat(np.array(game.signals, dtype=float), counts) for counts in game.classes]
    accepts = [function(panel) >= 5.5 for panel in panels]
    name, accept = f"{function.__name__}-at-least-5.5", game.actions.index("Accept")
    assert load_mechanism(game, name)[:, accept].tolist() == accepts
    assert load_mechanism(game, name + ":Reject")[:, 1 - accept].tolist() == accepts


def test_a_score_rule_needs_scores():
    with pytest.raises(InputError, match="numbers as signals"):
        audit("jury-3", "mean-at-least-6")


def test_rule_files_that_were_edited(infoacq):
    with pytest.warns(UserWarning, match="contradicts the probabilities"):
        audit("jury-3", CASES / "rule_decision_edited.csv")
    status, _, message = infoacq("audit", "jury-3", CASES / "rule_stray_byte.csv")
    assert status and "in line" in message and "--" not in message

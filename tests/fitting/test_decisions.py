import csv
import itertools
import statistics

import numpy as np
import pandas as pd
import pytest
from conftest import CASES

from infoacq_gym import InputError, audit, load_game, solve
from infoacq_gym.fitting import decide, fit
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
    assert decide(JURY, rule, log.sample(frac=1, random_state=0)).equals(found)
    assert len(decide(JURY, rule, log.tail(300)).merge(found)) == 100
    assert not decide(JURY, rule, log, seed=1).equals(found)


def test_more_fewer_and_unknown_labels():
    five = [GUILTY] * 3 + [INNOCENT] * 2
    log = log_of(a=five, b=[GUILTY] * 2, c=[GUILTY, "GUILTY", GUILTY, "unsure"], d=[""])
    a, b, c, d = decide(JURY, "plurality", log).itertuples()
    convicts = np.mean([trio.count(GUILTY) > 1 for trio in itertools.combinations(five, 3)])
    assert a.probability == pytest.approx(convicts if a.decision == c.decision else 1 - convicts)
    assert "random 3" in a.note and "fewer than 3" in b.note and "unknown" in c.note
    assert not b.decision and not d.decision and np.isnan(b.probability)
    assert (c.decision, c.probability, c.labels) == (JURY.actions[1], 1, 3)
    with pytest.raises(InputError, match="is one of the game's"):
        decide(JURY, "plurality", log_of(a=["x", "y", "x"]))


def test_the_file_keeps_text_as_text_and_no_input_is_overwritten(infoacq, tmp_path):
    log = log_of(**dict.fromkeys(["=1+1", "@a", 'b,"c'], (GUILTY,) * 3))
    log.to_csv(tmp_path / "log.csv", index=False)
    assert infoacq("decide", "jury-3", "2-of-3", "log.csv")[0] == 0
    rows = list(csv.reader((tmp_path / "decisions.csv").read_text("utf-8-sig").splitlines()))
    assert [row[0] for row in rows] == ["item", "'=1+1", "'@a", 'b,"c']
    assert infoacq("decide", "jury-3", "2-of-3", "log.csv", "--out", "log.csv")[0] != 0
    assert pd.read_csv(tmp_path / "log.csv").equals(log)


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

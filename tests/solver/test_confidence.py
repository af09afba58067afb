import itertools
import json
import pickle
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import CASES

from infoacq_gym import InputError, audit, families, load_game, load_mechanism, solve
from infoacq_gym.benchmarks import bench
from infoacq_gym.fitting import fit


def fitted(game, n_items, rng):
    """From a log of items that the game itself produced."""
    cells = rng.choice(game.joint.size, n_items, p=game.joint.ravel())
    gold, counts = cells // game.n_classes, game.classes[cells % game.n_classes]
    labels = np.repeat(np.tile(range(game.n_signals), n_items), counts.ravel())
    items = np.repeat(range(n_items), game.n_senders)
    log = pd.DataFrame({"item": items, "label": labels, "gold": gold[items]})
    utilities = {key: getattr(game, key) for key in ("receiver_utility", "sender_utility")}
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return fit(log, senders=game.n_senders, correlated=game.correlated, **utilities).game


@pytest.mark.slow
@pytest.mark.parametrize("name", ["jury-3", "rte", "dog", "dog-correlated"])
def test_the_rule_is_ic_on_the_true_game_and_caution_gets_cheaper(name):
    game, rng, costs, plain = load_game(name), np.random.default_rng(0), [], []
    for n_items in (300, 3000):
        fits = [fitted(game, n_items, rng) for _ in range(30)]
        found = [solve(each, confidence=0.95) for each in fits]
        assert sum(audit(game, each.mechanism).violation <= 1e-9 for each in found) >= 27
        plain += [
            audit(game, solve(each, confidence=0).mechanism).violation <= 1e-9 for each in fits
        ]
        costs.append(np.mean([each.cost_of_caution for each in found]))
    assert 0 < costs[1] < 0.6 * costs[0] and np.mean(plain) < 0.75


@pytest.mark.slow
@pytest.mark.parametrize("correlated", [False, True])
def test_intervals_cover_the_true_figures(correlated):
    game, rng = load_game("jury-3"), np.random.default_rng(1)
    game = game.replace(prior=None, signaling=None, joint=game.joint) if correlated else game
    rule = load_mechanism(game, "plurality")
    audits = [audit(fitted(game, 400, rng), rule) for _ in range(40)]
    for true, ends in [
        (0.892, [a.value_interval for a in audits]),
        (0.042, [a.violation_interval for a in audits]),
    ]:
        low, high = np.array(ends).T
        assert ((low < true) & (true < high)).sum() >= 35 and (high - low).max() < 0.07


def test_labels_of_one_item_are_not_counted_as_independent():
    rng = np.random.default_rng(0)
    gold = rng.integers(2, size=200)
    once = pd.DataFrame({"item": range(200), "gold": gold, "label": gold ^ (rng.random(200) < 0.3)})
    with pytest.warns(UserWarning, match="independence|more than one label"):
        games = [
            fit(log, senders=3, correlated=False).game for log in (once, pd.concat([once] * 20))
        ]
    widths = [np.ptp(audit(game, "plurality").value_interval) for game in games]
    assert widths[1] == pytest.approx(widths[0], rel=0.15)


def test_evidence_is_kept_while_it_fits_the_game(tmp_path):
    game = fitted(load_game("rte"), 300, np.random.default_rng(0))
    game.save(tmp_path / "game.json")
    assert json.loads((tmp_path / "game.json").read_text())["format_version"] == 2
    kept = [load_game(tmp_path / "game.json"), pickle.loads(pickle.dumps(game))]
    assert all(solve(g, confidence=0.9).value == solve(game, confidence=0.9).value for g in kept)
    assert game.replace(n_senders=3, prior=[0.9, 0.1]).evidence.n_items == 300
    assert game.replace(evidence=None) == game
    for bare in (game.replace(signaling=[[0.9, 0.1], [0.1, 0.9]]), families.jury()):
        assert bare.to_dict()["format_version"] == 1 and solve(bare).value_interval is None
        with pytest.raises(InputError, match="this game has none"):
            solve(bare, confidence=0.95)
    for call, message in [
        (lambda: solve(game, confidence=95), "confidence must be"),
        (lambda: solve(game, epsilon=0.1, confidence=0.9), "exact IC"),
        (lambda: game.replace(evidence={"items": [[1, 0, -1, 2]]}), "rows of whole numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            call()


def test_a_confidence_is_the_default_only_with_evidence_and_a_conflict():
    game = fitted(load_game("jury-3"), 300, np.random.default_rng(0))
    default, exact = solve(game), solve(game, confidence=0)
    assert default.confidence == 0.95 and exact.confidence is None
    assert default.value == solve(game, confidence=0.95).value < exact.value
    assert exact.value == solve(game.replace(evidence=None)).value
    alike = game.replace(sender_utility=0.5 * game.receiver_utility + [[0.1], [0.3]])
    assert solve(alike).confidence is None and solve(game, epsilon=0.01).confidence is None
    problem = {"games": [game.replace(name="fitted")], "horizon": 50, "seeds": 1, "workers": 1}
    assert abs(bench(agents=["oracle"], feedback="full", **problem).cumulative_regret).max() < 1e-9


@pytest.mark.parametrize("name", ["three-signals", "dog"])
def test_the_best_whole_map_gains_what_the_best_of_all_maps_does(name, infoacq):
    rule = solve(name, epsilon=0.002).mechanism
    maps = list(itertools.product(*[range(load_game(name).n_signals)] * load_game(name).n_signals))
    gain = audit(name, rule, maps).violation
    assert audit(name, rule).map_gain == pytest.approx(gain) and gain > 0.0039
    assert (
        f"map of signals to reports gains {gain:.6g}" in infoacq("solve", name, "--epsilon=.002")[1]
    )


def test_the_commands_show_the_doubt(infoacq):
    fitted(load_game("rte"), 800, np.random.default_rng(0)).save("game.json")
    for command in (["solve", "game.json"], ["audit", "game.json", "plurality"]):
        output = infoacq(*command)[1]
        assert all(text in output for text in ("95% interval", "[0.4, 0.6]", "withholds"))
        assert not re.search(r"0\.\d{5}", output)
    assert "That caution costs 0.0" in infoacq("solve", "game.json", "--confidence=0.95")[1]
    assert (
        json.loads(infoacq("solve", "game.json", "--confidence=0.95", "--json")[1])[
            "cost_of_caution"
        ]
        > 0
    )
    assert infoacq("solve", "jury-3", "--confidence=0.95")[0] == 2


def test_a_class_that_was_never_seen_follows_its_reports(infoacq):
    infoacq("fit", CASES / "unseen_class.csv", "--senders=2", "--correlated")
    output = infoacq("solve", "game.json", "--out=rule.csv")[1]
    assert re.search(r"2 +0 +0 +never seen +Reject", output)
    assert "2,0,0,0.0,1.0,Reject,never seen" in Path("rule.csv").read_text()
    found = audit("game.json", "rule.csv")
    assert (found.violation, found.regret) == pytest.approx((0, 0), abs=1e-12)

"""From a panel's log to its rule, and on to decisions."""

import itertools
import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from conftest import CASES, DATA

from infoacq_gym import InputError, audit, load_game, solve
from infoacq_gym.fitting import decide, fit

pytestmark = pytest.mark.slow

WORDS = np.array(["fail", "pass"])
PANELS = sorted(DATA.glob("panels/*.json"))


def panel(n_items, accuracies=(0.6, 0.9, 0.6, 0.6), seed=0, copies=True):
    """A column a rater. With `copies`, the last two mostly repeat the first."""
    rng = np.random.default_rng(seed)
    gold = rng.random(n_items) < 0.5
    said = gold[:, None] ^ (rng.random((n_items, len(accuracies))) > accuracies)
    if copies:
        said[:, -2:] = np.where(rng.random((n_items, 2)) < 0.8, said[:, :1], said[:, -2:])
    names = ["owl", "fox", "elk", "bat", *(f"ant-{c}{c}" for c in "abcdefghijklmnopqrstuvwxyz")]
    frame = pd.DataFrame(WORDS[said * 1], columns=names[: len(accuracies)], dtype=object)
    return frame.assign(item=[f"q{i:05}" for i in range(n_items)], gold=WORDS[gold * 1])


def long(frame):
    return frame.melt(["item", "gold"], var_name="worker", value_name="label")


def accuracy(game, rule, frame):
    decisions = decide(game, rule, frame.drop(columns="gold")).set_index("item")
    right = decisions.decision == frame.set_index("item").gold
    return np.where(right, decisions.probability, 1 - decisions.probability).mean()


def test_raters_become_roles_in_the_logs_order_whatever_its_shape(tmp_path):
    frame = panel(300)
    frame.to_csv(tmp_path / "wide.csv", index=False)
    game = fit(frame, by_rater=True).game
    assert [role.name for role in game.roles] == ["owl", "fox", "elk", "bat"]
    assert fit(long(frame), by_rater=True).game == fit(tmp_path / "wide.csv", by_rater=True).game
    assert fit(long(frame), by_rater=True, senders=4).game == game
    assert game.roles[1].signaling.diagonal() == pytest.approx([0.9, 0.9], abs=0.06)
    assert fit(long(frame), by_rater=True, rater=["elk", "owl"]).game.n_classes == 4
    game.save(tmp_path / "game.json")
    assert load_game(tmp_path / "game.json").evidence.n_items == 300
    assert game.replace(joint=game.joint[::-1]).evidence is None


@pytest.mark.parametrize("n_items", [60, 1000])
def test_the_rule_copes_with_raters_who_err_together_and_its_figures_are_held_out(n_items):
    fresh, real, claimed = panel(4000, seed=99), [], []
    for seed in range(4):
        found = fit(panel(n_items, seed=seed), by_rater=True)
        real.append(
            [
                accuracy(found.game, rule, fresh)
                for rule in (solve(found.game).mechanism, "plurality")
            ]
        )
        claimed.append([found.held_out[name] for name in ("rule", "plurality", "best rater")])
    rule, plurality = np.mean(real, axis=0)
    assert rule > 0.9 - 0.015 and plurality < 0.7
    assert np.mean(claimed, axis=0) == pytest.approx([rule, plurality, 0.9], abs=0.6 / n_items**0.5)


def test_held_out_figures_do_not_reward_memorising():
    found = fit(noise := panel(100, [0.5] * 9, copies=False), by_rater=True)
    assert (
        found.held_out["rule"]
        < 0.55
        < 0.65
        < accuracy(found.game, solve(found.game).mechanism, noise)
    )


@pytest.mark.parametrize("path", PANELS, ids=lambda path: path.stem)
def test_public_panels(path):
    data = json.loads(path.read_text())
    profiles = list(itertools.product(data["signals"], repeat=len(data["raters"])))
    rows = [(state, *profile) for state in data["states"] for profile in profiles]
    frame = pd.DataFrame(np.repeat(rows, np.ravel(data["joint_counts"]), axis=0))
    frame = frame.set_axis(["gold", *data["raters"]], axis=1).rename_axis("item").reset_index()
    figures = fit(frame).held_out
    assert figures["rule"] >= figures["plurality"] - 0.01
    figures = fit(frame, by_rater=True).held_out
    assert figures["rule"] >= max(figures["plurality"], figures["best rater"]) - 0.015


def test_a_missing_verdict_is_a_signal_and_every_item_gets_a_decision():
    frame = panel(600)
    gappy = frame.copy()
    gappy.loc[::20, "fox"], gappy.loc[5::50, "owl"] = "parse_error", ""
    with_gaps, without = (fit(log, by_rater=True) for log in (gappy, frame))
    assert with_gaps.game.signals == ("fail", "pass", "no verdict")
    assert "Read 30 missing labels as a signal" in " ".join(with_gaps.notes)
    assert "Left out 12 items without a verdict of owl" in " ".join(with_gaps.notes)
    gappy.loc[1, ["owl", "fox", "elk", "bat"]] = ""
    for game, note in ((with_gaps.game, "gave no verdict"), (without.game, "IC does not cover")):
        decisions = decide(game, solve(game).mechanism, gappy, missing="parse_error")
        assert "the prior decides" in decisions.note[1]
        assert set(decisions.decision) == set(WORDS) and len(decisions) == 600
        assert decisions.note[[20, 5]].str.contains(note).all() and decisions.labels[20] == 3
        assert accuracy(game, solve(game).mechanism, gappy.replace("parse_error", "")) > 0.85


@pytest.mark.parametrize("rule", ["best", "plurality"])
def test_the_chance_of_being_right_is_calibrated_where_a_verdict_is_missing(rule):
    game, new = fit(panel(3000), favour="pass", bias=0.4).game, panel(4000, seed=1)
    new.loc[::3, "fox"] = ""
    found = decide(game, rule, new.drop(columns="gold"))
    for rows in (new.fox == "", new.fox != ""):
        real = (found.decision == new.gold)[rows].mean()
        assert found.chance_right[rows].mean() == pytest.approx(real, abs=0.03)


def test_a_signal_for_no_verdict_goes_if_its_margin_would_cost_the_rule_dearly():
    frame = panel(600, (0.9, 0.8, 0.7), copies=False)
    frame.loc[:39, "owl"] = ""
    found = fit(frame, favour="fail", bias=0.4)
    assert solve(found.game).value > 0.85 and "not a withheld one" in " ".join(found.notes)
    assert "no verdict" in fit(frame).game.signals


def test_a_fixed_panel_is_fitted_by_rater_if_its_raters_differ():
    frame = panel(400)
    found = fit(frame)
    assert found.game == fit(frame, by_rater=True).game == fit(frame, senders=4).game
    assert "a role for each rater, because the 4 raters differ" in " ".join(found.notes)
    assert fit(panel(400, [0.7] * 4)).game.n_roles == 1
    for options in ({"senders": 3}, {"by_rater": False}, {"correlated": True}):
        with pytest.warns(UserWarning, match="raters differ"):
            assert fit(frame, **options).game.n_roles == 1


def test_scores_are_never_stray_words_however_the_gold_is_spelt():
    rng = np.random.default_rng(0)
    gold = rng.integers(2, size=300)
    scores = rng.binomial(9, 0.25 + 0.5 * gold, (2, 300)) + 1
    frame = pd.DataFrame({"item": range(300), "r1": scores[0], "r2": scores[1]})
    coded, spelt = (fit(frame.assign(gold=g), by_rater=True) for g in (gold, WORDS[gold]))
    assert coded.game.signals == spelt.game.signals and coded.game.n_signals == 10
    assert coded.held_out == spelt.held_out and list(coded.held_out) == ["rule"]


def test_a_rater_with_unknown_labels_or_hardly_any_is_not_passed_over():
    game = fit(frame := panel(50), by_rater=True).game
    with pytest.raises(InputError, match="50 labels that the game does not know"):
        decide(game, "plurality", frame.assign(fox="yes"))
    with pytest.warns(UserWarning, match="'fox' gave no verdict on 100%"):
        decide(game, "plurality", frame.assign(fox="yes"), missing="yes")


def test_decide_goes_by_name_and_not_by_position():
    frame = panel(200)
    game = fit(frame, by_rater=True).game
    follow_fox = game.classes[:, 2:4]
    shuffled = frame[["bat", "item", "fox", "elk", "owl"]].assign(newcomer="pass")
    for log in (shuffled, long(frame.assign(newcomer="pass")).sample(frac=1, random_state=0)):
        assert decide(game, follow_fox, log).sort_values("item").decision.tolist() == [*frame.fox]
    for log in (frame.drop(columns="fox"), long(frame.drop(columns="fox"))):
        with pytest.raises(InputError, match=r"'fox'.*needs each of its raters"):
            decide(game, follow_fox, log)
    with pytest.raises(InputError, match="one sender a role"):
        decide("hawks-and-doves", "plurality", frame)


def test_each_rater_may_have_a_utility_of_its_own():
    wants = dict.fromkeys(["owl", "elk", "bat"], np.eye(2)) | {"fox": [[1, 0], [1, 0]]}
    game = fit(panel(300), by_rater=True, sender_utility=wants).game
    assert audit(game, game.classes[:, 2:4]).role == "fox" and solve(game).value < 0.75


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (long(panel(9)).drop(columns="worker"), {}, "who gave each label"),
        (
            long(panel(9).assign(item="same", gold="pass")),
            {"repeats": "keep"},
            "second, different label",
        ),
        (panel(9), {"senders": 3}, "has 4 raters, not 3"),
        (long(panel(9)), {"rater": "fix"}, "Did you mean 'fox'"),
        (panel(9), {"infer": True}, "needs gold answers"),
        (panel(9), {"by_rater": False, "rater": "owl"}, "need a fit by rater"),
        (panel(9), {"sender_utility": {"owl": np.eye(2)}}, "no table for 'fox'"),
    ],
)
def test_refusals(log, options, message):
    with pytest.raises(InputError, match=message):
        fit(log, **{"by_rater": True} | options)


def test_too_many_raters_get_options_that_work(infoacq):
    panel(200, [0.6] * 24 + [0.95], copies=False).to_csv("log.csv", index=False)
    status, _, errors = infoacq("fit", "log.csv", "--by-rater")
    options = [f"--rater={name}" for name in re.findall("'(.*?)'", errors)]
    assert status == 2 and options[0] == "--rater=ant-uu"
    assert "5 raters, each a role" in infoacq("fit", "log.csv", "--by-rater", *options)[1]


def test_a_pooled_fit_says_when_raters_differ(infoacq):
    options = CASES / "unequal_judges.csv", "--senders=3", "--correlated"
    with pytest.warns(UserWarning, match="judge1 0.88, judge2 0.53, judge3 0.43.*--by-rater"):
        fit(options[0], senders=3, correlated=True)
    assert infoacq("fit", *options)[0] == 0
    said = infoacq("solve", "game.json", "--confidence=0.95", "--out=rule.csv")[1]
    for text in (said, infoacq("audit", "game.json", "rule.csv")[1]):
        assert "the senders are alike" in text and "true game" not in text
    assert "the best single rater 0.8" in infoacq("fit", options[0], "--by-rater", "--force")[1]
    with warnings.catch_warnings(action="error", category=UserWarning):
        for seed in range(15):
            fit(long(panel(400, [0.7] * 4, seed)), senders=3, correlated=True)
    leaning = panel(400, [0.8] * 3, copies=False)
    leaning.loc[::3, "owl"], leaning.loc[::3, "fox"], leaning.loc[::3, "elk"] = (
        "pass",
        "fail",
        "pass",
    )
    with pytest.warns(UserWarning, match="raters differ"):
        fit(long(leaning), senders=3, correlated=True)


@pytest.mark.parametrize("n_items", [200, 2000])
def test_a_confident_rule_is_ic_for_every_rater_on_the_law_of_the_items(n_items):
    game, rng, safe, values = load_game("llmbar-5"), np.random.default_rng(0), 0, []
    names = [role.name for role in game.roles]
    for _ in range(20):
        state, c = np.divmod(rng.choice(64, n_items, p=game.joint.ravel()), 32)
        log = pd.DataFrame(np.array(game.signals)[game.classes[c, 1::2]], columns=names)
        log = log.assign(item=range(n_items), gold=np.array(game.states)[state])
        fitted = fit(log, by_rater=True, sender_utility=game.sender_utility).game
        found = audit(game, solve(fitted, confidence=0.95).mechanism)
        safe, values = safe + (found.violation <= 1e-9), [*values, found.value]
    assert safe >= 18 and (n_items < 2000 or np.mean(values) > 0.7)


def test_a_confident_rule_is_no_worse_than_safely_following_the_best_rater():
    frame = panel(800)
    frame.loc[::25, "bat"] = "parse_error"
    game = fit(frame, by_rater=True, favour="pass", bias=0.4).game
    best = solve(game, confidence=0.95)
    assert best.value > 0.87 and best.violation_interval[1] < 1e-9


def test_intervals_count_the_sampling_error_of_the_prior_unless_it_is_stated():
    frame, always = panel(200), np.tile([1.0, 0.0], (16, 1))
    share = (frame.gold == "fail").mean()
    half = 1.96 * np.sqrt(share * (1 - share) / 200)
    found = audit(fit(frame, by_rater=True).game, always).value_interval
    assert found == pytest.approx((share - half, share + half), abs=0.015)
    stated = audit(fit(frame, by_rater=True, prior=[0.3, 0.7]).game, always).value_interval
    assert stated == pytest.approx((0.3, 0.3))

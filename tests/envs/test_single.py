import copy
import dataclasses
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from brute import Profiles, random_mechanism, small_game
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from playing import rollout, started
from scipy.stats import chisquare

from infoacq_gym import Game, InputError, audit, families, load_game, solve
from infoacq_gym.model.projection import project
from infoacq_gym.wrappers import Lagrangian


@pytest.mark.parametrize(
    "settings",
    [{}, {"statistics": True, "game": families.random_game}, {"senders": "learning"}],
)
def test_gymnasiums_checker_has_no_warning(env_id, settings):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(env_id, **settings).unwrapped)


def test_an_episode_with_no_arguments(env_id):
    env = gym.make(env_id)
    _, first = env.reset(seed=0)
    steps = rollout(env, 1000)
    assert env.unwrapped.game == load_game("jury-3")
    assert [step[2] for step in steps] == [False] * 999 + [True]
    for observation, reward, _, truncated, info in steps:
        assert observation in env.observation_space and not truncated
        assert list(info) == list(first)
        assert {type(value) for value in (reward, *info.values(), *first.values())} == {float}
    with pytest.raises(gym.error.ResetNeeded, match="Call reset"):
        rollout(env, 1)
    assert env.reset()[1] == first and env.unwrapped.game == load_game("jury-3")


@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all"])
@pytest.mark.parametrize("seed", range(8))
def test_info_follows_the_definitions(seed, deviations):
    game = small_game(seed, correlated=seed % 2)
    brute, env = Profiles(game), started(game=game, deviations=deviations, violation_penalty=3)
    best, totals = brute.optimum(deviations), np.zeros(4)
    for t in (0, 1, 1, 2, 0):
        mechanism = random_mechanism(game, t)
        observation, reward, _, _, info = env.step(mechanism)
        regret, violation = best - brute.value(mechanism), brute.violation(mechanism, deviations)
        totals += regret, violation, max(regret, 0), max(violation, 0)
        expected = [regret, violation, max(violation, 0), *totals, 0, regret, totals[0]]
        assert list(info.values()) == pytest.approx(expected, abs=1e-8)
        utility = game.receiver_utility[observation["theta"], observation["chosen_action"]]
        assert reward == pytest.approx(utility - 3 * info["cost"])


def test_ex_ante_violation_can_be_negative():
    info = started(game="jury-aligned", deviations="ex_ante").step(solve("jury-aligned").mechanism)[
        4
    ]
    assert info["violation"] < -0.01 and info["cost"] == 0


@pytest.mark.parametrize("name", ["three-signals", "dog-correlated"])
def test_draws_follow_the_game(name):
    game = load_game(name)
    mechanism = project(3 * random_mechanism(game, 0))
    envs = gym.make_vec("InfoAcqFull-v0", 500, game=game)
    envs.reset(seed=0)
    counts = np.zeros((*game.joint.shape, game.n_actions))
    for _ in range(400):
        seen = envs.step(np.tile(mechanism, (500, 1, 1)))[0]
        np.add.at(counts, (seen["theta"], seen["profile_class"], seen["chosen_action"]), 1)
    expected = game.joint[:, :, None] * mechanism * counts.sum()
    assert counts[expected == 0].sum() == 0
    common = expected > 5
    lumped = ([*x[common], x[~common].sum() + 1] for x in (counts, expected))
    assert chisquare(*lumped).pvalue > 1e-3


def test_both_feedbacks_see_one_nature_and_bandit_hides_the_state():
    game = load_game("three-signals")
    full, bandit = (rollout(started(f"InfoAcq{k}-v0", game=game), 50) for k in ("Full", "Bandit"))
    for (seen, reward, *_), (hidden, same, *_) in zip(full, bandit, strict=True):
        cell = seen["theta"], seen["chosen_action"]
        assert set(hidden) == {"profile_class", "chosen_action", "progress", "utilities"}
        assert hidden["utilities"] == pytest.approx([reward, game.sender_utility[cell]])
        assert reward == same == game.receiver_utility[cell]
    other = rollout(started(game=game), 50, seed=1)
    assert [s[0]["profile_class"] for s in other] == [s[0]["profile_class"] for s in full]


@pytest.mark.parametrize("senders", ["truthful", "best_response", "learning", "equilibrium"])
def test_seeds_repeat_and_copies_continue(env_id, senders):
    settings = {"senders": senders, "statistics": True, "game": families.random_game}
    env, again, other = (started(env_id, seed, **settings) for seed in (5, 5, 6))
    first = rollout(env, 30)
    assert data_equivalence(first, rollout(again, 30), exact=True)
    assert not data_equivalence(first, rollout(other, 30))
    copies = [copy.deepcopy(env), *(pickle.loads(pickle.dumps(env, p)) for p in (4, 5))]
    expected = rollout(env, 30), env.reset(), rollout(env, 5)
    for twin in copies:
        assert data_equivalence((rollout(twin, 30), twin.reset(), rollout(twin, 5)), expected, True)


def test_bad_actions_change_nothing(env_id):
    env, twin = started(env_id, strict=True), started(env_id)
    good = np.full(env.action_space.shape, 0.5)
    for bad, message in [
        (good * np.nan, "NaN"),
        (good * np.inf, "infinity"),
        (good[1:], "shape"),
        (good[None], "shape"),
        (good * 0, "no distribution"),
        ("convict", "numbers"),
        ([[1], [1, 2]], "numbers"),
    ]:
        with pytest.raises(ValueError, match=message):
            env.step(bad)
    assert data_equivalence(env.step(good), twin.step(good), exact=True)


def test_actions_of_any_usual_type_stay_unchanged(env_id):
    shape = gym.make(env_id).action_space.shape
    action = np.arange(8.0).reshape(shape) / 8
    locked = action.copy()
    locked.flags.writeable = False
    forms = [action, action.astype(np.float32), action.tolist(), locked, np.asfortranarray(action)]
    results = [started(env_id).step(form) for form in forms]
    assert all(data_equivalence(result, results[0], exact=True) for result in results)
    assert all(np.array_equal(form, locked) for form in forms)


@pytest.mark.parametrize("statistics", [False, True])
def test_observations_and_infos_are_fresh(env_id, statistics):
    env = started(env_id, statistics=statistics)
    first = rollout(env, 1)
    kept = copy.deepcopy(first)
    rollout(env, 9, seed=1)
    env.reset()
    assert data_equivalence(first, kept, exact=True)


@pytest.mark.parametrize("kind", ["Full", "Bandit"])
def test_flat_ids_flatten_the_dict(kind):
    plain, flat = (started(f"InfoAcq{kind}{f}-v0", statistics=True) for f in ("", "Flat"))
    assert flat.action_space == gym.spaces.Box(-1, 1, (8,), np.float32)
    for (nested, *rest), (vector, *same) in zip(rollout(plain, 20), rollout(flat, 20), strict=True):
        assert vector.dtype == np.float32 and rest == same
        assert np.array_equal(vector, gym.spaces.flatten(plain.observation_space, nested))


def test_statistics_sum_up_the_feedback():
    full, bandit = (started(f"InfoAcq{k}-v0", statistics=True) for k in ("Full", "Bandit"))
    states, plays, sums = np.zeros((2, 4)), np.zeros((4, 2)), np.zeros((4, 2, 2))
    for (seen, *_), (hidden, *_) in zip(rollout(full, 40), rollout(bandit, 40), strict=True):
        states[seen["theta"], seen["profile_class"]] += 1
        plays[seen["profile_class"], seen["chosen_action"]] += 1
        sums[seen["profile_class"], seen["chosen_action"]] += hidden["utilities"]
    assert seen["frequencies"] == pytest.approx(states.ravel() / 40)
    assert seen["sender_utility"] == pytest.approx([1, 0.1, 0.9, 1])
    assert hidden["frequencies"] == pytest.approx(plays.ravel() / 40)
    assert hidden["sender_means"] == pytest.approx((sums[..., 1] / np.maximum(plays, 1)).ravel())
    assert "sender_utility" not in hidden and not bandit.reset()[0]["frequencies"].any()


def test_a_sampler_draws_a_game_at_each_reset():
    env = started(game=families.random_game)
    first = env.unwrapped.game
    env.reset()
    game, mechanism = env.unwrapped.game, random_mechanism(first, 0)
    assert game != first
    assert np.array_equal(env.unwrapped.problem.sender_utility, game.sender_utility)
    assert env.step(mechanism)[4]["regret"] == pytest.approx(audit(game, mechanism).regret)
    env.reset(seed=0)
    assert env.unwrapped.game == first
    with pytest.raises(InputError, match="one size"):
        for seed in range(9):
            started(seed=seed, game=lambda rng: families.jury(rng.integers(1, 9)))


def test_the_problem_does_not_lead_to_the_game():
    games = families.jury(), families.jury(accuracy=0.9, prior_guilty=0.2)
    problems = [gym.make("InfoAcqFull-v0", game=game).unwrapped.problem for game in games]
    assert pickle.dumps(problems[0]) == pickle.dumps(problems[1])
    hidden = dataclasses.asdict(gym.make("InfoAcqBandit-v0").unwrapped.problem)
    assert hidden["receiver_utility"] is hidden["sender_utility"] is None


@pytest.mark.parametrize("game", ["rte", load_game("dog").to_dict()])
def test_specs_round_trip(env_id, game):
    env = Lagrangian(started(env_id, game=game, horizon=7), learning_rate=0.5)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    again.reset(seed=0)
    assert data_equivalence(rollout(env, 7), rollout(again, 7), exact=True)


def test_the_smallest_game(env_id):
    env = started(env_id, game=Game(1, [1], [[1]], [[0.25]], [[1]]), horizon=1)
    assert rollout(env, 1)[0][1:3] == (0.25, True)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizon": 0}, "horizon"),
        ({"horizn": 5}, "Did you mean 'horizon'"),
        ({"senders": "best-response"}, "Did you mean 'best_response'"),
        ({"violation_penalty": -1}, "violation_penalty"),
        ({"strict": "no"}, "True or False"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        gym.make("InfoAcqFull-v0", **settings)


def test_text_shows_the_mechanism_beside_the_optimum(env_id):
    env = started(env_id, render_mode="ansi")
    env.step(np.reshape([[1, 0], [1, 0], [0, 1], [0, 1]], env.action_space.shape))
    lines = [" ".join(line.split()) for line in env.render().splitlines()]
    assert "3 0 1.000 0.000 0.333 0.667" in lines
    assert "violation +0.0420, in total +0.04" in lines


def test_videos_are_recorded(env_id, tmp_path):
    env = gym.make(env_id, render_mode="rgb_array", horizon=3)
    with gym.wrappers.RecordVideo(env, str(tmp_path / "videos")) as recorder:
        recorder.reset(seed=0)
        before = env.render()
        rollout(recorder, 3)
        assert before.shape == (400, 640, 3) and not np.array_equal(before, env.render())
    (video,) = (tmp_path / "videos").glob("*.mp4")
    assert video.stat().st_size > 1000


@pytest.mark.parametrize(
    ("game", "row"),
    [("jury-3", "2 innocent, 1 guilty"), ("hawks-and-doves", "2 guilty | 2 innocent")],
)
def test_the_rows_of_a_picture_name_their_signals(game, row, monkeypatch):
    written = []
    monkeypatch.setattr(
        "PIL.ImageDraw.ImageDraw.text", lambda _, at, text, **__: written.append(text)
    )
    env = gym.make("InfoAcqFull-v0", game=game, render_mode="rgb_array")
    env.reset(seed=0)
    env.render()
    assert row in written

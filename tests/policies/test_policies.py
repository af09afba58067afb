import importlib
import pickle
import sys
import threading
import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from playing import rollout

from infoacq_gym import InputError, project
from infoacq_gym.agents import check_agent, from_policy
from infoacq_gym.benchmarks import AgentError, bench, record
from infoacq_gym.wrappers import Lagrangian

make = partial(gym.make, "InfoAcqBanditFlat-v0", horizon=40)
WEIGHTS = np.zeros((4, 2))


def linear(observation):
    weights = np.random.default_rng(0).normal(size=(8, np.size(observation)))
    return np.tanh(weights @ np.ravel(observation))


def scored(factory, game="jury-3", **settings):
    return bench(game, factory, **{"horizon": 40, "seeds": 1} | settings).iloc[-1]


class Twice(gym.Wrapper):
    def step(self, action):
        self.env.step(-action)
        return self.env.step(action)


class Shows(gym.Wrapper):
    """Adds the reward and a figure of `info` to each observation."""

    def __init__(self, env, key):
        super().__init__(env)
        self.key = key

    def step(self, action):
        observation, reward, *ends, info = self.env.step(action)
        return observation + reward + info[self.key], reward, *ends, info


class Peeks(gym.ObservationWrapper):
    def observation(self, observation):
        return observation * self.unwrapped.game.prior[0]


def normalised(env):
    env = wrappers.NormalizeObservation(env)
    env.reset(seed=9)
    rollout(env, 20)
    return env


STACKS = {
    "none": make,
    "statistics": partial(make, statistics=True),
    "rescaled": lambda: wrappers.RescaleAction(make(), np.float32(-3), np.float32(2)),
    "stacked": lambda: wrappers.FrameStackObservation(normalised(make()), 3),
    "limited": lambda: wrappers.TimeAwareObservation(wrappers.TimeLimit(make(), 40)),
    "repeating": lambda: Twice(make()),
    "paid": lambda: Shows(
        Lagrangian(make(estimated_cost=True, violation_penalty=2)), "estimated_cost"
    ),
}


@pytest.mark.parametrize("name", STACKS)
def test_a_policy_scores_as_it_plays_under_its_wrappers(name):
    env = STACKS[name]()
    factory = from_policy(linear, env=env)
    env.set_wrapper_attr("update_running_mean", False)
    observation, ended = env.reset(seed=0)[0], False
    while not ended:
        observation, _, ended, _, info = env.step(linear(observation))
    for workers in (1, 2) if name == "stacked" else (1,):
        table = bench(agents=factory, horizon=40, seeds=2, workers=workers).query("seed == 0")
        assert table.cumulative_regret.iloc[-1] == pytest.approx(
            info["cumulative_regret"], rel=1e-6
        )
    assert set(table.feedback) == {"bandit"} and set(table.training) == {"pretrained"}
    if name in ("none", "statistics"):
        check_agent(factory, "bandit", game="jury-3", horizon=6)


def plain_rollout(env, policy, n_rounds):
    total, seen = 0, env.reset(seed=0)[0]
    for _ in range(n_rounds):
        seen, _, *ends, info = env.step(policy(seen))
        total, seen = total + info["regret"], env.reset()[0] if any(ends) else seen
    return pytest.approx(total)


class Cuts(gym.Wrapper):
    def step(self, action):
        observation, reward, ended, _, info = self.env.step(action)
        return observation, reward, ended, observation[6] >= 0.25, info


def test_a_policy_whose_episodes_end_early_scores_as_in_its_own_environment_or_is_refused():
    limited = make(max_episode_steps=7)
    factory = from_policy(linear, limited)
    assert scored(factory, horizon=100).cumulative_regret == plain_rollout(limited, linear, 100)
    with pytest.raises(AgentError, match="what the senders learned"):
        scored(factory, senders="learning")
    factory = from_policy(linear, Cuts(make()))
    assert scored(factory).cumulative_regret == plain_rollout(Cuts(make()), linear, 40)
    with pytest.raises(AgentError, match="Give a horizon of 40"):
        scored(factory, horizon=100)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_wrappers_on_both_sides_of_a_vector(mode):
    lanes = gym.vector.SyncVectorEnv([partial(make, max_episode_steps=7)] * 2, autoreset_mode=mode)
    factory = from_policy(
        linear, wrappers.vector.RescaleAction(lanes, np.float32(-1), np.float32(1))
    )
    assert scored(factory).cumulative_regret == plain_rollout(lanes.envs[0], linear, 40)


@pytest.mark.parametrize("library", ["numpy", "torch"])
def test_noise_from_a_global_generator_follows_the_seed(library):
    import torch

    draw = {"numpy": lambda *shape: np.random.randn(*shape), "torch": torch.randn}[library]  # noqa: NPY002
    factory = from_policy(lambda seen: np.asarray(draw(4, 2)))
    before = torch.get_rng_state()
    first, again = (
        bench(agents=factory, horizon=9, seeds=3).groupby("seed").loss.last() for _ in "12"
    )
    assert first.equals(again) and first.nunique() == 3 and before.equal(torch.get_rng_state())


def test_seeds_that_share_their_noise_get_a_warning():
    rng = np.random.default_rng(0)
    with pytest.warns(UserWarning, match="share their noise"):
        scored(from_policy(lambda seen: rng.normal(size=(4, 2))), seeds=2)
    with warnings.catch_warnings(action="error", category=UserWarning):
        scored(from_policy(lambda seen: WEIGHTS if rng else None), seeds=2)


def test_vector_wrappers_are_applied_to_one_lane():
    envs = wrappers.vector.NormalizeObservation(gym.make_vec("InfoAcqBanditFlat-v0", 3, horizon=40))
    envs.reset(seed=0)
    rollout(envs, 9)
    factory, envs.update_running_mean = from_policy(linear, env=envs), False
    observations = envs.reset(seed=0)[0]
    for _ in range(40):
        observations, _, _, _, info = envs.step(np.array([linear(o) for o in observations]))
    assert scored(factory).cumulative_regret == pytest.approx(info["cumulative_regret"][0])


def test_only_a_policy_without_wrappers_plays_by_hand():
    plain = gym.make("InfoAcqBandit-v0")
    agent = from_policy(linear, env=make(statistics=True))(plain.unwrapped.problem)
    plain.reset(seed=0)
    for _ in range(5):
        agent.observe(plain.step(agent.act())[0])
    assert np.array_equal(pickle.loads(pickle.dumps(agent)).act(), agent.act())
    with pytest.raises(InputError, match="Give this factory itself to bench"):
        from_policy(linear, env=STACKS["stacked"]())(plain.unwrapped.problem)


def constant(observation):
    return WEIGHTS


def test_it_is_frozen_when_it_is_made():
    first = from_policy(constant)
    WEIGHTS[:, 0] = 1
    second = from_policy(constant)
    WEIGHTS[:] = 0
    assert first.version == from_policy(constant).version != second.version
    assert scored(first).cumulative_regret == pytest.approx(40 * (0.839333333 - 0.75))
    assert scored(second).cumulative_regret != scored(first).cumulative_regret


def test_marks_are_known_or_said_to_be_unknown(tmp_path):
    def played(env):
        env.reset(seed=0)
        rollout(env, 3)
        return env

    rescaled = wrappers.RescaleAction(Lagrangian(make()), np.float32(0), np.float32(1))
    recorded = record(make(), out=tmp_path, agent="mine", seed=0, online=True)
    envs = [None, make(), played(Twice(make())), played(make()), played(recorded), rescaled]
    marks = [from_policy(linear, env=env).privileged for env in envs]
    assert marks == [None, None, None, False, False, True]
    row = scored(from_policy(constant, practice_rounds=0, privileged=False))
    assert (row.training, row.privileged) == ("online", "no")


def test_refusals():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be copied"):
        from_policy(lambda observation: lock)
    with pytest.raises(InputError, match="no environment of ours"):
        from_policy(linear, env=gym.make("CartPole-v1"))
    for factory, game, message in [
        (from_policy(linear, env=Shows(make(), "cost")), "jury-3", "true cost"),
        (from_policy(linear, env=Peeks(make())), "jury-3", "reads the true game"),
        (from_policy(linear, env=make()), "rte", "game of the size"),
        (from_policy(lambda observation: [0.5, 0.5]), "jury-3", r"shape \(2,\)"),
        (from_policy(lambda observation: WEIGHTS * np.nan), "jury-3", "NaN"),
    ]:
        with pytest.raises(AgentError, match=message):
            scored(factory, game)


def test_project_is_the_environments_projection():
    env, action = gym.make("InfoAcqFull-v0").unwrapped, np.random.default_rng(0).normal(size=(4, 2))
    env.reset(seed=0)
    env.step(action)
    assert np.array_equal(project([action] * 3)[2], env._simulator.last_mechanism(0))
    for bad in (action.ravel(), action * np.inf, "text"):
        with pytest.raises(InputError):
            project(bad)


TRAINER = """
import numpy as np
weights = np.full((4, 2), 0.5)
def act(observation): return weights
def through_a_helper(observation): return act(observation)
class Net:
    def __call__(self, observation): return weights
"""


def test_weights_in_a_module_are_frozen_or_refused(infoacq, tmp_path):
    (tmp_path / "trainer.py").write_text(TRAINER)
    sys.path.insert(0, str(tmp_path))
    trainer, scope = importlib.import_module("trainer"), {"__name__": "__main__"}
    exec("import trainer\ndef act(observation): return trainer.act(observation)", scope)
    copied = trainer.through_a_helper, lambda o: trainer.act(o), lambda o: trainer.weights
    shared = trainer.Net(), lambda o: __import__("trainer").weights
    copied, shared = (list(map(from_policy, some)) for some in ([*copied, scope["act"]], shared))
    with warnings.catch_warnings(action="error", category=UserWarning):
        (uniform,) = {scored(factory).cumulative_regret for factory in copied + shared}
        trainer.weights[:] = [[1, 0], [1, 0], [0, 1], [0, 1]]
        assert {scored(factory).cumulative_regret for factory in copied} == {uniform}
    for factory in shared:
        with pytest.raises(AgentError, match="is not frozen"):
            scored(factory)


def test_statistics_that_have_seen_nothing_are_refused():
    env = wrappers.NormalizeObservation(gym.make("InfoAcqFullFlat-v0"))
    from_policy(linear, env, practice_rounds=0)
    for practice in (None, 300):
        with pytest.raises(InputError, match=r"NormalizeObservation has seen [01] observations"):
            from_policy(linear, env, practice_rounds=practice)
        env.reset(seed=0)
    rollout(env, 300)
    assert from_policy(linear, env, practice_rounds=300).pretrained


class RandomStart(gym.Wrapper):
    def reset(self, **options):
        self.env.reset(**options)
        return self.env.step(self.action_space.sample())[::4]


def test_a_wrapper_may_step_in_its_reset_and_sample_its_space():
    env = RandomStart(make())
    factory = from_policy(linear, env)
    env.action_space.seed(0)
    seen, _ = env.reset(seed=0)
    for _ in range(39):
        seen, *_, info = env.step(linear(seen))
    assert scored(factory).cumulative_regret == pytest.approx(info["cumulative_regret"])

import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import (
    DummyVecEnv,
    SubprocVecEnv,
    VecFrameStack,
    VecMonitor,
    VecNormalize,
)

from infoacq_gym import InputError
from infoacq_gym.agents import make_agent
from infoacq_gym.benchmarks import AgentError, bench
from infoacq_gym.sb3 import IncentiveCallback, InfoAcqVecEnv, as_agent, as_policy

FLAT, DICT = "InfoAcqFullFlat-v0", "InfoAcqFull-v0"
make = partial(gym.make, FLAT, horizon=30)
rescale = partial(gym.wrappers.RescaleAction, min_action=np.float32(0), max_action=np.float32(4))


def trained(env, trainer=PPO):
    policy = (
        "MultiInputPolicy" if isinstance(env.observation_space, gym.spaces.Dict) else "MlpPolicy"
    )
    sizes = {"n_steps": 16, "n_epochs": 2} if trainer is PPO else {"learning_starts": 50}
    return trainer(policy, env, batch_size=16, learning_rate=0.02, seed=0, **sizes).learn(64)


def scored(factory):
    return bench(agents=factory, horizon=30, seeds=1).iloc[-1]


def true_regret(model):
    envs = model.get_env()
    if normalizer := model.get_vec_normalize_env():
        normalizer.training = False
    envs.seed(0)
    observations = envs.reset()
    for _ in range(30):
        observations, _, _, infos = envs.step(model.predict(observations, deterministic=True)[0])
    return pytest.approx(infos[0]["cumulative_regret"], rel=1e-4)


ENVS = {
    "normalised": lambda: VecNormalize(InfoAcqVecEnv(FLAT, 2, horizon=30)),
    "one key": lambda: VecNormalize(InfoAcqVecEnv(DICT, 2, horizon=30), norm_obs_keys=["progress"]),
    "stacked": lambda: VecFrameStack(VecNormalize(DummyVecEnv([lambda: rescale(make())] * 2)), 3),
    "rescaled": lambda: rescale(make()),
    "flattened": lambda: gym.wrappers.FlattenObservation(gym.make(DICT, horizon=30)),
    "rewards only": lambda: VecNormalize(InfoAcqVecEnv(DICT, 2, horizon=30), norm_obs=False),
}


@pytest.mark.parametrize(
    ("name", "trainer"), [(n, t) for n in ENVS for t in (PPO, SAC) if (n, t) != ("stacked", SAC)]
)
def test_a_model_is_scored_under_its_wrappers_or_refused(name, trainer, tmp_path):
    model = trained(ENVS[name](), trainer)
    live = scored(as_agent(model))
    model.save(tmp_path / "model")
    loaded = trainer.load(tmp_path / "model")
    assert live.cumulative_regret == true_regret(model)
    assert (live.feedback, live.privileged, live.practice_rounds) == ("full", "no", 64)
    assert scored(as_agent(loaded, env=model.get_env())).cumulative_regret == live.cumulative_regret
    if name in ("flattened", "rewards only"):
        assert scored(as_agent(loaded)).equals(live)
        return
    with pytest.raises(InputError, match=r"env= the training|wrappers as env="):
        as_agent(loaded)
    if name in ("normalised", "one key"):
        model.get_env().save(tmp_path / "statistics.pkl")
        assert scored(as_agent(loaded, vec_normalize=tmp_path / "statistics.pkl")).equals(live)
        with pytest.raises(InputError, match="not those of the training"):
            as_agent(loaded, env=ENVS[name]())


def test_a_raw_environment_does_not_hide_the_normalisation(tmp_path):
    trained(ENVS["normalised"]()).save(tmp_path / "ppo")
    with pytest.raises(InputError, match="scored on raw ones"):
        as_agent(PPO.load(tmp_path / "ppo", env=make()))
    for env in make(), gym.wrappers.ClipAction(make()):
        env.action_space = make().action_space
        with pytest.raises(InputError, match="scored on raw ones"):
            as_agent(PPO.load(tmp_path / "ppo"), env=env)
    with pytest.raises(InputError, match="not trained under VecNormalize"):
        as_agent(trained(make()), vec_normalize=trained(ENVS["normalised"]()).get_env())
    trained(ENVS["normalised"](), SAC).save(tmp_path / "sac")
    with pytest.warns(UserWarning, match="no longer shows"):
        as_agent(SAC.load(tmp_path / "sac", env=make()))


def test_a_loaded_frame_stack_is_not_blamed_on_the_game(tmp_path):
    trained(VecFrameStack(InfoAcqVecEnv(FLAT, 2), 4)).save(tmp_path / "model")
    with pytest.raises(AgentError, match=r"VecFrameStack.*env="):
        scored(as_agent(PPO.load(tmp_path / "model")))


def test_checkpoints_stay_as_they_were():
    model = trained(make())
    early, regret = as_agent(model), true_regret(trained(make()))
    late = as_agent(model.learn(64, reset_num_timesteps=False))
    assert scored(early).cumulative_regret == regret != scored(late).cumulative_regret
    assert (early.practice_rounds, late.practice_rounds, late.privileged) == (64, 128, False)
    assert as_agent(model.learn(64)).practice_rounds is None


def test_a_mark_is_never_lost_to_clean(tmp_path):
    def reloaded(model, **options):
        model.save(tmp_path / "model")
        return PPO.load(tmp_path / "model", **options)

    moved = trained(make())
    moved.set_env(make(violation_penalty=1))
    assert as_agent(moved).privileged is False
    assert as_agent(moved.learn(96)).privileged is True
    with pytest.warns(UserWarning, match="does not show where"):
        assert as_agent(reloaded(moved)).privileged is None
    assert as_agent(reloaded(trained(make()), env=make(violation_penalty=1)).learn(32)).privileged
    hidden = trained(rescale(make(violation_penalty=1)))
    assert as_agent(hidden).privileged is True
    assert as_agent(reloaded(hidden), env=rescale(make())).privileged is None
    scheduled = trained(InfoAcqVecEnv(FLAT, 2))
    scheduled.get_env().set_attr("violation_penalty", 1)
    assert as_agent(reloaded(scheduled.learn(32))).privileged is True


def test_the_feedback_follows_the_training_where_both_fit():
    bandit = partial(gym.make, "InfoAcqBanditFlat-v0")
    moved = trained(make())
    moved.set_env(bandit())
    for model in (moved.learn(32), trained(rescale(bandit()))):
        assert scored(as_agent(model)).feedback == "bandit"


def test_lanes_in_other_processes():
    start = partial(
        make_vec_env, make, 2, vec_env_cls=SubprocVecEnv, vec_env_kwargs={"start_method": "fork"}
    )
    plain, wrapped = start(), start(wrapper_class=rescale)
    assert as_agent(trained(plain)).privileged is False
    model = trained(wrapped)
    with pytest.raises(InputError, match="RescaleAction cannot be copied"):
        as_agent(model)
    assert scored(as_agent(model, env=rescale(make()))).cumulative_regret == true_regret(model)
    plain.close()
    wrapped.close()
    with pytest.raises(InputError, match="is closed"):
        as_agent(model)


def test_a_learner_gets_the_original_observations():
    def returns(envs, known=None):
        envs.seed(0)
        policy = as_policy(partial(make_agent, "greedy"), known or envs)
        return evaluate_policy(policy, envs, 2, return_episode_rewards=True)[0]

    def lanes(env_id):
        return VecMonitor(InfoAcqVecEnv(env_id, 2, horizon=30))

    assert returns(VecNormalize(lanes(FLAT))) == returns(lanes(FLAT))
    assert returns(VecNormalize(lanes(DICT), norm_obs_keys=["progress"])) == returns(lanes(DICT))
    with pytest.raises(InputError, match="very environment"):
        returns(VecNormalize(lanes(FLAT)), known=lanes(FLAT))
    for envs in (VecFrameStack(lanes(FLAT), 2), DummyVecEnv([lambda: rescale(make())])):
        with pytest.raises(InputError, match=r"(VecFrameStack|RescaleAction) would change"):
            returns(envs)


def test_attributes_are_those_of_a_lane():
    envs, same = InfoAcqVecEnv(FLAT, 2), InfoAcqVecEnv(FLAT, 2, violation_penalty=10)
    envs.set_attr("violation_penalty", 10, indices=1)
    rewards = []
    for each in (envs, same):
        each.seed(0)
        each.reset()
        rewards.append(each.step(np.array([[1, 0, 1, 0, 0, 1, 0, 1]] * 2))[1])
    assert rewards[0] - rewards[1] == pytest.approx([0.42, 0], abs=1e-6)
    assert envs.get_attr("violation_penalty") == [0, 10]
    for name in ("observation_space", "action_space"):
        assert envs.get_attr(name) == [getattr(make(), name)] * 2
    for name in ("horizon", "game", "action_space", "privileged", "violation_penality"):
        with pytest.raises(InputError, match="cannot be set"):
            envs.set_attr(name, 1)
    for note in (1, 2):
        envs.set_attr("note", note)
    assert envs.get_attr("note") == [2, 2]


def test_the_callback_notices_a_penalty_set_on_a_wrapper():
    model = trained(make())
    with warnings.catch_warnings(action="error"):
        model.get_env().env_method("set_wrapper_attr", "violation_penalty", 3)
        model.learn(16, IncentiveCallback())
    model.get_env().set_attr("violation_penalty", 10)
    with pytest.warns(UserWarning, match="changes nothing"):
        model.learn(16, IncentiveCallback())


@pytest.mark.parametrize("env_id", [DICT, "InfoAcqBanditFlat-v0"])
def test_a_batch_of_seeds_plays_as_each_does_alone(env_id):
    factory = as_agent(trained(gym.make(env_id, statistics=True)))
    together = bench(agents={"ppo": factory}, horizon=30, seeds=3)

    def alone(problem, seed):
        return factory(problem, seed)

    alone.feedbacks = factory.feedbacks
    assert factory.in_batches
    assert_frame_equal(together, bench(agents={"ppo": alone}, horizon=30, seeds=3), atol=1e-5)


def test_practice_is_known_only_if_the_model_and_its_environment_agree():
    model = PPO("MlpPolicy", make(), n_steps=64, batch_size=16, target_kl=1e-4)
    assert as_agent(model).practice_rounds is None
    assert [as_agent(model.learn(64)).practice_rounds for _ in range(2)] == [64, None]
    model = trained(make())
    model.set_env(make())
    assert as_agent(model.learn(64)).practice_rounds is None


def test_hidden_rounds_are_not_taken_for_normalised_observations(tmp_path):
    lanes = partial(InfoAcqVecEnv, "InfoAcqBanditFlat-v0", 8, reveal_rate=0.1)
    assert bench(agents=as_agent(trained(lanes())), horizon=9, reveal_rate=0.1).loss.max() > 0
    trained(VecNormalize(VecFrameStack(lanes(), 2)), SAC).save(tmp_path / "model")
    with pytest.raises(InputError, match="scored on raw ones"):
        as_agent(SAC.load(tmp_path / "model"), env=VecFrameStack(lanes(), 2))


def test_state_dependent_noise_follows_the_seed():
    model = PPO("MlpPolicy", make(), use_sde=True, n_steps=64, policy_kwargs={"log_std_init": -2})
    factory, problem = as_agent(model.learn(64), deterministic=False), make().unwrapped.problem
    zero, again, one = (factory(problem, seed).act() for seed in (0, 0, 1))
    assert np.array_equal(zero, again) and not np.array_equal(zero, one)


def test_a_model_under_a_time_limit_scores_as_in_its_own_environment():
    envs = VecNormalize(DummyVecEnv([partial(make, max_episode_steps=4)] * 2))
    factory, envs.training, own = as_agent(model := trained(envs)), False, 0
    envs.seed(0)
    seen = envs.reset()
    for _ in range(100):
        seen, _, _, infos = envs.step(model.predict(seen, deterministic=True)[0])
        own += infos[0]["regret"]
    regret = bench(agents=factory, horizon=100, seeds=1).cumulative_regret.iloc[-1]
    assert regret == pytest.approx(own, rel=1e-4)


def test_weights_outside_pytorch_are_part_of_the_version():
    """As those of sbx are."""
    from stable_baselines3 import PPO

    model, versions = PPO("MlpPolicy", gym.make("InfoAcqFullFlat-v0")), set()
    model.policy.state_dict = dict
    for value in (0, 1):
        model.policy.action_net.bias.data += 0.1 * value
        versions.add(as_agent(model).version)
    assert len(versions) == 2

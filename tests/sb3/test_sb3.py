import warnings
from functools import partial

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import data_equivalence
from stable_baselines3 import A2C, PPO, SAC, TD3
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.logger import configure
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecMonitor

from infoacq_gym import InputError, families
from infoacq_gym.agents import check_agent, make_agent
from infoacq_gym.benchmarks import bench
from infoacq_gym.sb3 import IncentiveCallback, InfoAcqVecEnv, as_agent, as_policy
from infoacq_gym.wrappers import Lagrangian

OFF_POLICY = {"learning_starts": 16, "batch_size": 16, "buffer_size": 100}
TRAINERS = {PPO: {"n_steps": 32, "batch_size": 32}, A2C: {}, SAC: OFF_POLICY, TD3: OFF_POLICY}


def model_for(env, trainer=PPO):
    nested = isinstance(env.observation_space, gym.spaces.Dict)
    return trainer("MultiInputPolicy" if nested else "MlpPolicy", env, seed=0, **TRAINERS[trainer])


@pytest.mark.parametrize("statistics", [False, True])
def test_the_checker_has_no_warning(env_id, statistics):
    with warnings.catch_warnings(action="error"):
        check_env(gym.make(env_id, statistics=statistics), skip_render_check=False)


@pytest.mark.parametrize("trainer", TRAINERS)
def test_stock_trainers_learn_save_load_and_predict(env_id, trainer, tmp_path):
    env = gym.make(env_id, horizon=20)
    model = model_for(env, trainer)
    observation, _ = env.reset(seed=0)
    before = model.predict(observation, deterministic=True)[0]
    model.learn(64, callback=IncentiveCallback()).save(tmp_path / "model")
    action = trainer.load(tmp_path / "model").predict(observation, deterministic=True)[0]
    assert action in env.action_space and not np.array_equal(action, before)
    assert np.array_equal(action, model.predict(observation, deterministic=True)[0])


def test_all_vec_envs_agree(env_id):
    make = partial(gym.make, f"infoacq_gym:{env_id}", horizon=3)
    spawned = SubprocVecEnv([make] * 2, start_method="spawn")
    histories = []
    for envs in (DummyVecEnv([make] * 2), InfoAcqVecEnv(env_id, 2, horizon=3), spawned):
        envs.seed(7)
        history = [envs.reset()]
        for action in np.random.default_rng(0).uniform(-1, 1, (8, 2, *envs.action_space.shape)):
            observations, rewards, dones, infos = envs.step(action)
            history += [observations, rewards.astype(np.float32), dones, list(infos)]
        histories.append([dict(x) if isinstance(x, dict) else x for x in history])
        envs.close()
    assert all(data_equivalence(history, histories[0], exact=True) for history in histories[1:])


def test_the_callback_logs_the_mean_of_a_rollout(tmp_path):
    envs = InfoAcqVecEnv(n_envs=2, horizon=33, violation_penalty=1)
    model = model_for(envs)
    model.set_logger(configure(str(tmp_path), ["csv"]))
    model.learn(64, callback=IncentiveCallback())
    (row,) = pd.read_csv(tmp_path / "progress.csv").to_dict("records")
    infos = envs.step(np.zeros((2, 4, 2)))[3]
    for key in ("regret", "violation"):
        total = np.mean([info[f"cumulative_{key}"] - info[key] for info in infos])
        assert row[f"infoacq/{key}"] == pytest.approx(total / 32)
    assert row["infoacq/privileged"] == 1 and row["infoacq/loss"] >= row["infoacq/cost"] > 0


@pytest.mark.parametrize("statistics", [False, True])
def test_a_model_scores_as_it_plays(env_id, statistics):
    env = gym.make(env_id, horizon=25, statistics=statistics)
    model = model_for(env).learn(32)
    observation, _ = env.reset(seed=0)
    for _ in range(25):
        observation, _, _, _, info = env.step(model.predict(observation, deterministic=True)[0])
    feedback = env.unwrapped.problem.feedback
    table = bench(agents=as_agent(model), horizon=25, seeds=1)
    assert table.cumulative_regret.iloc[-1] == info["cumulative_regret"]
    check_agent(as_agent(model, deterministic=False), feedback, game="jury-3", horizon=5)
    with pytest.raises(InputError, match="trained on"):
        check_agent(as_agent(model), feedback, game="dog")


def test_a_folder_refuses_other_weights_under_one_name(tmp_path):
    model, settings = model_for(gym.make("InfoAcqFull-v0")), {"horizon": 2, "report": False}
    for _ in range(2):
        bench(agents=as_agent(model), out=tmp_path, **settings)
    with pytest.raises(InputError, match="another agent called 'PPO'"):
        bench(agents=as_agent(model.learn(32)), out=tmp_path, **settings)


def test_privilege_survives_saving(tmp_path):
    make = partial(gym.make, "InfoAcqFull-v0")
    envs = {"plain": make(), "penalty": make(violation_penalty=1), "wrapped": Lagrangian(make())}
    for name, env in envs.items():
        model_for(env).save(tmp_path / name)
        agent = as_agent(PPO.load(tmp_path / name))(env.unwrapped.problem, seed=0)
        assert agent.privileged == (name != "plain")


@pytest.mark.parametrize("native", [False, True])
def test_evaluate_policy_runs_our_learners(env_id, native):
    settings = {"game": families.random_game, "horizon": 60}
    make, factory = partial(gym.make, env_id, **settings), partial(make_agent, "greedy")
    envs = VecMonitor(InfoAcqVecEnv(env_id, 2, **settings) if native else DummyVecEnv([make] * 2))
    envs.seed(0)
    returns, _ = evaluate_policy(as_policy(factory, envs), envs, 4, return_episode_rewards=True)
    expected = []
    for lane in range(2):
        env = gym.make(env_id.replace("Flat", ""), **settings)
        for seed in (lane, None):
            env.reset(seed=seed)
            agent = factory(env.unwrapped.problem)
            expected.append(0)
            for _ in range(60):
                observation, reward, *_ = env.step(agent.act())
                agent.observe(observation)
                expected[-1] += reward
    assert sorted(returns) == pytest.approx(sorted(expected), rel=1e-5)

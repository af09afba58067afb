"""A frozen policy in an ordinary loop, under a copy of its wrappers round a real environment."""

import pickle
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from infoacq_gym._support.checks import InputError
from infoacq_gym._support.types import Floats
from infoacq_gym.envs import InfoAcqEnv, InfoAcqVectorEnv
from infoacq_gym.envs.lanes import INFO_KEYS, REWARD
from infoacq_gym.envs.layers import layers_of
from infoacq_gym.envs.observations import lane_of
from infoacq_gym.envs.reach import ask, is_vec_env
from infoacq_gym.envs.simulator import Simulator
from infoacq_gym.policies.actor import Actor
from infoacq_gym.policies.frozen import FrozenPolicy
from infoacq_gym.policies.layout import shaped
from infoacq_gym.policies.snapshots import Copy, layers_in, load

HAS_NATIVE_VECTORS = hasattr(gym.vector, "AutoresetMode")  # from Gymnasium 1.1 on


class _Score:
    """Sums an environment's figures over its episodes, and then hides them from the wrappers.

    Whatever rests on the true game becomes NaN, so that a wrapper cannot use it unnoticed.
    """

    def __init__(self, base: Any) -> None:
        self.simulator: Simulator = base._simulator
        self.simulator.after_round, base._hides_game = self._note, True
        self._pays_by_truth = base.privileged
        self._sums = self._of_earlier_episodes = np.zeros(self.simulator.figures.shape)
        self.rounds, self.episodes, self.wanted = 0, 0, 1
        self.sums_at: dict[int, Floats] = {}  # from the round that is wanted on

    def _note(self) -> None:
        figures = self.simulator.figures
        if self.simulator.lanes["rounds"][0] == 1:
            self._of_earlier_episodes, self.episodes = self._sums, self.episodes + 1
        self._sums, self.rounds = self._of_earlier_episodes + figures, self.rounds + 1
        if self.rounds >= self.wanted:
            self.sums_at[self.rounds] = self._sums
        figures[: len(INFO_KEYS)] = np.nan
        if self._pays_by_truth:
            figures[REWARD] = np.nan


class Rollout:
    """The run of one seed, or of many at once if the policy is `in_batches`.

    Vector wrappers get as many lanes as they were built for. All play the first one's action.

    Args:
        settings: Those of the run's environment.
    """

    def __init__(self, policy: FrozenPolicy, seeds: Sequence[int], **settings: Any) -> None:
        layout = policy._layout_in(Simulator(1, **settings).problem())
        self._horizon, blanks = settings["horizon"], layers_in(policy._snapshot)
        own_horizon = getattr((policy._spaces or [None])[-1], "horizon", None)
        if gym.wrappers.TimeLimit in blanks:  # its episodes are then as they were in training
            settings["horizon"] = own_horizon
        self._obstacle = _obstacle_to_episodes(settings, own_horizon)
        settings |= dict(zip(("violation_penalty", "estimated_cost"), policy._costs, strict=True))
        settings |= {"flat": layout.flat_observations, "statistics": layout.statistics}
        self._in_batches, self._is_wrapped = len(seeds) > 1, bool(blanks)
        if self._in_batches:
            copy = load(policy._snapshot, {0: InfoAcqVectorEnv(len(seeds), **settings)})
        else:
            copy = _under_wrappers(policy._snapshot, settings)
        self._env, self._actor = copy.layers[0], Actor(copy.payload, seeds[0])
        self._generators, self._unused = copy.generators, pickle.dumps(copy.generators)
        self._score = ask(self._env, _Score)[0]
        self.simulator, self._played = self._score.simulator, 0
        for layer in copy.layers:
            layer.action_space.seed(seeds[0])  # from which a wrapper may sample
        with self._actor.own_noise():
            self._seen = _reset(self._env, list(seeds) if self._in_batches else seeds[0])

    @property
    def shares_noise(self) -> bool:
        """Whether it has drawn from a generator of its own, of which each seed gets a copy."""
        return pickle.dumps(self._generators) != self._unused

    def advance(self, n_rounds: int) -> Floats:
        """Returns [FIGURE_NAMES, lane], with the sums over the run up to that round.

        A wrapper that repeats actions may play a few rounds more, which then wait their turn.
        """
        score = self._score
        score.wanted = self._played = self._played + n_rounds
        with self._actor.own_noise():
            while score.rounds < score.wanted:
                self._step()
        if score.episodes > 1 and self._obstacle:
            raise InputError(f"A wrapper ends the episode before the run ends. {self._obstacle}")
        score.sums_at = {at: sums for at, sums in score.sums_at.items() if at >= self._played}
        return score.sums_at[self._played]

    def _step(self) -> None:
        env, is_single = self._env, isinstance(self._env, gym.Env)
        seen = self._seen if is_single or self._in_batches else lane_of(self._seen, 0)
        if not self._is_wrapped:
            action = shaped(self._actor(seen), env.action_space.shape)
        elif _has_nan(seen):
            raise InputError(
                "A wrapper gave the policy NaN. It may read info or a reward with the true cost, "
                "which a scored agent never gets. Train with estimated_cost=True, and read that."
            )
        else:
            action = self._actor(seen) if is_single else _tiled(self._actor(seen), env.num_envs)
        self._seen, _, *ends, _ = env.step(action)
        if any(ends) if is_single else any(end[0] for end in ends):
            self._actor.memory["state"] = None
            if is_single:
                self._seen = env.reset()[0]


def _obstacle_to_episodes(settings: dict[str, Any], own_horizon: int | None) -> str:
    """Why a run of several episodes would have no fair score, or else ""."""
    if len(settings["game"].phases) > 1 or settings["senders"] == "learning":
        return "Each reset would undo the shifts, or what the senders learned. Leave it out."
    if settings["horizon"] != own_horizon:
        return f"The progress would not be as in training. Give a horizon of {own_horizon}."
    return ""


def _under_wrappers(snapshot: bytes, settings: dict[str, Any]) -> Copy:
    blanks = layers_in(snapshot)
    bottom = len(blanks)
    place = next((k for k, blank in enumerate(blanks) if isinstance(blank, tuple)), None)
    if place is None:
        return load(snapshot, {bottom: InfoAcqEnv(**settings)})

    def lane() -> Any:
        return load(snapshot, {place: None, bottom: InfoAcqEnv(**settings)}).layers[place + 1]

    (is_vec, n_lanes, *mode), has_lane_wrappers = blanks[place], place + 1 < bottom
    vector: Any
    if is_vec:
        from stable_baselines3.common.vec_env import DummyVecEnv

        from infoacq_gym.sb3 import InfoAcqVecEnv

        if has_lane_wrappers or not HAS_NATIVE_VECTORS:
            vector = DummyVecEnv([lane] * n_lanes)
        else:
            vector = InfoAcqVecEnv(n_envs=n_lanes, **settings)
    elif has_lane_wrappers:
        resets = "NextStep" if mode in ([], ["NextStep"]) else "SameStep"  # nobody else resets them
        vector = gym.vector.SyncVectorEnv([lane] * n_lanes, autoreset_mode=resets)
    else:
        vector = InfoAcqVectorEnv(n_lanes, **settings)
    return load(snapshot, {bottom: vector} | dict(enumerate(layers_of(vector), place)))


def _reset(env: Any, seed: Any) -> Any:
    if is_vec_env(env):
        env.seed(seed)
        return env.reset()
    return env.reset(seed=seed)[0]


def _has_nan(seen: Any) -> bool:
    parts = seen.values() if isinstance(seen, dict) else seen if isinstance(seen, tuple) else [seen]
    return any(np.any(part != part) for part in parts)


def _tiled(action: Any, n_lanes: int) -> Any:
    if isinstance(action, dict):
        return {key: _tiled(part, n_lanes) for key, part in action.items()}
    return np.repeat(np.asarray(action)[None], n_lanes, axis=0)

"""A PettingZoo parallel environment in which the senders are the user's agents."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from ._support.checks import InputError, choice, optional_module
from ._support.jit import call, kernel
from ._support.types import Floats, Ints
from .envs import InfoAcqEnv
from .envs.accounts import count_misreports
from .envs.base import METADATA
from .envs.dynamics import World, act_on_reports, commit, submit, write_figures
from .envs.lanes import INFO_KEYS
from .envs.nature import draw_state_and_class
from .model.classes import index_classes
from .model.deviations import DeviationsLike
from .model.feedback import ACTION, CLASS
from .model.loading import GameLike, load_game
from .rules.loading import load_mechanism
from .solver.offline import solve

if TYPE_CHECKING:
    from pettingzoo import ParallelEnv
else:
    ParallelEnv = optional_module("pettingzoo", "pettingzoo").ParallelEnv

__all__ = ["SendersEnv"]

# The receiver's value under the senders' strategies is unknown, since they are the user's.
_INFO_KEYS = [key for key in INFO_KEYS if "strategic" not in key]


@kernel
def _before_reports(world: World, action: Floats) -> bool:
    """The round, up to where the user's senders step in. False if the action is not valid."""
    if not submit(world, 0, action):
        return False
    commit(world, 0, world.actions[0])
    world.seen.draws[CLASS, 0] = draw_state_and_class(world.nature, world.lanes[0])
    return True


@kernel
def _after_reports(world: World, profile: int, misreports: int) -> None:
    count_misreports(world.lanes[0], misreports)
    act_on_reports(world, 0, profile, True)
    write_figures(world, 0)


class SendersEnv(ParallelEnv):  # type: ignore[misc]
    """A parallel environment of PettingZoo, whose agents are the senders.

    Each round the receiver commits to a mechanism. Every sender then sees that and a signal, sends
    a report, and gets its role's realised utility.

    Args:
        game, horizon, deviations, feedback, render_mode, reveal_rate: As for `InfoAcqEnv`. The
            render mode "human" also exists here, and prints each round as text.
        receiver: A mechanism, a rule's name or file, or a factory `(problem, seed=...)` of an
            agent, which is made anew at each reset. By default the optimal IC mechanism of
            the current phase.

    Example:
        >>> env = SendersEnv("jury-3", receiver="plurality")
        >>> observations, infos = env.reset(seed=0)
        >>> truth = {sender: observations[sender]["signal"] for sender in env.agents}
        >>> observations, rewards, *_ = env.step(truth)
        >>> list(rewards)
        ['sender_0', 'sender_1', 'sender_2']
    """

    metadata: ClassVar[dict[str, Any]] = METADATA | {
        "name": "infoacq_senders_v0",
        "render_modes": ["human", *METADATA["render_modes"]],
    }

    def __init__(
        self,
        game: GameLike = "jury-3",
        receiver: Any = None,
        *,
        horizon: int = 1000,
        deviations: DeviationsLike = "ex_interim",
        feedback: str = "full",
        render_mode: str | None = None,
        reveal_rate: float = 1.0,
    ) -> None:
        self.game = game = load_game(game)
        self.render_mode = render_mode
        settings = {"horizon": horizon, "deviations": deviations, "feedback": feedback}
        if render_mode is not None:
            choice("render_mode", render_mode, self.metadata["render_modes"])
        drawn = "ansi" if render_mode == "human" else render_mode
        self._env = InfoAcqEnv(
            game, strict=True, render_mode=drawn, reveal_rate=reveal_rate, **settings
        )
        self._factory = receiver if callable(receiver) else None
        self._receiver: Any = None
        if receiver is None:
            best = (solve(phase, deviations, confidence=0) for phase in game.phases)
            self._mechanism = np.array([solution.mechanism for solution in best])
        elif self._factory is None:
            try:
                self._mechanism = load_mechanism(game, receiver)
            except InputError as error:
                hint = "For a learner, pass functools.partial(make_agent, its name)."
                raise InputError(f"{error} {hint}") from None
        self._class_of = index_classes(game.classes)
        self.possible_agents = [f"sender_{i}" for i in range(game.n_senders)]
        self.agents: list[str] = []
        self.action_spaces = {a: spaces.Discrete(game.n_signals) for a in self.possible_agents}
        self.observation_spaces = {
            agent: spaces.Dict(
                mechanism=spaces.Box(0, 1, (game.n_classes * game.n_actions,), np.float32),
                signal=spaces.Discrete(game.n_signals),
            )
            for agent in self.possible_agents
        }

    @property
    def roles(self) -> dict[str, str | None]:
        names = (self.game.roles[role].name for role in self._roles)
        return dict(zip(self.possible_agents, names, strict=True))

    @cached_property
    def state_space(self) -> spaces.Box:
        game = self.game
        size = game.n_classes * game.n_actions + game.n_states + game.n_senders * game.n_signals
        return spaces.Box(0, 1, (size,), np.float32)

    @cached_property
    def _roles(self) -> Ints:
        return np.repeat(np.arange(self.game.n_roles), self.game.role_sizes)

    def observation_space(self, agent: str) -> spaces.Space[Any]:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Space[Any]:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> Any:
        self._env.reset(seed=seed)
        if self._factory is not None:
            receiver_seed = int(self._env.np_random.integers(2**63)) if seed is None else seed
            self._receiver = self._factory(self._env.problem, seed=receiver_seed)
        self.agents = list(self.possible_agents)
        self._open()
        return self._observations(), {a: dict.fromkeys(_INFO_KEYS, 0.0) for a in self.agents}

    def step(self, actions: dict[str, Any]) -> Any:
        if not self.agents:
            raise gym.error.ResetNeeded("No episode is running. Call reset() before step().")
        simulator, senders, reports = self._env._simulator, self.agents, self._reports(actions)
        types = self._roles * self.game.n_signals + reports
        counts = np.bincount(types, minlength=self.game.classes.shape[1])
        misreports = int(np.count_nonzero(reports != self._signals))
        call(_after_reports, simulator.world, self._class_of[tuple(counts.tolist())], misreports)
        lane, action = simulator.lanes[0], simulator.seen.draws[ACTION, 0]
        ended, utilities = not lane["live"], self.game.sender_utilities[:, lane["state"], action]
        rewards = dict(zip(senders, utilities[self._roles].tolist(), strict=True))
        figures = dict(zip(INFO_KEYS, simulator.first_figures.tolist(), strict=False))
        info = {key: figures[key] for key in _INFO_KEYS}
        if self._receiver is not None:
            self._receiver.observe(self._env._observer.single())
        if self.render_mode == "human":
            self.render()
        if ended:
            self.agents = []
        else:
            self._open()
        ends = (dict.fromkeys(senders, value) for value in (ended, False))
        return self._observations(), rewards, *ends, {agent: dict(info) for agent in senders}

    def state(self) -> Any:
        """The mechanism, and then one-hot the coming round's state and each sender's signal."""
        if not hasattr(self, "_signals"):
            raise gym.error.ResetNeeded("No signals have been dealt. Call reset() before state().")
        simulator, game = self._env._simulator, self.game
        state = np.eye(game.n_states)[simulator.lanes[0]["state"]]
        signals = np.eye(game.n_signals)[self._signals]
        return np.concatenate([simulator.played[0], state, signals.ravel()], dtype=np.float32)

    def render(self) -> Any:
        if self.render_mode != "human":
            return self._env.render()
        print(self._env.render())
        return None

    def _open(self) -> None:
        """Commit to the next mechanism, and deal the signals of the class that nature drew."""
        simulator = self._env._simulator
        simulator.follow_phases()
        mechanism = self._mechanism if self._receiver is None else self._receiver.act()
        if self._receiver is None and mechanism.ndim == 3:  # one for each phase
            mechanism = mechanism[simulator.phases.places[0]]
        simulator.submit(mechanism, simulator.shape)
        if not call(_before_reports, simulator.world, simulator.actions[0]):
            raise simulator.refusal()
        by_role = self.game.classes[simulator.seen.draws[CLASS, 0]].reshape(self.game.n_roles, -1)
        held = (np.repeat(np.arange(len(counts)), counts) for counts in by_role)
        self._signals = np.concatenate(list(map(self._env.np_random.permutation, held)))

    def _observations(self) -> dict[str, Any]:
        played = self._env._simulator.played[0]
        return {
            agent: {"mechanism": played.astype(np.float32), "signal": signal}
            for agent, signal in zip(self.possible_agents, self._signals, strict=True)
        }

    def _reports(self, actions: dict[str, Any]) -> Any:
        for agent in actions.keys() - self.action_spaces.keys():
            choice("sender", agent, self.agents)
        for agent in self.agents:
            if actions.get(agent) not in self.action_spaces[agent]:
                raise InputError(
                    f"The report of {agent} is {actions.get(agent)!r}. Give every sender a whole "
                    f"number from 0 to {self.game.n_signals - 1}."
                )
        return np.array([int(actions[agent]) for agent in self.agents])

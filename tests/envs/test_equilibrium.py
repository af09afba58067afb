"""Senders in equilibrium, against their definition on whole profiles."""

import itertools
import json

import gymnasium as gym
import numpy as np
import pytest
from brute import small_game
from brute_roles import RoleProfiles, role_game

from infoacq_gym import InputError, audit, families, load_game, solve
from infoacq_gym.benchmarks import bench
from infoacq_gym.envs import InfoAcqEnv


class Brute(RoleProfiles):
    def reported(self, reports):
        """[profile]: the class that is reported."""
        sent = (tuple(own[s] for own, s in zip(reports, p, strict=True)) for p in self.profiles)
        return self.class_of[[self.index[profile] for profile in sent]]

    def value(self, utility, mechanism, reports):
        return (self.joint.T @ utility * mechanism[self.reported(reports)]).sum()

    def gain(self, mechanism, reports, sender, own):
        changed = [*reports[:sender], tuple(own), *reports[sender + 1 :]]
        after, before = (
            self.value(self.game.sender_utility, mechanism, one) for one in (changed, reports)
        )
        return after - before

    def equilibrium(self, mechanism):
        signals = range(self.game.n_signals)
        reports, before = [tuple(signals)] * self.game.n_senders, None
        while reports != before:
            before = list(reports)
            for sender, own in enumerate(before):
                swaps = [[(*own[:s], r, *own[s + 1 :]) for r in signals] for s in signals]
                gains = np.round(
                    [[self.gain(mechanism, reports, sender, one) for one in row] for row in swaps],
                    13,
                )
                if gains.max(axis=1).sum() > 1e-6:
                    reports[sender] = tuple(
                        np.where(gains.max(1) > 0, gains.argmax(1), own).tolist()
                    )
        return tuple(reports)


def game_and_mechanisms(seed):
    game = small_game(seed) if seed % 2 else role_game(seed, correlated=seed % 4 == 0, shared=True)
    rng = np.random.default_rng(seed)
    drawn = rng.dirichlet(np.full(game.n_actions, 0.5), (3, game.n_classes))
    return game, [*drawn, solve(game, epsilon=1).mechanism, solve(game, epsilon=1e-3).mechanism]


@pytest.mark.parametrize("seed", range(24))
def test_it_is_the_definitions_and_no_sender_gains_and_no_rule_beats_the_best_ic_one(seed):
    game, mechanisms = game_and_mechanisms(seed)
    brute, best, env = Brute(game), solve(game).value, InfoAcqEnv(game, senders="equilibrium")
    env.reset(seed=0)
    for mechanism in [*mechanisms, mechanisms[0]]:
        found, reports = audit(game, mechanism), brute.equilibrium(mechanism)
        value = brute.value(game.receiver_utility, mechanism, reports)
        assert found.equilibrium_strategies == reports
        assert found.equilibrium_value == pytest.approx(value, abs=1e-12)
        regret = env.step(mechanism)[4]["strategic_regret"]
        assert regret == pytest.approx(best - value, abs=1e-9) and regret > -1e-5
        maps = itertools.product(range(game.n_signals), repeat=game.n_signals)
        lies = itertools.product(range(game.n_senders), maps)
        assert max(brute.gain(mechanism, reports, *lie) for lie in lies) <= 1e-6


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 6])
def test_rounds_are_drawn_under_those_strategies(seed):
    game, (mechanism, *_) = game_and_mechanisms(seed)
    brute, envs = (
        Brute(game),
        gym.make_vec("InfoAcqFull-v0", 2000, game=game, senders="equilibrium"),
    )
    reports = brute.equilibrium(mechanism)
    expected = np.zeros(game.joint.shape)
    np.add.at(expected.T, brute.reported(reports), brute.joint.T)
    lies = [sum(own[s] != s for own, s in zip(reports, p, strict=True)) for p in brute.profiles]
    seen, told = np.zeros(game.joint.shape), 0
    envs.reset(seed=0)
    for _ in range(50):
        observation, *_, info = envs.step(np.tile(mechanism, (2000, 1, 1)))
        np.add.at(seen, (observation["theta"], observation["profile_class"]), 1e-5)
        told += info["misreports"].mean() / 50
    np.testing.assert_allclose(seen, expected, atol=0.007)
    assert told == pytest.approx(brute.joint.sum(axis=0) @ lies, abs=0.015)


@pytest.mark.parametrize(
    ("name", "value"),
    {"jury-3": 0.75, "jury-5": 0.829, "rte": 0.7374, "bluebirds": 0.6711, "web": 0.4972}.items(),
)
def test_known_values_of_the_receivers_favourite_rule(name, value):
    assert solve(name, epsilon=1).equilibrium_value == pytest.approx(value, abs=5e-5)
    assert audit(name, "best").equilibrium_value == pytest.approx(solve(name).value)


def test_a_shift_changes_the_equilibrium_of_a_mechanism_that_stays():
    phases = [families.jury(prior_guilty=prior) for prior in (0.5, 0.8)]
    env = InfoAcqEnv(families.shifting(phases), senders="equilibrium", horizon=2)
    env.reset(seed=0)
    plurality = [[1, 0], [1, 0], [0, 1], [0, 1]]
    for phase in phases:
        regret = solve(phase).value - audit(phase, plurality).equilibrium_value
        assert env.step(plurality)[4]["strategic_regret"] == pytest.approx(regret)


@pytest.mark.parametrize(
    ("game", "cause"),
    [(load_game("hawks-and-doves"), "roles differ"), (families.jury(300), "the limit")],
)
def test_what_cannot_be_computed_is_refused_or_explained(game, cause, infoacq):
    with pytest.raises(InputError, match=cause):
        InfoAcqEnv(game, senders="equilibrium")
    game.save("game.json")
    assert cause in infoacq("audit", "game.json", "plurality")[1]
    assert audit(game, "plurality").equilibrium_value is None


def test_the_commands_say_who_reports_what(infoacq):
    for command in (["audit", "jury-3", "plurality"], ["solve", "jury-3", "--epsilon=1"]):
        output = infoacq(*command)[1]
        assert "worth 0.750000" in output and '2 senders will always report "innocent"' in output
        assert json.loads(infoacq(*command, "--json")[1])["equilibrium_strategies"][2] == [0, 1]


def test_a_rule_that_guards_against_few_lies_is_not_called_ic(infoacq):
    for command in (["audit", "three-signals", "best"], ["solve", "three-signals"]):
        output = infoacq(*command, "--deviations", "ex_ante")[1]
        assert "Once all senders respond" in output and "incentive" not in output


def test_audit_says_when_the_rounding_of_a_file_starts_lies(infoacq):
    with open("rule.json", "w") as file:
        json.dump(solve("rte").mechanism.round(4).tolist(), file)
    assert "more digits" in infoacq("audit", "rte", "rule.json")[1]


def test_bench_names_the_game_that_it_refuses():
    with pytest.raises(InputError, match="On expert-and-crowd"):
        bench(["jury-3", "expert-and-crowd"], "uniform", senders="equilibrium", horizon=10)

import numpy as np
import pytest
from brute import Profiles, random_mechanism
from playing import rollout, started

from infoacq_gym import InputError, families, load_game

GAME = load_game("three-signals")


def estimate(history, mechanism, deviations):
    """From observations and the known utilities alone, by the definition over all profiles."""
    sums, plays, visits = np.zeros((21, 3)), np.zeros((21, 3)), np.zeros((21, 1))
    for seen in history:
        c = seen["profile_class"]
        shown = slice(None) if "theta" in seen else seen["chosen_action"]
        sums[c, shown] += (
            GAME.sender_utility[seen["theta"]] if "theta" in seen else seen["utilities"][1]
        )
        plays[c, shown] += 1
        visits[c] += 1
    brute = Profiles(GAME)
    values = visits / len(history) * sums / np.maximum(plays, 1)
    if deviations == "collusion":
        by_report = values @ mechanism.T
        return (by_report.max(axis=1) - by_report.diagonal()).sum()
    brute.sender = (values / np.bincount(brute.class_of)[:, None])[brute.class_of]
    return max(brute.violation(mechanism, deviations), 0)


@pytest.mark.parametrize("kind", ["Full", "Bandit"])
@pytest.mark.parametrize("deviations", ["ex_interim", "ex_ante", "all", "collusion"])
def test_it_is_a_function_of_observations_and_actions_across_episodes(kind, deviations):
    settings = {"deviations": deviations, "horizon": 9, "senders": "learning"}
    env = started(
        f"InfoAcq{kind}-v0", game=GAME, estimated_cost=True, violation_penalty=3, **settings
    )
    plain, history, costs = started(f"InfoAcq{kind}-v0", game=GAME, **settings), [], []
    for t in range(20):
        mechanism = random_mechanism(GAME, t // 2)
        seen, reward, ended, _, info = env.step(mechanism)
        history.append(seen)
        costs.append(info.pop("estimated_cost"))
        assert costs[-1] == pytest.approx(estimate(history, mechanism, deviations), abs=1e-12)
        _, utility, _, _, same = plain.step(mechanism)
        assert info == same and reward == pytest.approx(utility - 3 * costs[-1])
        if ended:
            assert env.reset()[1] == plain.reset()[1] | {"estimated_cost": 0}
    assert max(costs) > 0.01 and not env.unwrapped.privileged


@pytest.mark.slow
def test_it_nears_the_true_cost():
    for kind in ("Full", "Bandit"):
        env = started(f"InfoAcq{kind}-v0", game="rte", estimated_cost=True, horizon=30_000)
        rollout(env, 29_000)
        info = env.step([[1, 0]] * 3 + [[0, 1]] * 3)[4]
        assert info["estimated_cost"] == pytest.approx(info["cost"], rel=0.15) != 0


def test_a_seed_or_a_new_game_starts_it_anew():
    def costs(env):
        return [step[4]["estimated_cost"] for step in rollout(env, 30)]

    env = started(estimated_cost=True)
    first = costs(env)
    env.reset(seed=0)
    assert costs(env) == first
    sampled = started(estimated_cost=True, game=families.random_game)
    costs(sampled)
    sampled.reset()
    assert not sampled.unwrapped._simulator.estimator.arrays()["visits"].any()


def test_the_penalty_can_change_and_the_rest_cannot():
    env, twin = started(), started(violation_penalty=10)
    env.set_wrapper_attr("violation_penalty", 10)
    assert [s[1] for s in rollout(env, 9)] == [s[1] for s in rollout(twin, 9)]
    env.unwrapped.violation_penalty = 0
    assert env.unwrapped.privileged and env.unwrapped.horizon == 1000
    for name, value in [("horizon", 5), ("senders", "learning"), ("violation_penalty", -1)]:
        with pytest.raises(InputError, match=name):
            env.set_wrapper_attr(name, value)

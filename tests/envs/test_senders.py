import gymnasium as gym
import numpy as np
import pytest
from brute import Profiles, maps_of, random_mechanism, small_game

from infoacq_gym import InputError, audit, families, load_game, preset_names, solve
from infoacq_gym.envs import InfoAcqEnv


def means(game, mechanism, senders, rounds=500, lanes=1000, **settings):
    """The mean utilities of both players, and of the figures in info."""
    envs = gym.make_vec("InfoAcqBandit-v0", lanes, game=game, senders=senders, **settings)
    envs.reset(seed=0)
    actions, rows = np.tile(mechanism, (lanes, 1, 1)), []
    for _ in range(rounds):
        seen, _, _, _, info = envs.step(actions)
        rows.append(
            [
                *seen["utilities"].mean(0)[:2],
                *(info[k].mean() for k in ("misreports", "strategic_regret")),
            ]
        )
    return dict(zip(("receiver", "sender", "lies", "regret"), np.mean(rows, 0, float), strict=True))


@pytest.mark.parametrize("name", ["jury-3", "three-signals", "dog-correlated"])
def test_the_best_responder_gains_what_audit_says(name):
    game, favourite = load_game(name), solve(name, epsilon=1).mechanism
    found = audit(game, favourite, "all")
    honest, lying = (means(game, favourite, s) for s in ("truthful", "best_response"))
    assert lying["sender"] - honest["sender"] == pytest.approx(found.violation, abs=1.5e-3)
    assert lying["receiver"] == pytest.approx(solve(game).value - lying["regret"], abs=2e-3)
    liars = np.array(found.deviation) != np.arange(game.n_signals)
    assert lying["lies"] == pytest.approx(game.prior @ game.signaling @ liars, abs=3e-3)
    assert honest["lies"] == 0


@pytest.mark.parametrize("name", preset_names())
def test_the_best_responder_is_truthful_under_the_optimum(name):
    mechanism = solve(name).mechanism.astype(np.float32)
    assert means(name, mechanism, "best_response", rounds=5) == means(
        name, mechanism, "truthful", 5
    )


def test_the_tolerance_holds_a_lie_back():
    favourite = solve("jury-3", epsilon=1).mechanism
    for tolerance, lies in ((0.041, True), (0.043, False)):
        assert (
            means("jury-3", favourite, "best_response", 1, lie_tolerance=tolerance)["lies"] > 0
        ) == lies


@pytest.mark.parametrize("senders", ["best_response", "learning"])
@pytest.mark.parametrize("seed", range(16))
def test_strategic_regret_against_all_profiles(seed, senders):
    game = small_game(seed, correlated=seed % 3 == 0)
    brute, env, total = Profiles(game), InfoAcqEnv(game, senders=senders), 0
    env.reset(seed=seed)
    for t in range(25):
        mechanism = random_mechanism(game, t // 5)
        if senders == "learning":
            strategies = env._simulator.crowd.minds.strategies[0].copy()
        else:
            lie = audit(game, mechanism, "all").deviation
            gains = [brute.gain(mechanism, m) for m in (lie, *maps_of("all", game.n_signals))]
            assert gains[0] == pytest.approx(max(gains), abs=1e-11)
            strategies = [np.eye(game.n_signals)] * game.n_senders
            strategies[0] = strategies[0][list(lie)] if gains[0] > 1e-6 else strategies[0]
        info = env.step(mechanism)[4]
        regret = solve(game).value - brute.value_under(mechanism, strategies)
        total += regret
        assert info["strategic_regret"] == pytest.approx(regret, abs=1e-12)
        assert info["cumulative_strategic_regret"] == pytest.approx(total, abs=1e-11)
        assert info["regret"] == pytest.approx(audit(game, mechanism).regret, abs=1e-12)


@pytest.mark.parametrize("name", ["jury-3", "dog-correlated"])
def test_learning_senders_really_play_their_strategies(name):
    found = means(name, solve(name, epsilon=1).mechanism, "learning", lanes=400)
    assert found["receiver"] == pytest.approx(solve(name).value - found["regret"], abs=3e-3)
    assert found["lies"] > 0.1


def test_learning_senders_start_truthful_and_have_no_regret():
    game = families.impossibility("x", 0.2)
    assert means(game, np.eye(2), "learning", rounds=1)["lies"] == 0
    best = Profiles(game).sender.trace() + audit(game, np.eye(2), "all").violation
    found = means(game, np.eye(2), "learning", rounds=4000, lanes=50, horizon=4000)
    assert found["sender"] == pytest.approx(best, abs=0.01)


def test_too_many_learning_senders_are_refused():
    with pytest.raises(InputError, match="fewer senders"):
        InfoAcqEnv(families.jury(5000), senders="learning")
